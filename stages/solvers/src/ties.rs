//! Hooks and sutures: stiff springs of zero rest length, which come and go between frames.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_geometry::Embedded;

use crate::schedule::Schedule;

/// A spring that brings a point of a body, or its offset from a second one, to a goal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    /// The point.
    pub point: Embedded,
    /// The second, for a suture.
    pub other: Option<Embedded>,
    /// The goal.
    pub goal: Schedule<DVec3>,
}

/// The matrix `stiffness w wᵀ` of a tie, where `w` has these weights at free nodes.
#[derive(PartialEq)]
pub(crate) struct TieSpring {
    pub weights: Vec<(u32, f64)>,
    pub stiffness: f64,
}

impl Tie {
    /// What is brought to the goal, as weights of nodes. A node may come twice.
    pub(crate) fn terms(&self) -> impl Iterator<Item = (u32, f64)> {
        let ends = [(Some(self.point), 1.0), (self.other, -1.0)];
        ends.into_iter().flat_map(|(end, sign)| {
            end.into_iter()
                .flat_map(move |end| end.nodes.into_iter().zip(end.weights.map(|it| sign * it)))
        })
    }

    /// That point or offset, when the body's nodes are at `positions`.
    pub(crate) fn value(&self, positions: &[DVec3]) -> DVec3 {
        self.point.position(positions) - self.other.map_or(DVec3::ZERO, |it| it.position(positions))
    }
}
