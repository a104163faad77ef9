//! The basis `U`, which turns reduced coordinates into displacements of the nodes.
//!
//! A handle's functions are its weight times monomials of `ξ`, the position in its own principal
//! axes. They come in bundles of four, each function with a vector coefficient:
//!
//! ```text
//! affine       w (1, ξ₁, ξ₂, ξ₃)         every handle
//! quadratic    w (ξ₁², ξ₂², ξ₃², 0)      as many as can be afforded, and all in thin parts
//!              w (ξ₁ξ₂, ξ₂ξ₃, ξ₁ξ₃, 0)
//! ```
//!
//! A pin has an affine bundle too, whose coefficients its keys give. Those come last.

use std::collections::BTreeSet;

use glam::{DAffine3, DMat3, DMat4, DVec3, DVec4, Vec4};
use rayon::prelude::*;
use sinew_elastic::{Basis, RestShape, symmetric_eigen};
use sinew_geometry::{Aabb, Solid, Tree};
use sinew_linear::{Segment, SymmetricMatrix};

use super::table::Table;
use super::tiles::{Tiles, quadratic};
use super::weights::Weights;

/// A handle is slender across an axis if it spreads less than this along it, beside its widest.
const SLENDER: f64 = 0.35;
/// A handle with no more neighbours than this is in a thin part too, however short its own stretch
/// of that is. Its rows of the factor are short, so it costs little to make it quadratic.
const FEW_NEIGHBOURS: usize = 12;
/// Handles that are not in a thin part become quadratic too, the largest first, while the bundles are at
/// most this many. Beyond it the factor, which is nearly dense, costs more than a local step.
const AFFORDABLE: usize = 144;
/// Ten functions on fewer nodes than this would hardly be independent.
const FEWEST_NODES: usize = 20;
/// No axis of a handle is shorter than this many cells.
const SHORTEST_AXIS: f64 = 0.25;

/// A body's reduced space.
pub struct Subspace {
    /// By node, the bundles that are unknowns and those of the pins; and by such a bundle, its nodes.
    pub(crate) free: Table,
    pub(crate) pinned: Table,
    pub(crate) supports: Table,
    /// The first of those again.
    pub(super) tiles: Tiles,
    /// For each affine bundle, the map from `ξ` to the rest position.
    pub(crate) frames: Vec<Option<DAffine3>>,
    pub(super) clusters: Vec<[u32; 2]>,
}

/// Where the weight of a handle or pin lies.
#[derive(Clone, Default)]
struct Support {
    /// The others that move any of its nodes.
    neighbours: BTreeSet<usize>,
    nodes: usize,
    /// `∫ w (x, 1)(x, 1)ᵀ`, with `x` taken from the first node.
    origin: DVec3,
    moments: [DVec4; 4],
}

impl Support {
    fn add(&mut self, position: DVec3, mass: f64) {
        if self.nodes == 0 {
            self.origin = position;
        }
        self.nodes += 1;
        let offset = (position - self.origin).extend(1.0);
        (0..4).for_each(|column| self.moments[column] += offset * (mass * offset[column]));
    }

    /// The principal axes, longest first, each as long as the standard deviation along it.
    fn frame(&self, cell: f64) -> DAffine3 {
        let [x, y, z, mean] =
            self.moments.map(|column| column.truncate() / self.moments[3].w.max(f64::MIN_POSITIVE));
        let covariance = DMat3::from_cols(x - mean * mean.x, y - mean * mean.y, z - mean * mean.z);
        let (variances, axes) = symmetric_eigen(covariance);
        let lengths = variances.map(|variance| variance.max(0.0).sqrt().max(SHORTEST_AXIS * cell));
        DAffine3::from_mat3_translation(axes * DMat3::from_diagonal(lengths), self.origin + mean)
    }
}

fn is_slender(frame: &DAffine3, axis: usize) -> bool {
    frame.matrix3.col(axis).length() < SLENDER * frame.matrix3.x_axis.length()
}

/// Blended affine handles lock in bending: mildly in a bulky part, and wholly in a rod or a sheet.
fn choose_quadratic(handles: &[Support], frames: &[DAffine3]) -> Vec<bool> {
    let mut order: Vec<_> =
        (0..handles.len()).filter(|&it| handles[it].nodes >= FEWEST_NODES).collect();
    let urgency = |it: usize| {
        let is_thin = is_slender(&frames[it], 2) || handles[it].neighbours.len() <= FEW_NEIGHBOURS;
        if is_thin { f64::INFINITY } else { handles[it].moments[3].w }
    };
    order.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
    let mut quadratic = vec![false; handles.len()];
    for (handle, chosen) in order.into_iter().zip(1..) {
        quadratic[handle] =
            urgency(handle).is_infinite() || handles.len() + 2 * chosen <= AFFORDABLE;
    }
    quadratic
}

impl Subspace {
    /// The functions of `weights` on the nodes of `solid`.
    pub fn new(solid: &Solid, weights: &Weights) -> Self {
        let (nodes, volumes) = (&solid.mesh.nodes, RestShape::from(solid).lumped_volumes());
        let mut supports = vec![Support::default(); weights.handles + weights.pins];
        for (node, (&position, volume)) in nodes.iter().zip(volumes).enumerate() {
            for (owner, weight) in weights.at(node) {
                supports[owner].add(position, volume * f64::from(weight));
                supports[owner]
                    .neighbours
                    .extend(weights.at(node).map(|other| other.0).filter(|&other| other != owner));
            }
        }
        let own_frames: Vec<_> =
            supports.iter().map(|support| support.frame(solid.cell_size)).collect();
        let (mut frames, mut bundles) = (Vec::new(), Vec::new());
        let chosen = choose_quadratic(&supports[..weights.handles], &own_frames);
        for (owner, frame) in own_frames.iter().enumerate() {
            let is_quadratic = chosen.get(owner) == Some(&true);
            let first = frames.len() as u32;
            frames.extend([Some(*frame), None, None].into_iter().take(if is_quadratic {
                3
            } else {
                1
            }));
            bundles.push(first..frames.len() as u32);
        }

        let inverses: Vec<_> = own_frames.iter().map(DAffine3::inverse).collect();
        let local = |owner: usize, node: usize| {
            inverses[owner].transform_vector3(nodes[node] - own_frames[owner].translation)
        };
        let table = |of_pins: bool| {
            Table::new((0..nodes.len()).map(|node| {
                let owners = weights
                    .at(node)
                    .filter(move |&(owner, _)| (owner >= weights.handles) == of_pins);
                let (bundles, local) = (&bundles, &local);
                owners.flat_map(move |(owner, weight)| {
                    let affine =
                        (DVec4::from((1.0, local(owner, node))) * f64::from(weight)).as_vec4();
                    let [_, x, y, z] = affine.to_array();
                    let times = |[a, b, c]: [f32; 3]| {
                        Vec4::new(
                            quadratic(weight, x, a),
                            quadratic(weight, y, b),
                            quadratic(weight, z, c),
                            0.0,
                        )
                    };
                    bundles[owner].clone().zip([affine, times([x, y, z]), times([y, z, x])])
                })
            }))
        };
        // A rod turns much along one handle, so that is cut into three.
        let cluster = |node: usize| match weights.at(node).next() {
            Some((owner, _)) if is_slender(&own_frames[owner], 1) => {
                [owner as u32, (local(owner, node).x * 1.25 + 1.5).clamp(0.0, 2.0) as u32]
            }
            heaviest => [heaviest.map_or(0, |heaviest| heaviest.0 as u32), 0],
        };
        let free = table(false);
        Self {
            supports: free.transposed(frames.len() - weights.pins),
            tiles: Tiles::new(&free, |bundle| frames.get(bundle).is_some_and(Option::is_none)),
            free,
            pinned: table(true),
            frames,
            clusters: (0..nodes.len()).map(cluster).collect(),
        }
    }

    /// The space of all nodes that are not `fixed`, in bundles of four neighbours.
    pub fn of_nodes(nodes: &[DVec3], fixed: &[bool]) -> Self {
        let free: Vec<usize> = (0..nodes.len()).filter(|&node| !fixed[node]).collect();
        let tree = Tree::new(
            &free.iter().map(|&node| Aabb::from_points([nodes[node]])).collect::<Vec<_>>(),
        );
        let mut entries = vec![None; nodes.len()];
        for (place, &index) in tree.order().iter().enumerate() {
            entries[free[index as usize]] = Some((place as u32 / 4, Vec4::AXES[place % 4]));
        }
        let (table, bundles) =
            (Table::new(entries.into_iter().map(Option::into_iter)), free.len().div_ceil(4));
        Self {
            supports: table.transposed(bundles),
            tiles: Tiles::new(&table, |_| false),
            free: table,
            pinned: Table::new(nodes.iter().map(|_| std::iter::empty())),
            frames: vec![None; bundles],
            clusters: vec![[0; 2]; nodes.len()],
        }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.free.rows()
    }

    /// The number of bundles that are unknowns.
    pub fn unknowns(&self) -> usize {
        self.supports.rows()
    }

    /// The number of bundles, with the pins'.
    pub fn bundles(&self) -> usize {
        self.frames.len()
    }

    /// The coefficients with which a bundle takes its part in `motion`.
    pub fn coefficients(&self, bundle: usize, motion: &DAffine3) -> Segment {
        let Some(frame) = self.frames[bundle] else { return [0.0; 12] };
        let axes = motion.matrix3 * frame.matrix3 - frame.matrix3;
        let shift = motion.transform_point3(frame.translation) - frame.translation;
        bytemuck::cast([shift, axes.x_axis, axes.y_axis, axes.z_axis])
    }

    /// `Uᵀ matrix U` between each two bundles of unknowns that it couples, the lower first. An
    /// entry's row is a function of the second, and its column one of the first.
    pub fn project(&self, matrix: &SymmetricMatrix) -> Vec<([u32; 2], DMat4)> {
        let row = |sums: &mut Vec<DMat4>, own: usize| {
            let mut touched = Vec::new();
            for (node, values) in self.supports.row(own) {
                for (column, entry) in matrix.entries(node).filter(|entry| entry.1 != 0.0) {
                    let values = values.as_dvec4() * entry;
                    for (other, its) in self.functions(column).filter(|other| other.0 >= own) {
                        touched.extend((sums[other] == DMat4::ZERO).then_some(other));
                        let its = its.as_dvec4();
                        sums[other] += DMat4::from_cols(
                            its * values.x,
                            its * values.y,
                            its * values.z,
                            its * values.w,
                        );
                    }
                }
            }
            touched.sort_unstable();
            touched.dedup();
            let take = |other: usize| {
                ([own as u32, other as u32], std::mem::replace(&mut sums[other], DMat4::ZERO))
            };
            touched.into_iter().map(take).collect::<Vec<_>>()
        };
        let rows = (0..self.unknowns())
            .into_par_iter()
            .map_init(|| vec![DMat4::ZERO; self.unknowns()], row);
        rows.flatten_iter().collect()
    }
}

impl Basis for Subspace {
    #[inline]
    fn functions(&self, node: u32) -> impl Iterator<Item = (usize, Vec4)> {
        self.free.row(node as usize)
    }

    fn cluster(&self, node: u32) -> [u32; 2] {
        self.clusters[node as usize]
    }
}
