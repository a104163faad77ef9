//! Where to begin a line search, from a preview of the energy that needs no local step.
//!
//! A direction knows nothing of the pairs that are beyond their gaps, and may run deep into their
//! barriers. Backtracking would then stop short of the gaps, and the next direction would run into
//! them again. So the contacts' true energy is set against the parabola of the bodies', and the step
//! goes to the minimum of both, where the new contacts have begun to push.

use glam::DVec3;
use sinew_barrier::Pair;

use super::buffers::Points;
use super::contacts::Contacts;
use crate::reduced::root;
use crate::step::Sample;

/// The minimum is found when the slope is this share of the first.
const FLAT: f64 = 0.1;

#[derive(Default)]
pub(super) struct Preview {
    /// Only those of the pairs and of the friction are kept up.
    positions: Vec<DVec3>,
}

impl Preview {
    /// The share of the direction to try first, up to `longest`. `bodies` is the slope and the curvature
    /// of their energy. It leaves `contacts` at some point of the line.
    pub fn first_length(
        &mut self,
        (contacts, pairs): (&mut Contacts, &[Pair]),
        points: &Points,
        bodies: [f64; 2],
        longest: f64,
    ) -> f64 {
        let with_bodies = |contacts: &Contacts, length: f64| {
            let (energy, slope) = contacts.sample(&points.moves);
            Sample {
                energy: energy + length * (bodies[0] + 0.5 * length * bodies[1]),
                slope: slope + bodies[0] + length * bodies[1],
            }
        };
        let start = with_bodies(contacts, 0.0);
        self.positions.resize(points.now.len(), DVec3::ZERO);
        let mut sample = |length: f64| {
            let rubbing = contacts.rubbing().iter().map(|spring| spring.points);
            for point in pairs.iter().map(|pair| pair.points).chain(rubbing).flatten() {
                let point = point as usize;
                self.positions[point] = points.now[point] + length * points.moves[point];
            }
            contacts.update(pairs, &self.positions);
            with_bodies(contacts, length)
        };
        let end = sample(longest);
        if start.slope >= 0.0 || end.slope <= 0.0 || end.energy <= start.energy {
            return longest;
        }
        let slope = |length: f64| if length == longest { end.slope } else { sample(length).slope };
        let length = root(slope, start.slope, longest, FLAT);
        if length > 0.0 { length } else { longest }
    }
}

#[test]
fn a_direction_that_runs_into_a_barrier_stops_at_the_least_energy_of_a_fine_scan() {
    let kind = sinew_barrier::Kind::PointPlane;
    let (points, radii) = ([0, 1, 2, 3], [0.0; 4]);
    let pair = Pair { kind, points, radii, gap: 0.01, stiffness: 1e5, parallel: 0.0 };
    let now = vec![DVec3::Z, DVec3::ZERO, DVec3::X, DVec3::Y];
    let moves = vec![-100.0 * DVec3::Z, DVec3::ZERO, DVec3::ZERO, DVec3::ZERO];
    let energy = |length: f64| {
        let contact = pair.contact(&[now[0] + length * moves[0], now[1], now[2], now[3]], 1.0);
        contact.map_or(0.0, |it| it.spring.energy) + length * (0.5 * length - 1.0) * 100.0
    };
    let longest = 0.00999;
    let scan = (0..=100_000).map(|step| energy(longest * 1e-5 * f64::from(step)));
    let least = scan.fold(0.0, f64::min);
    let points = Points { now: now.clone(), moves: moves.clone(), ..Points::default() };
    let near = (&mut Contacts::default(), &[pair][..]);
    let length = Preview::default().first_length(near, &points, [-100.0, 100.0], longest);
    assert!(length > 0.0099 && energy(length) < 0.9999 * least, "{length}");
}
