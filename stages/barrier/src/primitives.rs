//! The pairs of medial primitives that can come near during one move.
//!
//! Two primitives that are apart are nearest at two of their cones, or at a sphere of one and the
//! slab of the other. A sphere and a cone make a pair too, which carries on where the barrier of
//! two parallel cones fades out. Those of one body that overlap at rest are left out.

use glam::DVec3;
use sinew_engine::Array;
use sinew_medial::{Envelope, Primitive, PrimitivePairs, Sphere};

use crate::distance::Kind;
use crate::harvest::Harvest;
use crate::pair::Pair;
use crate::paths::Paths;
use crate::world::World;

/// Pairs of faces per task.
const GRAIN: usize = 256;

/// A face of a primitive, by the points at its corners.
#[derive(Clone, Copy)]
enum Simplex {
    Sphere(u32),
    /// A sphere that is on no edge is also a cone, without length.
    Cone([u32; 2]),
    Slab([u32; 3]),
}

impl Simplex {
    fn all_of(corners @ [a, b, c]: Primitive) -> Vec<Self> {
        let sides = [[a, b], [b, c], [a, c]].map(Self::Cone);
        let spheres = corners.map(Self::Sphere);
        match b == c {
            true => vec![spheres[0], spheres[1], sides[0]],
            false => [&spheres[..], &sides, &[Self::Slab(corners)]].concat(),
        }
    }

    /// Each two give a pair in one order at most.
    fn with(self, other: Self) -> Option<(Kind, [u32; 4])> {
        match (self, other) {
            (Self::Sphere(a), Self::Cone([c, d])) => Some((Kind::EdgeEdge, [a, a, c, d])),
            (Self::Sphere(a), Self::Slab([b, c, d])) => Some((Kind::PointTriangle, [a, b, c, d])),
            (Self::Cone([a, b]), Self::Cone([c, d])) if a != b && c != d && [a, b] < [c, d] => {
                Some((Kind::EdgeEdge, [a, b, c, d]))
            }
            _ => None,
        }
    }
}

/// The search among the primitives. It has nothing to do where triangles carry the contact.
pub struct Primitives {
    /// Per body: its primitives as points of the world, the faces of each, and their paths.
    corners: Vec<Vec<Primitive>>,
    faces: Vec<Vec<Vec<Simplex>>>,
    envelopes: Vec<Envelope>,
    self_contact: Vec<bool>,
    gap: f64,
    /// The pairs of faces of the primitives that are near.
    features: Vec<(Kind, [u32; 4])>,
    /// Those that the hash has found.
    pub candidates: PrimitivePairs,
    /// Of those. They have to be measured between [`Self::hash`] and [`crate::Search::cover`].
    pub distances: Array<f32>,
}

impl Primitives {
    pub(crate) fn new(world: &World, gap: f64, self_contact: bool) -> Self {
        let corners: Vec<Vec<Primitive>> = (world.medial_meshes.iter())
            .map(|(first, mesh)| {
                mesh.primitives().iter().map(|it| it.map(|sphere| first + sphere)).collect()
            })
            .collect();
        Self {
            faces: corners
                .iter()
                .map(|own| own.iter().copied().map(Simplex::all_of).collect())
                .collect(),
            envelopes: corners.iter().map(|_| Envelope::default()).collect(),
            self_contact: vec![self_contact; corners.len()],
            corners,
            gap,
            features: Vec::new(),
            candidates: PrimitivePairs::new(world.medial_meshes.iter().map(|it| &it.1)),
            distances: Array::default(),
        }
    }

    /// Finds the candidates for `positions` plus any share of `moves`.
    pub fn hash(&mut self, world: &World, positions: &[DVec3], moves: &[DVec3]) {
        for (Envelope { departure, now }, corners) in self.envelopes.iter_mut().zip(&self.corners) {
            for (share, spheres) in [(0.0, departure), (1.0, now)] {
                let sphere = |point: u32| Sphere {
                    centre: positions[point as usize] + share * moves[point as usize],
                    radius: world.radius(point),
                };
                spheres.clear();
                spheres.extend(corners.iter().map(|primitive| primitive.map(sphere)));
            }
        }
        let bodies = self.envelopes.iter().map(|envelope| (envelope, 0.5 * self.gap));
        self.candidates.search(bodies, &self.self_contact);
    }

    /// Adds the pairs of their faces to `pairs`.
    pub(crate) fn list(
        &mut self,
        paths: &Paths<'_>,
        (harvest, pairs): (&mut Harvest<Pair>, &mut Vec<Pair>),
    ) {
        let features = &mut self.features;
        features.clear();
        for near in self.candidates.strangers(&self.distances) {
            let [first, second] = near.map(|[body, own]| &self.faces[body as usize][own as usize]);
            for (&own, &its) in
                first.iter().flat_map(|own| second.iter().map(move |its| (own, its)))
            {
                features.extend(own.with(its).or(its.with(own)));
            }
        }
        // Primitives share their faces.
        features.sort_unstable();
        features.dedup();
        harvest.extend(pairs, (features.len(), GRAIN), |piece, pairs| {
            pairs.extend(
                features[piece].iter().filter_map(|&(kind, points)| paths.pair(kind, points)),
            );
        });
    }
}
