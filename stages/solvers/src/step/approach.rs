//! How a step gets from its start to its minimum without tangling the skins.
//!
//! The fast way is to leap to where inertia leads, and to push back out whatever went in. That
//! fails if a finger has leapt through the next one: the tangent planes that were met on the way
//! then contradict each other, and every correction tangles more. Such a step starts again and
//! walks, in strides short enough for each contact to be seen in time. Its energy is the same.

use sinew_contact::Skin;

/// A stride, as a share of [`Skin::reach`].
const STRIDE: f64 = 0.33;
/// A body that has further to go than this many strides takes longer ones.
const MOST_STRIDES: f64 = 64.0;
/// A leap that still moves by more than a stride after this many iterations has gone astray.
const PATIENCE: u32 = 5;
/// An overlap below this leaves no proxy inside without a contact.
const CLEAR: f64 = 0.3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Unstarted,
    Leaping,
    Overshot,
    Walking,
}

/// Which way the current step is taking.
#[derive(Clone, Copy)]
pub(crate) struct Approach {
    /// Not if no skin can touch a skin; nor under the user's own cap, where a walk might not arrive.
    may_walk: bool,
    /// Nor under a budget of time.
    pub is_hurried: bool,
    stage: Stage,
    overlap: f64,
}

impl Approach {
    pub fn new(may_walk: bool) -> Self {
        Self { may_walk, is_hurried: false, stage: Stage::Unstarted, overlap: 0.0 }
    }

    pub fn begin_step(&mut self) {
        self.stage = Stage::Unstarted;
    }

    /// Whether the step has to start from its beginning, for the first time or again.
    pub fn needs_start(&self) -> bool {
        matches!(self.stage, Stage::Unstarted | Stage::Overshot)
    }

    pub fn start(&mut self) {
        self.stage = if self.stage == Stage::Overshot { Stage::Walking } else { Stage::Leaping };
        self.overlap = f64::INFINITY;
    }

    pub fn is_walking(&self) -> bool {
        self.stage == Stage::Walking
    }

    /// Takes note of the [overlap](sinew_contact::ContactSet::overlap) that detection has found.
    pub fn observe(&mut self, overlap: f64) {
        self.overlap = overlap;
        if overlap > 1.0 {
            self.give_up_leap();
        }
    }

    /// Takes note of the direction of an iteration, whose longest move is so many `strides`.
    pub fn observe_move(&mut self, iteration: u32, strides: f64) {
        let skins_touch = self.overlap > f64::NEG_INFINITY;
        if iteration >= PATIENCE && strides > 1.0 && skins_touch {
            self.give_up_leap();
        }
    }

    fn give_up_leap(&mut self) {
        if self.stage == Stage::Leaping && self.may_walk && !self.is_hurried {
            self.stage = Stage::Overshot;
        }
    }

    /// Whether the next detection should follow the proxies from where the last one left them.
    pub fn has_footing(&self) -> bool {
        self.is_walking() && self.overlap < CLEAR
    }

    /// The share of a direction that may be taken at once, if it is so many `strides` long and the
    /// longest of this step was `most_strides`.
    pub fn longest_step(&self, strides: f64, most_strides: f64) -> f64 {
        match self.is_walking() {
            true => ((most_strides / MOST_STRIDES).max(1.0) / strides).min(1.0),
            false => 1.0,
        }
    }
}

/// A distance that a skin moves, in strides.
pub(crate) fn strides(skin: &Skin, distance: f64) -> f64 {
    distance / (STRIDE * skin.reach())
}
