//! A picture of a medial mesh: the surface, the mesh's skeleton, and the union of its primitives.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use sinew_geometry::TriangleMesh;
use sinew_medial::{MedialMesh, Sphere};

use crate::render::Viewpoint;

/// About how many triangles one panel may have, and the most rings of latitude on a primitive.
const DETAIL: (usize, usize) = (400_000, 16);
/// The radii of the skeleton's balls, rods and sheets, over the diagonal.
const SKELETON: [f64; 3] = [0.008, 0.003, 0.001];

/// The three panels, side by side as seen from `viewpoint`.
pub(super) fn panels(
    surface: &TriangleMesh,
    medial: &MedialMesh,
    viewpoint: Viewpoint,
) -> [TriangleMesh; 3] {
    let size = surface.bounds().diagonal();
    let spheres = (0..medial.spheres.len() as u32).map(|sphere| ([sphere; 3], SKELETON[0]));
    let edges = medial.edges.iter().map(|&[a, b]| ([a, b, b], SKELETON[1]));
    let parts = spheres.chain(edges).chain(medial.triangles.iter().map(|&it| (it, SKELETON[2])));
    let thin = |(part, radius): (_, f64)| {
        medial.corners(part).map(|sphere| Sphere { radius: radius * size, ..sphere })
    };
    let skeleton = hulls(parts.map(thin).collect());
    // The sides of the slabs are drawn as cones too, since a slab's own rim is coarse.
    let sides = medial.edges.iter().map(|&[a, b]| [a, b, b]);
    let union =
        hulls(medial.primitives().into_iter().chain(sides).map(|it| medial.corners(it)).collect());

    let right = DVec3::X.rotate_y(viewpoint.azimuth.to_radians());
    let across = || surface.vertices.iter().map(|vertex| vertex.dot(right));
    let width = across().fold(f64::MIN, f64::max) - across().fold(f64::MAX, f64::min);
    let mut panels = [surface.clone(), skeleton, union];
    for (place, panel) in panels.iter_mut().enumerate() {
        panel
            .vertices
            .iter_mut()
            .for_each(|vertex| *vertex += right * (1.05 * width * place as f64));
    }
    panels
}

/// The convex hull of each three spheres, as the point of it that lies farthest in each direction.
fn hulls(primitives: Vec<[Sphere; 3]>) -> TriangleMesh {
    let rings = (DETAIL.0 / (4 * primitives.len().max(1))).isqrt().clamp(4, DETAIL.1) as u32;
    let (segments, mut mesh) = (2 * rings, TriangleMesh::default());
    for spheres @ [a, b, c] in primitives {
        let (first, second) = (b.centre - a.centre, c.centre - a.centre);
        let pole = first.cross(second).try_normalize().unwrap_or(first.normalize_or(DVec3::Y));
        let (east, north) = pole.any_orthonormal_pair();
        let start = mesh.vertices.len() as u32;
        for (ring, segment) in
            (0..=rings).flat_map(|ring| (0..segments).map(move |segment| (ring, segment)))
        {
            let (width, height) = (PI * f64::from(ring) / f64::from(rings)).sin_cos();
            let (sine, cosine) = (TAU * f64::from(segment) / f64::from(segments)).sin_cos();
            let direction = height * pole + width * (cosine * east + sine * north);
            let ends = spheres.map(|sphere| sphere.centre + sphere.radius * direction);
            let farthest = |best: DVec3, end: DVec3| {
                if (end - best).dot(direction) > 0.0 { end } else { best }
            };
            mesh.vertices.push(ends.into_iter().fold(ends[0], farthest));
            if ring < rings {
                let [here, next] =
                    [segment, (segment + 1) % segments].map(|at| start + ring * segments + at);
                mesh.triangles.extend([
                    [here, next + segments, next],
                    [here, here + segments, next + segments],
                ]);
            }
        }
    }
    mesh
}
