//! Everything that can touch, as one list of points.
//!
//! ```text
//! points    | skin of body 0 | skin of body 1 | … | colliders | medial spheres | guarded nodes of body 0 | … |
//! ```
//!
//! A box or a mesh is triangles like any skin. A sphere or a capsule is an edge with a radius, and a
//! plane is three of its points. The nodes are there to keep tets from turning inside out.

use std::collections::HashSet;
use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;
use sinew_contact::{Collider, ColliderShape};
use sinew_geometry::{Aabb, Embedded, Motion, Primitive, Solid, TriangleMesh};
use sinew_medial::MedialMesh;

/// A tet with less material than this may invert: it is mostly air.
const LEAST_GUARDED_FILL: f64 = 0.5;
/// Points per task.
const GRAIN: usize = 4096;

/// What a point belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// A body, by its index.
    Body(u32),
    /// A collider, by its index.
    Collider(u32),
}

/// What the world needs to know of a body.
pub struct BodySurface<'a> {
    /// Its rest shape.
    pub solid: &'a Solid,
    /// Of the barrier at one point of it.
    pub stiffness: f64,
    /// Whether its tets are kept from inverting.
    pub is_guarded: bool,
    /// Primitives to stand in for its triangles against bodies, and the place of each sphere.
    pub medial: Option<(&'a MedialMesh, &'a [Embedded])>,
}

/// A collider that is not made of triangles.
#[derive(Clone, Copy)]
pub(crate) enum Smooth {
    Plane([u32; 3]),
    Round([u32; 2]),
}

/// The parts of the scene's surfaces that never change.
#[derive(Default)]
pub struct World {
    /// Per point. The place of a collider's point means nothing.
    pub(crate) rest: Vec<DVec3>,
    owners: Vec<Owner>,
    places: Vec<Embedded>,
    radii: Vec<f64>,
    /// The points, in stretches that each have one owner.
    stretches: Vec<Range<usize>>,
    /// Per body.
    stiffnesses: Vec<f64>,
    /// Per collider.
    motions: Vec<Motion>,
    /// The bodies' first; and how many are theirs.
    pub(crate) triangles: Vec<[u32; 3]>,
    pub(crate) skin_triangles: usize,
    /// Per triangle, a bit for each corner and then each side that it stands for. Each vertex and
    /// edge has one such triangle, so that a pair of features comes from one pair of triangles.
    features: Vec<u8>,
    pub(crate) smooth: Vec<Smooth>,
    /// The first point that is a medial sphere; and each body's first, with its dilated mesh.
    first_sphere: u32,
    pub(crate) medial_meshes: Vec<(u32, MedialMesh)>,
    /// The first point that is a node, and the tets of those points.
    first_node: u32,
    pub(crate) tets: Vec<[u32; 4]>,
}

impl World {
    /// Gathers the surfaces, with the colliders where they are at time zero.
    pub fn new(bodies: &[BodySurface<'_>], colliders: &[Collider]) -> Self {
        let mut world = Self::default();
        for (body, BodySurface { solid, stiffness, .. }) in (0..).zip(bodies) {
            let first = world.add_mesh(Owner::Body(body), &solid.skin.mesh);
            world.places[first as usize..].copy_from_slice(&solid.skin.embedding);
            world.stiffnesses.push(*stiffness);
        }
        world.skin_triangles = world.triangles.len();
        let size = Aabb::from_points(world.rest.iter().copied());
        for (index, collider) in (0..).zip(colliders) {
            world.add_collider(Owner::Collider(index), &collider.shape, size);
            world.motions.push(collider.motion.clone());
        }
        world.first_sphere = world.rest.len() as u32;
        (0..).zip(bodies).for_each(|(body, surface)| world.add_primitives(body, surface));
        world.first_node = world.rest.len() as u32;
        for (body, BodySurface { solid, .. }) in (0..).zip(bodies).filter(|body| body.1.is_guarded)
        {
            let first = world.add_points(Owner::Body(body), &solid.mesh.nodes);
            (0..)
                .zip(&mut world.places[first as usize..])
                .for_each(|(node, place)| *place = Embedded::at_node(node));
            let full =
                solid.mesh.tets.iter().zip(&solid.fill).filter(|tet| *tet.1 >= LEAST_GUARDED_FILL);
            world.tets.extend(full.map(|(tet, _)| tet.map(|node| first + node)));
        }
        for owned in world.owners.chunk_by(|a, b| a == b) {
            let start = world.stretches.last().map_or(0, |last| last.end);
            world.stretches.push(start..start + owned.len());
        }

        let mut taken = HashSet::new();
        let features = |&[a, b, c]: &[u32; 3]| {
            let all = [[a, a], [b, b], [c, c], [a, b], [b, c], [c, a]].into_iter().enumerate();
            all.map(|(bit, [from, to])| u8::from(taken.insert([from.min(to), from.max(to)])) << bit)
                .sum()
        };
        world.features = world.triangles.iter().map(features).collect();
        world
    }

    /// Returns the number of the first.
    fn add_points(&mut self, owner: Owner, points: &[DVec3]) -> u32 {
        let first = self.rest.len() as u32;
        self.rest.extend_from_slice(points);
        self.owners.resize(self.rest.len(), owner);
        self.places.resize(self.rest.len(), Embedded::at_node(0));
        self.radii.resize(self.rest.len(), 0.0);
        first
    }

    fn add_primitives(&mut self, body: u32, BodySurface { solid, medial, .. }: &BodySurface<'_>) {
        let Some((mesh, anchors)) = *medial else { return };
        let (mut mesh, first) = (mesh.clone(), self.rest.len() as u32);
        for (sphere, anchor) in mesh.spheres.iter_mut().zip(anchors) {
            sphere.centre = anchor.position(&solid.mesh.nodes);
        }
        mesh.enclose(&solid.skin.mesh);
        for (sphere, &anchor) in mesh.spheres.iter().zip(anchors) {
            let point = self.add_points(Owner::Body(body), &[sphere.centre]) as usize;
            (self.places[point], self.radii[point]) = (anchor, sphere.radius);
        }
        self.medial_meshes.push((first, mesh));
    }

    fn add_mesh(&mut self, owner: Owner, mesh: &TriangleMesh) -> u32 {
        let first = self.add_points(owner, &mesh.vertices);
        self.triangles
            .extend(mesh.triangles.iter().map(|triangle| triangle.map(|vertex| first + vertex)));
        first
    }

    fn add_collider(&mut self, owner: Owner, shape: &ColliderShape, bodies: Aabb) {
        let mut round = |ends: [DVec3; 2], radius| {
            let first = self.add_points(owner, &ends);
            self.radii[first as usize..].fill(radius);
            self.smooth.push(Smooth::Round([first, first + 1]));
        };
        match *shape {
            ColliderShape::Plane { point, normal } => {
                // Near the bodies and as large as they are, so that the weights stay small.
                let foot = point + (bodies.centre() - point).reject_from_normalized(normal);
                let east = normal.any_orthonormal_vector() * bodies.diagonal();
                let first = self.add_points(owner, &[foot, foot + east, foot + normal.cross(east)]);
                self.smooth.push(Smooth::Plane([first, first + 1, first + 2]));
            }
            ColliderShape::Primitive(Primitive::Sphere { centre, radius }) => {
                round([centre; 2], radius)
            }
            ColliderShape::Primitive(Primitive::Capsule { from, to, radius }) => {
                round([from, to], radius)
            }
            ColliderShape::Primitive(Primitive::Box { bounds }) => {
                self.add_mesh(owner, &TriangleMesh::of_box(bounds));
            }
            ColliderShape::Mesh(ref field) => {
                self.add_mesh(owner, field.mesh());
            }
        }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.rest.len()
    }

    /// What a point belongs to.
    pub fn owner(&self, point: u32) -> Owner {
        self.owners[point as usize]
    }

    /// Whether a point is there to guard a tet, and is no part of a surface.
    pub fn is_node(&self, point: u32) -> bool {
        point >= self.first_node
    }

    /// Whether medial primitives carry the contact between bodies.
    pub fn has_primitives(&self) -> bool {
        !self.medial_meshes.is_empty()
    }

    /// Whether a point is the centre of a medial sphere.
    pub fn is_sphere(&self, point: u32) -> bool {
        (self.first_sphere..self.first_node).contains(&point)
    }

    pub(crate) fn radius(&self, point: u32) -> f64 {
        self.radii[point as usize]
    }

    /// The body that a point belongs to, and its place in that body's tets.
    pub fn place(&self, point: u32) -> Option<(usize, &Embedded)> {
        match self.owner(point) {
            Owner::Body(body) => Some((body as usize, &self.places[point as usize])),
            Owner::Collider(_) => None,
        }
    }

    /// Sets a value for each point. `of_body(body)` gives it from the point's place, and
    /// `of_collider(collider)` from its number and its rest position.
    pub fn fill<Body, Collider>(
        &self,
        values: &mut Vec<DVec3>,
        of_body: impl Fn(usize) -> Body,
        of_collider: impl Fn(usize) -> Collider,
    ) where
        Body: Fn(&Embedded) -> DVec3 + Sync,
        Collider: Fn(usize, DVec3) -> DVec3 + Sync,
    {
        values.resize(self.points(), DVec3::ZERO);
        for stretch in &self.stretches {
            let points =
                values[stretch.clone()].par_iter_mut().zip(stretch.clone()).with_min_len(GRAIN);
            match self.owners[stretch.start] {
                Owner::Body(body) => {
                    let at = of_body(body as usize);
                    points.for_each(|(value, point)| *value = at(&self.places[point]));
                }
                Owner::Collider(collider) => {
                    let at = of_collider(collider as usize);
                    points.for_each(|(value, point)| *value = at(point, self.rest[point]));
                }
            }
        }
    }

    /// Each collider's motion.
    pub fn motions(&self) -> &[Motion] {
        &self.motions
    }

    /// The same, for a host to replace.
    pub fn motions_mut(&mut self) -> &mut [Motion] {
        &mut self.motions
    }

    /// The corners that a triangle stands for, and likewise its sides.
    pub(crate) fn features(
        &self,
        triangle: u32,
    ) -> (impl Iterator<Item = u32> + use<>, impl Iterator<Item = [u32; 2]> + use<>) {
        let (corners, bits) = (self.triangles[triangle as usize], self.features[triangle as usize]);
        let sides = (0..3).filter(move |side| bits >> (3 + side) & 1 == 1);
        (
            (0..3).filter(move |corner| bits >> corner & 1 == 1).map(move |corner| corners[corner]),
            sides.map(move |side| [corners[side], corners[(side + 1) % 3]]),
        )
    }

    /// That of the softer side of a pair.
    pub(crate) fn stiffness(&self, points: [u32; 4]) -> f64 {
        let of =
            |point| self.place(point).map_or(f64::INFINITY, |(body, _)| self.stiffnesses[body]);
        of(points[0]).min(of(points[3]))
    }

    /// A triangle's number among those of its owner.
    pub(crate) fn own_number(&self, triangle: u32) -> u32 {
        let owner = self.owner(self.triangles[triangle as usize][0]);
        let others =
            self.triangles[..triangle as usize].partition_point(|it| self.owner(it[0]) != owner);
        triangle - others as u32
    }
}
