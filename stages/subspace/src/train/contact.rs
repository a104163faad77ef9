//! Fits a contact cubature for each region of the skin in each pose.
//!
//! They are fitted to the subspace's own equilibria with every contact, which is where a run will
//! be. Those are cheap, so there are some between the poses that were solved in full space too.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_elastic::symmetric_eigen;
use sinew_geometry::{Pose, Skeleton, outer};

use super::Example;
use super::eigen::eigenpairs;
use super::scheme::{FEW, cubature};
use crate::body::Reduced;
use crate::contact::{Contacts, Near, Skin, displacements, distance, near_patches};
use crate::matrix::add;
use crate::model::{Feature, Region, Scheme};
use crate::newton::settle;
use crate::points::Shape;
use crate::state::State;

/// The way between two equilibria is halved, up to so many times, unless this share of the vertices
/// that press in one does so in the other. Few vertices are left at the first of these many radians,
/// and poses further apart than the second are not on one way.
const HALVINGS: usize = 3;
const KEPT: f64 = 0.85;
const STRIDES: (f64, f64) = (0.06, 0.5);
/// They are solved to this share of a skin length, and two features this near are one.
const TOLERANCE: f64 = 0.02;
const SAME: f64 = 0.2;
/// A cubature is fitted to so many of the equilibria within its radius.
const SAMPLES: usize = 7;

pub(super) fn regions(
    body: &Reduced,
    skeleton: &Skeleton,
    gravity: DVec3,
    examples: &[Example],
) -> Vec<Region> {
    let Some(skin) = &body.skin else { return Vec::new() };
    let states = equilibria(body, skin, (skeleton, gravity), examples);
    let mut votes = vec![BTreeMap::<usize, f64>::new(); skin.patches.len()];
    for near in states.iter().flat_map(|state| &state.near) {
        let partner = skin.patches[near.others[0] as usize].domain;
        let weight = if near.gap < 2.0 * skin.layer() { 1.0 } else { 0.01 };
        *votes[near.patch as usize].entry(partner).or_default() += weight;
    }
    let mut members = BTreeMap::<[usize; 2], Vec<u32>>::new();
    for (patch, votes) in (0..).zip(votes) {
        let Some((partner, _)) = votes.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            continue;
        };
        members.entry(pair(body, skin, patch, partner)).or_default().push(patch);
    }
    let members: Vec<_> = members.into_iter().collect();
    members
        .par_iter()
        .map(|(domains, patches)| region(body, skin, (*domains, patches), &states))
        .collect()
}

/// The two domains whose relative pose decides a patch's contact. Where a domain folds on itself,
/// the other is the one that it meets nearest by.
fn pair(body: &Reduced, skin: &Skin, patch: u32, partner: usize) -> [usize; 2] {
    let (own, centre) = (skin.patches[patch as usize].domain, skin.patches[patch as usize].centre);
    let beside =
        body.coupling.interfaces.iter().filter(|it| own == partner && it.domains.contains(&own));
    let nearest =
        beside.min_by(|a, b| a.centre.distance(centre).total_cmp(&b.centre.distance(centre)));
    nearest.map_or([own.min(partner), own.max(partner)], |interface| interface.domains)
}

struct Equilibrium {
    pose: Pose,
    state: State,
    /// Ascending.
    pressing: Vec<u32>,
}

fn equilibria(
    body: &Reduced,
    skin: &Skin,
    (skeleton, gravity): (&Skeleton, DVec3),
    examples: &[Example],
) -> Vec<State> {
    let project = |(pose, snapshot): &Example| {
        body.project(&body.frames(pose), |node| {
            body.solid.mesh.nodes[node] + snapshot.displacement(node)
        })
    };
    let solve = |pose: Pose, coordinates: &[f64]| {
        let frames = &body.frames(&pose);
        let mut state = State::new(Shape { body, frames, coordinates }, DVec3::ZERO);
        settle(body, &mut state, &pose, gravity, TOLERANCE * skin.length);
        state.near = near_patches(state.shape(body));
        let touches = Contacts::in_full(state.shape(body), state.near.clone()).touches;
        let pressing = touches.iter().filter(|it| it.presses()).map(|it| it.vertex).collect();
        Equilibrium { pose, state, pressing }
    };
    let mut found: Vec<Equilibrium> =
        examples.par_iter().map(|example| solve(example.0.clone(), &project(example))).collect();
    for _ in 0..HALVINGS {
        let halve = |ends: &[Equilibrium]| {
            let [from, to] = [&ends[0], &ends[1]];
            let kept = from.pressing.iter().filter(|it| to.pressing.binary_search(it).is_ok());
            let (most, kept) = (from.pressing.len().max(to.pressing.len()), kept.count());
            let has_changed = most > 0 && (kept as f64) < KEPT * most as f64;
            let apart = skeleton.distance(&from.pose, &to.pose);
            let is_coarse = apart > STRIDES.0 || most > FEW;
            (has_changed && is_coarse && apart < STRIDES.1).then(|| {
                let ends = from.state.coordinates.iter().zip(&to.state.coordinates);
                let middle: Vec<f64> = ends.map(|(from, to)| from.midpoint(*to)).collect();
                solve(skeleton.between(&from.pose, &to.pose, 0.5), &middle)
            })
        };
        let middles: Vec<_> = found.par_windows(2).map(halve).collect();
        let pairs = found.into_iter().zip(middles.into_iter().chain([None]));
        found = pairs.flat_map(|(own, next)| [Some(own), next]).flatten().collect();
    }
    found.into_iter().map(|found| found.state).collect()
}

fn region(
    body: &Reduced,
    skin: &Skin,
    (domains, patches): ([usize; 2], &[u32]),
    states: &[State],
) -> Region {
    let vertices = patches.iter().flat_map(|&patch| skin.patches[patch as usize].vertices.clone());
    let places: Vec<DVec3> = vertices.map(|at| skin.field.mesh().vertices[at as usize]).collect();
    let centre = places.iter().sum::<DVec3>() / places.len() as f64;
    let arms = places.iter().map(|&place| place - centre);
    let spread = arms.map(|arm| outer(arm, arm)).sum::<DMat3>() / places.len() as f64;
    let (squares, axes) = symmetric_eigen(spread);
    let [x, y, z] = [0, 1, 2].map(|axis| axes.col(axis) * squares[axis].max(0.0).sqrt());
    let probes = [x, y, z, centre];

    let mut moves: Vec<_> =
        states.iter().map(|state| displacements(&state.frames, domains, &probes)).collect();
    let mut mean = [0.0; 12];
    moves.iter().for_each(|moved| add(&mut mean, 1.0 / states.len() as f64, moved));
    moves.iter_mut().for_each(|moved| add(moved, -1.0, &mean));
    let products =
        |row: usize| (0..12).map(|at| moves.iter().map(|it| it[row] * it[at]).sum()).collect();
    let pairs = eigenpairs((0..12).map(products).collect());
    let components = std::array::from_fn(|row| std::array::from_fn(|at| pairs[row].1[at]));
    let mut region = Region { domains, probes, mean, components, schemes: Vec::new() };

    let features: Vec<Feature> = states.iter().map(|state| region.feature(&state.frames)).collect();
    let by_distance = |from: usize, others: &[usize]| {
        let mut others: Vec<_> =
            others.iter().map(|&at| (distance(&features[from], &features[at]), at)).collect();
        others.sort_by(|a, b| {
            (a.0, a.1 != from).partial_cmp(&(b.0, b.1 != from)).unwrap_or(std::cmp::Ordering::Equal)
        });
        others
    };
    let (all, mut kept): (Vec<usize>, _) = ((0..states.len()).collect(), Vec::new());
    for state in 0..states.len() {
        if by_distance(state, &kept).first().is_none_or(|nearest| nearest.0 > SAME * skin.length) {
            kept.push(state);
        }
    }
    let scheme = |&state: &usize| {
        // Along a path it reaches to the pose on either side.
        let reach =
            by_distance(state, &kept).iter().take(3).next_back().map_or(0.0, |other| other.0);
        let radius = reach.max(2.0 * SAME * skin.length);
        let within = by_distance(state, &all).into_iter().take_while(|other| other.0 <= radius);
        let own = |at: usize| {
            let is_own = |near: &&Near| patches.binary_search(&near.patch).is_ok();
            (&states[at], states[at].near.iter().filter(is_own).copied().collect::<Vec<_>>())
        };
        let unlikeness = |pair: [usize; 2]| {
            let [first, second] = pair.map(|at| &states[at].coordinates);
            let modes = domains.iter().flat_map(|&domain| body.ranges[domain].clone());
            modes.map(|mode| (first[mode] - second[mode]).powi(2)).sum()
        };
        let samples: Vec<_> =
            varied(within.map(|other| other.1), unlikeness).into_iter().map(own).collect();
        let mut gaps = BTreeMap::new();
        for near in samples.iter().flat_map(|sample| &sample.1) {
            let least = gaps.entry(near.patch).or_insert(near.gap);
            *least = near.gap.min(*least);
        }
        let (points, seeds) = cubature(body, skin, samples);
        Scheme {
            feature: features[state],
            radius,
            points,
            seeds,
            patches: gaps.into_iter().collect(),
        }
    };
    region.schemes = kept.par_iter().map(scheme).collect();
    region
}

/// The first of `items`, and then each time the one that is least like any so far. Other joints
/// change a region's contact too, and this way its cubature is fitted to all that they do.
fn varied(
    items: impl Iterator<Item = usize>,
    unlikeness: impl Fn([usize; 2]) -> f64,
) -> Vec<usize> {
    let (mut left, mut chosen): (Vec<_>, _) =
        (items.map(|item| (f64::INFINITY, item)).collect(), Vec::new());
    while !left.is_empty() && chosen.len() < SAMPLES {
        let item = left.remove(0).1;
        left.iter_mut().for_each(|other| other.0 = other.0.min(unlikeness([item, other.1])));
        left.sort_by(|a, b| b.0.total_cmp(&a.0));
        chosen.push(item);
    }
    chosen
}
