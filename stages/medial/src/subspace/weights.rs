//! Which handles move each node, and how much.

use sinew_elastic::{EdgeGraph, RestShape};
use sinew_geometry::Solid;
use sinew_linear::LinearError;

use super::biharmonic::Biharmonic;
use super::handles::Handles;
use crate::mesh::MedialMesh;

/// The most handles and pins that move one node.
pub(super) const INFLUENCES: usize = 4;
/// This share of a node's weights is taken off each. It is a little more than the faint second
/// crest that a biharmonic function has beyond the neighbouring handles.
const PRUNED: f32 = 0.04;
/// Weights below this are not kept even until pruning.
const FAINT: f32 = 0.01;
/// Weights are multiples of one over this, so that they add up to exactly one, and a body can
/// travel any distance without being strained by their rounding.
const QUANTA: f32 = (1 << 23) as f32;

/// A partition of unity over a body's nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    pub(super) handles: usize,
    pub(super) pins: usize,
    /// Per node, heaviest first: a handle, or else `handles` plus a pin.
    owners: Vec<[u32; INFLUENCES]>,
    weights: Vec<[f32; INFLUENCES]>,
}

impl Weights {
    /// Biharmonic weights of handles at the spheres of `mesh`, and of `pins`, each a list of nodes.
    pub fn new(solid: &Solid, mesh: &MedialMesh, pins: &[&[u32]]) -> Result<Self, LinearError> {
        let rest = RestShape::from(solid);
        let (laplacian, volumes) = rayon::join(|| rest.laplacian(), || rest.lumped_volumes());
        let graph = EdgeGraph { rest: rest.nodes, edges: &laplacian };
        let handles = Handles::new(solid, mesh, &graph, &volumes, pins);
        let mut free_volumes = volumes.clone();
        pins.iter().copied().flatten().for_each(|&node| free_volumes[node as usize] = 0.0);

        let problem = Biharmonic::new(&laplacian, &free_volumes, solid.cell_size, &handles)?;
        let mut functions = problem.of_handles(FAINT);
        functions.extend(pins.iter().map(|pin| problem.of_pin(pin, FAINT)));
        let mut candidates = vec![Vec::new(); volumes.len()];
        for (owner, function) in (0..).zip(functions) {
            function
                .into_iter()
                .for_each(|(node, weight)| candidates[node as usize].push((owner, weight)));
        }
        // Behind a very narrow neck every function can be faint. Such nodes follow their neighbours.
        let mut settled: Vec<usize> =
            (0..volumes.len()).filter(|&node| !candidates[node].is_empty()).collect();
        while let Some(node) = settled.pop() {
            for next in laplacian.row(node).0.iter().map(|&next| next as usize) {
                if candidates[next].is_empty() {
                    candidates[next] = candidates[node].clone();
                    settled.push(next);
                }
            }
        }
        let (owners, weights) = candidates.into_iter().map(prune).unzip();
        Ok(Self { handles: handles.nodes.len(), pins: pins.len(), owners, weights })
    }

    /// How many handles there are.
    pub fn handles(&self) -> usize {
        self.handles
    }

    /// The handles and pins that move a node, heaviest first. Pins are numbered after the handles.
    pub fn at(&self, node: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
        let influences = self.owners[node].into_iter().zip(self.weights[node]);
        influences
            .filter(|influence| influence.1 > 0.0)
            .map(|(owner, weight)| (owner as usize, weight))
    }

    /// For a cache.
    pub fn to_words(&self) -> Vec<u32> {
        let weights = bytemuck::cast_slice(self.weights.as_flattened());
        [&[self.handles as u32, self.pins as u32], self.owners.as_flattened(), weights].concat()
    }

    /// The reverse of [`Self::to_words`], if they are those of a body with this many nodes.
    pub fn from_words(words: &[u32], nodes: usize) -> Option<Self> {
        let ([handles, pins], rest) = words.split_first_chunk()?;
        let (owners, weights) = rest.split_at_checked(INFLUENCES * nodes)?;
        let is_sound = weights.len() == owners.len()
            && owners.iter().all(|&owner| owner < handles.saturating_add(*pins));
        is_sound.then(|| Self {
            handles: *handles as usize,
            pins: *pins as usize,
            owners: owners.as_chunks().0.to_vec(),
            weights: bytemuck::cast_slice(weights).as_chunks().0.to_vec(),
        })
    }
}

/// Keeps the heaviest weights, each less the heaviest one left out. A weight then fades to zero
/// before it is dropped, where simply dropping it would tear the body along that border.
fn prune(mut candidates: Vec<(u32, f32)>) -> ([u32; INFLUENCES], [f32; INFLUENCES]) {
    let (mut owners, mut weights) = ([0; INFLUENCES], [0.0; INFLUENCES]);
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
    let Some(&(_, heaviest)) = candidates.first() else { return (owners, weights) };
    let total: f32 = candidates.iter().map(|candidate| candidate.1).sum();
    let left_out = candidates.get(INFLUENCES).map_or(0.0, |candidate| candidate.1);
    // Where all are about equal, continuity has to give way.
    let floor = left_out.max(PRUNED * total).min(0.8 * heaviest);
    for (place, &(owner, weight)) in candidates.iter().take(INFLUENCES).enumerate() {
        (owners[place], weights[place]) = (owner, (weight - floor).max(0.0));
    }
    let total: f32 = weights.iter().sum();
    weights = weights.map(|weight| (weight / total * QUANTA).round() / QUANTA);
    weights[0] = 1.0 - weights[1..].iter().sum::<f32>();
    (owners, weights)
}
