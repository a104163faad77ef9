//! Gmsh's numbers for its types of element.

use crate::mesh::cells::Shape;

/// The shape and node count that one of Gmsh's element types stands for.
pub(super) fn element_type(kind: u64) -> Option<(Shape, usize)> {
    const TYPES: &[(Shape, &[(u64, usize)])] = &[
        (Shape::Tet, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (25, 21)]),
        (Shape::Hexahedron, &[(5, 8), (17, 20), (12, 27), (92, 64), (93, 125)]),
        (Shape::Quadrangle, &[(3, 4), (16, 8), (10, 9), (36, 16), (37, 25)]),
        (Shape::PointOrLine, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        (Shape::Prism, &[(6, 6), (18, 15), (13, 18), (90, 40), (91, 75)]),
        (Shape::Pyramid, &[(7, 5), (19, 13), (14, 14), (118, 30), (119, 55)]),
    ];
    TYPES.iter().find_map(|&(shape, orders)| {
        orders.iter().find(|order| order.0 == kind).map(|&(_, nodes)| (shape, nodes))
    })
}
