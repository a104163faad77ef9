//! Which nodes lag behind the rest of their body, and the neighbours that have to move with them.

use glam::Vec3;
use serde::{Deserialize, Serialize};
use sinew_linear::{SymmetricMatrix, Triple};

use crate::body::BodyModel;

/// The largest share of a body's nodes that a focus may have.
const LARGEST_FOCUS: f64 = 0.02;
/// Moves are long from this share of the longest. They are few if they fill no more than the second
/// of the largest focus.
const LONG: f64 = 0.3;
const FEW: f64 = 0.12;
/// Rings of neighbours round the laggards.
const RINGS: usize = 2;
/// A node that has not lagged for this many steps is forgotten.
const REMEMBERED_STEPS: u8 = 4;

/// Each with how many steps ago it last lagged, the latest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::projective) struct Laggards(Vec<(u8, u32)>);

fn largest_focus(model: &BodyModel) -> usize {
    (LARGEST_FOCUS * model.node_count() as f64) as usize
}

/// Lists the nodes that move nearly as far as the `longest` does, unless there are many.
pub(super) fn few_long_moves(
    model: &BodyModel,
    moves: impl Iterator<Item = (u32, Triple)>,
    longest: f64,
    nodes: &mut Vec<u32>,
) {
    let (least, most) = ((LONG * longest).powi(2), FEW * largest_focus(model) as f64);
    let long = moves.filter(|it| f64::from(Vec3::from(it.1).length_squared()) > least);
    nodes.clear();
    nodes.extend(long.map(|it| it.0).take(most as usize + 1));
    if nodes.len() > most as usize {
        nodes.clear();
    }
}

impl Laggards {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn age(&mut self) {
        self.0.iter_mut().for_each(|it| it.0 += 1);
        self.0.retain(|it| it.0 <= REMEMBERED_STEPS);
    }

    /// Notes that these `nodes`, which ascend, lag now.
    pub fn note(&mut self, nodes: &[u32]) {
        self.0.retain(|it| nodes.binary_search(&it.1).is_err());
        self.0.splice(..0, nodes.iter().map(|&node| (0, node)));
    }

    /// The free nodes round the latest laggards, as many as fit; ascending.
    pub fn surroundings(&self, model: &BodyModel, edges: &SymmetricMatrix) -> Vec<u32> {
        // How many rings each node has round it so far. Tied ones stay out: their springs are not modelled.
        let mut rings =
            Vec::from_iter(model.fixed.iter().map(|&fixed| fixed.then_some(usize::MAX)));
        let tied = model.ties.iter().flat_map(|tie| tie.terms());
        tied.for_each(|term| rings[term.0 as usize] = Some(usize::MAX));
        let (mut nodes, mut pending, most) = (Vec::new(), Vec::new(), largest_focus(model));
        for &(_, laggard) in &self.0 {
            if nodes.len() >= most {
                break;
            }
            pending.push((laggard, RINGS));
            while let Some((node, wanted)) = pending.pop() {
                let known = &mut rings[node as usize];
                if *known < Some(wanted) {
                    nodes.extend(known.replace(wanted).is_none().then_some(node));
                    let others = edges.row(node as usize).0.iter();
                    pending.extend(others.filter_map(|&it| Some((it, wanted.checked_sub(1)?))));
                }
            }
        }
        nodes.sort_unstable();
        nodes
    }
}
