//! The pairs of primitives whose triangles may touch.
//!
//! Neighbours, which overlap at rest, always may, and so may a primitive and itself. Lan et al. 2020
//! leave those out, and with them every crease. The others have to pass the hash and the distance.

use pulp::Arch;
use rayon::prelude::*;
use sinew_engine::Array;
use sinew_geometry::Aabb;

use super::SpatialHash;
use crate::distance::distances;
use crate::mesh::{MedialMesh, Sphere, hull_bounds};

/// Pairs per task.
const CHUNK: usize = 512;

/// One body's primitives, where their paths begin and end.
#[derive(Default)]
pub struct Envelope {
    /// At the beginning.
    pub departure: Vec<[Sphere; 3]>,
    /// At the end.
    pub now: Vec<[Sphere; 3]>,
}

/// The search over all bodies, whose primitives are numbered one after another.
#[derive(Default)]
pub struct PrimitivePairs {
    /// Per primitive: its body, and its number there.
    names: Vec<[u32; 2]>,
    /// Sorted, each with the lower first; and where each primitive's begin.
    neighbours: Vec<[u32; 2]>,
    first_neighbours: Vec<usize>,
    /// Per primitive: at the end of its path, with the margin and the larger of its radii.
    pub(super) primitives: Vec<[Sphere; 3]>,
    departures: Vec<[Sphere; 3]>,
    boxes: Vec<Aabb>,
    hash: SpatialHash,
    pub(super) candidates: Vec<[u32; 2]>,
}

impl PrimitivePairs {
    /// Finds the neighbours in each body's dilated mesh.
    pub fn new<'a>(meshes: impl Iterator<Item = &'a MedialMesh>) -> Self {
        let (mut names, mut neighbours) = (Vec::new(), Vec::new());
        for (body, mesh) in (0..).zip(meshes) {
            let now: Vec<_> = mesh.primitives().into_iter().map(|it| mesh.corners(it)).collect();
            let (first, count) = (names.len() as u32, now.len() as u32);
            let (mut alone, mut bounds) = (Self::default(), Array::default());
            alone
                .hash(std::iter::once((&Envelope { departure: now.clone(), now }, 0.0)), |_, _| {
                    true
                });
            alone.measure(&mut bounds);
            let overlapping =
                alone.candidates.iter().zip(bounds.iter()).filter(|pair| *pair.1 <= 0.0);
            neighbours.extend(overlapping.map(|pair| pair.0.map(|own| first + own)));
            neighbours.extend((first..first + count).map(|own| [own; 2]));
            names.extend((0..count).map(|own| [body, own]));
        }
        neighbours.sort_unstable();
        let start = |own: u32| neighbours.partition_point(|pair| pair[0] < own);
        let first_neighbours = (0..=names.len() as u32).map(start).collect();
        Self { names, neighbours, first_neighbours, ..Self::default() }
    }

    /// Lists the pairs, other than neighbours, whose boxes overlap on their way. Each body comes
    /// with its margin, and `collides_with_itself` is asked of it.
    pub fn search<'a>(
        &mut self,
        bodies: impl Iterator<Item = (&'a Envelope, f64)>,
        collides_with_itself: &[bool],
    ) {
        self.hash(bodies, |pairs, pair @ [first, second]| {
            let (body, first) = (pairs.names[first as usize][0], first as usize);
            let own =
                &pairs.neighbours[pairs.first_neighbours[first]..pairs.first_neighbours[first + 1]];
            body != pairs.names[second as usize][0]
                || (collides_with_itself[body as usize] && own.binary_search(&pair).is_err())
        });
    }

    fn hash<'a>(
        &mut self,
        bodies: impl Iterator<Item = (&'a Envelope, f64)>,
        keep: impl Fn(&Self, [u32; 2]) -> bool,
    ) {
        self.primitives.clear();
        self.departures.clear();
        self.boxes.clear();
        for (envelope, margin) in bodies {
            for (departure, now) in envelope.departure.iter().zip(&envelope.now) {
                let grown = |at: &[Sphere; 3]| {
                    let radius =
                        |corner: usize| departure[corner].radius.max(now[corner].radius) + margin;
                    [0, 1, 2].map(|corner| Sphere { radius: radius(corner), ..at[corner] })
                };
                self.boxes.push(hull_bounds(&grown(departure)).union(hull_bounds(&grown(now))));
                self.primitives.push(grown(now));
                self.departures.push(*departure);
            }
        }
        let (mut hash, mut candidates) =
            (std::mem::take(&mut self.hash), std::mem::take(&mut self.candidates));
        candidates.clear();
        hash.for_each_pair(&self.boxes, |pair| candidates.extend(keep(self, pair).then_some(pair)));
        (self.hash, self.candidates) = (hash, candidates);
    }

    /// Writes a lower bound on the distance of each candidate, at the end of its path.
    pub fn measure(&self, bounds: &mut Array<f32>) {
        let arch = Arch::new();
        let bounds = bounds.overwrite(self.candidates.len());
        let chunks = self.candidates.par_chunks(CHUNK).zip(bounds.par_chunks_mut(CHUNK));
        chunks.for_each(|(pairs, bounds)| distances(arch, &self.primitives, pairs, bounds));
    }

    /// The candidates that can have met on their way, given their `distances`; each as two of
    /// `[body, primitive]`.
    pub fn strangers<'a>(&'a self, distances: &'a [f32]) -> impl Iterator<Item = [[u32; 2]; 2]> {
        let paths = |primitive: u32| {
            let (from, to) =
                (&self.departures[primitive as usize], &self.primitives[primitive as usize]);
            [0, 1, 2].map(|corner| to[corner].centre - from[corner].centre)
        };
        let are_apart = move |pair: [u32; 2], distance: f64| {
            let [first, second] = pair.map(paths);
            // No two points of them have closed by more than two of their spheres.
            distance > 0.0
                && first
                    .iter()
                    .all(|a| second.iter().all(|b| a.distance_squared(*b) < distance * distance))
        };
        let near = self
            .candidates
            .iter()
            .zip(distances)
            .filter(move |(pair, distance)| !are_apart(**pair, f64::from(**distance)));
        near.map(|(pair, _)| pair.map(|primitive| self.names[primitive as usize]))
    }

    /// The neighbours, likewise.
    pub fn neighbours(&self) -> impl Iterator<Item = [[u32; 2]; 2]> {
        self.neighbours.iter().map(|pair| pair.map(|primitive| self.names[primitive as usize]))
    }
}
