//! A body between steps, and time integration in the frames of its bones.
//!
//! The coordinates feel their own inertia, and the acceleration of the rest shape as its frame
//! carries it. The Coriolis force is left out, which keeps any spin stable.

use glam::{DAffine3, DVec3};
use serde::{Deserialize, Serialize};

use crate::body::Reduced;
use crate::contact::{Near, near_patches};
use crate::matrix::add;
use crate::points::Shape;

/// How a step relates to the one before.
#[derive(Clone, Copy, Default)]
pub struct Inertia {
    /// Steps per second. Zero when quasistatic.
    pub rate: f64,
    /// Drag per mass, in 1/s.
    pub damping: f64,
    /// Stiffness per mass, in 1/s².
    pub stiffness: f64,
    /// Whether the rule is Newmark's, and not backward Euler.
    pub is_newmark: bool,
    /// The acceleration of gravity.
    pub gravity: DVec3,
}

/// All that one step hands to the next. Checkpoints store it by the names of its fields.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    /// Of all domains.
    pub coordinates: Vec<f64>,
    /// When quasistatic, their change in the last step.
    pub velocities: Vec<f64>,
    /// Under Newmark's rule, mass times acceleration, without contact's share (Kane et al. 1999).
    pub forces: Vec<f64>,
    /// Per domain: its frame, and how fast that frame's entries changed in the last step.
    pub frames: Vec<DAffine3>,
    /// See `frames`.
    pub frame_rates: Vec<[f64; 12]>,
    /// The patches of skin that something faces.
    pub near: Vec<Near>,
}

impl State {
    /// A body that moves as a whole at `velocity`.
    pub fn new(shape: Shape, velocity: DVec3) -> Self {
        let drift = DAffine3 { translation: velocity, ..DAffine3::ZERO }.to_cols_array();
        Self {
            coordinates: shape.coordinates.to_vec(),
            velocities: vec![0.0; shape.body.rank()],
            forces: vec![0.0; shape.body.rank()],
            frames: shape.frames.to_vec(),
            frame_rates: vec![drift; shape.frames.len()],
            near: near_patches(shape),
        }
    }

    /// Whether its sizes and indices are those of `body`.
    pub fn fits(&self, body: &Reduced) -> bool {
        let mut patches =
            self.near.iter().flat_map(|near| near.others.into_iter().chain([near.patch]));
        [&self.coordinates, &self.velocities, &self.forces].map(Vec::len) == [body.rank(); 3]
            && [self.frames.len(), self.frame_rates.len()] == [body.ranges.len(); 2]
            && patches.all(|patch| (patch as usize) < body.model.skin.patch_ends.len())
    }

    /// Where the body is.
    pub fn shape<'a>(&'a self, body: &'a Reduced) -> Shape<'a> {
        Shape { body, frames: &self.frames, coordinates: &self.coordinates }
    }

    fn frame_rate(&self, domain: usize, frame: &DAffine3, rate: f64) -> [f64; 12] {
        let (before, after) = (self.frames[domain].to_cols_array(), frame.to_cols_array());
        std::array::from_fn(|entry| (after[entry] - before[entry]) * rate)
    }

    /// The affine field of acceleration, drag and weight per mass, in a domain's new `frame`.
    pub(crate) fn felt_acceleration(
        &self,
        domain: usize,
        frame: &DAffine3,
        inertia: &Inertia,
    ) -> [f64; 12] {
        let (last, now) = (self.frame_rates[domain], self.frame_rate(domain, frame, inertia.rate));
        let entry = |at: usize| (now[at] - last[at]) * inertia.rate + inertia.damping * now[at];
        let mut field = DAffine3::from_cols_array(&std::array::from_fn(entry));
        field.translation -= inertia.gravity;
        (DAffine3::from_mat3(frame.matrix3.transpose()) * field).to_cols_array()
    }

    /// The term of the energy's gradient that the coordinates' past gives.
    pub(crate) fn momenta(&self, body: &Reduced, inertia: &Inertia) -> Vec<f64> {
        let Inertia { rate, damping, stiffness, is_newmark, .. } = *inertia;
        let (mut ahead, mut momenta) = (vec![0.0; body.rank()], vec![0.0; body.rank()]);
        add(&mut ahead, stiffness, &self.coordinates);
        add(&mut ahead, if is_newmark { 4.0 * rate + damping } else { rate }, &self.velocities);
        add(&mut momenta, -1.0, &self.forces);
        add_masses(body, -1.0, &ahead, &mut momenta);
        momenta
    }

    /// Ends a step at `shape`, where `contact` is the gradient of contact's energy.
    pub fn advance(&mut self, shape: Shape, inertia: &Inertia, contact: &[f64], near: &[Near]) {
        let rate = if inertia.rate > 0.0 { inertia.rate } else { 1.0 };
        let moves = shape.coordinates.iter().zip(&self.coordinates);
        let mut velocities: Vec<f64> = moves.map(|(now, before)| (now - before) * rate).collect();
        if inertia.is_newmark {
            let mut gain = velocities.clone();
            add(&mut gain, -1.0, &self.velocities);
            add(&mut velocities, 1.0, &gain);
            self.forces
                .iter_mut()
                .zip(contact)
                .for_each(|(force, contact)| *force = contact - *force);
            add_masses(shape.body, 4.0 * rate, &gain, &mut self.forces);
        }
        for (domain, frame) in shape.frames.iter().enumerate() {
            self.frame_rates[domain] = self.frame_rate(domain, frame, inertia.rate);
            self.frames[domain] = *frame;
        }
        self.velocities = velocities;
        self.coordinates.copy_from_slice(shape.coordinates);
        near.clone_into(&mut self.near);
    }
}

/// `product += scale * M * vector`.
fn add_masses(body: &Reduced, scale: f64, vector: &[f64], product: &mut [f64]) {
    for (mass, range) in body.coupling.masses.iter().zip(&body.ranges) {
        mass.add_times(scale, &vector[range.clone()], &mut product[range.clone()]);
    }
}
