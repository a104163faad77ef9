//! Finds what one vertex is over, and places only the few others that this takes.
//!
//! The search walks over the skin to the nearest point that faces the vertex. A vertex behind that
//! is followed through the tets and carried back to the rest pose with the one that holds it, where
//! the distance field tells the way out however deep it is (McAdams et al. 2011).

use std::cell::{Cell, OnceCell};

use glam::DVec3;
use sinew_geometry::{Embedded, barycentric_in_tet, closest_on_triangle, distinct};

use super::check::Near;
use super::skin::Skin;
use crate::points::Shape;

/// Surfaces face each other when the product of their normals is below this.
const FACING: f64 = -0.1;
const MOST_NORMALS: usize = 10;
/// No walk, over triangles or through tets, has more steps.
const MOST_STEPS: usize = 40;
/// In skin lengths: how far ahead a contact is made, and how deep the skin alone is believed.
const AHEAD: f64 = 1.0;
const SHALLOW: f64 = 0.5;
/// A vertex is over an edge, and not beside it, if the way there agrees this well with the normal.
const OVER: f64 = 0.6;

/// A vertex over a point of a triangle.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub vertex: u32,
    pub triangle: u32,
    pub weights: [f64; 3],
    /// The domain of the triangle, and the normal in the frame of that.
    pub domain: usize,
    pub normal: DVec3,
    /// The height of the vertex, and that at which it starts to be pushed.
    pub gap: f64,
    pub layer: f64,
    /// How many times its own area it stands for.
    pub weight: f64,
}

impl Touch {
    pub fn presses(&self) -> bool {
        self.gap < self.layer
    }
}

/// A vertex, with the normals of its triangles. At a sharp corner any of them may face something.
struct Proxy {
    vertex: u32,
    /// Each takes two more vertices to be placed, and as a rule the first settles it.
    normals: [OnceCell<DVec3>; MOST_NORMALS],
}

impl Proxy {
    fn new(vertex: u32) -> Self {
        Self { vertex, normals: Default::default() }
    }
}

/// A point of a triangle, as a vertex sees it.
#[derive(Clone, Copy)]
struct Foot {
    triangle: u32,
    weights: [f64; 3],
    normal: DVec3,
    offset: DVec3,
}

pub(super) struct Prober<'a> {
    shape: Shape<'a>,
    skin: &'a Skin,
    positions: &'a [Cell<DVec3>],
}

impl<'a> Prober<'a> {
    pub fn new(shape: Shape<'a>, skin: &'a Skin, positions: &'a mut Vec<DVec3>) -> Self {
        positions.clear();
        positions.resize(skin.areas.len(), DVec3::NAN);
        Self { shape, skin, positions: Cell::from_mut(&mut positions[..]).as_slice_of_cells() }
    }

    #[inline]
    fn position(&self, vertex: u32) -> DVec3 {
        let known = &self.positions[vertex as usize];
        if known.get().x.is_nan() {
            known.set(self.shape.point(&self.skin.vertices, vertex as usize));
        }
        known.get()
    }

    #[inline]
    fn triangle(&self, triangle: u32) -> [u32; 3] {
        self.skin.field.mesh().triangles[triangle as usize]
    }

    /// Its corners, and its normal as long as twice its area.
    #[inline]
    fn placed(&self, triangle: u32) -> ([DVec3; 3], DVec3) {
        let [a, b, c] = self.triangle(triangle);
        let [a, b, c] = [self.position(a), self.position(b), self.position(c)];
        ([a, b, c], (b - a).cross(c - a))
    }

    /// The middle of each patch that faces `near`, with a triangle there.
    pub fn centres(&self, near: &Near) -> Vec<(DVec3, u32)> {
        let centre = |&patch: &u32| {
            (
                self.shape.point(&self.skin.frames, 3 * patch as usize),
                self.skin.patches[patch as usize].seed,
            )
        };
        near.others.iter().map(centre).collect()
    }

    pub fn nearest_seed(&self, vertex: u32, centres: &[(DVec3, u32)]) -> u32 {
        let distance = |centre: &&(DVec3, u32)| centre.0.distance_squared(self.position(vertex));
        centres
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map_or(0, |centre| centre.1)
    }

    /// The point of `triangle` that has `weights`, or else the nearest; if it faces the vertex.
    #[inline]
    fn foot(&self, from: &Proxy, triangle: u32, weights: Option<[f64; 3]>) -> Option<Foot> {
        let (corners @ [a, b, c], normal) = self.placed(triangle);
        let (point, normal) = (self.position(from.vertex), normal.normalize_or_zero());
        let faces = self.faces(from, normal);
        (faces && !self.triangle(triangle).contains(&from.vertex)).then(|| {
            let weights = weights.unwrap_or_else(|| closest_on_triangle(point, corners));
            let offset = point - (a * weights[0] + b * weights[1] + c * weights[2]);
            Foot { triangle, weights, normal, offset }
        })
    }

    /// Goes from `seed` to ever nearer triangles.
    fn walk(&self, from: &Proxy, seed: u32) -> Option<Foot> {
        let mut best = self.foot(from, seed, None);
        for _ in 0..MOST_STEPS {
            let (triangle, weights) =
                best.map_or((seed, [1.0, 0.0, 0.0]), |it| (it.triangle, it.weights));
            if weights.iter().all(|&weight| weight > 0.0) {
                break;
            }
            let corner = self.triangle(triangle)[DVec3::from(weights).max_position()];
            let distance =
                |foot: Option<Foot>| foot.map_or(f64::INFINITY, |it| it.offset.length_squared());
            for &next in self.skin.fans.of(corner).iter().filter(|&&next| next != triangle) {
                let foot = self.foot(from, next, None);
                if distance(foot) < (1.0 - 1e-9) * distance(best) {
                    best = foot;
                }
            }
            if best.is_none_or(|best| best.triangle == triangle) {
                break;
            }
        }
        best
    }

    /// Where `point` was at rest, if the tets lead from `triangle` to one that holds it.
    fn carried_back(&self, point: DVec3, triangle: u32) -> Option<DVec3> {
        let (body, mesh) = (self.shape.body, &self.shape.body.solid.mesh);
        let carrier = &body.model.skin.embedding[self.triangle(triangle)[0] as usize];
        let mut tet = *self.skin.tets.of(carrier.nodes[0]).first()?;
        for _ in 0..MOST_STEPS {
            let nodes = mesh.tets[tet as usize];
            let weights = barycentric_in_tet(point, nodes.map(|node| self.shape.node(node)))?;
            let least = glam::DVec4::from(weights).min_position();
            if weights[least] >= -1e-6 {
                return Some(Embedded { nodes, weights }.position(&mesh.nodes));
            }
            let [first, face @ ..] = [1, 2, 3].map(|step| nodes[(least + step) % 4]);
            let is_across = |&&next: &&u32| {
                next != tet && face.iter().all(|node| mesh.tets[next as usize].contains(node))
            };
            tet = *self.skin.tets.of(first).iter().find(is_across)?;
        }
        None
    }

    fn way_out(&self, from: &Proxy, triangle: u32) -> Option<Foot> {
        let rest = self.carried_back(self.position(from.vertex), triangle)?;
        let closest = self.skin.field.closest(rest);
        let [a, b, c] = self.skin.field.mesh().corners(closest.triangle);
        let is_inside = (b - a).cross(c - a).dot(rest - closest.point) < 0.0;
        self.foot(from, closest.triangle, Some(closest.weights)).filter(|_| is_inside)
    }

    #[inline]
    fn faces(&self, from: &Proxy, normal: DVec3) -> bool {
        from.normals.iter().zip(self.skin.fans.of(from.vertex)).any(|(own, &triangle)| {
            own.get_or_init(|| self.placed(triangle).1.normalize_or_zero()).dot(normal) < FACING
        })
    }

    /// The contact of `vertex` with the skin round the triangle `seed`, if it has or soon may have one.
    pub fn probe(&self, vertex: u32, seed: u32) -> Option<Touch> {
        let from = &Proxy::new(vertex);
        self.touch(from, self.walk(from, seed)?)
    }

    /// The same with the skin just beyond its own triangles.
    pub fn probe_fold(&self, vertex: u32) -> Option<Touch> {
        let (from, fans) = (&Proxy::new(vertex), &self.skin.fans);
        let own = fans.of(vertex);
        let ring = own.iter().flat_map(|&own| self.triangle(own)).filter(|&next| next != vertex);
        let beyond = distinct(ring.flat_map(|next| fans.of(next)).copied());
        let others = beyond.into_iter().filter(|triangle| !own.contains(triangle));
        let mut feet: Vec<Foot> = others.filter_map(|it| self.foot(from, it, None)).collect();
        feet.sort_by(|a, b| a.offset.length_squared().total_cmp(&b.offset.length_squared()));
        // In a fold the nearest triangle is as often beside the vertex as under it.
        let nearest = self.touch(from, self.walk(from, feet.first()?.triangle)?);
        nearest.or_else(|| feet.into_iter().find_map(|foot| self.touch(from, foot)))
    }

    fn touch(&self, from: &Proxy, mut foot: Foot) -> Option<Touch> {
        let (skin, vertex) = (self.skin, from.vertex);
        let (direction, distance) = foot.offset.normalize_and_length();
        let agreement = direction.dot(foot.normal);
        if distance > 1e-6 * skin.length && agreement.abs() < OVER {
            return None;
        } else if agreement > 0.0 && distance > 1e-6 * skin.length {
            // Round an edge the normal turns smoothly.
            foot.normal = direction;
        } else if agreement < 0.0 {
            foot = self
                .way_out(from, foot.triangle)
                .or((distance < SHALLOW * skin.length).then_some(foot))?;
        }
        let Foot { triangle, weights, normal, offset } = foot;
        let (rest, gap) = (skin.field.mesh(), normal.dot(offset));
        let [a, b, c] = rest.corners(triangle);
        let at_rest =
            rest.vertices[vertex as usize] - (a * weights[0] + b * weights[1] + c * weights[2]);
        let apart = at_rest.length();
        // A thin part has its own far side behind it, as it had at rest.
        let was_behind = at_rest.dot((b - a).cross(c - a).normalize_or_zero()) < -OVER * apart;
        if gap < 0.0 && was_behind && apart < skin.length - 2.0 * gap {
            return None;
        }
        let domain = skin.domains[self.triangle(triangle)[0] as usize] as usize;
        (gap < AHEAD * skin.length).then(|| Touch {
            vertex,
            triangle,
            weights,
            domain,
            normal: self.shape.frames[domain].matrix3.transpose_mul_vec3(normal),
            gap,
            // What is close at rest must not push there.
            layer: skin.layer().min(0.5 * apart),
            weight: 1.0,
        })
    }
}
