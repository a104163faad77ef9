//! Facts, cleaning, given tets and refinement.

use glam::DVec3;
use sinew_geometry::{Embedded, GeometryError, Solid, TetMesh, TriangleMesh};

use crate::fixtures::*;

#[test]
fn a_box_lattice_is_conforming_and_numbered_with_z_fastest() {
    let mesh = TetMesh::box_lattice(DVec3::new(2.0, 3.0, 8.0), [2, 3, 4]);
    assert_eq!(mesh.nodes[20 + 2 * 5 + 3], DVec3::new(1.0, 2.0, 6.0));
    assert_eq!(mesh.tets[..2], [[0, 20, 25, 26], [0, 20, 26, 21]]);
    let facts = mesh.facts();
    assert_near(facts.volume, 48.0, 1e-12);
    assert_eq!((mesh.tets.len(), facts.inverted_tets, facts.boundary_triangles), (144, 0, 104));
    assert!(facts.closed);
}

#[test]
fn faulty_tets_are_counted_and_repaired() {
    let mut mesh = TetMesh::box_lattice(DVec3::ONE, [2; 3]);
    mesh.tets[..5].iter_mut().for_each(|tet| tet.swap(0, 1));
    mesh.tets.extend([mesh.tets[9], [0, 1, 3, 4]]);
    mesh.nodes.push(DVec3::splat(9.0));
    let facts = mesh.facts();
    let defects =
        (facts.inverted_tets, facts.duplicate_tets, facts.flat_tets, facts.unused_vertices);
    assert_eq!((defects, facts.components), ((5, 1, 1, 1), 1));

    let (solid, repairs) = Solid::from_tets(mesh.clone()).unwrap();
    assert_eq!((repairs.len(), solid.mesh.tets.len(), &solid.mesh.nodes), (3, 48, &mesh.nodes));
    assert_near(solid.cell_size, 0.5, 1e-12);
    assert_near(signed_volume(&solid.surface.mesh), 1.0, 1e-12);
    assert_eq!(solid.surface.mesh.vertices.len(), 26);
    assert_eq!(solid.surface.embedding[25], Embedded::at_node(26));
    assert_embedded(&solid, &solid.refined_skin(0.1));

    let point = DVec3::new(0.3, 0.9, 0.4);
    let found = solid.embed(&[point, DVec3::splat(1.01), DVec3::NAN]);
    assert!(found[0].unwrap().position(&solid.mesh.nodes).distance(point) < 1e-12);
    assert_eq!(found[1..], [None, None]);

    mesh.tets = vec![[0, 1, 3, 4]];
    assert_eq!(Solid::from_tets(mesh).unwrap_err(), GeometryError::NoTets);
}

#[test]
fn faulty_triangles_are_counted_and_repaired() {
    let mut mesh = soup(&unit_cube());
    mesh.triangles[4].swap(0, 1);
    mesh.triangles.extend([[0, 0, 1], [0, 1, 99]]);
    mesh.vertices.push(DVec3::splat(9.0));
    let facts = mesh.facts();
    assert!(facts.closed);
    assert_near(facts.volume, 1.0, 1e-12);
    assert_eq!((facts.inconsistent_edges, facts.degenerate_triangles, facts.components), (3, 2, 1));
    assert_eq!((facts.duplicate_vertices, facts.unused_vertices), (28, 1));
    let cleaned = mesh.cleaned();
    assert_eq!((cleaned.vertices.len(), cleaned.triangles.len()), (8, 12));
    assert_near(signed_volume(&cleaned), 1.0, 1e-12);

    mesh.triangles[0] = mesh.triangles[3];
    let facts = mesh.facts();
    assert!(!facts.closed);
    assert_eq!(
        (facts.boundary_edges, facts.non_manifold_edges, facts.duplicate_triangles),
        (3, 3, 1)
    );
}

#[test]
fn a_sheet_keeps_the_side_it_faces() {
    let mut sheet = unit_cube();
    sheet.triangles.truncate(2);
    let normal = |mesh: TriangleMesh| {
        let [a, b, c] = mesh.cleaned().corners(0);
        (b - a).cross(c - a)
    };
    assert_eq!([normal(sheet.clone()), normal(inside_out(sheet))], [-DVec3::X, DVec3::X]);
}

#[test]
fn refinement_is_conforming_and_needles_cost_their_length() {
    let rod = revolved(&[[0.0, 0.0], [0.01, 0.0], [0.01, 1.0], [0.0, 1.0]], 32);
    // Tiling the cube's faces with the longest edges allowed would take 2,800 vertices.
    for (surface, spacing, most) in [(unit_cube(), 0.05, 10_000), (rod, 0.01, 15_000)] {
        let solid = filled(&surface, 2_000, 1);
        let skin = solid.refined_skin(spacing);
        assert_embedded(&solid, &skin);
        assert!(skin.mesh.vertices.len() < most, "{}", skin.mesh.vertices.len());
        let facts = skin.mesh.facts();
        assert!(
            facts.closed && facts.inconsistent_edges == 0 && facts.degenerate_triangles == 0,
            "{facts:?}"
        );
        assert_near(facts.area, solid.skin.mesh.facts().area, 1e-9);
        for triangle in 0..skin.mesh.triangles.len() as u32 {
            let [a, b, c] = skin.mesh.corners(triangle);
            assert!(a.distance(b).max(b.distance(c)).max(c.distance(a)) <= spacing * (1.0 + 1e-9));
        }
    }
}
