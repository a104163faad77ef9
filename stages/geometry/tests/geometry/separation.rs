//! What is apart stays apart, and what is connected stays connected, below the size of a cell.

use glam::DVec3;
use sinew_geometry::Embedded;

use crate::fixtures::*;

const TETS: usize = 3_000;

#[test]
fn slabs_are_not_glued_across_a_thin_gap() {
    for gap in [4e-3, 1e-5] {
        let slabs = joined([
            cuboid([0.0; 3], [1.0, 0.13, 1.0]),
            cuboid([0.0, 0.13 + gap, 0.0], [1.0, 0.3, 1.0]),
        ]);
        for rotation in orientations() {
            let solid = filled(&mapped(&slabs, |at| rotation * at), TETS, 2);
            assert!(gap < solid.cell_size / 20.0);
            assert_near(solid.volume(), 0.3 - gap, 5e-4);

            let groups = groups_of_nodes(&solid.mesh);
            let group = |embedded: &Embedded| groups[embedded.nodes[0] as usize];
            let lower = group(&solid.surface.embedding[0]);
            let is_lower = |at: &DVec3| (rotation.inverse() * at).y < 0.13 + gap / 2.0;
            for surface in [&solid.surface, &solid.refined_skin(0.04)] {
                for (vertex, embedded) in surface.mesh.vertices.iter().zip(&surface.embedding) {
                    assert_eq!(group(embedded) == lower, is_lower(vertex));
                }
            }
            let points = [0.12, 0.129, 0.135, 0.14].map(|y| rotation * DVec3::new(0.43, y, 0.58));
            for (point, embedded) in points.iter().zip(solid.embed(&points)) {
                assert_eq!(group(&embedded.unwrap()) == lower, is_lower(point));
            }
        }
    }
}

#[test]
fn a_hairpin_is_joined_only_at_its_bend() {
    let arms = [cuboid([0.0; 3], [2.0, 0.11, 0.4]), cuboid([0.0, 0.113, 0.0], [2.0, 0.25, 0.4])];
    let hairpin = joined(arms.into_iter().chain([cuboid([-0.1, 0.0, 0.0], [0.1, 0.25, 0.4])]));
    for rotation in orientations() {
        let solid = filled(&mapped(&hairpin, |at| rotation * at), TETS, 1);
        assert!(0.003 < solid.cell_size / 20.0);
        let skin = solid.refined_skin(0.03);
        let mut arm_of_node = vec![None; solid.mesh.nodes.len()];
        for (vertex, embedded) in skin.mesh.vertices.iter().zip(&skin.embedding) {
            let local = rotation.inverse() * vertex;
            if local.x > 0.1 + 3.5 * solid.cell_size {
                let is_upper = local.y > 0.1115;
                for node in embedded.nodes {
                    assert_eq!(*arm_of_node[node as usize].get_or_insert(is_upper), is_upper);
                }
            }
        }
    }
}

#[test]
fn thin_plates_and_rods_stay_whole() {
    for (size, tets) in [([1.0, 2e-3, 1.0], TETS), ([0.01, 1.0, 0.01], 200)] {
        for rotation in orientations() {
            let solid = filled(&mapped(&cuboid([0.0; 3], size), |at| rotation * at), tets, 1);
            assert_near(solid.volume(), size.iter().product(), 3e-3);
        }
    }
}

#[test]
fn a_whisker_stays_on_its_body() {
    let whiskered = joined([unit_cube(), cuboid([0.9, 0.5, 0.5], [2.5, 0.501, 0.501])]);
    for rotation in orientations() {
        filled(&mapped(&whiskered, |at| rotation * at), TETS, 1);
    }
}

#[test]
fn a_wire_in_a_tube_narrower_than_a_cell_touches_nothing() {
    let tube = revolved(&[[0.01, 0.0], [0.015, 0.0], [0.015, 1.0], [0.01, 1.0]], 8);
    let wire = cuboid([-0.004, 0.0, -0.004], [0.004, 1.0, 0.004]);
    let parts = joined([tube, wire, cuboid([0.3, 0.0, 0.2], [1.0, 1.0, 0.9])]);
    for rotation in orientations() {
        let solid = filled(&mapped(&parts, |at| rotation * at), TETS, 3);
        // Were the tube's two walls taken for two pieces, the outer would count the bore as well.
        let groups = groups_of_nodes(&solid.mesh);
        let tube = groups[solid.surface.embedding[0].nodes[0] as usize];
        let in_tube = (solid.mesh.tets.iter().zip(&solid.fill))
            .filter(|(nodes, _)| groups[nodes[0] as usize] == tube);
        let volume = in_tube.map(|(_, fill)| fill).sum::<f64>() * solid.cell_size.powi(3) / 6.0;
        assert_near(volume, polygon_area(8) * (0.015 * 0.015 - 0.01 * 0.01), 0.01);
    }
}

#[test]
fn open_ended_parts_are_capped_separately() {
    let open = |x: f64| {
        let mut part = cuboid([x, 0.0, 0.0], [x + 0.3, 1.0, 0.3]);
        part.triangles.drain(4..6);
        part
    };
    assert_near(filled(&joined([open(0.0), open(0.302)]), TETS, 2).volume(), 0.18, 5e-4);
}
