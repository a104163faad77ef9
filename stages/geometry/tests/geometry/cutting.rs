//! Cuts against closed forms, and against the volume that the new skin encloses.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use glam::DVec3;
use sinew_geometry::{
    Aabb, CutError, Primitive, SmoothUnion, Solid, Stroke, TetMesh, Tool, tet_volume,
};

use crate::fixtures::*;

/// A unit cube as given tets, and as filled surfaces on and off the lattice's planes.
fn cubes() -> Vec<Solid> {
    let given = Solid::from_tets(TetMesh::box_lattice(DVec3::ONE, [8; 3])).unwrap().0;
    vec![given, filled(&unit_cube(), 3000, 1), filled(&unit_cube(), 4700, 1)]
}

/// Down from the top of the cube.
fn stroke(path: &[[f64; 2]], depth: Option<f64>) -> Stroke {
    let path = path.iter().map(|&[x, z]| DVec3::new(x, 1.0, z)).collect();
    Stroke { path, direction: Some(DVec3::NEG_Y), depth }
}

/// Cuts, and checks the result's form. Returns it, and the volumes of its separate parts, ascending.
#[track_caller]
fn cut(solid: &Solid, tool: &Tool) -> (Solid, Vec<f64>) {
    let carved = solid.cut(tool).unwrap();
    let (after, skin) = (carved.solid, &solid.skin.mesh);
    assert!(after.fill.iter().all(|&fill| fill > 0.0 && fill <= 1.0 + 1e-12));
    assert!(after.skin.mesh.facts().closed || !skin.facts().closed);
    assert_embedded(&after, &after.surface);
    for (tet, &parent) in after.mesh.tets.iter().zip(&carved.tet_parents) {
        assert_eq!(
            tet.map(|it| carved.node_parents[it as usize]),
            solid.mesh.tets[parent as usize]
        );
    }
    let (groups, mut volumes) = (groups_of_nodes(&after.mesh), BTreeMap::<usize, f64>::new());
    for ((tet, nodes), fill) in (0..).zip(&after.mesh.tets).zip(&after.fill) {
        *volumes.entry(groups[nodes[0] as usize]).or_default() +=
            fill * tet_volume(after.mesh.corners(tet));
    }
    // Each part's triangles move with that part, and enclose what its tets weigh.
    let group = |vertex: u32| groups[after.skin.embedding[vertex as usize].nodes[0] as usize];
    for (&part, &volume) in &volumes {
        let mut own = after.skin.mesh.clone();
        own.triangles.retain(|corners| corners.iter().all(|&vertex| group(vertex) == part));
        assert!(own.facts().closed || !skin.facts().closed);
        assert!((own.signed_volume() - volume).abs() < 4e-3 * after.cell_size * own.area());
    }
    let mut volumes: Vec<f64> = volumes.into_values().collect();
    volumes.sort_by(f64::total_cmp);
    (after, volumes)
}

#[test]
fn a_cut_right_through_parts_the_volume_where_it_passes() {
    for cube in cubes() {
        // On a plane of the lattice, through its diagonal faces, and anywhere.
        let paths = [([0.25, 0.25], 0.25), ([0.0, 1.0], 0.5), ([0.13, 0.61], 0.37)];
        for ([near, far], share) in paths {
            let path = [[near - 0.1 * (far - near), -0.1], [far + 0.1 * (far - near), 1.1]];
            let (after, parts) = cut(&cube, &Tool::Blade(stroke(&path, None)));
            assert_eq!(parts.len(), 2);
            assert!((parts[0] - share).abs() < 1e-4, "{parts:?}");
            assert_near(after.volume(), cube.volume(), 1e-12);
        }
    }
}

#[test]
fn two_cuts_within_one_cell_free_the_slice_between_them() {
    for cube in cubes() {
        let across = |x: f64| Tool::Blade(stroke(&[[x, -1.0], [x, 2.0]], None));
        let (_, parts) = cut(&cut(&cube, &across(0.53)).0, &across(0.56));
        assert_eq!(parts.len(), 3);
        assert!((parts[0] - 0.03).abs() < 5e-4, "{parts:?}");
    }
}

#[test]
fn a_closed_path_frees_a_plug_and_a_shallow_one_frees_nothing() {
    let square = [[0.2, 0.3], [0.7, 0.3], [0.7, 0.8], [0.2, 0.8], [0.2, 0.3]];
    for cube in cubes() {
        let (_, parts) = cut(&cube, &Tool::Blade(stroke(&square, None)));
        assert!(parts.len() == 2 && (parts[0] - 0.25).abs() < 1e-3, "{parts:?}");
        let (after, parts) = cut(&cube, &Tool::Blade(stroke(&square, Some(0.4))));
        assert!(parts.len() == 1 && after.mesh.nodes.len() > cube.mesh.nodes.len());
        assert!((after.skin.mesh.area() - 6.0 - 2.0 * 2.0 * 0.4).abs() < 0.01);
    }
}

#[test]
fn an_excision_removes_the_volume_of_its_shape() {
    let corner = Aabb { min: DVec3::new(0.5, 0.25, -3.0), max: DVec3::new(9.0, 1.0, 0.41) };
    let bowl = Primitive::Sphere { centre: DVec3::new(0.45, 1.0, 0.5), radius: 0.3 };
    let (from, to) = (DVec3::new(0.3, 0.5, 0.4), DVec3::new(0.7, 0.5, 0.4));
    let notch = [[0.1, 0.1], [0.9, 0.1], [0.5, 0.4], [0.5, 0.9]];
    let cases = [
        (Tool::Shape(Primitive::Box { bounds: corner }), 0.5 * 0.75 * 0.41, 0),
        (Tool::Shape(bowl), 2.0 / 3.0 * PI * 0.027, 0),
        (Tool::Shape(Primitive::Capsule { from, to, radius: 0.15 }), PI * 0.0225 * 0.6, 1),
        (Tool::Punch(stroke(&notch, Some(0.3))), 0.22 * 0.3, 0),
    ];
    for cube in cubes() {
        for (tool, removed, cavities) in &cases {
            let (after, parts) = cut(&cube, tool);
            assert_near(cube.volume() - after.volume(), *removed, 2e-3);
            assert_eq!((parts.len(), after.cavities().len()), (1, *cavities));
        }
    }
}

#[test]
fn a_cut_leaves_alone_another_part_in_the_same_cells() {
    let parts = [cuboid([0.0; 3], [1.0, 0.47, 1.0]), cuboid([0.0, 0.48, 0.0], [1.0; 3])];
    let solid = filled(&joined(parts), 3000, 2);
    let (_, parts) = cut(&solid, &Tool::Blade(stroke(&[[0.3, -1.0], [0.3, 2.0]], Some(0.525))));
    assert_eq!(parts.len(), 3);
    assert!((parts[0] - 0.3 * 0.52).abs() < 1e-4 && (parts[2] - 0.47).abs() < 1e-4, "{parts:?}");
}

#[test]
fn random_cuts_one_after_another_keep_the_volume_and_a_closed_skin() {
    let ball =
        SmoothUnion::new(vec![Primitive::Sphere { centre: DVec3::splat(0.5), radius: 0.6 }], 0.0);
    let overlapping = joined([cuboid([0.0; 3], [0.7; 3]), cuboid([0.2, 0.3, 0.25], [1.0; 3])]);
    let mut solids = cubes();
    solids.extend([Solid::from_shape(&ball, 3000).unwrap().0, filled(&overlapping, 3000, 1)]);
    let mut random = fastrand::Rng::with_seed(8);
    for uncut in solids.iter().cycle().take(15) {
        let mut solid = uncut.clone();
        for _ in 0..3 {
            let mut point = || DVec3::new(random.f64(), random.f64(), random.f64());
            let stroke = Stroke {
                path: vec![point(), point(), point()],
                direction: Some(point() - 0.5),
                depth: Some(point().x),
            };
            solid = cut(&solid, &Tool::Blade(stroke)).0;
            assert_near(solid.volume(), uncut.volume(), 1e-12);
        }
    }
}

#[test]
fn a_cut_that_cannot_be_made_says_why() {
    let everything = Primitive::Sphere { centre: DVec3::ZERO, radius: 2.0 };
    let bow = [[0.1, 0.1], [0.9, 0.8], [0.9, 0.1], [0.1, 0.9]];
    let cases = [
        (Tool::Blade(stroke(&[[2.0, 0.0], [2.0, 1.0]], None)), CutError::Misses),
        (Tool::Blade(stroke(&[[0.5, 0.5], [0.5, 0.5]], None)), CutError::Degenerate),
        (Tool::Shape(everything), CutError::LeavesNothing),
        (Tool::Punch(stroke(&bow, None)), CutError::OutlineCrosses),
    ];
    for (tool, error) in cases {
        assert_eq!(cubes()[0].cut(&tool).err(), Some(error));
    }
}

#[test]
fn an_anchor_is_on_its_own_side_of_a_wound() {
    for cube in cubes() {
        let (after, _) = cut(&cube, &Tool::Blade(stroke(&[[0.53, -1.0], [0.53, 2.0]], None)));
        let groups = groups_of_nodes(&after.mesh);
        let side = |x: f64, y: f64| {
            let (anchor, distance) = after.anchor(DVec3::new(x, y, 0.4));
            assert!((distance - (y - 1.0).max(0.0)).abs() < 1e-9);
            assert!(
                anchor.position(&after.mesh.nodes).distance(DVec3::new(x, y.min(1.0), 0.4)) < 1e-9
            );
            groups[anchor.nodes[0] as usize]
        };
        for y in [0.6, 1.0, 1.3] {
            assert_eq!([side(0.529, y), side(0.531, y)], [side(0.1, y), side(0.9, y)]);
            assert_ne!(side(0.529, y), side(0.531, y));
        }
    }
}
