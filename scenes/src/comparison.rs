//! One scene under two methods, side by side.

use glam::DVec3;
use sinew_geometry::Aabb;

use crate::error::{Error, Result};
use crate::simulation::{Body, Simulation};

/// Steps two versions of a scene in turn, and measures what the first gains and loses.
///
/// A distance is between matching vertices of a body's surface, over that body's diagonal at rest.
#[derive(Debug)]
pub struct Comparison {
    simulations: [Simulation; 2],
    diagonals: Vec<f64>,
    seconds: [f64; 2],
    mean_error: f64,
    max_error: f64,
}

fn surface<'a>(body: &Body<'a>) -> impl ExactSizeIterator<Item = DVec3> + use<'a> {
    body.surface_positions().iter().copied().map(DVec3::from)
}

impl Comparison {
    /// Takes two simulations of the same bodies, both at frame 0.
    pub fn new(simulation: Simulation, reference: Simulation) -> Result<Self> {
        let simulations = [simulation, reference];
        let [own, other] =
            simulations.each_ref().map(|it| it.bodies().map(|body| surface(&body).len()));
        if !own.eq(other) {
            return Err(Error::bad_input("the two scenes do not have the same surfaces")
                .cure("let them differ only in their settings"));
        }
        let diagonals = simulations[0]
            .bodies()
            .map(|body| Aabb::from_points(surface(&body)).diagonal())
            .collect();
        Ok(Self { simulations, diagonals, seconds: [0.0; 2], mean_error: 0.0, max_error: 0.0 })
    }

    /// Advances both by one frame.
    pub fn step(&mut self) -> Result<()> {
        for (simulation, seconds) in self.simulations.iter_mut().zip(&mut self.seconds) {
            *seconds += simulation.step()?.seconds;
        }
        let [own, other] = &self.simulations;
        let (mut sum, mut count) = (0.0, 0.0);
        for ((own, other), diagonal) in own.bodies().zip(other.bodies()).zip(&self.diagonals) {
            for (own, other) in surface(&own).zip(surface(&other)) {
                let distance = own.distance(other) / diagonal;
                (sum, count, self.max_error) =
                    (sum + distance, count + 1.0, self.max_error.max(distance));
            }
        }
        self.mean_error = self.mean_error.max(sum / count);
        Ok(())
    }

    /// The scene's simulation, and the reference's.
    pub fn simulations(&self) -> &[Simulation; 2] {
        &self.simulations
    }

    /// The time that the reference's frames have taken over that of the scene's, without set-up.
    pub fn speedup(&self) -> f64 {
        if self.seconds[0] > 0.0 { self.seconds[1] / self.seconds[0] } else { 1.0 }
    }

    /// The mean distance in the frame where that was largest.
    pub fn mean_error(&self) -> f64 {
        self.mean_error
    }

    /// The largest distance in any frame.
    pub fn max_error(&self) -> f64 {
        self.max_error
    }
}
