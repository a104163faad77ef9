//! The barrier and the friction of all pairs, at the points' latest positions.

use glam::DVec3;
use rayon::prelude::*;
use sinew_barrier::{Contact, Friction, Harvest, Pair, Spring};

/// The barrier is stiffened twofold whenever a pair is within the first share of its gap. At the start
/// of a step it is softened again, if none is within the second.
const SQUEEZED: (f64, f64) = (0.05, 0.4);
/// The most times that its stiffness is doubled.
const MOST_DOUBLINGS: i32 = 24;
/// Pairs per task.
const GRAIN: usize = 512;

#[derive(Default)]
pub(super) struct Contacts {
    pub barriers: Vec<Contact>,
    harvest: Harvest<Contact>,
    frictions: Vec<Friction>,
    rubbing: Vec<Spring>,
    pub doublings: i32,
    /// Whether the stiffness or the friction has changed since the last update.
    pub is_outdated: bool,
}

impl Contacts {
    pub fn update(&mut self, pairs: &[Pair], positions: &[DVec3]) {
        let boost = 2f64.powi(self.doublings);
        self.barriers.clear();
        self.harvest.extend(&mut self.barriers, (pairs.len(), GRAIN), |piece, barriers| {
            barriers.extend(pairs[piece].iter().filter_map(|pair| pair.contact(positions, boost)));
        });
        self.rub(positions);
        self.is_outdated = false;
    }

    fn rub(&mut self, positions: &[DVec3]) {
        self.frictions
            .par_iter()
            .with_min_len(GRAIN)
            .map(|it| it.spring(positions))
            .collect_into_vec(&mut self.rubbing);
    }

    /// Takes the friction from those of the barriers that `rubs`, for a step that began at `start`.
    pub fn lag_friction(
        &mut self,
        rubs: impl Fn(&Contact) -> bool,
        (coefficient, sticking): (f64, f64),
        start: &[DVec3],
    ) {
        let pressing = self
            .barriers
            .iter()
            .filter(|contact| coefficient * contact.push > 0.0 && rubs(contact));
        self.is_outdated = true;
        self.frictions.clear();
        self.frictions
            .extend(pressing.map(|contact| Friction::new(contact, coefficient, start, sticking)));
    }

    /// Tells the friction of a direction from `positions`.
    pub fn expect(&mut self, positions: &[DVec3], moves: &[DVec3]) {
        self.frictions
            .par_iter_mut()
            .with_min_len(GRAIN)
            .for_each(|it| it.expect(positions, moves));
    }

    pub fn rubbing(&self) -> &[Spring] {
        &self.rubbing
    }

    /// Those of the barriers, and then those of friction.
    pub fn springs(&self) -> impl Iterator<Item = &Spring> + Clone {
        self.barriers.iter().map(|contact| &contact.spring).chain(&self.rubbing)
    }

    /// The same, side by side.
    pub fn par_springs(&self) -> impl IndexedParallelIterator<Item = &Spring> {
        self.barriers.par_iter().map(|contact| &contact.spring).chain(&self.rubbing)
    }

    /// Their energy, and its slope along `moves`.
    pub fn sample(&self, moves: &[DVec3]) -> (f64, f64) {
        let slope = |spring: &Spring| {
            (0..4).map(|at| spring.gradient[at].dot(moves[spring.points[at] as usize])).sum::<f64>()
        };
        self.springs()
            .fold((0.0, 0.0), |sums, spring| (sums.0 + spring.energy, sums.1 + slope(spring)))
    }

    /// The contact that has least of its gap left.
    pub fn tightest(&self) -> Option<&Contact> {
        self.barriers.iter().min_by(|a, b| a.share.total_cmp(&b.share))
    }

    /// That share, or one.
    pub fn least_share(&self) -> f64 {
        self.tightest().map_or(1.0, |contact| contact.share)
    }

    /// Returns whether the barrier was stiffened.
    pub fn stiffen(&mut self) -> bool {
        let is_squeezed = self.least_share() < SQUEEZED.0 && self.doublings < MOST_DOUBLINGS;
        self.doublings += i32::from(is_squeezed);
        self.is_outdated |= is_squeezed;
        is_squeezed
    }

    pub fn soften(&mut self) {
        self.doublings -= i32::from(self.doublings > 0 && self.least_share() > SQUEEZED.1);
        self.is_outdated = true;
    }
}
