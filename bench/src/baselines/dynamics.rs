//! Projective dynamics over a floor, with Sinew's local step and a choice of global ones.

use std::time::Instant;

use glam::DVec3;
use rayon::prelude::*;
use sinew::{Scene, Simulation};
use sinew_elastic::{Flesh, FleshForces, Kernel, RestShape};
use sinew_linear::{PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

use super::Progress;
use super::conjugate::ConjugateGradients;
use crate::Result;

#[derive(Clone, Copy)]
pub enum GlobalStep {
    /// With the springs that press now, which is what a Schur update must equal.
    Refactored,
    /// Komaritzan and Botsch 2018: with a spring at every proxy. One that does not press is drawn to
    /// where it is already.
    FixedContactMatrix,
    /// Komaritzan and Botsch 2019: with the springs that press now, and not to convergence.
    ConjugateGradients { products: usize },
}

pub struct Dynamics {
    rest: Vec<DVec3>,
    flesh: Flesh,
    /// On each node, and none on a pinned one.
    weights: Vec<Option<DVec3>>,
    matrix: SymmetricMatrix,
    floor: f64,
    /// The prone nodes of the underside.
    proxies: Vec<u32>,
    stiffness: f64,
}

impl Dynamics {
    /// Steps `simulation`, and takes its matrix and the stiffness of its contact springs.
    pub fn new(scene: &Scene, simulation: &mut Simulation, floor: f64) -> Result<Self> {
        let paper = super::beam("solver.iterations=1")?.1;
        let matrix_of = |it: &Simulation| it.method().matrix_with_contacts(0).ok_or("no matrix");
        let free = matrix_of(simulation)?;
        if !simulation.step()?.converged {
            return Err("the reference did not converge".into());
        }
        let (pressed, scene) = (matrix_of(simulation)?, scene.prepared());
        let springs = (0..free.size() as u32).map(|it| pressed.diagonal(it) - free.diagonal(it));
        let mut springs: Vec<f64> = springs.filter(|&stiffness| stiffness > 0.0).collect();
        springs.sort_by(f64::total_cmp);

        let (body, mesh) = (&scene.bodies[0], &scene.bodies[0].solid.mesh);
        let mut weights = vec![Some(DVec3::ZERO); mesh.nodes.len()];
        body.pins.iter().flat_map(|pin| &pin.nodes).for_each(|&it| weights[it as usize] = None);
        let weight = 0.25 * body.makeup.chief().density * scene.gravity;
        for tet in &mesh.tets {
            let [a, b, c, d] = tet.map(|node| mesh.nodes[node as usize]);
            let volume = (b - a).cross(c - a).dot(d - a) / 6.0;
            tet.iter().for_each(|&node| {
                weights[node as usize].iter_mut().for_each(|it| *it += volume * weight)
            });
        }
        let is_proxy = |&node: &u32| mesh.nodes[node as usize].y == 0.0;
        Ok(Self {
            rest: mesh.nodes.clone(),
            flesh: Flesh::new(RestShape::from(&*body.solid), &body.makeup, false),
            proxies: body.prone.iter().copied().filter(is_proxy).collect(),
            weights,
            matrix: matrix_of(&paper)?,
            floor,
            stiffness: *springs.get(springs.len() / 2).ok_or("the beam does not touch")?,
        })
    }

    fn with_springs(&self, nodes: &[u32]) -> SymmetricMatrix {
        let mut matrix = self.matrix.clone();
        nodes.iter().for_each(|&node| matrix.add(node, node, self.stiffness));
        matrix
    }

    /// Iterates from rest while it `goes_on`. Neither set-up nor measuring the error is timed.
    pub fn trace(
        &self,
        step: GlobalStep,
        goes_on: impl Fn(&Progress) -> bool,
        error: impl Fn(&[DVec3]) -> f64,
    ) -> Result<Vec<Progress>> {
        let mut factor = match step {
            GlobalStep::ConjugateGradients { .. } => None,
            _ => Some(PartialCholesky::new(&self.with_springs(&self.proxies), &[])?),
        };
        let conjugate = ConjugateGradients::new(&self.matrix);
        let (mut positions, mut local) = (self.rest.clone(), FleshForces::default());
        let [mut forces, mut half, mut moves]: [Vec<Triple>; 3] =
            [(); 3].map(|()| vec![[0.0; 3]; positions.len()]);
        let mut trace = vec![Progress { iterations: 0, seconds: 0.0, error: 1.0 }];
        while let Some(&latest) = trace.last().filter(|it| goes_on(it)) {
            let started = Instant::now();
            self.flesh.evaluate(Kernel::widest(), &positions, &mut local);
            forces.par_iter_mut().enumerate().with_min_len(1024).for_each(|(node, force)| {
                let net =
                    self.weights[node].map(|weight| weight - self.flesh.gradient(&local, node));
                *force = net.unwrap_or_default().as_vec3().into();
            });
            let depth = |node: u32| self.floor - positions[node as usize].y;
            let pressing: Vec<u32> =
                self.proxies.iter().copied().filter(|&it| depth(it) > 0.0).collect();
            pressing
                .iter()
                .for_each(|&it| forces[it as usize][1] += (self.stiffness * depth(it)) as f32);

            if let (GlobalStep::Refactored, Some(factor)) = (step, &mut factor) {
                factor.refactor(&self.with_springs(&pressing))?;
            }
            if let Some(factor) = &factor {
                factor.forward(&forces, &mut half, &mut SweepScratch::default());
                factor.backward(&half, &mut moves, &mut SweepScratch::default());
            } else if let GlobalStep::ConjugateGradients { products } = step {
                conjugate.solve((&pressing, self.stiffness as f32), &forces, products, &mut moves);
            }
            let movers = positions.par_iter_mut().zip(&moves).with_min_len(1024);
            movers.for_each(|(position, step)| *position += DVec3::from(step.map(f64::from)));
            let seconds = latest.seconds + started.elapsed().as_secs_f64();
            trace.push(Progress {
                iterations: latest.iterations + 1,
                seconds,
                error: error(&positions),
            });
        }
        Ok(trace)
    }
}
