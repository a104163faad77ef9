//! The local step on one thread: each SIMD form against the scalar reference.

use glam::{DQuat, DVec3};
use sinew_elastic::{ElementForces, Elements, Kernel, Material, Model, RestShape};
use sinew_geometry::TetMesh;

use crate::Result;
use crate::measure::{Mark, Reading, hash, pool, print_figure, print_mark, shortest};

const CELLS: [usize; 3] = [123, 29, 29];
const ROUNDS: usize = 5;

/// The input of a local step.
pub struct TwistedBar {
    pub tets: usize,
    pub positions: Vec<DVec3>,
    elements: Elements,
    material: Material,
}

impl TwistedBar {
    pub fn new(model: Model) -> Self {
        let mesh = TetMesh::box_lattice(DVec3::from(CELLS.map(|count| count as f64)), CELLS);
        let fill = vec![1.0; mesh.tets.len()];
        let elements =
            Elements::new(RestShape { nodes: &mesh.nodes, tets: &mesh.tets, fill: &fill });
        // Twisted through a whole turn and jittered, so that every tet has its own rotation and strain.
        let mut random = fastrand::Rng::with_seed(1);
        let deform = |rest: &DVec3| {
            let jitter = DVec3::new(random.f64(), random.f64(), random.f64());
            DQuat::from_rotation_x(0.05 * rest.x) * (*rest - 14.5) + 0.2 * jitter
        };
        let positions: Vec<DVec3> = mesh.nodes.iter().map(deform).collect();
        let material = Material {
            limit: None,
            model,
            young: 1.0,
            poisson: 0.3,
            density: 1.0,
            resists_collapse: false,
        };
        Self { tets: mesh.tets.len(), positions, elements, material }
    }

    pub fn evaluate(&self, kernel: Kernel, forces: &mut ElementForces) {
        self.elements.evaluate(kernel, &self.material, &self.positions, forces);
    }
}

pub fn run() -> Result<()> {
    let (bar, kernels) = (TwistedBar::new(Model::Arap), Kernel::available());
    let mut results: Vec<_> = kernels.iter().map(|_| (f64::INFINITY, 0.0)).collect();
    let mut forces = ElementForces::default();
    pool(1)?.install(|| {
        for _ in 0..ROUNDS {
            for (&(_, kernel), (seconds, energy)) in kernels.iter().zip(&mut results) {
                let update = || bar.evaluate(kernel, &mut forces);
                *seconds = shortest(2, update).min(*seconds);
                *energy = forces.energy();
            }
        }
    });

    println!("rotation update: {} tets, one thread", bar.tets);
    let (reference, widest) = (results[0], results[results.len() - 1]);
    for ((name, _), (seconds, energy)) in kernels.iter().zip(&results) {
        if (energy / reference.1 - 1.0).abs() > 1e-5 {
            return Err(format!("{name} gives energy {energy}, and not {}", reference.1).into());
        }
        Reading::time(name, *seconds).state(&hash(&[*energy])).print();
    }
    print_figure("one f32 lane over widest", results[1].0 / widest.0);
    print_mark("scalar reference over widest", reference.0 / widest.0, Mark::AtLeast(6.0));
    Ok(())
}
