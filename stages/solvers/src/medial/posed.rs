//! Hands a body's pose from one solver to another, as reduced coordinates.

use glam::{DAffine3, DVec3};
use sinew_engine::Buffers;
use sinew_linear::Segment;

use super::buffers::SceneBuffers;

impl SceneBuffers {
    /// The coordinates that a body would have if it were now moved as a whole.
    pub fn moved_coordinates(
        &self,
        buffers: &Buffers,
        body: usize,
        motion: &DAffine3,
    ) -> Vec<Segment> {
        let subspace = buffers.get(self.bodies[body].reduced.subspace);
        let moved = |(bundle, own): (usize, &Segment)| {
            let mut sum = subspace.coefficients(bundle, motion);
            for (sum, own) in sum.chunks_mut(3).zip(own.chunks(3)) {
                let turned = motion.matrix3 * DVec3::from_slice(own);
                (DVec3::from_slice(sum) + turned).write_to_slice(sum);
            }
            sum
        };
        let state = buffers.get(self.bodies[body].reduced_committed);
        state.coordinates.iter().enumerate().map(moved).collect()
    }

    /// Gives a body the coordinates of its start.
    pub fn start_at(&self, buffers: &mut Buffers, body: usize, coordinates: Vec<Segment>) {
        buffers.get_mut(self.bodies[body].reduced_committed).coordinates = coordinates;
    }
}
