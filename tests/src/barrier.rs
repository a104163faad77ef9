//! The `ipc` and `medial-ipc` methods.

use glam::{DQuat, DVec3};
use sinew::{ErrorKind, Scene, Simulation};

use crate::measure::Shape;
use crate::public_meshes::data;
use crate::run::{Run, assert_within, options};

const IPC: &str = "solver.method=ipc";
/// Each method, and how near to a known answer it has to be.
const METHODS: [(&str, f64); 2] = [(IPC, 0.005), ("solver.method=medial-ipc", 0.05)];

const BLOCK: &str = "
    time = { frames = 10, fps = 20 }
    [[body]]
    name = 'block'
    shape = { box = [0.2, 0.2, 0.2], cells = [3, 3, 3] }
    material = { young = 1e5 }";

/// Whether any edge passes through a triangle that it shares no vertex with.
fn crosses(shapes: &[Shape]) -> bool {
    let faces = shapes.iter().flat_map(|shape| {
        shape.triangles.iter().map(|face| face.map(|it| shape.vertices[it as usize]))
    });
    let mut faces: Vec<_> =
        faces.map(|[a, b, c]| (a.min(b).min(c), a.max(b).max(c), [a, b, c])).collect();
    faces.sort_by(|a, b| a.0.x.total_cmp(&b.0.x));
    let pierces = |own: [DVec3; 3], face @ [a, b, c]: [DVec3; 3]| {
        let volume = |[p, q, r, s]: [DVec3; 4]| (q - p).cross(r - p).dot(s - p);
        (0..3).map(|side| [own[side], own[(side + 1) % 3]]).any(|[from, to]| {
            let sides = [[a, b], [b, c], [c, a]].map(|[p, q]| volume([from, to, p, q]));
            !face.contains(&from)
                && !face.contains(&to)
                && volume([a, b, c, from]) * volume([a, b, c, to]) < -1e-36
                && (sides.iter().all(|&it| it > 1e-18) || sides.iter().all(|&it| it < -1e-18))
        })
    };
    faces.iter().enumerate().any(|(index, first)| {
        let near = faces[index + 1..].iter().take_while(|second| second.0.x <= first.1.x);
        near.filter(|second| second.0.cmple(first.1).all() && first.0.cmple(second.1).all())
            .any(|second| pierces(first.2, second.2) || pierces(second.2, first.2))
    })
}

#[track_caller]
fn apart(run: Run) -> Run {
    assert_eq!(run.frames.iter().position(|frame| crosses(frame)), None, "triangles cross");
    run
}

fn start(script: &str, overrides: &[&str]) -> sinew::Result<Simulation> {
    Simulation::new(&Scene::from_text(script, &options(overrides)).unwrap())
}

#[test]
fn a_cantilever_sags_as_newtons_method_says() {
    for (method, share) in METHODS {
        for model in ["neo-hookean", "corotated", "stvk", "mooney-rivlin", "arruda-boyce"] {
            let model = format!("body.beam.material.model={model}");
            let run = Run::case("cantilever", &[method, &model, "body.beam.shape.cells=[20,4,4]"]);
            assert_within(run.last().sag(run.first()), 29.85e-3, share);
        }
    }
}

#[test]
fn colliding_blocks_keep_their_momentum() {
    for (method, _) in METHODS {
        let run = apart(Run::case("collide", &[method, "time.frames=40"]));
        let x = |frame: usize, body: usize| run.frames[frame][body].centre(&run.frames[0][body]).x;
        assert_within((x(40, 0) + x(40, 1) - x(0, 0) - x(0, 1)) / 2.0, 0.2, 0.005);
        assert!(x(40, 1) > x(40, 0) + 0.2 && x(40, 1) - x(39, 1) > 0.005);
    }
}

#[test]
fn a_block_slides_or_sticks_by_coulombs_law() {
    for (method, _) in METHODS {
        let slide = |friction: &str| {
            let run = Run::case("incline", &[method, friction]);
            run.last().centre(run.first()).x - run.first().centre(run.first()).x
        };
        assert_within(slide("contact.friction=0.3"), 1.178, 0.03);
        assert!(slide("contact.friction=0.7").abs() < 2e-3);
    }
}

#[test]
fn crossed_beams_agree_with_other_solvers() {
    for (method, _) in METHODS {
        let run = apart(Run::case("crossed-beams", &[method, "time.frames=5"]));
        assert!((run.frames[5][1].centre(&run.frames[0][1]).y - 0.257).abs() < 5e-3);
    }
}

#[test]
fn a_folded_bar_never_crosses_itself() {
    let coarse = [
        "body.bar.shape.cells=[20,5,5]",
        "body.bar.pin.1.keys.0.rotate.degrees=130",
        "time.fps=10",
        "time.frames=10",
    ];
    for (method, _) in METHODS {
        let run = apart(Run::case("fold", &[&coarse[..], &[method]].concat()));
        assert!(run.report.frames[9].contacts > 0);
    }
    assert!(crosses(
        &Run::case("fold", &[&coarse[..], &["contact.self=false"]].concat()).frames[10]
    ));
}

#[test]
fn a_bullet_neither_passes_the_mat_nor_inverts() {
    let (Some(mat), Some(ball)) = (data("tet/ipc/mat20x20.msh"), data("tet/ipc/sphere1K.msh"))
    else {
        return;
    };
    let meshes = [
        format!("body.mat.mesh='{}'", mat.display()),
        format!("body.ball.mesh='{}'", ball.display()),
    ];
    let run = apart(Run::case("bullet", &[IPC, &meshes[0], &meshes[1], "time.frames=1"]));
    assert!(run.frames[1][1].centre(&run.frames[0][1]).y > 0.0);
    assert!(run.frames[1].iter().flat_map(Shape::volumes).all(|volume| volume > 0.0));
}

#[test]
fn two_rods_are_wound_three_times_round_each_other() {
    let Some(rod) = data("tet/ipc/rod.msh") else { return };
    let [upper, lower] = ["upper", "lower"].map(|it| format!("body.{it}.mesh='{}'", rod.display()));
    for (method, _) in METHODS {
        let run = apart(Run::case("twist", &[method, &upper, &lower]));
        let ends =
            run.first().nodes.iter().zip(&run.last().nodes).filter(|it| it.0.x.abs() >= 0.49);
        assert!(
            ends.clone().count() > 8
                && ends.into_iter().all(|(rest, now)| rest.distance(*now) < 1e-4)
        );
        assert!(run.report.frames[119].contacts > 20);
    }
}

#[test]
fn the_cactus_falls_over_without_crossing() {
    let Some(mesh) = data("medial/cactus/cactus.ele") else { return };
    let mesh = format!("body.cactus.mesh='{}'", mesh.display());
    let mut run = Run::case("cactus", &[METHODS[1].0, &mesh]);
    let top =
        run.first().nodes.iter().zip(&run.last().nodes).max_by(|a, b| a.0.y.total_cmp(&b.0.y));
    assert!(top.unwrap().1.y < 0.6 && run.last().lowest() > -0.02);
    run.frames = run.frames.into_iter().step_by(9).collect();
    apart(run);
}

#[test]
fn every_collider_stops_a_fast_block_and_pushes_a_still_one_at_any_scale() {
    // Were the radius less than a step's travel, the way round would lower the step's energy.
    let colliders = [
        "plane = { point = [0, -0.1, 0] }",
        "sphere = { centre = [0.1, -5.1, 0.1], radius = 5 }",
        "capsule = { from = [-1, -5.1, 0.1], to = [1, -5.1, 0.1], radius = 5 }",
        "box = { min = [-1, -0.1001, -1], max = [1, -0.1, 1] }",
    ];
    for (collider, (method, scale)) in colliders.into_iter().zip([
        (IPC, 0.025),
        (METHODS[1].0, 250.0),
        (IPC, 1.0),
        (METHODS[1].0, 1.0),
    ]) {
        let run = |collider: String, speed: f64| {
            let body = [
                format!("scale={scale}"),
                format!("velocity=[0,{speed},0]"),
                format!("material.young={}", 1e7 * scale * scale),
            ];
            let [a, b, c] = body.map(|it| format!("body.block.{it}"));
            let collider = format!("collider.0={{ {collider}, scale = {scale} }}");
            Run::script(
                BLOCK,
                &[method, "world.gravity=[0,0,0]", "time.frames=2", &collider, &a, &b, &c],
            )
        };
        let stopped = run(collider.into(), -30.0 * scale);
        assert!(
            stopped.frames.iter().all(|frame| frame[0].centre(stopped.first()).y > -0.03 * scale),
            "{collider}"
        );
        let pushed = run(
            format!("{collider}, keys = [{{ time = 0.1, translate = [0, {}, 0] }}]", 2.0 * scale),
            0.0,
        );
        assert!(pushed.last().centre(pushed.first()).y > 1.95 * scale, "{collider}");
    }
}

#[test]
fn pins_are_exact_and_carry_the_body_along() {
    let pin = "body.block.pin.0={ box = { min = [-1, -1, -1], max = [0, 1, 1] }, keys = [
        { time = 0.5, translate = [0, 1, 0], rotate = { axis = [0, 0, 1], degrees = 200 } }] }";
    for (method, _) in METHODS {
        let run =
            Run::script(BLOCK, &[method, pin, "time.mode=quasistatic", "world.gravity=[0,0,0]"]);
        for (rest, now) in run.first().nodes.iter().zip(&run.last().nodes) {
            let error = now.distance(DQuat::from_rotation_z(200f64.to_radians()) * rest + DVec3::Y);
            assert!(error < if rest.x == 0.0 { 1e-12 } else { 4e-5 }, "{method}: {error}");
        }
    }
}

/// `medial` has the same subspace, and takes the ghost penalty on the nodes in every iteration.
#[test]
fn a_thin_rod_on_a_turning_pin_droops_as_it_does_under_the_medial_method() {
    let rod = "
        time = { frames = 3, fps = 3, mode = 'quasistatic' }
        solver = { tolerance = 1e-5 }
        [[body]]
        name = 'rod'
        shape = { capsule = { from = [0, 0, 0], to = [0.5, 0.1, 0.05], radius = 0.02 } }
        tets = 1500
        handles = 8
        material = { young = 3e7 }
        [[body.pin]]
        box = { min = [-1, -1, -1], max = [0.05, 1, 1] }
        keys = [{ time = 0.6, rotate = { axis = [0, 1, 0], degrees = 40 } }]";
    let [found, expected] =
        [METHODS[1].0, "solver.method=medial"].map(|it| Run::script(rod, &[it]));
    assert_within(found.last().sag(found.first()), expected.last().sag(expected.first()), 1e-3);
}

#[test]
fn a_pin_that_is_driven_through_a_wall_stops_the_run_and_is_named() {
    let pin = "body.block.pin.0={ box = { min = [-1, 0.19, -1], max = [1, 1, 1] }, keys = [{ time = 0.5, translate = [0, -0.5, 0] }] }";
    for (method, _) in METHODS {
        let mut simulation =
            start(BLOCK, &[method, pin, "collider.0={ plane = { point = [0, -0.07, 0] } }"])
                .unwrap();
        let error = (0..10).find_map(|_| simulation.step().err()).unwrap().to_string();
        assert!(
            error.contains("the pins or colliders") && error.contains("body `block`"),
            "{error}"
        );
        assert!((3..=5).contains(&simulation.frame()), "{}", simulation.frame());
        assert!(simulation.body("block").unwrap().positions().iter().all(|node| node[1] > -0.07));
    }
}

#[test]
fn a_start_that_crosses_is_refused_unless_it_is_exempted() {
    let second = "body.1={ name = 'other', shape = { box = [0.2, 0.2, 0.2], cells = [2, 2, 2] }, translate = [0.15, 0.03, 0.02] }";
    let error = start(BLOCK, &[IPC, second]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    assert!(
        ["of body `block`", "of body `other`", "exempt_crossings"]
            .iter()
            .all(|it| error.to_string().contains(it)),
        "{error}"
    );
    assert!(
        Run::script(BLOCK, &[IPC, second, "contact.exempt_crossings=true"])
            .warns("cross at the start")
    );
    let error = start(BLOCK, &[IPC, "collider.0={ plane = {} }"]).unwrap_err().to_string();
    assert!(error.contains("body `block` and collider 0 overlap or touch"), "{error}");
}

#[test]
fn a_house_of_cards_stands_with_friction_and_falls_without() {
    let drop = |friction| {
        let run = apart(Run::new(
            &Scene::gallery("cards", &options(&[IPC, friction, "time.frames=8"])).unwrap(),
        ));
        run.frames[0][6].centre(&run.frames[0][6]).y - run.frames[8][6].centre(&run.frames[0][6]).y
    };
    assert!(drop("contact.friction=0.7") < 1e-3 && drop("contact.friction=0") > 0.02);
}

#[test]
fn a_body_in_flight_sits_out_the_landing_of_another_and_then_lands_on_it() {
    let script = format!(
        "{BLOCK}
        translate = [0, 0.02, 0]
        [[body]]
        name = 'flier'
        shape = {{ box = [0.1, 0.1, 0.1], cells = [3, 3, 3] }}
        translate = [0.04, 1, 0.05]
        material = {{ young = 1e5 }}
        [[collider]]
        plane = {{ point = [0, 0, 0], normal = [0, 1, 0] }}"
    );
    let run =
        |method, frames| apart(Run::script(&script, &[method, "contact.friction=0.5", frames]));
    let height = |run: &Run, frame: usize| run.frames[frame][1].centre(&run.frames[0][1]).y;
    let flight = run(METHODS[1].0, "time.frames=6");
    // Six steps of implicit Euler fall by 1 + 2 + … + 6 times g h².
    assert_within(height(&flight, 0) - height(&flight, 6), 21.0 * 9.81 / 400.0, 1e-4);
    let calls = |name| flight.report.stages.iter().find(|it| it.name == name).unwrap().calls;
    assert!(calls("subspace_expansion") < 2 * calls("convergence"));
    let [reduced, full] = [METHODS[1].0, IPC].map(|method| run(method, "time.frames=10"));
    assert_within(height(&reduced, 10), height(&full, 10), 0.05);
}

#[test]
fn one_two_and_five_threads_give_one_state() {
    for (method, _) in METHODS {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                Run::case("crossed-beams", &[method, "time.frames=2", "contact.friction=0.2"])
                    .report
                    .state_hash
            })
        });
        assert_eq!([&two, &five], [&one; 2]);
    }
}

#[test]
fn erlebens_spikes_and_wedges_meet_tip_first_without_crossing() {
    let Some(folder) = data("tet/erleben") else { return };
    let cases = [
        ("spike", "spike", 3.0),
        ("spike", "wedge", 3.0),
        ("wedge", "wedge", 3.0),
        ("spike", "hole", 0.5),
        ("spike", "crack", 0.5),
        ("wedge", "crack", 0.5),
        ("wedge", "cliff", 0.5),
        ("spike", "internal_edges", 0.5),
    ];
    for ((body, obstacle, top), (method, _)) in
        cases.into_iter().flat_map(|case| METHODS.map(|it| (case, it)))
    {
        let [body, obstacle] =
            [format!("{body}.msh"), format!("{obstacle}.obj")].map(|it| folder.join(it));
        let script = format!(
            "time = {{ frames = 40, fps = 40 }}\n[[collider]]\nmesh = '{}'\n[[body]]\nmesh = '{}'
            rotate = {{ axis = [1, 0, 0], degrees = 180 }}\ntranslate = [0, {}, 0]\nmaterial.young = 1e8",
            obstacle.display(), body.display(), top + 3.1
        );
        let (mut run, mesh) =
            (Run::script(&script, &[method]), sinew::MeshSequence::open(&obstacle, &[]).unwrap());
        assert!(run.report.frames.iter().any(|frame| frame.contacts > 0));
        for frame in &mut run.frames {
            let vertices = mesh.rest().iter().copied().map(DVec3::from).collect();
            frame.push(Shape {
                nodes: vec![],
                tets: vec![],
                vertices,
                triangles: mesh.triangles().to_vec(),
            });
        }
        apart(run);
    }
}

#[test]
fn the_arch_settles_and_stands() {
    let Some(folder) = data("tet/arch") else { return };
    let mut script = "time = { frames = 30, fps = 20 }\ncontact.friction = 0.5\ncollider = [{ plane.point = [0, -1.1, 0] }]\n".to_owned();
    for block in 0..25 {
        // They touch as they are drawn, so each is set a little off the one below it.
        let [across, up] = [block - 12, block.min(24 - block)].map(|steps| 0.02 * f64::from(steps));
        script += &format!(
            "[[body]]\nmesh = '{}'\ntranslate = [{across}, {up}, 0]\nmaterial = {{ young = 2e10, density = 2300 }}\n",
            folder.join(format!("largeArch.{:02}.msh", block + 1)).display()
        );
    }
    for (method, _) in METHODS {
        let run = apart(Run::script(&script, &[method]));
        // A free fall would be 11 m.
        let sunk = run.frames[0][12].lowest() - run.frames[30][12].lowest();
        assert!((0.1..1.0).contains(&sunk), "{sunk} under {method}");
    }
}

#[test]
fn a_barrier_on_primitives_carries_a_rod_as_one_on_triangles_does() {
    let rods = "
        time = { frames = 12, fps = 40 }
        contact.friction = 0.3
        [[body]]
        shape.capsule = { from = [-0.3, 0, 0], to = [0.3, 0, 0], radius = 0.04 }
        tets = 2000
        handles = 6
        pin = [{ box = { min = [-1, -1, -1], max = [-0.25, 1, 1] } }, { box = { min = [0.25, -1, -1], max = [1, 1, 1] } }]
        [[body]]
        shape.capsule = { from = [0.02, 0.11, -0.2], to = [0.02, 0.11, 0.2], radius = 0.04 }
        tets = 1500
        handles = 4";
    let [triangles, primitives] = ["triangles", "primitives"].map(|barrier| {
        apart(Run::script(rods, &[METHODS[1].0, &format!("contact.barrier={barrier}")]))
    });
    let height = |run: &Run| run.frames[12][1].centre(&run.frames[0][1]).y;
    // The primitives hold the surface with a little slack, and cannot be dented.
    assert!(
        height(&triangles) > 0.05
            && (-0.002..0.015).contains(&(height(&primitives) - height(&triangles)))
    );
    assert!((1..=8).contains(&primitives.report.frames[11].contacts));
}
