//! Steps that get one iteration each.

use std::time::Duration;

use glam::DVec3;
use sinew::{Options, Scene, Simulation};

const POST: &str = r#"
    time.fps = 60

    [[body]]
    name = "post"
    shape = { box = [0.2, 0.4, 0.2], cells = [4, 8, 4] }
    damping = 4
    material.young = 1e5

    [[body.pin]]
    box = { min = [-1, -1, -1], max = [1, 0.01, 1] }
"#;

/// The post shook more in each frame until its forces overflowed: the one iteration overshot the
/// change of volume, and the next guess carried that on.
#[test]
fn a_post_that_is_bent_and_let_go_comes_to_rest() {
    let ways = [("solver.iterations=1", Duration::MAX), ("time.substeps=1", Duration::ZERO)];
    for ((setting, budget), poisson) in ways.into_iter().zip([0.3, 0.45]) {
        let options =
            Options::new().set(setting).set(format!("body.post.material.poisson={poisson}"));
        let mut simulation = Simulation::new(&Scene::from_text(POST, &options).unwrap()).unwrap();
        simulation.hook("hand", "post", [0.1, 0.4, 0.1]).unwrap();
        for frame in 1..=240 {
            match frame {
                ..=30 => {
                    simulation.drag("hand", [0.1 + f64::from(frame) / 300.0, 0.4, 0.1]).unwrap()
                }
                61 => simulation.release("hand").unwrap(),
                _ => {}
            }
            assert_eq!(simulation.step_within(budget).unwrap().iterations, 1);
        }
        let post = simulation.body("post").unwrap();
        for (&now, &rest) in post.positions().iter().zip(post.rest_positions()) {
            assert!(
                DVec3::from(now).distance(rest.into()) < 0.02,
                "{setting}: {rest:?} is at {now:?}"
            );
        }
    }
}
