//! The buffers that every method with contact springs has.

use std::ops::Deref;

use glam::DVec3;
use sinew_contact::{Collider, Contact, ContactSet, Interior, Skin, SkinPose, carry_over};
use sinew_engine::{Array, Buffer, Buffers, StageResult};
use sinew_geometry::Motion;
use sinew_linear::Triple;

use super::Minimiser;
use super::convergence::Progress;
use super::frame::{CoreBuffers, FrameBuffers};
use super::line_search::{LineSearch, Sample};
use crate::scene::ContactSettings;
use crate::vectors::{fold_pieces, widen};

/// The force of contact on each node that has any.
pub(crate) type Load = Vec<(u32, DVec3)>;

/// A body's smooth energy at its current positions.
pub(crate) struct Evaluation {
    /// The gradient less the contact load: zero at the solution.
    pub residual: Vec<Triple>,
    pub sample: Sample,
}

/// Where a body is to move next.
#[derive(Default)]
pub(crate) struct Direction {
    pub values: Array<Triple>,
    /// Its longest entry, and the longest in any direction of this step.
    pub size: f64,
    pub largest_size: f64,
    /// `dᵀH⁻¹d`.
    pub curvature: f64,
    /// The smooth energy's slope along it, at its start.
    pub slope: f64,
}

impl Direction {
    /// Sets the sizes from the values, once the slope is known. Fails if anything has overflowed.
    pub fn measure(&mut self, evaluation: &Evaluation) -> StageResult {
        let longest = |_, values: &mut [Triple]| {
            values.iter().map(|&value| widen(value).length_squared()).fold(0.0, f64::max)
        };
        self.size = fold_pieces(&mut self.values, longest, f64::max).sqrt();
        self.largest_size = self.largest_size.max(self.size);
        if !(self.slope.is_finite() && evaluation.sample.energy.is_finite()) {
            return Err(
                "the forces overflowed; look for an extreme size, speed or stiffness".into()
            );
        }
        Ok(())
    }
}

/// What contact is detected with.
pub(crate) struct ContactScene {
    pub skins: Vec<Skin>,
    pub colliders: Vec<Collider>,
    pub settings: ContactSettings,
}

impl ContactScene {
    pub fn motions_mut(&mut self) -> impl Iterator<Item = &mut Motion> {
        self.colliders.iter_mut().map(|collider| &mut collider.motion)
    }
}

/// One body's buffers.
#[derive(Clone)]
pub(crate) struct CommonBuffers {
    pub core: CoreBuffers,
    pub pose: Buffer<SkinPose>,
    pub interior: Buffer<Interior>,
}

impl Deref for CommonBuffers {
    type Target = CoreBuffers;

    fn deref(&self) -> &CoreBuffers {
        &self.core
    }
}

/// A method's buffers for one body, which extend the common ones.
pub(crate) trait AnyBody: Deref<Target = CommonBuffers> {}
impl<Body: Deref<Target = CommonBuffers>> AnyBody for Body {}

/// The buffers of a scene, and the choices that shape its graph.
pub(crate) struct StepBuffers<Body> {
    pub minimiser: Minimiser,
    pub iteration_cap: u32,
    /// Whether a skin can touch anything, and whether it can touch a skin.
    pub can_collide: bool,
    pub skins_collide: bool,
    pub frame_buffers: FrameBuffers<Body>,
    pub contact_scene: Buffer<ContactScene>,
    pub progress: Buffer<Progress>,
    /// Per body, whether it collides with itself in this step.
    pub self_contact: Buffer<Vec<bool>>,
    /// As the last good frame and the last step left them, and as they are now.
    pub committed_contacts: Buffer<Vec<Contact>>,
    pub carried_contacts: Buffer<Vec<Contact>>,
    pub contacts: Buffer<ContactSet>,
    pub search: Buffer<LineSearch>,
}

impl<Body: AnyBody> StepBuffers<Body> {
    /// Brings the interiors to the last good frame, as the step that made it has left them.
    pub fn follow_committed(&self, buffers: &mut Buffers) {
        for body in self.bodies.iter().filter(|_| self.skins_collide) {
            let (interior, state) = buffers.get_both(body.interior, body.committed);
            interior.update(&state.positions);
        }
    }

    /// Takes the contacts of the `former` solver. `heirs` says what each of its bodies has become.
    pub fn take_over_contacts(
        &self,
        buffers: &mut Buffers,
        (old, former): (&Self, &Buffers),
        heirs: &[Option<u32>],
    ) {
        let (contacts, world) = buffers.get_both(self.committed_contacts, self.contact_scene);
        let skins = &former.get(old.contact_scene).skins;
        *contacts = carry_over(&former.get(old.committed_contacts), skins, heirs, &world.skins);
        self.follow_committed(buffers);
    }
}

impl<Body> Deref for StepBuffers<Body> {
    type Target = FrameBuffers<Body>;

    fn deref(&self) -> &Self::Target {
        &self.frame_buffers
    }
}
