//! Chooses the tets that stand for a domain's material: by importance sampling (Kim and Delaney
//! 2013), with their weights from non-negative least squares.

use fastrand::Rng;
use glam::DVec3;
use rayon::prelude::*;
use sinew_elastic::{Constitutive, Material};

use super::nnls::{Column, Fit};
use crate::elastic::{Cubature, evaluate_fully};
use crate::matrix::{Matrix, inner};
use crate::partition::Domain;

/// The fit ends at this error, or at so many tets to a mode. A domain with no more keeps them all.
const ERROR: f64 = 0.02;
const TETS_PER_MODE: usize = 8;
/// It is fitted to this many of the poses, and to as many disturbed copies of them. Those have this
/// much strain added, spread over all modes, so that no mode is left without stiffness.
const POSES: usize = 32;
const DISTURBANCE: f64 = 0.1;
/// In each of so many rounds, this many tets are looked at, and this many of them are offered.
const ROUNDS: usize = 24;
const POOL: usize = 400;
const BATCH: usize = 40;

/// The cubature of a domain that has had the coordinates `poses`.
pub(super) fn cubature(
    domain: &Domain,
    basis: &Matrix,
    material: &Material,
    poses: &[Vec<f64>],
) -> Vec<(u32, f64)> {
    let (law, rank) = (Constitutive::from(material), basis.width());
    if domain.tets.len() <= TETS_PER_MODE * rank {
        return (0..domain.tets.len() as u32).map(|tet| (tet, 1.0)).collect();
    }
    let mut random = Rng::with_seed(domain.tets.len() as u64);
    // An error of force does most harm in a soft mode, so each is measured by the strain it causes.
    let softness = softness(domain, basis);
    let mut samples = Vec::new();
    for index in 1..=POSES {
        let pose = &poses[(index * poses.len()).div_ceil(POSES) - 1];
        let size = DISTURBANCE * (12.0 / rank as f64).sqrt();
        samples.push(pose.clone());
        samples.push(
            pose.iter()
                .zip(&softness)
                .map(|(it, soft)| it + size * soft * (random.f64() - 0.5))
                .collect(),
        );
    }
    let exact = |coordinates: &Vec<f64>| {
        let moves: Vec<DVec3> =
            (0..domain.nodes.len()).map(|at| basis.gather(at, coordinates).into()).collect();
        let ((forces, sizes), mut reduced) =
            (evaluate_fully(domain, &law, &moves), vec![0.0; rank]);
        (0..)
            .zip(forces)
            .for_each(|(node, force)| basis.scatter(node, force.to_array(), &mut reduced));
        reduced.iter_mut().zip(&softness).for_each(|(force, soft)| *force *= soft);
        (reduced, sizes)
    };
    let (forces, sizes): (Vec<_>, Vec<_>) = samples.par_iter().map(exact).unzip();
    // Each sample counts alike, but for those that are nearly at rest.
    let floor = 0.3 * DISTURBANCE * material.shear_modulus() * domain.volumes.iter().sum::<f64>();
    let scales: Vec<f64> =
        forces.iter().map(|force| inner(force, force).sqrt().max(floor).recip()).collect();
    let scaled = forces
        .iter()
        .zip(&scales)
        .flat_map(|(force, scale)| force.iter().map(move |it| it * scale));
    let mut fit = Fit::new(scaled.collect());

    // Tets are drawn by the force that they carry.
    let mut ends = vec![0.0; domain.tets.len()];
    for (sizes, scale) in sizes.iter().zip(&scales) {
        ends.iter_mut().zip(sizes).for_each(|(sum, &size)| *sum += scale * f64::from(size));
    }
    (1..ends.len()).for_each(|tet| ends[tet] += ends[tet - 1]);
    let column = |&tet: &u32| {
        let (point, mut entries) = (Cubature::new(domain, basis, &[(tet, 1.0)]), Vec::new());
        let mut force = vec![0.0; rank];
        for (sample, scale) in samples.iter().zip(&scales) {
            force.fill(0.0);
            point.add_point(&law, 0, sample, &mut force);
            entries
                .extend(force.iter().zip(&softness).map(|(it, soft)| (it * soft * scale) as f32));
        }
        Column { name: tet, entries, noise: 0.0 }
    };
    for _ in 0..ROUNDS {
        let draw = |_| {
            let place = random.f64() * ends[ends.len() - 1];
            ends[..ends.len() - 1].partition_point(|&end| end <= place) as u32
        };
        let pool: Vec<u32> = (0..POOL).map(draw).collect();
        let rated = pool.par_iter().map(column).map(|it| (fit.promise(&it, it.length()), it));
        let mut rated: Vec<_> = rated.filter(|it| it.0 > 0.0).collect();
        // This keeps each with a chance that grows as a power of its promise (Efraimidis and Spirakis 2006).
        rated.iter_mut().for_each(|it| it.0 = -random.f64().ln() / it.0.powi(4));
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        fit.offer(rated.into_iter().take(BATCH).map(|it| it.1));
        if fit.error() <= ERROR || fit.weights().len() >= TETS_PER_MODE * rank {
            break;
        }
    }
    fit.weights().collect()
}

/// For each mode, the coordinate at which its mean strain is one; zero for a mode that does nothing.
fn softness(domain: &Domain, basis: &Matrix) -> Vec<f64> {
    let (laplacian, mut energies) = (domain.shape().laplacian(), vec![0.0; basis.width()]);
    let mut pull = vec![0.0; basis.width()];
    for (index, row) in basis.rows().enumerate() {
        pull.fill(0.0);
        for (node, value) in laplacian.entries(index / 3) {
            basis.scatter(3 * node as usize + index % 3, [value], &mut pull);
        }
        energies
            .iter_mut()
            .zip(&pull)
            .zip(row)
            .for_each(|((sum, pull), &own)| *sum += pull * f64::from(own));
    }
    let volume: f64 = domain.volumes.iter().sum();
    // A mode that hardly strains is taken to strain over the domain's own width.
    let softest = volume.cbrt();
    energies
        .iter()
        .map(|&energy| if energy > 0.0 { (volume / energy).sqrt().min(softest) } else { 0.0 })
        .collect()
}
