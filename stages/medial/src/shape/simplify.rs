//! Simplifies the medial axis by collapsing edges in order of quadric error, as Q-MAT does (Li,
//! Wang, Sun, Guo, Zhang and Wang 2015).
//!
//! A sphere is a point `s` of four dimensions, and touching a plane of the surface is a linear
//! condition on it. Each sphere sums the squared errors of the planes that it stands for. The mesh
//! inherits its connectivity from the surface: spheres are joined where their patches meet.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{DMat3, DMat4, DVec3, DVec4};
use sinew_geometry::TriangleMesh;

use super::axis::maximal_balls;
use crate::mesh::{MedialMesh, Sphere};

/// The weight of a sphere's distance from the balls that it stands for, beside that of the planes.
/// The planes alone would leave a straight limb one long cone, and no handle to bend it with.
const SPREAD: f64 = 0.01;
/// Each ball is first shrunk by this share, towards its vertex. Those of a round shape would
/// coincide otherwise, and collapse in no sensible order.
const INSET: f64 = 0.05;

/// `sᵀ matrix s − 2 vector · s + constant`.
#[derive(Clone, Copy)]
struct Quadric {
    matrix: DMat4,
    vector: DVec4,
    constant: f64,
}

impl Quadric {
    const ZERO: Self = Self { matrix: DMat4::ZERO, vector: DVec4::ZERO, constant: 0.0 };

    /// `weight (direction · s − value)²`.
    fn plane(direction: DVec4, value: f64, weight: f64) -> Self {
        let columns = direction.to_array().map(|entry| (weight * entry * direction).to_array());
        let matrix = DMat4::from_cols_array_2d(&columns);
        Self { matrix, vector: weight * value * direction, constant: weight * value * value }
    }

    /// `weight |s − point|²`.
    fn point(point: DVec4, weight: f64) -> Self {
        Self {
            matrix: DMat4::IDENTITY * weight,
            vector: weight * point,
            constant: weight * point.length_squared(),
        }
    }

    fn plus(&self, other: &Self) -> Self {
        Self {
            matrix: self.matrix + other.matrix,
            vector: self.vector + other.vector,
            constant: self.constant + other.constant,
        }
    }

    /// The best sphere whose radius is not negative, and its error.
    fn minimum(&self) -> (DVec4, f64) {
        // The determinant of a tiny patch's matrix would underflow.
        let scale = self.matrix.w_axis.w.recip();
        let (matrix, vector) = (self.matrix * scale, self.vector * scale);
        let mut best = matrix.inverse() * vector;
        if best.w < 0.0 {
            best = (DMat3::from_mat4(matrix).inverse() * vector.truncate()).extend(0.0);
        }
        (best, best.dot(self.matrix * best - 2.0 * self.vector) + self.constant)
    }
}

/// A sphere, as the patch of the surface that it stands for.
struct Patch {
    quadric: Quadric,
    error: f64,
    neighbours: Vec<u32>,
    /// How many collapses there had been when it last changed.
    changed: u32,
}

/// The whole order of collapses, from which a mesh of any size follows.
pub struct Simplification<'a> {
    surface: &'a TriangleMesh,
    origin: DVec3,
    quadrics: Vec<Quadric>,
    /// The vertex that stays, and the one that joins it.
    collapses: Vec<[u32; 2]>,
}

impl<'a> Simplification<'a> {
    /// Collapses the medial axis of `surface`, which is closed and wound outwards, and has neither
    /// unused vertices nor triangles without area.
    pub fn new(surface: &'a TriangleMesh) -> Self {
        let (origin, balls) = (surface.bounds().centre(), maximal_balls(surface));
        let mut quadrics = vec![Quadric::ZERO; balls.len()];
        let mut neighbours = vec![Vec::new(); balls.len()];
        let mut link = |a: u32, b: u32| {
            neighbours[a as usize].extend((a != b).then_some(b));
            neighbours[b as usize].extend((a != b).then_some(a));
        };
        for (triangle, vertices) in (0..).zip(&surface.triangles) {
            let corners = surface.corners(triangle).map(|corner| corner - origin);
            let (normal, twice_area) =
                (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalize_and_length();
            let weight = (twice_area / 6.0).max(f64::MIN_POSITIVE.sqrt());
            let plane = Quadric::plane(normal.extend(1.0), normal.dot(corners[0]), weight);
            for (corner, &vertex) in vertices.iter().enumerate() {
                let Sphere { centre, radius } = balls[vertex as usize].sphere;
                let ball =
                    (centre - origin).extend(radius).lerp(corners[corner].extend(0.0), INSET);
                let sum = &mut quadrics[vertex as usize];
                *sum = sum.plus(&plane).plus(&Quadric::point(ball, SPREAD * weight));
                link(vertex, vertices[(corner + 1) % 3]);
            }
        }
        // The two sides of a sheet of the axis have no edge in common, but must merge.
        (0..).zip(&balls).for_each(|(vertex, ball)| link(vertex, ball.opposite));
        let collapses = collapse(&quadrics, neighbours);
        Self { surface, origin, quadrics, collapses }
    }

    /// How many spheres a mesh can have: from one for each separate part, to one for each vertex.
    pub fn sizes(&self) -> std::ops::RangeInclusive<usize> {
        self.quadrics.len() - self.collapses.len()..=self.quadrics.len()
    }

    /// The mesh of `spheres` spheres, or of the nearest of [`Self::sizes`].
    pub fn mesh(&self, spheres: usize) -> MedialMesh {
        let count = self.quadrics.len().saturating_sub(spheres).min(self.collapses.len());
        let mut owners: Vec<u32> = (0..self.quadrics.len() as u32).collect();
        for &[kept, joined] in self.collapses[..count].iter().rev() {
            owners[joined as usize] = owners[kept as usize];
        }
        let (mut numbers, mut sums) = (vec![None; owners.len()], Vec::new());
        for (owner, quadric) in owners.iter_mut().zip(&self.quadrics) {
            *owner = *numbers[*owner as usize].get_or_insert_with(|| {
                sums.push(Quadric::ZERO);
                sums.len() as u32 - 1
            });
            sums[*owner as usize] = sums[*owner as usize].plus(quadric);
        }
        let spheres = sums.iter().map(|sum| (sum.minimum().0 + self.origin.extend(0.0)).into());
        let simplices =
            self.surface.triangles.iter().map(|face| face.map(|vertex| owners[vertex as usize]));
        MedialMesh::new(spheres.collect(), simplices)
    }
}

/// Merges neighbours until none are left, those first whose merging adds the least error.
fn collapse(quadrics: &[Quadric], neighbours: Vec<Vec<u32>>) -> Vec<[u32; 2]> {
    let patch = |(&quadric, mut neighbours): (&Quadric, Vec<u32>)| {
        neighbours.sort_unstable();
        neighbours.dedup();
        Patch { quadric, error: quadric.minimum().1, neighbours, changed: 0 }
    };
    let mut patches: Vec<Patch> = quadrics.iter().zip(neighbours).map(patch).collect();
    let candidate = |patches: &[Patch], pair: [u32; 2], time: u32| {
        let [a, b] = pair.map(|patch| &patches[patch as usize]);
        let cost = a.quadric.plus(&b.quadric).minimum().1 - a.error - b.error;
        // The bits of numbers that are not negative sort as the numbers do.
        Reverse((cost.max(0.0).to_bits(), pair, time))
    };
    let pairs = (0..).zip(&patches).flat_map(|(own, patch)| {
        patch.neighbours.iter().filter(move |&&other| own < other).map(move |&other| [own, other])
    });
    let mut queue: BinaryHeap<_> = pairs.map(|pair| candidate(&patches, pair, 0)).collect();

    let mut collapses = Vec::new();
    while let Some(Reverse((_, pair @ [kept, joined], time))) = queue.pop() {
        if pair.iter().any(|&patch| patches[patch as usize].changed > time) {
            continue;
        }
        collapses.push(pair);
        let time = collapses.len() as u32;
        let mut neighbours =
            pair.map(|patch| std::mem::take(&mut patches[patch as usize].neighbours)).concat();
        neighbours.retain(|other| !pair.contains(other));
        neighbours.sort_unstable();
        neighbours.dedup();
        patches[joined as usize].changed = u32::MAX;
        let quadric = patches[kept as usize].quadric.plus(&patches[joined as usize].quadric);
        patches[kept as usize] =
            Patch { quadric, error: quadric.minimum().1, neighbours: Vec::new(), changed: time };
        for &other in &neighbours {
            let theirs = &mut patches[other as usize].neighbours;
            theirs.retain(|patch| !pair.contains(patch));
            theirs.push(kept);
            queue.push(candidate(&patches, [kept, other], time));
        }
        patches[kept as usize].neighbours = neighbours;
    }
    collapses
}
