//! What a script's keys mean, seen in the scene that a method is given.

use glam::DVec3;
use sinew::{Options, Scene};
use sinew_geometry::{Aabb, Primitive};
use sinew_solvers::{Body, ColliderShape, Integrator, Model};

use crate::workshop::{BLOCK, CUBE_OBJ, TET_MSH, Workshop};

fn block_with(script: &str, overrides: &[&str]) -> Scene {
    let options = overrides.iter().copied().fold(Options::new(), Options::set);
    Scene::from_text(&format!("{BLOCK}{script}"), &options).unwrap()
}

fn first_body(scene: &Scene) -> &Body {
    &scene.prepared().bodies[0]
}

#[track_caller]
fn assert_spans(bounds: Aabb, min: [f64; 3], max: [f64; 3], tolerance: f64) {
    let close = |a: DVec3, b: [f64; 3]| a.abs_diff_eq(b.into(), tolerance);
    assert!(close(bounds.min, min) && close(bounds.max, max), "{bounds:?}");
}

#[test]
fn only_a_body_is_required() {
    let script = "[[body]]\nshape.box = [1, 1, 1]\n".repeat(2);
    let scene = Scene::from_text(&script, &Options::new()).unwrap();
    let prepared = scene.prepared();
    assert_eq!((scene.frames(), prepared.frame_rate, prepared.substeps), (60, 30.0, 1));
    assert_eq!((prepared.integrator, prepared.gravity.y), (Integrator::Euler, -9.81));
    assert_eq!((prepared.contact.self_contact, prepared.contact.friction), (true, 0.0));
    assert_eq!([&prepared.bodies[0].name, &prepared.bodies[1].name], ["body", "body-2"]);
    assert_eq!(first_body(&scene).makeup.chief().model, Model::NeoHookean);
    assert!((18_000..22_000).contains(&first_body(&scene).solid.mesh.tets.len()));
}

#[test]
fn placement_scales_then_rotates_then_translates() {
    let placement =
        "translate = [10, 0, 0]\nrotate = { axis = [0, 0, 3], degrees = 90 }\nscale = 2\n";
    let lattice = block_with(placement, &["body.block.shape.box=[3, 1, 1]"]);
    assert_spans(
        first_body(&lattice).solid.mesh.bounds(),
        [8.0, 0.0, 0.0],
        [10.0, 6.0, 2.0],
        1e-12,
    );
    for shape in [
        "{ union = [{ box = [3, 1, 1] }] }",
        "{ capsule = { from = [0.5, 0.5, 0.5], to = [2.5, 0.5, 0.5], radius = 0.5 } }",
    ] {
        let scene = block_with(placement, &[&format!("body.0.shape={shape}"), "body.0.tets=3e3"]);
        let bounds = first_body(&scene).solid.surface.mesh.bounds();
        assert_spans(bounds, [8.0, 0.0, 0.0], [10.0, 6.0, 2.0], 0.1);
    }
}

#[test]
fn overrides_reach_any_path_and_make_what_is_missing() {
    let scene = block_with(
        "",
        &[
            "time.integrator=newmark",
            "contact.friction=.5",
            "body.block.material.model=mooney-rivlin",
            "body.0.material.c01_share = 1",
            "world.gravity=[1, 2, 3]",
            "world.gravity.1=-4",
            "collider.0.name=ball",
            "collider.ball.sphere.radius=2",
            "collider[0].keys.0={ time = 2, translate = [0, 6, 0] }",
        ],
    );
    let prepared = scene.prepared();
    assert_eq!((prepared.integrator, prepared.contact.friction), (Integrator::Newmark, 0.5));
    assert_eq!(first_body(&scene).makeup.chief().model, Model::MooneyRivlin { c01_share: 1.0 });
    assert_eq!(prepared.gravity, DVec3::new(1.0, -4.0, 3.0));
    let ball = &prepared.colliders[0];
    assert!(matches!(ball.shape, ColliderShape::Primitive(Primitive::Sphere { radius: 2.0, .. })));
    assert_eq!(ball.motion.at(1.0).translation, DVec3::Y * 3.0);
}

#[test]
fn pins_hold_placed_nodes_once_each_and_follow_their_keys() {
    let keys =
        "keys = [{ time = 2, rotate = { axis = [0, 1, 0], degrees = 720, about = [5, 0, 0] } }]";
    let pin = |max| format!("[[body.pin]]\nbox = {{ min = [5, 0, 0], max = {max} }}\n{keys}\n");
    let scene = block_with(
        &format!("translate = [5, 0, 0]\n{}{}", pin("[5, 1, 1]"), pin("[6, 0, 1]")),
        &[],
    );
    let pins = &first_body(&scene).pins;
    assert_eq!([pins[0].nodes.len(), pins[1].nodes.len()], [9, 6]);
    let turned = pins[0].motion.at(0.25).transform_point3(DVec3::new(6.0, 0.0, 0.0));
    assert!(turned.abs_diff_eq(DVec3::new(5.0, 0.0, -1.0), 1e-12));
}

#[test]
fn a_prone_region_marks_the_skin_inside_it() {
    let scene = block_with("[[body.prone]]\nbox = { min = [-1, 0.4, -1], max = [2, 2, 2] }", &[]);
    assert_eq!(first_body(&scene).prone.len(), 9 + 8);
}

#[test]
fn a_start_moves_the_nodes_and_not_the_rest_shape() {
    let start = |table: &str| first_body(&block_with(&format!("start = {table}"), &[])).clone();
    let mirrored = start("{ stretch = [1, -0.5, 1] }");
    assert_eq!(mirrored.solid.mesh.nodes[0], DVec3::ZERO);
    assert_eq!(mirrored.start.unwrap()[0], DVec3::Y * 0.75);

    let scattered = |seed| start(&format!("{{ scatter = 0.1, seed = {seed} }}")).start.unwrap();
    assert!(scattered(1) == scattered(1) && scattered(1) != scattered(2));
    let shifts =
        scattered(1).into_iter().zip(&mirrored.solid.mesh.nodes).map(|(now, rest)| now - rest);
    let reach = 0.1 * 3f64.sqrt();
    assert_spans(Aabb::from_points(shifts), [-reach; 3], [reach; 3], reach / 2.0);
}

#[test]
fn meshes_are_found_beside_the_script_in_any_encoding() {
    let workshop = Workshop::new();
    let windows = |text: &str| -> Vec<u8> {
        format!("\u{FEFF}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let script = "[[body]]\nmesh = \"meshes/tet.msh\"\nscale = 2\nstart.mesh = \"meshes/pose.msh\"
        [[collider]]\nmesh = \"meshes/cube.obj\"\ntranslate = [0, -2, 0]
        [[collider]]\nmesh = \"meshes/tet.msh\"\nscale = 3
        [[collider]]\nbox = [2, 1, 1]\nrotate = { axis = [0, 0, 1], degrees = 90 }";
    workshop.write("project/scene.toml", windows(script));
    workshop.write("project/meshes/tet.msh", windows(TET_MSH));
    workshop.write("project/meshes/pose.msh", TET_MSH.replace("2 1 0 0", "2 4 0 0"));
    workshop.write("project/meshes/cube.obj", windows(CUBE_OBJ));

    let scene = Scene::load(workshop.path("project/scene.toml"), &Options::new()).unwrap();
    assert_eq!((scene.name(), first_body(&scene).name.as_str()), ("scene", "tet"));
    assert_eq!(first_body(&scene).start.as_ref().unwrap()[1], DVec3::X * 8.0);
    let expected = [([0, -2, 0], [1, -1, 1]), ([0, 0, 0], [3, 3, 3]), ([-1, 0, 0], [0, 2, 1])];
    for (index, (min, max)) in expected.into_iter().enumerate() {
        let ColliderShape::Mesh(field) = &scene.prepared().colliders[index].shape else {
            panic!("collider {index} is a mesh");
        };
        assert_spans(field.bounds(), min.map(f64::from), max.map(f64::from), 1e-12);
        assert!(field.winding_number(field.bounds().min + 0.3) > 0.9);
    }
}

#[test]
fn each_setting_without_effect_gets_one_warning() {
    let held = ["time.mode=quasistatic", "body.0.pin.0.box=[1, 0.1, 1]"];
    assert_eq!(block_with("", &held).warnings(), [""; 0]);
    for idle in [
        "contact.gap=1e-3",
        "solver.inner_iterations=2",
        "time.integrator=newmark",
        "body.block.handles=10",
        "body.block.tets=100",
        "body.block.velocity=[1, 0, 0]",
        "body.block.damping=1",
        "body.block.shape.blend=0.1",
        "body.block.material.c01_share=0.2",
        "body.block.material.locking_stretch=2",
        "body.block.prone=[{ sphere = { centre = [9, 9, 9], radius = 1 } }]",
    ] {
        let scene = block_with("", &[held[0], held[1], idle]);
        assert!(
            matches!(scene.warnings(), [only] if only.starts_with(&format!("--set {idle}: "))),
            "{idle}"
        );
    }
}

#[test]
fn a_damaged_script_is_loaded_or_refused_with_a_place() {
    let script = format!(
        "{BLOCK}material = {{ young = 1e5 }}\nstart.scatter = 0.1\n[[body.pin]]\nbox = [1, 0.1, 1]
        keys = [{{ time = 1, rotate = {{ axis = [0, 1, 0], degrees = 9 }} }}]\n[[collider]]\nplane = {{}}"
    );
    let mut random = fastrand::Rng::with_seed(2);
    let likely: Vec<char> = "[]{}\"'=.,-#\\\n 0é\u{0}".chars().collect();
    for _ in 0..5_000 {
        let mut damaged: Vec<char> = script.chars().collect();
        for _ in 0..random.usize(1..4) {
            damaged[random.usize(..script.len())] = likely[random.usize(..likely.len())];
        }
        if let Err(error) = Scene::from_text(&String::from_iter(damaged), &Options::new()) {
            assert!(error.to_string().starts_with("script:"), "{error}");
        }
    }
}
