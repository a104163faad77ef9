//! A game's loop: a body made from arrays, steps that keep to a budget, and a pointer that drags.

use std::time::Duration;

use sinew::{Mesh, Options, Scene, Simulation};

const SCRIPT: &str = r#"
    time.fps = 60

    [[body]]
    name = "jelly"
    mesh = "pyramid"
    tets = 1500
    damping = 4
    material.young = 1e5

    [[body.pin]]
    box = { min = [-1, -1, -1], max = [1, 0.02, 1] }
"#;

const VERTICES: [[f64; 3]; 5] =
    [[-0.2, 0.0, -0.2], [0.2, 0.0, -0.2], [0.2, 0.0, 0.2], [-0.2, 0.0, 0.2], [0.0, 0.4, 0.0]];
const TRIANGLES: [[u32; 3]; 6] = [[0, 1, 2], [0, 2, 3], [1, 0, 4], [2, 1, 4], [3, 2, 4], [0, 3, 4]];

/// What the game can spare for physics in each frame.
const BUDGET: Duration = Duration::from_millis(8);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    let options = Options::new().mesh("pyramid", Mesh::surface(&VERTICES, &TRIANGLES)?);
    let mut simulation = pool.install(|| Simulation::new(&Scene::from_text(SCRIPT, &options)?))?;

    let pick = simulation.pick([0.0, 0.35, 1.0], [0.0, 0.0, -1.0]).ok_or("the click missed")?;
    simulation.hook("pointer", &pick.body, pick.point)?;

    let (mut converged, mut leans) = (0, Vec::new());
    for frame in 1..=120 {
        let [x, y, z] = pick.position;
        match frame {
            ..=30 => simulation.drag("pointer", [x + 0.1 * f64::from(frame) / 30.0, y, z])?,
            61 => simulation.release("pointer")?,
            _ => {}
        }
        let report = pool.install(|| simulation.step_within(BUDGET))?;
        converged += u32::from(report.converged);

        // A renderer would upload these, with `surface_normals`. The vertices are the mesh's own.
        let jelly = simulation.body("jelly").ok_or("the script names it")?;
        leans.push(jelly.surface_positions()[4][0]);
    }

    let (held, let_go) = (leans[59], leans[119]);
    println!("{converged} of 120 frames converged within {BUDGET:?}");
    println!("the tip leans by {held:.3} m when it is held, and by {let_go:.3} m a second later");
    assert!(held > 0.08 && let_go.abs() < 0.02);
    Ok(())
}
