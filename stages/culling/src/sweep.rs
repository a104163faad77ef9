//! What a query is about: one pose, or the way from one to another.

use glam::DVec3;

/// The positions of a mesh's vertices.
#[derive(Clone, Copy, Debug)]
pub enum Sweep<'a> {
    /// At one instant.
    At(&'a [DVec3]),
    /// At every instant while each moves steadily in a straight line, both ends included.
    Between(&'a [DVec3], &'a [DVec3]),
}

/// A sweep's one or two ends. Kernels are compiled for each count.
pub(crate) type Poses<'a, const ENDS: usize> = [&'a [DVec3]; ENDS];
