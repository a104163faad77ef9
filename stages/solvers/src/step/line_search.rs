//! A backtracking line search that keeps working below the rounding error of the energy.

use glam::DVec3;
use sinew_contact::Contact;

/// Armijo's fraction of the predicted decrease.
const SUFFICIENT: f64 = 1e-4;
/// The same, when no other iteration corrects this one. The next guess carries its error on, and that
/// grows if it goes 4/3 of the way to the minimum, where the decrease is a third of the predicted.
const SUFFICIENT_ALONE: f64 = 0.4;
/// Shorter steps than this fraction of the direction are not tried.
const SHORTEST: f64 = 1e-7;
/// A step below this fraction of the tolerance changes the gradient by little more than rounding.
const TOO_SHORT_TO_LEARN: f64 = 1e-4;
/// A step cut to less than this of its direction may have been misled by the history. That happens where the
/// body is unstable and only contact holds it: each pair then makes the model softer still.
const MISLED: f64 = 0.15;

/// The smooth energy of all bodies at one point of the line.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sample {
    pub energy: f64,
    /// Along the direction.
    pub slope: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Verdict {
    Searching,
    #[default]
    Accepted,
    /// No step lowers the energy; the bodies are back where they were.
    Failed,
}

#[derive(Default)]
pub(crate) struct LineSearch {
    /// The step to try, as a fraction of the direction; in the end, the step taken.
    pub length: f64,
    /// The first step tried.
    pub longest: f64,
    /// How far the bodies have to move to get there.
    pub stride: f64,
    pub verdict: Verdict,
    /// Whether this is the only iteration that its step will get.
    pub is_alone: bool,
    /// Per contact, the change of its separation over the whole direction.
    pub closings: Vec<DVec3>,
    start: Sample,
    noise: f64,
    /// The change of energy per length that the linear model predicts.
    predicted: f64,
    /// The change of the contacts' energy over the step to try.
    contact_change: f64,
    is_forced: bool,
}

impl LineSearch {
    /// Starts a search, once [`Self::closings`] and [`Self::longest`] are set. A forced one takes
    /// the longest step.
    pub fn begin(&mut self, contacts: &[Contact], start: Sample, noise: f64, is_forced: bool) {
        (self.length, self.stride, self.verdict) = (self.longest, self.longest, Verdict::Searching);
        (self.start, self.noise, self.is_forced) = (start, noise, is_forced);
        self.weigh_contacts(contacts);
        self.predicted = (start.slope + self.contact_change / self.longest).min(0.0);
    }

    /// Whether the last search had to cut its step so short that the history may be to blame.
    pub fn was_misled(&self) -> bool {
        self.length < MISLED * self.longest
    }

    /// The step taken along a direction of this `size`, unless it was too short to learn from.
    pub fn instructive_length(&self, size: f64, tolerance: f64) -> Option<f64> {
        (self.length * size > TOO_SHORT_TO_LEARN * tolerance).then_some(self.length)
    }

    /// Brings the separations to the end of the step that was taken.
    pub fn close(&self, contacts: &mut [Contact]) {
        for (contact, closing) in contacts.iter_mut().zip(&self.closings) {
            contact.separation += self.length * closing;
        }
    }

    fn weigh_contacts(&mut self, contacts: &[Contact]) {
        let change = |(contact, closing): (&Contact, &DVec3)| {
            let energy = |length: f64| contact.spring.energy(contact.separation + length * closing);
            energy(self.length) - energy(0.0)
        };
        self.contact_change = contacts.iter().zip(&self.closings).map(change).sum();
    }

    /// Accepts the step that gave `sample`, or chooses a shorter one.
    pub fn judge(&mut self, contacts: &[Contact], sample: Sample) {
        if self.length == 0.0 {
            self.verdict = Verdict::Failed;
            return;
        }
        // Slopes are far more accurate than a difference of energies (Hager and Zhang 2005), so
        // the trapezoidal rule stands in for it whenever the two agree to within rounding.
        let measured = sample.energy - self.start.energy;
        let integrated = 0.5 * self.length * (self.start.slope + sample.slope);
        let noise = self.noise + 1e-14 * sample.energy.abs();
        let smooth = if (measured - integrated).abs() <= noise { integrated } else { measured };
        let change = smooth + self.contact_change;
        let expected = self.length * self.predicted;
        let sufficient = if self.is_alone { SUFFICIENT_ALONE } else { SUFFICIENT };
        if change <= sufficient * expected || (self.is_forced && change.is_finite()) {
            self.verdict = Verdict::Accepted;
            return;
        }
        let parabola_minimum = 0.5 * expected / (expected - change);
        // An energy that has overflowed gives no parabola.
        let shorter =
            self.length * if parabola_minimum > 0.1 { parabola_minimum.min(0.5) } else { 0.1 };
        let shorter = if shorter < SHORTEST { 0.0 } else { shorter };
        (self.stride, self.length) = (shorter - self.length, shorter);
        self.weigh_contacts(contacts);
    }
}
