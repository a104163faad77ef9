//! A medial mesh, and the primitives that it is the union of.

use glam::{DVec3, DVec4};
use sinew_geometry::{Aabb, Embedded, Solid, Tree};

use crate::distance::{Contact, nearest};

/// A medial sphere.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sphere {
    /// Its centre.
    pub centre: DVec3,
    /// Not negative.
    pub radius: f64,
}

impl Sphere {
    /// The box round it.
    pub fn bounds(&self) -> Aabb {
        Aabb { min: self.centre, max: self.centre }.inflated(self.radius)
    }

    /// The interpolated sphere with these weights.
    pub fn blend(spheres: &[Self; 3], weights: [f64; 3]) -> Self {
        (0..3).map(|corner| weights[corner] * DVec4::from(spheres[corner])).sum::<DVec4>().into()
    }
}

impl From<Sphere> for DVec4 {
    fn from(sphere: Sphere) -> Self {
        sphere.centre.extend(sphere.radius)
    }
}

impl From<DVec4> for Sphere {
    fn from(vector: DVec4) -> Self {
        Self { centre: vector.truncate(), radius: vector.w }
    }
}

/// The convex hull of three spheres, by index: a slab. A cone repeats its last sphere, and a lone
/// sphere is named three times.
pub type Primitive = [u32; 3];

/// The box round a primitive's spheres.
pub(crate) fn hull_bounds(spheres: &[Sphere; 3]) -> Aabb {
    spheres.iter().map(Sphere::bounds).fold(Aabb::EMPTY, Aabb::union)
}

/// Spheres, joined by edges and triangles along which they are interpolated.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MedialMesh {
    /// The spheres.
    pub spheres: Vec<Sphere>,
    /// Sorted and distinct, each with its lower sphere first. The triangles' sides are among them.
    pub edges: Vec<[u32; 2]>,
    /// Sorted and distinct, each with its spheres ascending.
    pub triangles: Vec<[u32; 3]>,
}

impl MedialMesh {
    /// Joins `spheres` by simplices, which may repeat a sphere or each other.
    pub fn new(spheres: Vec<Sphere>, simplices: impl IntoIterator<Item = Primitive>) -> Self {
        let (mut edges, mut triangles) = (Vec::new(), Vec::new());
        for mut simplex in simplices {
            simplex.sort_unstable();
            let [a, b, c] = simplex;
            edges.extend([[a, b], [b, c], [a, c]].into_iter().filter(|edge| edge[0] != edge[1]));
            triangles.extend((a != b && b != c).then_some(simplex));
        }
        edges.sort_unstable();
        edges.dedup();
        triangles.sort_unstable();
        triangles.dedup();
        Self { spheres, edges, triangles }
    }

    /// The slabs, the cones that are no slab's side, and the spheres that are on no edge.
    pub fn primitives(&self) -> Vec<Primitive> {
        let mut sides: Vec<_> =
            self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [a, c]]).collect();
        sides.sort_unstable();
        let cones = self.edges.iter().filter(|edge| sides.binary_search(edge).is_err());
        let mut is_alone = vec![true; self.spheres.len()];
        self.edges.as_flattened().iter().for_each(|&sphere| is_alone[sphere as usize] = false);
        let alone = (0..).zip(is_alone).filter(|sphere| sphere.1).map(|sphere| [sphere.0; 3]);
        self.triangles.iter().copied().chain(cones.map(|&[a, b]| [a, b, b])).chain(alone).collect()
    }

    /// The point of `solid` that each sphere moves with: its centre, or if that is in no tet, the
    /// nearest vertex of the skin.
    pub fn anchors(&self, solid: &Solid) -> Vec<Embedded> {
        let centres: Vec<_> = self.spheres.iter().map(|sphere| sphere.centre).collect();
        let on_skin = |centre: &DVec3| {
            let vertices = solid.skin.mesh.vertices.iter().zip(&solid.skin.embedding);
            let nearest =
                vertices.min_by_key(|vertex| vertex.0.distance_squared(*centre).to_bits());
            nearest.map_or(Embedded::at_node(0), |vertex| *vertex.1)
        };
        let places = solid.embed(&centres).into_iter().zip(&centres);
        places.map(|(place, centre)| place.unwrap_or_else(|| on_skin(centre))).collect()
    }

    /// A primitive's spheres.
    pub fn corners(&self, primitive: Primitive) -> [Sphere; 3] {
        primitive.map(|sphere| self.spheres[sphere as usize])
    }
}

/// The union of a mesh's primitives, arranged for queries.
pub(crate) struct Union {
    pub primitives: Vec<Primitive>,
    pub corners: Vec<[Sphere; 3]>,
    tree: Tree,
}

impl Union {
    pub fn new(mesh: &MedialMesh) -> Self {
        let primitives = mesh.primitives();
        let corners: Vec<_> = primitives.iter().map(|&primitive| mesh.corners(primitive)).collect();
        let tree = Tree::new(&corners.iter().map(hull_bounds).collect::<Vec<_>>());
        Self { primitives, corners, tree }
    }

    /// The primitive that `point` is deepest in, or nearest to.
    pub fn deepest(&self, point: DVec3) -> (usize, Contact) {
        let primitive = self.best_holder(&[point]).0;
        (primitive, nearest(point, &self.corners[primitive]))
    }

    /// The primitive that has to grow least to hold all `points`, and by how much. That is negative
    /// if it holds them already.
    pub fn best_holder(&self, points: &[DVec3]) -> (usize, f64) {
        let mut best = (0, f64::INFINITY);
        self.tree.nearest(points[0], |primitive| {
            let corners = &self.corners[primitive as usize];
            let mut growth = f64::NEG_INFINITY;
            for &point in points {
                if growth < best.1 {
                    growth = growth.max(nearest(point, corners).distance);
                }
            }
            if growth < best.1 {
                best = (primitive as usize, growth);
            }
            // Never zero, so that every box that holds the point is still looked into.
            best.1.max(0.0).powi(2).max(f64::MIN_POSITIVE)
        });
        best
    }

    /// Whether `point` is deeper than `depth` in any primitive.
    pub fn buries(&self, point: DVec3, depth: f64) -> bool {
        let mut is_buried = false;
        self.tree.for_each_overlap(&Aabb { min: point, max: point }, |primitive| {
            is_buried =
                is_buried || nearest(point, &self.corners[primitive as usize]).distance < -depth;
        });
        is_buried
    }
}
