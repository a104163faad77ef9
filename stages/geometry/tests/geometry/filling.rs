//! Volumes, counts and repairs of `Solid::from_surface`.

use glam::{DQuat, DVec3};
use sinew_geometry::{GeometryError, Solid, TriangleMesh};

use crate::fixtures::*;

#[track_caller]
fn assert_fills(surface: &TriangleMesh, volume: f64) {
    for rotation in orientations() {
        let solid = filled(&mapped(surface, |at| rotation * at), 2_000, 1);
        assert_near(solid.volume(), volume, 5e-4);
        assert_near(signed_volume(&solid.skin.mesh), volume, 1e-4);
    }
}

fn ring() -> TriangleMesh {
    revolved(&[[0.5, 0.0], [1.0, 0.0], [1.0, 0.4], [0.5, 0.4]], 24)
}

#[test]
fn volumes_match_closed_forms() {
    assert_fills(&cuboid([0.0; 3], [1.0, 0.5, 0.3]), 0.15);
    assert_fills(&ring(), 0.75 * 0.4 * polygon_area(24));
}

#[test]
fn each_tet_is_filled_as_sampling_says() {
    let rotation = DQuat::from_scaled_axis(DVec3::new(0.3, 0.9, -0.4));
    let parts = joined([unit_cube(), cuboid([0.4; 3], [1.3; 3])]);
    let is_inside = |at: DVec3| {
        let (low, high) = (at.min_element(), at.max_element());
        (low > 0.0 && high < 1.0) || (low > 0.4 && high < 1.3)
    };
    let solid = filled(&mapped(&parts, |at| rotation * at), 300, 1);
    let mut random = fastrand::Rng::with_seed(2);
    let tets = || 0..solid.fill.len() as u32;
    for tet in tets() {
        let copies = tets().filter(|&other| solid.mesh.corners(other) == solid.mesh.corners(tet));
        let fill: f64 = copies.map(|copy| solid.fill[copy as usize]).sum();
        let corners = solid.mesh.corners(tet).map(|at| rotation.inverse() * at);
        let sample = |_: &u32| {
            let weights = [(); 4].map(|()| -(1.0 - random.f64()).ln());
            let point: DVec3 = (0..4).map(|corner| weights[corner] * corners[corner]).sum();
            is_inside(point / weights.iter().sum::<f64>())
        };
        let sampled = (0..4_000).filter(sample).count() as f64 / 4_000.0;
        assert!((sampled - fill).abs() < 0.035, "{fill} against {sampled}");
    }
}

#[test]
fn the_count_is_within_a_tenth_even_for_boxes() {
    for surface in
        [unit_cube(), cuboid([0.0; 3], [1.0, 0.2, 0.2]), cuboid([0.0; 3], [1.0, 0.06, 1.0]), ring()]
    {
        for tets in [700, 1_000, 2_500, 4_000, 5_000, 9_000] {
            let (solid, _) = Solid::from_surface(&surface, tets).unwrap();
            assert_near(solid.fill.len() as f64, tets as f64, 0.1);
        }
    }
}

#[test]
fn a_box_gets_no_layer_of_empty_cells() {
    for tets in (1_000..6_000).step_by(370) {
        let solid = filled(&cuboid([0.0; 3], [1.0, 0.5, 0.25]), tets, 1);
        let bounds = solid.mesh.bounds();
        let overhang = (-bounds.min).max(bounds.max - DVec3::new(1.0, 0.5, 0.25));
        assert!(overhang.max_element() < 0.81 * solid.cell_size);
    }
}

#[test]
fn a_face_on_a_lattice_plane_leaves_no_tets_beyond_it() {
    // The lattice is centred, so with an even number of cells the step's faces lie on its planes.
    let step = joined([cuboid([-1.0; 3], [1.0, 0.0, 1.0]), cuboid([-1.0; 3], [0.0, 1.0, 1.0])]);
    let mut on_planes = 0;
    for tets in (800..5_000).step_by(600) {
        let solid = filled(&step, tets, 1);
        assert_near(solid.volume(), 6.0, 1e-4);
        if solid.mesh.nodes.contains(&DVec3::ZERO) {
            on_planes += 1;
            assert!(solid.mesh.nodes.iter().all(|node| node.x <= 0.0 || node.y <= 0.0));
        }
    }
    assert!(on_planes > 0);
}

#[test]
fn winding_and_welding_do_not_matter() {
    let volume = 0.75 * 0.4 * polygon_area(24);
    assert_fills(&inside_out(ring()), volume);
    let mut mixed = soup(&ring());
    mixed.triangles.iter_mut().step_by(3).for_each(|corners| corners.swap(0, 1));
    assert_fills(&mixed, volume);
    assert_fills(&joined([ring(), ring(), inside_out(ring())]), volume);
}

#[test]
fn holes_are_capped_and_reported() {
    let mut open = unit_cube();
    open.triangles.drain(0..4);
    assert_fills(&open, 1.0);
    assert_eq!(Solid::from_surface(&open, 500).unwrap().1, ["holes capped: 2"]);
}

#[test]
fn cracks_do_not_divide_the_solid() {
    let (mut left, mut right) = (unit_cube(), cuboid([1.01, 0.0, 0.0], [2.0, 1.0, 1.0]));
    left.triangles.drain(2..4);
    right.triangles.drain(0..2);
    assert_fills(&joined([left, right]), 2.0);

    let mut random = fastrand::Rng::with_seed(3);
    let shattered = mapped(&soup(&ring()), |at| at + 1e-3 * random_point(&mut random));
    let (solid, _) = Solid::from_surface(&shattered, 3_000).unwrap();
    assert_eq!(solid.mesh.facts().components, 1);
    assert_near(solid.volume(), 0.75 * 0.4 * polygon_area(24), 5e-3);
}

#[test]
fn overlapping_parts_merge_and_count_once() {
    let other = cuboid([0.5; 3], [1.6; 3]);
    assert_fills(&joined([unit_cube(), other.clone()]), 1.0 + 1.331 - 0.125);
    assert_fills(&joined([unit_cube(), inside_out(other)]), 1.0 + 1.331 - 0.125);
    assert_fills(&joined([unit_cube(), cuboid([0.6, 0.0, 0.0], [1.5, 1.0, 1.0])]), 1.5);
    let skin = filled(&joined([unit_cube(), cuboid([0.5; 3], [1.5; 3])]), 1_000, 1).skin;
    assert_near(skin.mesh.facts().area, 10.5, 1e-5);
}

#[test]
fn a_lobe_that_has_passed_through_itself_is_material() {
    let bow_tie = mapped(&unit_cube(), |at| at.with_x(at.x * (1.0 - 1.5 * at.y)));
    assert_fills(&bow_tie, 1.0 / 3.0 + 1.0 / 12.0);
}

#[test]
fn abutting_parts_merge() {
    assert_fills(&joined([unit_cube(), cuboid([1.0, 0.2, 0.2], [2.0, 0.7, 0.7])]), 1.25);
    let twin = cuboid([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]);
    let other_diagonal = inside_out(mapped(&twin, |at| at.with_y(1.0 - at.y)));
    for neighbour in [twin, other_diagonal] {
        let pair = joined([unit_cube(), neighbour]);
        assert_fills(&pair, 2.0);
        assert_eq!(pair.cleaned().triangles.len(), 20);
    }
    assert_fills(&joined([unit_cube(), cuboid([1.0, 1.0, 0.0], [2.0, 2.0, 1.0])]), 2.0);
}

#[test]
fn a_cavity_is_empty_and_a_buried_part_is_not() {
    let inner = cuboid([0.2; 3], [0.7; 3]);
    let hollow = joined([unit_cube(), inside_out(inner.clone())]);
    assert_fills(&hollow, 0.875);
    assert_fills(&inside_out(hollow), 0.875);
    assert_fills(&joined([unit_cube(), inner]), 1.0);
    // This bubble touches no edge of the lattice.
    let bubble = inside_out(cuboid([0.413, 0.327, 0.641], [0.415, 0.329, 0.643]));
    assert_fills(&joined([unit_cube(), bubble]), 1.0);
}

#[test]
fn scale_and_place_do_not_matter() {
    for (scale, offset) in [(1e-9, 0.0), (1e9, 0.0), (1.0, 1e7), (1e-3, -1e4)] {
        let solid = filled(&mapped(&ring(), |at| at * scale + offset), 2_000, 1);
        assert_near(solid.volume(), 0.75 * 0.4 * polygon_area(24) * scale.powi(3), 5e-4);
    }
}

#[test]
fn the_thread_count_does_not_matter() {
    let surface = joined([ring(), unit_cube()]);
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Solid::from_surface(&surface, 5_000).unwrap())
    });
    assert!(one == two && one == five);
}

#[test]
fn stray_vertices_and_sheets_ride_along() {
    let sheet = TriangleMesh {
        vertices: vec![
            DVec3::splat(1.5),
            DVec3::new(2.0, 1.5, 1.6),
            DVec3::new(1.5, 2.0, 1.7),
            -DVec3::ONE,
        ],
        triangles: vec![[0, 1, 2]],
    };
    let (solid, _) = Solid::from_surface(&joined([unit_cube(), sheet]), 1_000).unwrap();
    assert_eq!((solid.mesh.facts().components, solid.skin.mesh.triangles.len()), (1, 12));
    for (embedded, vertex) in solid.surface.embedding.iter().zip(&solid.surface.mesh.vertices) {
        assert!(embedded.position(&solid.mesh.nodes).distance(*vertex) < 1e-9);
    }
}

#[test]
fn hopeless_input_names_its_fault() {
    let error = |surface: &TriangleMesh, tets| Solid::from_surface(surface, tets).unwrap_err();
    let mut sheet = unit_cube();
    sheet.triangles.truncate(2);
    for rotation in orientations() {
        assert_eq!(error(&mapped(&sheet, |at| rotation * at), 100), GeometryError::EnclosesNothing);
    }
    assert_eq!(error(&TriangleMesh::default(), 100), GeometryError::NoTriangles);
    assert!(matches!(error(&unit_cube(), 0), GeometryError::TetCount { .. }));
    let distant = mapped(&unit_cube(), |at| at + 1e15);
    assert_eq!(error(&distant, 5_000), GeometryError::TooFarFromOrigin);
    let mut broken = unit_cube();
    broken.triangles[3][1] = 8;
    assert_eq!(
        error(&broken, 100),
        GeometryError::MissingVertex { element: 3, vertex: 8, vertices: 8 }
    );
    broken.vertices[5].y = f64::NAN;
    assert_eq!(error(&broken, 100), GeometryError::BadCoordinate { vertex: 5 });
}

#[test]
fn random_triangles_give_a_sound_solid_or_an_error() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut solids = 0;
    for round in 0..120 {
        // Half the rounds use few distinct coordinates, so that nearly everything coincides.
        let snap = |at: DVec3| if round % 2 == 0 { (2.0 * at).round() } else { at };
        let vertices = (0..9).map(|_| snap(random_point(&mut random))).collect();
        let triangles = (0..round / 6).map(|_| [(); 3].map(|()| random.u32(0..9))).collect();
        let surface = TriangleMesh { vertices, triangles };
        if let Ok((solid, _)) = Solid::from_surface(&surface, random.usize(1..300)) {
            solids += 1;
            groups_of_nodes(&solid.mesh);
            assert!(solid.volume() > 0.0 && !solid.skin.mesh.triangles.is_empty());
            let skin = solid.refined_skin(solid.cell_size);
            assert!(skin.embedding.iter().all(|at| at.position(&solid.mesh.nodes).is_finite()));
        }
    }
    assert!(solids > 40);
}
