//! Hexahedra, prisms and pyramids become tets that conform.

use glam::DVec3;
use sinew_geometry::{Solid, TetMesh};

use super::samples::CORNERS;
use crate::mesh::MeshFile;
use crate::mesh::cells::Shape;

const CELLS: u32 = 4;

/// A cube of unit cells with its nodes in a random order. Each column is of hexahedra, of prisms,
/// of prisms written as hexahedra, or of pyramids round the cells' centres.
fn mixed_cube(random: &mut fastrand::Rng) -> MeshFile {
    // Nodes are on a grid twice as fine as the cells, which has their centres.
    let side = 2 * CELLS + 1;
    let mut numbers: Vec<u32> = (0..side.pow(3)).collect();
    random.shuffle(&mut numbers);
    let mut mesh = MeshFile { vertices: vec![DVec3::ZERO; numbers.len()], ..MeshFile::default() };
    for (at, &number) in (0..).zip(&numbers) {
        let steps = [at % side, at / side % side, at / side / side];
        mesh.vertices[number as usize] = DVec3::from(steps.map(f64::from)) / 2.0;
    }
    let node = |[x, y, z]: [u32; 3]| numbers[(x + side * (y + side * z)) as usize];
    for (x, y) in (0..CELLS * CELLS).map(|column| (2 * (column % CELLS), 2 * (column / CELLS))) {
        let kind = random.u8(..4);
        for z in (0..2 * CELLS).step_by(2) {
            let steps = CORNERS.map(|corner| corner.map(|value| 2 * u32::from(value > 0.0)));
            let [a, b, c, d, e, f, g, h] = steps.map(|[i, j, k]| node([x + i, y + j, z + k]));
            let o = node([x + 1, y + 1, z + 1]);
            let (shape, cells): (_, &[&[u32]]) = match kind {
                0 => (Shape::Hexahedron, &[&[b, f, g, c, a, e, h, d]]),
                1 => (Shape::Prism, &[&[a, b, c, e, f, g], &[a, d, c, e, h, g]]),
                2 => (Shape::Hexahedron, &[&[a, b, c, c, e, f, g, g], &[a, c, d, d, e, g, h, h]]),
                _ => (
                    Shape::Pyramid,
                    &[
                        &[a, b, c, d, o],
                        &[e, f, g, h, o],
                        &[a, b, f, e, o],
                        &[b, c, g, f, o],
                        &[c, d, h, g, o],
                        &[d, a, e, h, o],
                    ],
                ),
            };
            for cell in cells {
                mesh.add(shape, cell);
            }
        }
    }
    mesh
}

#[test]
fn neighbours_agree_on_their_diagonals_in_any_numbering() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..50 {
        let facts = mixed_cube(&mut random).into_tet_mesh().facts();
        assert_eq!(facts.boundary_triangles as u32, 12 * CELLS * CELLS);
        assert_eq!((facts.inverted_tets, facts.flat_tets, facts.non_conforming_faces), (0, 0, 0));
        assert!((facts.volume - f64::from(CELLS.pow(3))).abs() < 1e-9);
    }
}

/// Two pyramids base to base, the lower one split as `lower` says. Node 6 is the base's centre.
fn octahedron(lower: &[[u32; 4]]) -> (Solid, Vec<String>) {
    let nodes = vec![DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y, DVec3::Z, -DVec3::Z, DVec3::ZERO];
    let tets = [&[[0, 1, 2, 4], [0, 2, 3, 4]], lower].concat();
    Solid::from_tets(TetMesh { nodes, tets }).unwrap()
}

#[test]
fn faces_that_do_not_conform_are_reported() {
    assert_eq!(octahedron(&[[0, 2, 1, 5], [0, 3, 2, 5]]).1, [""; 0]);

    let (solid, repairs) = octahedron(&[[0, 3, 1, 5], [1, 3, 2, 5]]);
    assert_eq!(repairs, ["faces that do not conform, and are joined only at their corners: 4"]);
    assert_eq!(solid.skin.mesh.triangles.len(), 8, "the inner faces take no part in contact");

    let (_, repairs) = octahedron(&[[0, 6, 1, 5], [1, 6, 2, 5], [2, 6, 3, 5], [3, 6, 0, 5]]);
    assert_eq!(repairs, ["faces that do not conform, and touch without being joined: 6"]);
}

#[test]
fn a_shallow_peak_of_three_faces_conforms() {
    let nodes = vec![DVec3::X, DVec3::Y, -DVec3::ONE.with_z(0.0), 0.05 * DVec3::Z, -DVec3::Z];
    let tets = vec![[0, 1, 4, 3], [1, 2, 4, 3], [2, 0, 4, 3]];
    let (solid, repairs) = Solid::from_tets(TetMesh { nodes, tets }).unwrap();
    assert_eq!((solid.skin.mesh.triangles.len(), repairs.len()), (6, 0));
}

/// Such a tet used to be kept, and its stiffness made the forces overflow.
#[test]
fn a_tet_that_is_flat_but_for_rounding_is_dropped_unless_all_are_as_thin() {
    let with_sliver = |thickness: f64| {
        let mut nodes = vec![DVec3::X, DVec3::Y, -DVec3::X, -DVec3::Y, DVec3::Z, -DVec3::Z];
        nodes[0].z = thickness;
        let tets = vec![[0, 1, 2, 4], [0, 2, 3, 4], [0, 3, 1, 5], [1, 3, 2, 5], [0, 1, 2, 3]];
        Solid::from_tets(TetMesh { nodes, tets }).unwrap().0
    };
    assert_eq!((with_sliver(1e-7).mesh.tets.len(), with_sliver(1e-3).mesh.tets.len()), (4, 5));
    assert_eq!(with_sliver(1e-7).skin.mesh.triangles.len(), 8);
    let foil = TetMesh::box_lattice(DVec3::new(1.0, 1e-7, 1.0), [2, 1, 2]);
    assert_eq!(Solid::from_tets(foil).unwrap().0.mesh.tets.len(), 24);
}
