//! Velocity, stress and contact force, against what mechanics says they must be.

use glam::DVec3;
use sinew::{Options, Scene, Simulation};

fn after(frames: usize, script: &str) -> Simulation {
    let mut simulation =
        Simulation::new(&Scene::from_text(script, &Options::new()).unwrap()).unwrap();
    for _ in 0..frames {
        simulation.step().unwrap();
    }
    simulation
}

const BOX: &str = "[[body]]\nshape = { box = [1, 1, 1], cells = [3, 3, 3] }\n";

#[test]
fn velocity_is_that_at_the_end_of_the_frame() {
    let simulation = after(3, &format!("time.substeps = 4\n{BOX}velocity = [2, 0, 0]"));
    for velocity in simulation.bodies().flat_map(|body| body.velocities()) {
        assert!(
            DVec3::from(velocity).distance(DVec3::new(2.0, -0.981, 0.0)) < 1e-3,
            "{velocity:?}"
        );
    }
    let pin = "pin = [{ box = [1, 1, 1], keys = [{ time = 1, translate = [0, 3, 0] }] }]";
    let simulation =
        after(1, &format!("time = {{ mode = 'quasistatic', substeps = 2 }}\n{BOX}{pin}"));
    assert!((simulation.bodies().next().unwrap().velocities()[0][1] - 3.0).abs() < 1e-9);
}

#[test]
fn a_stretched_block_has_the_stress_of_its_model() {
    let (mu, lambda, stretch) = (4e5, 4e5, 1.5);
    let script = format!("{BOX}material.poisson = 0.25\nstart.stretch = [1, {stretch}, 1]");
    // P = μF + ((λ + μ)(J − 1) − μ) cof F, for the neo-Hookean model.
    let pressure = (lambda + mu) * (stretch - 1.0) - mu;
    let (along, across) = (mu * stretch + pressure, mu / stretch + pressure);
    for stress in after(0, &script).bodies().flat_map(|body| body.stresses()) {
        let expected: [f64; 6] = [across, along, across, 0.0, 0.0, 0.0];
        assert!(stress.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3), "{stress:?}");
    }
}

#[test]
fn the_floor_carries_the_weight_and_friction_the_rest() {
    let script = format!(
        "world.gravity = [2, -10, 0]\ncontact.friction = 0.8\n{BOX}damping = 5\n\
         [[collider]]\nplane = {{}}"
    );
    let simulation = after(60, &script);
    let body = simulation.bodies().next().unwrap();
    let forces: Vec<DVec3> = body.contact_forces().into_iter().map(DVec3::from).collect();
    let total: DVec3 = forces.iter().sum();
    assert!(total.distance(DVec3::new(-2000.0, 10_000.0, 0.0)) < 100.0, "{total}");
    assert!(
        forces.iter().zip(body.positions()).all(|(&force, at)| at[1] < 0.1 || force == DVec3::ZERO)
    );
}
