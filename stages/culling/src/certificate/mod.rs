//! Certificates: for a node, or for two that touch, the least energy at which they can collide.
//!
//! The energy of a displacement `u` is `Σ |Lₚu|²` over the patches `p` of the nodes. The paper gives
//! every node and pair a Laplacian of its own, whose border rows have to be applied again for each.
//! This sum needs no such corrections, so a certificate is tested in constant time.
//!
//! ```text
//! laplacian → domain → green → minimum    once
//!           → moments → energy → culler   for each query
//! ```

mod culler;
mod domain;
mod energy;
mod green;
mod laplacian;
mod minimum;
mod moments;

use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::distinct;

pub(crate) use self::culler::Culler;
use self::domain::Domain;
use self::green::Green;
use self::laplacian::Laplacians;
use self::minimum::{Weakest, weakest};
use crate::hierarchy::{Hierarchy, Ranges};
use crate::{SurfaceTree, Sweep};

/// Patches and their parents, the regions, have certificates. Higher ones would take far longer to
/// compute, and the traversal above the regions is already a small part of a query.
const LEVELS: usize = 2;
/// The share of a certificate that is given up, to cover rounding at run time.
const MARGIN: f64 = 1e-4;
/// Bounds the error of a squared distance, relative to a domain's squared size.
const ROUNDING: f64 = 256.0 * f64::EPSILON;

/// Everything that is precomputed for one tree and one rest pose.
#[derive(Clone)]
pub struct Certificates {
    laplacians: Laplacians,
    /// The level and two nodes of each certificate, in ascending order.
    subjects: Vec<(usize, [u32; 2])>,
    /// For each level and node, the subjects that start with it, counted from the level's first.
    rows: Vec<(usize, Ranges)>,
    values: Vec<Certificate>,
}

/// Zero certifies nothing.
#[derive(Clone, Copy, Default)]
struct Certificate {
    energy: f64,
    /// The least distance at rest between the features that it covers.
    clearance: f64,
}

/// The cheapest way to break one certificate.
pub struct Breach {
    /// The triangles of the two nodes, which may be the same.
    pub triangles: [Vec<u32>; 2],
    /// The displacement of their vertices at which two of their features just touch.
    pub displacements: Vec<(u32, DVec3)>,
}

impl Certificates {
    /// Changes whenever stored certificates would no longer be right.
    pub const VERSION: u32 = 1;

    /// Computes them in parallel. `progress` is told how many are done, and how many there are.
    pub fn new(tree: &SurfaceTree, rest: &[DVec3], progress: impl Fn(usize, usize) + Sync) -> Self {
        let (mut blank, hierarchy) = (Self::blank(tree, rest), &tree.hierarchy);
        let crossed = crossed_at_rest(tree, rest);
        let (done, total) = (AtomicUsize::new(0), blank.subjects.len());
        let certify = |green: &mut Green, subject: &(usize, [u32; 2])| {
            let is_clear = crossed.binary_search(subject).is_err();
            let solved = is_clear.then(|| blank.solve(hierarchy, rest, *subject, green)).flatten();
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            solved.map(|(certificate, ..)| certificate).unwrap_or_default()
        };
        let subjects = blank.subjects.par_iter().with_max_len(64);
        blank.values = subjects.map_init(Green::default, certify).collect();
        blank
    }

    /// What is slow to compute, for [`Self::from_bytes`].
    pub fn to_bytes(&self) -> Vec<u8> {
        let numbers = self.values.iter().flat_map(|it| [it.energy, it.clearance]);
        numbers.flat_map(f64::to_le_bytes).collect()
    }

    /// The caller vouches that `bytes` are of this [`Self::VERSION`], tree and rest pose. `None` if
    /// even their length is wrong.
    pub fn from_bytes(tree: &SurfaceTree, rest: &[DVec3], bytes: &[u8]) -> Option<Self> {
        let blank = Self::blank(tree, rest);
        let value = |&[energy, clearance]: &[[u8; 8]; 2]| Certificate {
            energy: f64::from_le_bytes(energy),
            clearance: f64::from_le_bytes(clearance),
        };
        let values = bytes.as_chunks().0.as_chunks().0.iter().map(value).collect();
        (bytes.len() == 16 * blank.subjects.len()).then_some(Self { values, ..blank })
    }

    /// For each certificate that is not zero, the displacement of least energy that breaks it.
    pub fn breaches(&self, tree: &SurfaceTree, rest: &[DVec3]) -> impl Iterator<Item = Breach> {
        let (hierarchy, mut green) = (&tree.hierarchy, Green::default());
        let subjects = self.subjects.iter().zip(&self.values).filter(|it| it.1.energy > 0.0);
        subjects.filter_map(move |(&(level, nodes), _)| {
            let (_, domain, weakest) = self.solve(hierarchy, rest, (level, nodes), &mut green)?;
            // The paper's appendix A: u = −Ga (Xa)ᵀ / aᵀGa.
            let terms = || weakest.gap.into_iter().zip(weakest.weights.to_array());
            let response = |vertex: usize| -> f64 {
                let term = |[from, to]: [usize; 2]| green.get(vertex, to) - green.get(vertex, from);
                terms().map(|(pair, weight)| weight * term(pair)).sum()
            };
            let gap: DVec3 =
                terms().map(|([a, b], it)| it * (domain.rest[b] - domain.rest[a])).sum();
            let compliance: f64 =
                terms().map(|([a, b], it)| it * (response(b) - response(a))).sum();
            let moves = (0..domain.vertices.len()).map(|it| -gap * response(it) / compliance);
            let triangles = nodes.map(|node| {
                let patches = hierarchy.patches(level, node);
                patches
                    .flat_map(|it| &hierarchy.numbers[hierarchy.levels[0].get(it)])
                    .copied()
                    .collect()
            });
            Some(Breach {
                triangles,
                displacements: domain.vertices.iter().copied().zip(moves).collect(),
            })
        })
    }

    fn blank(tree: &SurfaceTree, rest: &[DVec3]) -> Self {
        let hierarchy = &tree.hierarchy;
        let uses = |patch: u32| {
            hierarchy.patch_vertices(patch as usize).iter().map(move |&vertex| (vertex, patch))
        };
        let mut uses: Vec<_> = (0..hierarchy.levels[0].len() as u32).flat_map(uses).collect();
        uses.par_sort_unstable();
        let mut pairs = Vec::new();
        for patches in uses.chunk_by(|a, b| a.0 == b.0) {
            for (index, first) in patches.iter().enumerate() {
                pairs.extend(patches[index..].iter().map(|second| [first.1, second.1]));
            }
        }
        let subjects = with_parents(hierarchy, pairs);
        let row = |level: usize| {
            let start =
                |node: usize| subjects.partition_point(|it| *it < (level, [node as u32, 0]));
            let lengths = (0..hierarchy.levels[level].len()).map(|it| start(it + 1) - start(it));
            (start(0), Ranges::from_lengths(lengths))
        };
        let rows = (0..LEVELS).map(row).collect();
        Self { laplacians: Laplacians::new(hierarchy, rest), subjects, rows, values: Vec::new() }
    }

    fn solve(
        &self,
        hierarchy: &Hierarchy,
        rest: &[DVec3],
        (level, nodes): (usize, [u32; 2]),
        green: &mut Green,
    ) -> Option<(Certificate, Domain, Weakest)> {
        let sides = nodes.map(|node| hierarchy.patches(level, node));
        let sides = &sides[usize::from(nodes[0] == nodes[1])..];
        let domain = Domain::new((hierarchy, &self.laplacians), rest, sides, green)?;
        if domain.has_flat_triangle() {
            return None;
        }
        let accuracy = green.invert()?;
        let weakest = weakest(&domain, green);
        let distances = domain.rest.iter().map(|point| point.distance_squared(domain.rest[0]));
        let doubt = ROUNDING * distances.fold(0.0, f64::max);
        let energy = weakest.energy * (1.0 - MARGIN - accuracy.relative_error);
        let certificate = Certificate {
            energy: energy - doubt * accuracy.stiffest,
            clearance: (weakest.clearance_squared - doubt).max(0.0).sqrt() * (1.0 - MARGIN),
        };
        (certificate.energy > 0.0 && energy.is_finite()).then_some((certificate, domain, weakest))
    }

    #[inline]
    fn get(&self, level: usize, nodes: [u32; 2]) -> Option<Certificate> {
        let (first, rows) = &self.rows[level];
        let mut row = rows.get(nodes[0] as usize).map(|index| first + index);
        let index = row.find(|&index| self.subjects[index].1 == nodes)?;
        Some(self.values[index]).filter(|certificate| certificate.energy > 0.0)
    }
}

/// Pairs of patches, and the pairs of regions that hold them, as subjects.
fn with_parents(hierarchy: &Hierarchy, pairs: Vec<[u32; 2]>) -> Vec<(usize, [u32; 2])> {
    let pairs = distinct(pairs);
    let parent = |patch: u32| hierarchy.levels[1].holding(patch as usize) as u32;
    let parents = distinct(pairs.iter().map(|pair| pair.map(parent)));
    pairs.into_iter().map(|it| (0, it)).chain(parents.into_iter().map(|it| (1, it))).collect()
}

/// An edge can pass through a triangle with no two features near each other, so the minimum alone
/// would not show that a domain has collided already.
fn crossed_at_rest(tree: &SurfaceTree, rest: &[DVec3]) -> Vec<(usize, [u32; 2])> {
    let hierarchy = &tree.hierarchy;
    let mut patches = vec![0; hierarchy.numbers.len()];
    for patch in 0..hierarchy.levels[0].len() {
        let numbers = &hierarchy.numbers[hierarchy.levels[0].get(patch)];
        numbers.iter().for_each(|&number| patches[number as usize] = patch as u32);
    }
    let pairs = tree.clone().crossings(Sweep::At(rest)).into_iter();
    let pairs = pairs.map(|pair| pair.map(|number| patches[number as usize]));
    with_parents(hierarchy, pairs.map(|[a, b]| [a.min(b), a.max(b)]).collect())
}

#[cfg(test)]
mod tests;
