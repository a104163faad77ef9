//! Chooses the vertices that stand for one region's contact near one pose.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::nnls::{Column, Fit};
use crate::body::Reduced;
use crate::contact::{Contacts, Near, Skin, Springs};
use crate::matrix::inner;
use crate::state::State;

/// The error of the force over all samples: the paper's, and a lesser one for contact on fewer than so
/// many vertices. Its cubature is cheap, and too small to carry over to other poses otherwise.
const ERRORS: (f64, f64) = (0.05, 0.025);
const WIDE: usize = 1500;
/// So few vertices are all kept.
pub(super) const FEW: usize = 40;
/// So are more, unless a cubature has this many times fewer. Contact that resists it is rough, as
/// in a crease, and a fit to that does not carry over to other poses.
const SAVING: usize = 4;
/// What another pose counts for, beside the scheme's own.
const NEIGHBOUR: f64 = 0.7;
/// The own pose is also disturbed so many times, by this share of the penalty's layer. Otherwise
/// the flesh would find modes that bulge between the chosen vertices.
const DISTURBANCES: (usize, f64) = (2, 0.2);
/// The error of one vertex's height in a run, as a share of that layer.
const ROUGHNESS: f64 = 0.06;
/// Vertices that are offered at once.
const BATCH: usize = 2;

/// Every contact of the region in one pose.
struct Sample {
    contacts: Contacts,
    springs: Springs,
}

impl Sample {
    fn new(body: &Reduced, state: &State, near: Vec<Near>) -> Self {
        let contacts = Contacts::in_full(state.shape(body), near);
        let mut springs = Springs::new(state.shape(body), &contacts);
        springs.evaluate(body, &state.coordinates);
        Self { contacts, springs }
    }

    fn force(&self) -> f64 {
        inner(self.springs.gradient(), self.springs.gradient()).sqrt()
    }

    /// The value of each axis, after a random change of the coordinates that moves them by `size`.
    fn values(&self, body: &Reduced, size: f64, random: &mut Rng) -> Vec<f64> {
        let change: Vec<f64> = (0..body.rank()).map(|_| random.f64() - 0.5).collect();
        let (mut rates, bundles) = (Vec::new(), &self.springs.bundles);
        for bundle in bundles {
            let first = rates.len();
            rates.resize(first + bundle.axes.len(), 0.0);
            bundle.add_values(body, &change, &mut rates[first..]);
        }
        let scale = size / (inner(&rates, &rates) / rates.len() as f64).sqrt().max(1e-30);
        let values = bundles.iter().flat_map(|bundle| &bundle.values);
        values.zip(rates).map(|(value, rate)| value + scale * rate).collect()
    }
}

/// The weighted vertices for the near patches of `poses`, of which the first is the scheme's own;
/// and the triangle that each is over.
pub(super) fn cubature(
    body: &Reduced,
    skin: &Skin,
    poses: Vec<(&State, Vec<Near>)>,
) -> (Vec<(u32, f64)>, Vec<u32>) {
    let samples: Vec<_> =
        poses.into_iter().map(|(state, near)| Sample::new(body, state, near)).collect();
    let touches = samples.iter().flat_map(|sample| &sample.contacts.touches);
    let near = touches.filter(|it| it.gap < 1.5 * it.layer);
    // The earliest pose's triangle is the one that stays.
    let triangles: BTreeMap<u32, u32> = near.rev().map(|it| (it.vertex, it.triangle)).collect();
    let vertices = Vec::from_iter(triangles.keys().copied());
    let fewer = (vertices.len() > FEW).then(|| choose(&columns(body, skin, &samples, &vertices)));
    let points = fewer
        .flatten()
        .unwrap_or_else(|| vertices.into_iter().map(|vertex| (vertex, 1.0)).collect());
    let seeds = points.iter().map(|(vertex, _)| triangles[vertex]).collect();
    (points, seeds)
}

/// For each vertex, its reduced force in each sample. Only domains that contact reaches have rows.
fn columns(body: &Reduced, skin: &Skin, samples: &[Sample], vertices: &[u32]) -> Vec<Column> {
    let (mut starts, mut rank) = (BTreeMap::new(), 0);
    for (domain, rows) in samples.iter().flat_map(|it| &it.springs.bundles).flat_map(|it| &it.rows)
    {
        if !starts.contains_key(domain) {
            starts.insert(*domain, rank);
            rank += rows.width();
        }
    }
    let others = samples[1..].iter().map(|sample| (sample, NEIGHBOUR, 0.0));
    let disturbed = (&samples[0], NEIGHBOUR, DISTURBANCES.1 * skin.layer());
    let cases: Vec<_> = std::iter::repeat_n(disturbed, DISTURBANCES.0)
        .chain(others)
        .chain([(&samples[0], 1.0, 0.0)])
        .collect();
    // Each counts alike, but for one in which contact has hardly begun.
    let floor = 0.3 * samples.iter().map(Sample::force).fold(f64::MIN_POSITIVE, f64::max);
    let (mut random, roughness) = (Rng::with_seed(0), ROUGHNESS * skin.layer());
    let column = |&name: &u32| Column { name, entries: vec![0.0; cases.len() * rank], noise: 0.0 };
    let mut columns: Vec<Column> = vertices.iter().map(column).collect();
    for (case, (sample, weight, disturbance)) in cases.iter().enumerate() {
        let scale = weight / sample.force().max(floor);
        let axes = sample
            .springs
            .bundles
            .iter()
            .flat_map(|it| it.axes.iter().enumerate().map(move |axis| (it, axis)));
        for ((bundle, (row, axis)), value) in
            axes.zip(sample.values(body, *disturbance, &mut random))
        {
            let vertex = sample.contacts.touches[axis.touch].vertex;
            let (Ok(at), Some(_)) = (vertices.binary_search(&vertex), axis.layer) else { continue };
            let [_, slope, curvature] = axis.law(value).map(|term| scale * term);
            for (domain, rows) in &bundle.rows {
                rows.mix(row, [slope], &mut columns[at].entries[case * rank + starts[domain]..]);
                let square: f32 = rows.row(row).iter().map(|entry| entry * entry).sum();
                columns[at].noise += (roughness * curvature).powi(2) * f64::from(square);
            }
        }
    }
    columns
}

/// Greedily, a few weighted columns that have the sum of all; if a few will do.
fn choose(columns: &[Column]) -> Option<Vec<(u32, f64)>> {
    let mut target = vec![0.0; columns[0].entries.len()];
    for column in columns {
        target.iter_mut().zip(&column.entries).for_each(|(sum, &entry)| *sum += f64::from(entry));
    }
    let (lengths, mut fit): (Vec<f64>, _) =
        (columns.iter().map(Column::length).collect(), Fit::new(target));
    let error = if columns.len() < WIDE { ERRORS.1 } else { ERRORS.0 };
    for _ in 0..columns.len() / BATCH {
        if SAVING * fit.weights().len() > columns.len() {
            break;
        }
        let mut rated: Vec<_> = columns
            .iter()
            .zip(&lengths)
            .map(|(it, &length)| (fit.promise(it, length), it))
            .collect();
        rated.select_nth_unstable_by(BATCH, |a, b| b.0.total_cmp(&a.0));
        fit.offer(rated[..BATCH].iter().filter(|it| it.0 > 0.0).map(|it| it.1.clone()));
        if fit.error() <= error {
            return Some(fit.weights().collect());
        }
    }
    None
}
