//! `Scene` and `Simulation`, as a host program uses them.

use sinew::{ErrorKind, Options, Scene, Simulation, Size};

use crate::workshop::{BLOCK, Workshop};

#[test]
fn a_simulation_steps_and_shows_its_bodies() {
    let scene = Scene::from_text(BLOCK, &Options::new().set("time.fps=10")).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    assert!(simulation.body("nobody").is_none() && !simulation.report().complete);
    for _ in 0..scene.frames() {
        assert!(simulation.step().unwrap().converged);
    }
    assert_eq!((simulation.frame(), simulation.time()), (2, 0.2));
    assert!(simulation.report().complete);

    let block = simulation.body("block").unwrap();
    assert_eq!((block.positions().len(), block.tets().len()), (27, 48));
    assert_eq!((block.surface_positions().len(), block.surface_triangles().len()), (26, 48));
    let lowest = |points: &[[f64; 3]]| points.iter().map(|point| point[1]).fold(0.0, f64::min);
    assert!(lowest(block.positions()) < -0.1);
    assert_eq!(lowest(block.surface_positions()), lowest(block.positions()));
}

#[test]
fn a_simulation_can_move_to_another_thread() {
    let scene = Scene::from_text(BLOCK, &Options::new()).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    std::thread::spawn(move || simulation.step().map(drop)).join().unwrap().unwrap();
}

#[test]
fn bad_input_is_an_error_of_its_own_kind() {
    let error = Scene::from_text(BLOCK, &Options::new().set("time.fps=0")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BadInput);
}

#[test]
fn a_gallery_scene_grows_to_paper_size() {
    for name in ["pile", "cards"] {
        let [small, large] = [Options::new(), Options::new().size(Size::Paper)].map(|options| {
            let scene = Scene::load(name, &options).unwrap();
            scene.prepared().bodies.iter().map(|it| it.solid.mesh.tets.len()).sum::<usize>()
        });
        assert!(large > 5 * small, "{name}");
    }
}

#[test]
fn a_bare_mesh_is_set_up_alike_at_any_scale() {
    let workshop = Workshop::new();
    let load = |scale: f64| {
        let options = Options::new().set(format!("body.tet.scale={scale}"));
        let scene = Scene::load(workshop.path("tet.msh"), &options).unwrap();
        assert_eq!(scene.warnings(), [""; 0]);
        let sinew_solvers::Scene { frame_rate, bodies, colliders, .. } = scene.prepared();
        let sinew_solvers::ColliderShape::Plane { point, .. } = colliders[0].shape else {
            panic!("the floor is a plane");
        };
        let height = bodies[0].solid.surface.mesh.bounds().min.y - point.y;
        [height / scale, bodies[0].makeup.chief().young / scale, frame_rate * scale.sqrt()]
    };
    for (small, large) in load(0.01).into_iter().zip(load(1000.0)) {
        assert!(small > 0.0 && (small / large - 1.0).abs() < 1e-9);
    }
}
