//! A stage of one's own in the frame graph: water, in which a block floats as Archimedes says.

use sinew::{Options, Scene, Simulation, Step};

const SCRIPT: &str = r#"
    time = { frames = 90, substeps = 2 }

    [[body]]
    name = "raft"
    shape = { box = [1.0, 0.2, 1.0], cells = [4, 8, 4] }
    material = { young = 1e7, density = 600 }
"#;

const THICKNESS: f64 = 0.2;
const RELATIVE_DENSITY: f64 = 0.6;
/// A node goes from dry to wet over the height of a cell.
const CELL: f64 = THICKNESS / 8.0;
const DRAG: f64 = 10.0;

/// The water's surface is at a height of zero.
fn water(step: &mut Step) {
    let (positions, velocities, masses) = (step.positions(), step.velocities(), step.masses());
    for (node, force) in step.forces_mut().iter_mut().enumerate() {
        let wet = (0.5 - positions[node][1] / CELL).clamp(0.0, 1.0);
        let displaced = wet * masses[node] / RELATIVE_DENSITY;
        *force = velocities[node].map(|speed| -DRAG * displaced * speed);
        force[1] += 9.81 * displaced;
    }
}

fn main() -> sinew::Result<()> {
    let scene = Scene::from_text(SCRIPT, &Options::new())?;
    let mut simulation = Simulation::new(&scene)?;
    simulation.add_stage("water", "raft", |step| {
        water(step);
        Ok(())
    })?;
    for _ in 0..scene.frames() {
        simulation.step()?;
    }

    let nodes = simulation.body("raft").expect("the script names it").positions();
    let middle = nodes.iter().map(|node| node[1]).sum::<f64>() / nodes.len() as f64;
    let draught = THICKNESS / 2.0 - middle;
    println!("{:.1}% of the raft is under water", 100.0 * draught / THICKNESS);
    for stage in simulation.report().stages.iter().filter(|stage| stage.name == "water") {
        println!("the water took {:.2} ms in {} calls", 1e3 * stage.seconds, stage.calls);
    }
    assert!((draught / THICKNESS - RELATIVE_DENSITY).abs() < 0.01);
    Ok(())
}
