//! Deformation bounding against displacement bounding, on a cactus that bends over.

use sinew::{Options, Scene, Simulation};
use sinew_geometry::SurfaceField;
use sinew_medial::{Bounding, Deviation, MedialMesh};
use sinew_solvers::MedialBounds;

use super::escapes;
use crate::Result;
use crate::measure::{Mark, print_figure, print_mark};

/// Its top is turned by a right angle, and carried as an arc of a circle would carry it.
const CACTUS: &str = "
    time = { frames = 15, fps = 15, mode = 'quasistatic' }
    world.gravity = [0, 0, 0]
    solver.method = 'medial'
    [[body]]
    tets = 60_000
    handles = 40
    shape.blend = 0.04
    shape.union = [
        { capsule = { from = [0, 0, 0], to = [0, 1.15, 0], radius = 0.07 } },
        { capsule = { from = [0, 0.45, 0], to = [0, 0.49, 0.2], radius = 0.048 } },
        { capsule = { from = [0, 0.49, 0.2], to = [0, 0.85, 0.2], radius = 0.048 } },
        { capsule = { from = [0, 0.62, 0], to = [0, 0.66, -0.2], radius = 0.048 } },
        { capsule = { from = [0, 0.66, -0.2], to = [0, 1, -0.2], radius = 0.048 } }]
    [[body.pin]]
    box = { min = [-1, -1, -1], max = [1, 0, 1] }
    [[body.pin]]
    box = { min = [-1, 1.15, -1], max = [1, 2, 1] }
    [[body.pin.keys]]
    time = 1
    translate = [0.732, -0.418, 0]
    rotate = { axis = [0, 0, -1], degrees = 90, about = [0, 1.15, 0] }";

pub fn bounding() -> Result<()> {
    let scene = Scene::from_text(CACTUS, &Options::new())?;
    let mut simulation = Simulation::new(&scene)?;
    let bounds = |simulation: &Simulation, bounding| {
        simulation.method().medial_bounds(0, bounding).ok_or("not medial")
    };
    let (at_rest, mut escaped) = (looseness(&bounds(&simulation, Bounding::Deformation)?), 0);
    for _ in 0..scene.frames() {
        simulation.step()?;
        escaped += escapes(&bounds(&simulation, Bounding::Deformation)?);
    }
    let ours = looseness(&bounds(&simulation, Bounding::Deformation)?);
    let baseline = looseness(&bounds(&simulation, Bounding::Displacement)?);
    println!("bounding: a cactus bent by 90°, state {}", simulation.report().state_hash);
    print_figure("mean distance of the bound at rest, % of the diagonal", 100.0 * at_rest);
    print_figure("bent, by deformation bounding", 100.0 * ours);
    print_figure("bent, by displacement bounding", 100.0 * baseline);
    print_mark("displacement over deformation", baseline / ours, Mark::AtLeast(5.0));
    print_mark("triangles that escape, in any frame", escaped as f64, Mark::AtMost(0.0));
    Ok(())
}

/// The mean two-sided distance between the skin and the union of its bounds.
fn looseness(bounds: &MedialBounds) -> f64 {
    let (mut spheres, mut simplices) = (Vec::new(), Vec::new());
    for corners in &bounds.primitives {
        simplices.push(corners.map(|sphere| {
            spheres.extend((spheres.last() != Some(&sphere)).then_some(sphere));
            spheres.len() as u32 - 1
        }));
    }
    Deviation::between(
        &MedialMesh::new(spheres, simplices),
        &SurfaceField::new(bounds.skin.clone()),
    )
    .mean
}
