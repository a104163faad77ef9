//! Shapes that a body strives for, and the way from a sculpted surface to one.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use sinew_elastic::{GhostPenalty, RestShape, Strains};
use sinew_geometry::{Embedded, Solid};
use sinew_linear::{LinearError, PartialCholesky, SweepScratch};

use crate::schedule::Schedule;
use crate::vectors::{narrow, widen};

/// A sample holds the flesh this many times harder than a cell's own stiffness does.
const HOLD: f64 = 300.0;
/// The factor is in single precision, so its answer is corrected this many times.
const REFINEMENTS: usize = 3;

/// A sculpted shape.
#[derive(Clone)]
pub struct Target {
    /// Unique in its body.
    pub name: String,
    /// Those of the whole shape.
    pub strains: Arc<Strains>,
    /// How much of them applies, from 0 to 1.
    pub weight: Schedule<f64>,
}

impl Target {
    /// The shape that has the nodes of `solid` at `nodes`; and how many tets that would crush.
    pub fn new(
        name: String,
        solid: &Solid,
        nodes: &[DVec3],
        weight: Schedule<f64>,
    ) -> (Self, usize) {
        let (strains, crushed) = Strains::new(solid.into(), nodes);
        (Self { name, strains: Arc::new(strains), weight }, crushed)
    }

    /// The smoothest nodes that move each of some points of the surface as it is told. A point
    /// comes with its displacement, and with the area that it stands for.
    pub fn extend(
        solid: &Solid,
        samples: &[(Embedded, DVec3, f64)],
    ) -> Result<Vec<DVec3>, LinearError> {
        let rest = RestShape::from(solid);
        let (laplacian, ghosts) = (rest.laplacian(), GhostPenalty::new(rest, |_| 1.0));
        let row = |node: usize| match laplacian.row(node).0.len() {
            1 => vec![(node as u32, 1.0)],
            _ => laplacian.entries(node).chain(ghosts.matrix().entries(node)).collect(),
        };
        let mut rows: Vec<Vec<_>> = (0..rest.nodes.len()).map(row).collect();
        let mut loads = vec![DVec3::ZERO; rows.len()];
        for (point, displacement, area) in samples {
            let terms = || point.nodes.into_iter().zip(point.weights);
            for (node, weight) in terms() {
                let hold = HOLD * area / solid.cell_size * weight;
                rows[node as usize].extend(terms().map(|(other, its)| (other, hold * its)));
                loads[node as usize] += hold * displacement;
            }
        }
        let matrix = sinew_linear::SymmetricMatrix::from_terms(rows);
        let (factor, mut scratch) = (PartialCholesky::new(&matrix, &[])?, SweepScratch::default());
        let (mut moves, mut half) = (vec![DVec3::ZERO; loads.len()], vec![[0.0; 3]; loads.len()]);
        for _ in 0..REFINEMENTS {
            let held = |node: usize| {
                matrix.entries(node).map(|(at, value)| value * moves[at as usize]).sum::<DVec3>()
            };
            let mut change: Vec<_> =
                (0..loads.len()).map(|node| narrow(loads[node] - held(node))).collect();
            factor.forward(&change, &mut half, &mut scratch);
            factor.backward(&half, &mut change, &mut scratch);
            moves.iter_mut().zip(change).for_each(|(sum, change)| *sum += widen(change));
        }
        Ok(rest.nodes.iter().zip(moves).map(|(node, moved)| node + moved).collect())
    }
}

/// What `targets` make of each tet's rest shape at `time`.
pub(crate) fn stretches(targets: &[Target], time: f64) -> impl Fn(usize) -> DMat3 + Sync {
    let weighted: Vec<_> = targets.iter().map(|it| (&*it.strains, it.weight.at(time))).collect();
    move |tet| Strains::blend(&weighted, tet)
}
