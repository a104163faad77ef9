//! Rigged characters, and bones that hang from each other.

use glam::{DQuat, DVec3};
use serde_json::json;
use sinew::{MeshInfo, Options, Scene, Simulation};

use crate::character::{Character, KNEE, bend};
use crate::workshop::Workshop;

fn load(character: &Character, overrides: &[&str]) -> sinew::Result<Scene> {
    let workshop = Workshop::new();
    workshop.write("bar.gltf", character.text());
    let usual = Options::new().set("body.bar.tets=2000").set("time.fps=4");
    Scene::load(workshop.path("bar.gltf"), &overrides.iter().copied().fold(usual, Options::set))
}

/// Asserts that in every frame both ends of the bar are where its joints put them: the knee bent by
/// `degrees(time)`, and the whole moved by `speed` along z.
#[track_caller]
fn assert_follows(character: &Character, scene: &Scene, speed: f64, degrees: impl Fn(f64) -> f64) {
    let mut simulation = Simulation::new(scene).unwrap();
    loop {
        let (body, time) = (simulation.body("bar").unwrap(), simulation.time());
        let turn = DQuat::from_rotation_z(degrees(time).to_radians());
        assert_eq!(body.surface_positions().len(), character.vertices.len());
        for (&rest, &now) in character.vertices.iter().zip(body.surface_positions()) {
            let bent = if rest.y > KNEE.y { KNEE + turn * (rest - KNEE) } else { rest };
            let error = DVec3::from(now).distance(bent + speed * time * DVec3::Z);
            assert!((rest.y - KNEE.y).abs() < 0.3 || error < 0.01, "{error} m off at {time} s");
        }
        if simulation.frame() == scene.frames() as usize {
            return;
        }
        assert!(simulation.step().unwrap().converged);
    }
}

#[test]
fn a_character_plays_each_clip_by_its_interpolation() {
    let (start, leaving, end) = (bend(20.0), [0.0, 0.0, 0.9, -0.2], bend(80.0));
    let character = Character::new()
        .with_clip("linear", "LINEAR", &[start, end.map(|component| -component)])
        .with_clip("step", "STEP", &[start, end])
        .with_clip("spline", "CUBICSPLINE", &[[9.0; 4], start, leaving, [0.0; 4], end, [9.0; 4]]);
    let scene = load(&character, &[]).unwrap();
    assert_eq!(scene.frames(), 4);
    assert_follows(&character, &scene, 1.0, |time| 20.0 + 60.0 * time);
    let scene = load(&character, &["body.bar.clip=step"]).unwrap();
    assert_follows(&character, &scene, 1.0, |time| if time < 1.0 { 20.0 } else { 80.0 });
    assert_follows(&character, &load(&character, &["body.bar.clip=2"]).unwrap(), 1.0, |t| {
        let (square, cube) = (t * t, t * t * t);
        let hermite = |at: usize| {
            (2.0 * cube - 3.0 * square + 1.0) * start[at]
                + (cube - 2.0 * square + t) * leaving[at]
                + (3.0 * square - 2.0 * cube) * end[at]
        };
        2.0 * hermite(2).atan2(hermite(3)).to_degrees()
    });
}

#[test]
fn bones_drive_the_flesh_from_the_first_pose_under_every_method() {
    let mut character = Character::new().with_clip("bend", "LINEAR", &[bend(40.0), bend(60.0)]);
    // The first pose is not the bind pose even at the root.
    character.document["nodes"][1]["rotation"] = json!(bend(-70.0));
    let root = json!({ "sampler": 2, "target": { "node": 1, "path": "rotation" } });
    character = character.with_clip("upright", "LINEAR", &[bend(0.0), bend(0.0)]);
    let upright = character.document["animations"][1]["samplers"][0].clone();
    character.document["animations"][0]["samplers"].as_array_mut().unwrap().push(upright);
    character.document["animations"][0]["channels"].as_array_mut().unwrap().push(root);
    for method in ["projective", "medial", "ipc", "medial-ipc"] {
        let scene = load(&character, &[&format!("solver.method={method}"), "time.frames=2"]);
        assert_follows(&character, &scene.unwrap(), 1.0, |time| 40.0 + 20.0 * time);
    }
}

#[test]
fn a_script_poses_a_flat_skeleton_in_its_joints_own_axes() {
    let character = Character::new().flattened();
    let key = |name: &str, motion: &str| {
        format!("{{ name = '{name}', keys = [{{ time = 1, {motion} }}] }}")
    };
    let (hip, knee) = (
        key("hip", "translate = [0, 0, 2]"),
        key("knee", "rotate = { axis = [0, 0, 1], degrees = 70 }"),
    );
    let knee = knee.replace("keys", "parent = 'hip', keys");
    let hip = format!("body.bar.bone=[{hip}, {knee}]");
    assert_follows(&character, &load(&character, &[&hip]).unwrap(), 2.0, |time| 70.0 * time);

    let idle = load(&character, &[]).unwrap();
    assert!(idle.warnings().iter().any(|warning| warning.contains("has no clip")));
    let joints = &idle.prepared().bodies[0].bones;
    assert_eq!(joints.iter().filter(|bone| bone.joint.parent.is_some()).count(), 1);
}

#[test]
fn a_declared_bone_is_carried_by_its_parent() {
    let script = r#"
        time = { frames = 4, fps = 4, mode = "quasistatic" }
        [[body]]
        shape = { box = [3, 1, 1], cells = [6, 2, 2] }
        [[body.bone]]
        from = [2, 0.5, 0.5]
        to = [2.8, 0.5, 0.5]
        radius = 0.1
        parent = "upper"
        keys = [{ time = 1, rotate = { axis = [0, 1, 0], degrees = 90, about = [2, 0, 0] } }]
        [[body.bone]]
        name = "upper"
        from = [0.2, 0.5, 0.5]
        to = [1, 0.5, 0.5]
        radius = 0.1
        keys = [{ time = 1, rotate = { axis = [0, 0, 1], degrees = 90 } }]
    "#;
    let scene = Scene::from_text(script, &Options::new()).unwrap();
    let tip = scene.prepared().bodies[0].bones[0].motion.at(1.0).transform_point3(3.0 * DVec3::X);
    assert!(tip.abs_diff_eq(DVec3::new(0.0, 2.0, -1.0), 1e-12), "{tip}");
}

#[test]
fn the_output_keeps_the_characters_vertices_and_uvs() {
    let (workshop, character) = (Workshop::new(), Character::new());
    let character = character.with_clip("bend", "LINEAR", &[bend(0.0), bend(30.0)]);
    workshop.write("bar.gltf", character.text());
    workshop
        .sinew("run bar.gltf --format obj --set time.fps=1 --set body.bar.tets=2000")
        .exits(0, &["Finished 1 frame"]);
    let frame = workshop.read("out/bar/bar/0001.obj");
    let lines = |start: &'static str| frame.lines().filter(move |line| line.starts_with(start));
    assert_eq!([lines("v ").count(), lines("vt ").count(), lines("f ").count()], [40, 40, 66]);
    assert_eq!(lines("vt ").nth(4), Some("vt 0.25 0.875"));

    let info = MeshInfo::read(workshop.path("bar.gltf")).unwrap();
    assert_eq!(
        (info.joints["knee"].as_deref(), &info.clips[0]),
        (Some("hip"), &("bend".into(), 1.0))
    );
}

#[test]
fn what_is_wrong_with_a_rig_is_named() {
    let sound = || Character::new().with_clip("bend", "LINEAR", &[bend(10.0), bend(30.0)]);
    let refuses = |character: &Character, overrides: &[&str], phrase: &str| {
        let error = load(character, overrides).unwrap_err();
        assert!(error.to_string().contains(phrase), "no `{phrase}` in {error}");
        assert_eq!(error.kind(), sinew::ErrorKind::BadInput);
    };
    for (assignment, phrase) in [
        ("clip=bent", "did you mean `bend`"),
        ("clip=1", "count from 0"),
        ("bone=[{ name = 'nee' }]", "did you mean `knee`"),
        ("bone=[{ name = 'hip', parent = 'knee' }]", "ring"),
        ("bone=[{ name = 'hip' }, { name = 'hip' }]", "second bone"),
        ("bone=[{ name = 'hip', from = [0, 0, 0], to = [0, 1, 0], radius = 0.01 }]", "rename"),
        ("pin=[{ box = [1, 1, 1] }]", "cannot have a pin"),
    ] {
        refuses(&sound(), &[&format!("body.bar.{assignment}")], phrase);
    }
    for (pointer, value, phrase) in [
        ("/skins/0/joints", json!([2]), "joint 1 is not among the 1"),
        ("/skins/0/joints", json!([2, 1, 0]), "fewer inverse bind matrices"),
        ("/skins/0/joints", json!([2, 9]), "node 9"),
        ("/nodes/0/matrix", json!([0.0; 16].to_vec()), "flattens"),
        ("/animations/0/samplers/0/interpolation", json!("CUBICSPLINE"), "2 times for 2 values"),
        ("/animations/0/channels/0/sampler", json!(5), "channel 0"),
    ] {
        let mut character = sound();
        *character.document.pointer_mut(pointer).unwrap() = value;
        refuses(&character, &[], phrase);
    }
}
