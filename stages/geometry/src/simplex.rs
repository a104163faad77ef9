//! Queries on one triangle or one tet.

use glam::DVec3;

/// A simplex whose height is below this fraction of its size is lost in rounding.
const FLATNESS: f64 = 1e-12;

/// The barycentric weights of the triangle's point that is nearest to `point`.
///
/// A degenerate triangle is treated as its three edges.
#[inline]
pub fn closest_on_triangle(point: DVec3, triangle: [DVec3; 3]) -> [f64; 3] {
    let [a, b, c] = triangle;
    let (ab, ac, offset) = (b - a, c - a, point - a);
    let normal = ab.cross(ac);
    let scale = normal.length_squared();
    let mut projected = [-1.0; 3];
    if scale > FLATNESS * FLATNESS * ab.length_squared() * ac.length_squared() {
        let (v, w) = (offset.cross(ac).dot(normal) / scale, ab.cross(offset).dot(normal) / scale);
        projected = [1.0 - v - w, v, w];
        if projected.iter().all(|&weight| weight >= 0.0) {
            return projected;
        }
    }
    // The nearest point is on an edge that has the projection on its outer side.
    let mut best = (f64::INFINITY, [1.0, 0.0, 0.0]);
    for (opposite, from, to) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
        if projected[opposite] < 0.0 {
            let along = closest_on_segment(point, triangle[from], triangle[to]);
            let nearest = triangle[from] + along * (triangle[to] - triangle[from]);
            let distance = point.distance_squared(nearest);
            if distance < best.0 {
                best = (distance, [0.0; 3]);
                (best.1[from], best.1[to]) = (1.0 - along, along);
            }
        }
    }
    best.1
}

/// How far along the segment, from 0 to 1, its nearest point to `point` lies.
#[inline]
pub(crate) fn closest_on_segment(point: DVec3, from: DVec3, to: DVec3) -> f64 {
    let axis = to - from;
    let scale = axis.length_squared();
    if scale > 0.0 { ((point - from).dot(axis) / scale).clamp(0.0, 1.0) } else { 0.0 }
}

/// The barycentric weights of `point`, negative outside the tet; `None` when the tet is flat.
#[inline]
pub fn barycentric_in_tet(point: DVec3, tet: [DVec3; 4]) -> Option<[f64; 4]> {
    let [ab, ac, ad] = [tet[1] - tet[0], tet[2] - tet[0], tet[3] - tet[0]];
    let normals = [ac.cross(ad), ad.cross(ab), ab.cross(ac)];
    let determinant = ab.dot(normals[0]);
    let scale = ab.length_squared() * ac.length_squared() * ad.length_squared();
    (determinant * determinant > FLATNESS * FLATNESS * scale).then(|| {
        let [u, v, w] = normals.map(|normal| (point - tet[0]).dot(normal) / determinant);
        [1.0 - u - v - w, u, v, w]
    })
}

/// The signed volume, det(b − a, c − a, d − a) / 6.
#[inline]
pub fn tet_volume([a, b, c, d]: [DVec3; 4]) -> f64 {
    (b - a).dot((c - a).cross(d - a)) / 6.0
}

/// The normal by the right-hand rule, as long as the triangle's area.
#[inline]
pub(crate) fn area_vector([a, b, c]: [DVec3; 3]) -> DVec3 {
    0.5 * (b - a).cross(c - a)
}

/// The point with the given barycentric weights.
#[inline]
pub(crate) fn point_on_triangle([a, b, c]: [DVec3; 3], weights: [f64; 3]) -> DVec3 {
    a + weights[1] * (b - a) + weights[2] * (c - a)
}

/// The squared distance from a point to a triangle.
#[inline]
pub(crate) fn triangle_distance_squared(point: DVec3, triangle: [DVec3; 3]) -> f64 {
    point.distance_squared(point_on_triangle(triangle, closest_on_triangle(point, triangle)))
}

/// Whether the corners are in line, to rounding.
pub(crate) fn is_degenerate([a, b, c]: [DVec3; 3]) -> bool {
    let longest = a.distance_squared(b).max(b.distance_squared(c)).max(c.distance_squared(a));
    area_vector([a, b, c]).length() <= FLATNESS * longest
}

/// Whether the corners are in one plane, to rounding.
pub(crate) fn is_flat(tet: [DVec3; 4]) -> bool {
    barycentric_in_tet(tet[0], tet).is_none()
}
