//! The right answers, as the first lines of the scripts in `tests/cases` state them.

use glam::DVec3;
use sinew::Scene;
use sinew_geometry::{Solid, SurfaceField, TriangleMesh};

/// For each frame from 0, the nodes of one body after another.
pub type Trajectory = Vec<Vec<DVec3>>;

/// The upper beam's centre of mass in these frames, by three other solvers.
const HEIGHTS: [(usize, f64); 3] = [(5, 0.257), (10, 0.219), (15, 0.190)];

pub struct Check {
    pub what: &'static str,
    pub error: f64,
    pub bound: Option<f64>,
}

/// The tip has to have its `late` sag in frame 40. No step of a whole frame gets the `early` one, of
/// frame 10, so that only shows whether a solver is right by chance.
pub fn of_swing(trajectory: &Trajectory, [early, late]: [f64; 2]) -> Vec<Check> {
    let end = trajectory[0].iter().map(|node| node.x).fold(f64::MIN, f64::max);
    let error = |frame: usize, sag: f64| {
        let tip = trajectory[0].iter().zip(&trajectory[frame]).filter(|(rest, _)| rest.x == end);
        let found = tip.clone().map(|(rest, now)| rest.y - now.y).sum::<f64>() / tip.count() as f64;
        100.0 * (found / sag - 1.0).abs()
    };
    vec![
        Check { what: "error of the sag at 0.1 s, %", error: error(10, early), bound: None },
        Check { what: "error of the sag at 0.4 s, %", error: error(40, late), bound: Some(0.5) },
    ]
}

/// The upper beam has to fall as it should, and neither may be a tenth of a cell inside the other.
pub fn of_drop(scene: &Scene, trajectory: &Trajectory) -> Vec<Check> {
    let solids = [0, 1].map(|body| &*scene.prepared().bodies[body].solid);
    let first = solids[0].mesh.nodes.len();
    let miss = |(frame, height): (usize, f64)| {
        (centre(solids[1], &trajectory[frame][first..]).y - height).abs()
    };
    let deepest = |nodes: &Vec<DVec3>| {
        let [lower, upper] = [skin(solids[0], &nodes[..first]), skin(solids[1], &nodes[first..])];
        depth(&lower, &upper).max(depth(&upper, &lower))
    };
    vec![
        Check {
            what: "error of the upper beam's height, mm",
            error: 1e3 * HEIGHTS.map(miss).into_iter().fold(0.0, f64::max),
            bound: Some(5.0),
        },
        Check {
            what: "deepest penetration, mm",
            error: 1e3 * trajectory.iter().map(deepest).fold(0.0, f64::max),
            bound: Some(2.5),
        },
    ]
}

/// The tets of a box have one mass.
fn centre(solid: &Solid, nodes: &[DVec3]) -> DVec3 {
    let corners = solid.mesh.tets.as_flattened();
    corners.iter().map(|&node| nodes[node as usize]).sum::<DVec3>() / corners.len() as f64
}

fn skin(solid: &Solid, nodes: &[DVec3]) -> SurfaceField {
    let mut vertices = Vec::new();
    solid.surface.deform(nodes, &mut vertices);
    SurfaceField::new(TriangleMesh { vertices, triangles: solid.surface.mesh.triangles.clone() })
}

/// Of the deepest vertex of `guest` in `host`.
fn depth(guest: &SurfaceField, host: &SurfaceField) -> f64 {
    guest.mesh().vertices.iter().map(|&vertex| -host.signed_distance(vertex)).fold(0.0, f64::max)
}

#[test]
fn a_beam_that_is_pushed_into_the_other_is_as_deep_as_it_was_pushed() {
    let scene = Scene::from_text(super::CROSSED_BEAMS, &sinew::Options::new()).unwrap();
    let [lower, upper] = [0, 1].map(|body| &scene.prepared().bodies[body].solid.mesh.nodes);
    // The upper starts 10 mm above the lower, with its centre at 0.31 m.
    let sunk = upper.iter().map(|node| node - 0.014 * DVec3::Y);
    let checks = of_drop(&scene, &vec![lower.iter().copied().chain(sunk).collect(); 16]);
    assert!((checks[0].error - 106.0).abs() < 1e-6 && (checks[1].error - 4.0).abs() < 1e-6);
}
