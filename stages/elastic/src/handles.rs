//! The coarse space: affine handles, blended by weights that sum to one.
//!
//! Each handle carries four scalar functions, its weight times `1`, `x`, `y` and `z`, and each
//! function a vector coefficient. The space holds every affine motion of the body, and the bending
//! of each limb. Distances run through the mesh, so fingers that lie side by side move apart.

use glam::{DVec3, DVec4, Vec3, Vec4};
use rayon::prelude::*;
use sinew_geometry::Aabb;
use sinew_linear::{SymmetricMatrix, Triple};

use crate::coarse::Basis;
use crate::geodesic::{EdgeGraph, Label};

/// The most handles that move one node.
const INFLUENCES: usize = 4;
/// How many times each handle moves to the middle of the nodes that are nearest to it.
const RELAXATIONS: usize = 3;
/// How far a weight reaches, relative to the farthest that any node is from a handle.
const REACH: f64 = 2.0;
/// A path along a lattice's edges is at most this much longer than the straight line.
const EDGE_DETOUR: f64 = 1.42;
/// Separate parts get a handle each, up to this many.
pub(crate) const MOST_HANDLES: usize = 128;
/// Nodes per task. Sums are formed per task and then in order, whatever the thread count.
const CHUNK: usize = 2048;

#[derive(Clone, Copy, Default)]
struct NodeWeights {
    /// `(1, x, y, z)` in the body's own units.
    monomials: Vec4,
    /// All zero at a fixed node.
    weights: [f32; INFLUENCES],
    /// Nearest first.
    handles: [u8; INFLUENCES],
}

/// The basis `U`. A coarse vector has one `DVec3` for each of its [`Self::len`] functions.
pub struct HandleBasis {
    nodes: Vec<NodeWeights>,
    /// The node of each handle.
    seeds: Vec<u32>,
    /// `(0, x, y, z)` of each handle, about which its functions are linear.
    centres: Vec<Vec4>,
}

/// Partial sums for [`HandleBasis::restrict`].
#[derive(Default)]
pub struct RestrictionScratch(Vec<[Vec4; 3]>);

impl HandleBasis {
    /// Spreads about `count` handles over the nodes that `edges` connects. `fixed` nodes never move.
    pub fn new(rest: &[DVec3], edges: &SymmetricMatrix, fixed: &[bool], count: usize) -> Self {
        let mesh = EdgeGraph { rest, edges };
        let mut seeds = mesh.farthest_points(Vec::new(), count.min(MOST_HANDLES));
        for _ in 0..RELAXATIONS {
            mesh.centre_seeds(&mut seeds);
        }
        Self::round(&mesh, fixed, seeds)
    }

    /// The same handles in a mesh whose nodes are copies of `parents`, and one more in each part
    /// that has come off. Their weights are new, so that they do not reach across a wound.
    pub fn inherited(&self, mesh: &EdgeGraph<'_>, fixed: &[bool], parents: Option<&[u32]>) -> Self {
        let heir = |&seed: &u32| match parents {
            Some(parents) => parents.iter().position(|&it| it == seed).map(|node| node as u32),
            None => Some(seed),
        };
        let seeds =
            mesh.farthest_points(self.seeds.iter().filter_map(heir).collect(), self.seeds.len());
        Self::round(mesh, fixed, seeds)
    }

    fn round(mesh: &EdgeGraph<'_>, fixed: &[bool], seeds: Vec<u32>) -> Self {
        let rest = mesh.rest;
        let nearest = mesh.nearest_seeds(&seeds, INFLUENCES + 2);
        let first = nearest.iter().filter_map(|labels| labels.first());
        let radius = first.fold(f64::MIN_POSITIVE, |radius, label| label.distance.max(radius));

        let origin = Aabb::from_points(seeds.iter().map(|&seed| rest[seed as usize])).centre();
        let local = |node: usize| ((rest[node] - origin) / radius).as_vec3();
        let weigh = |(node, mut labels): (usize, Vec<Label>)| {
            for label in &mut labels {
                let straight = rest[node].distance(rest[seeds[label.seed as usize] as usize]);
                label.distance = straight.max(label.distance / EDGE_DETOUR) / radius;
            }
            labels.sort_by(|a, b| a.distance.total_cmp(&b.distance));
            let mut result = blend(&labels);
            if !labels.is_empty() {
                result.monomials = Vec4::from((1.0, local(node)));
            }
            if fixed[node] {
                result.weights = [0.0; INFLUENCES];
            }
            result
        };
        let nodes = nearest.into_par_iter().enumerate().map(weigh).collect();
        let centres = seeds.iter().map(|&seed| Vec4::from((0.0, local(seed as usize)))).collect();
        Self { nodes, seeds, centres }
    }

    /// The number of scalar functions.
    pub fn len(&self) -> usize {
        4 * self.centres.len()
    }

    /// Whether there are no handles, as for a body without tets.
    pub fn is_empty(&self) -> bool {
        self.centres.is_empty()
    }

    /// `coarse = Uᵀ v`, where `v` is `values` at the nodes `node_of(0..)` and zero elsewhere.
    pub fn restrict(
        &self,
        values: &[Triple],
        node_of: impl Fn(usize) -> u32 + Sync,
        coarse: &mut Vec<DVec3>,
        scratch: &mut RestrictionScratch,
    ) {
        let handles = self.centres.len().max(1);
        scratch.0.clear();
        scratch.0.resize(values.len().div_ceil(CHUNK) * handles, [Vec4::ZERO; 3]);
        let chunks = values.par_chunks(CHUNK).zip(scratch.0.par_chunks_mut(handles));
        chunks.enumerate().for_each(|(chunk, (values, sums))| {
            for (index, value) in (chunk * CHUNK..).zip(values) {
                for (handle, functions) in self.functions(node_of(index)) {
                    for axis in 0..3 {
                        sums[handle][axis] += functions * value[axis];
                    }
                }
            }
        });
        coarse.clear();
        coarse.resize(self.len(), DVec3::ZERO);
        for sums in scratch.0.chunks(handles) {
            for (coarse, [x, y, z]) in coarse.chunks_mut(4).zip(sums) {
                for (function, coarse) in coarse.iter_mut().enumerate() {
                    *coarse += Vec3::new(x[function], y[function], z[function]).as_dvec3();
                }
            }
        }
    }

    /// Adds `U coarse` at the nodes `node_of(0..)` to `values`.
    pub fn prolong(
        &self,
        coarse: &[DVec3],
        node_of: impl Fn(usize) -> u32 + Sync,
        values: &mut [Triple],
    ) {
        let mut columns = [Vec4::ZERO; 4 * MOST_HANDLES];
        for (column, coefficient) in columns.iter_mut().zip(coarse) {
            *column = coefficient.as_vec3().extend(0.0);
        }
        let columns = columns.as_chunks::<4>().0;
        values.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, values)| {
            for (index, value) in (chunk * CHUNK..).zip(values) {
                let moved = self.functions(node_of(index)).map(|(handle, functions)| {
                    let [constant, x, y, z] = columns[handle];
                    constant * functions.x + x * functions.y + y * functions.z + z * functions.w
                });
                *value = (Vec3::from(*value) + moved.sum::<Vec4>().truncate()).into();
            }
        });
    }

    /// `Uᵀ matrix U`, as a full square of side [`Self::len`].
    pub fn project(&self, matrix: &SymmetricMatrix) -> Vec<f64> {
        let size = self.len();
        let mut projected = vec![0.0; size * size];
        let mut product: Vec<(usize, DVec4)> = Vec::new();
        for node in 0..matrix.size() {
            product.clear();
            for (column, value) in matrix.entries(node).filter(|entry| entry.1 != 0.0) {
                for (handle, functions) in self.functions(column) {
                    let term = functions.as_dvec4() * value;
                    match product.iter_mut().find(|entry| entry.0 == handle) {
                        Some(entry) => entry.1 += term,
                        None => product.push((handle, term)),
                    }
                }
            }
            for (handle, functions) in self.functions(node as u32) {
                for (row, value) in (4 * handle..).zip(functions.as_dvec4().to_array()) {
                    for &(other, sum) in &product {
                        let entries = &mut projected[row * size + 4 * other..][..4];
                        (DVec4::from_slice(entries) + sum * value).write_to_slice(entries);
                    }
                }
            }
        }
        projected
    }
}

impl Basis for HandleBasis {
    #[inline]
    fn functions(&self, node: u32) -> impl Iterator<Item = (usize, Vec4)> {
        let node = &self.nodes[node as usize];
        let influences = node.handles.into_iter().zip(node.weights);
        influences.filter(|influence| influence.1 != 0.0).map(|(handle, weight)| {
            (handle as usize, (node.monomials - self.centres[handle as usize]) * weight)
        })
    }

    /// The two handles nearest to the node.
    fn cluster(&self, node: u32) -> [u32; 2] {
        let handles = self.nodes[node as usize].handles;
        [handles[0], handles[1]].map(u32::from)
    }
}

/// Weights that fall to zero at the first handle left out, so that they are continuous where it
/// takes another's place. `labels` is sorted, and in units of the handles' radius.
fn blend(labels: &[Label]) -> NodeWeights {
    let mut result = NodeWeights::default();
    let Some(nearest) = labels.first() else { return result };
    let left_out = labels.get(INFLUENCES).map_or(REACH, |label| label.distance.min(REACH));
    // Where five handles are equally near, continuity has to give way.
    let cutoff = left_out.max(nearest.distance + 0.1);
    let weight = |label: &Label| (1.0 - label.distance / cutoff).max(0.0).powi(2);
    let total: f64 = labels.iter().take(INFLUENCES).map(weight).sum();
    for (index, label) in labels.iter().take(INFLUENCES).enumerate() {
        result.handles[index] = label.seed;
        result.weights[index] = (weight(label) / total) as f32;
    }
    result
}
