//! The ways in which two surfaces can first touch.

/// Three differences of vertices, each `[from, to]`. Two features touch when the triangle that
/// these vectors span holds the origin.
pub(crate) type Gap<Vertex> = [[Vertex; 2]; 3];

pub(crate) fn vertex_triangle<Vertex: Copy>(vertex: Vertex, triangle: [Vertex; 3]) -> Gap<Vertex> {
    triangle.map(|corner| [vertex, corner])
}

/// The differences between two edges span a parallelogram, which is two triangles.
pub(crate) fn edge_edge<Vertex: Copy>(
    [a, b]: [Vertex; 2],
    [c, d]: [Vertex; 2],
) -> [Gap<Vertex>; 2] {
    [[[a, c], [a, d], [b, c]], [[b, d], [a, d], [b, c]]]
}

pub(crate) fn edges<Vertex: Copy>([a, b, c]: [Vertex; 3]) -> [[Vertex; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}
