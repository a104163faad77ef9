//! The pose feature, and the blend of the cubatures that were trained near it.
//!
//! The paper blends the two nearest poses, which jumps when the second and the third change places.
//! Here each pose has the weight `((R − d) / d)²` within its own radius (Franke and Nielson 1980),
//! so the blend is continuous, and is one pose's own cubature at that pose.

use glam::{DAffine3, DVec3};

use crate::matrix::{add, inner};
use crate::model::{Feature, Region};

/// The weight of having no cubature. It takes over, continuously, where the trained poses end.
const UNTRAINED: f64 = 0.003;
/// A scheme with less than this share of the weight is not worth its vertices.
const FAINT: f64 = 0.01;

/// How the `probes` of a region move with one of its two `domains`, as the other sees it. The length
/// of this is the root of the mean square displacement of the whole region.
pub(crate) fn displacements(
    frames: &[DAffine3],
    domains: [usize; 2],
    probes: &[DVec3; 4],
) -> [f64; 12] {
    let seen = frames[domains[0]].inverse() * frames[domains[1]];
    let [x, y, z, mean] = probes.map(|probe| seen.matrix3 * probe - probe);
    DAffine3::from_cols(x, y, z, mean + seen.translation).to_cols_array()
}

pub(crate) fn distance(first: &Feature, second: &Feature) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).powi(2)).sum::<f64>().sqrt()
}

impl Region {
    pub fn feature(&self, frames: &[DAffine3]) -> Feature {
        let (mut left, mut feature) = (displacements(frames, self.domains, &self.probes), [0.0; 7]);
        add(&mut left, -1.0, &self.mean);
        for (entry, component) in feature.iter_mut().zip(&self.components) {
            *entry = inner(&left, component);
            add(&mut left, -*entry, component);
        }
        feature[6] = inner(&left, &left).sqrt();
        feature
    }

    /// The schemes that have a say, with weights that sum to one at most.
    pub fn blend(&self, frames: &[DAffine3]) -> Vec<(usize, f64)> {
        let feature = self.feature(frames);
        let weights = self.schemes.iter().enumerate().filter_map(|(index, scheme)| {
            let share = (distance(&feature, &scheme.feature) / scheme.radius).max(1e-9);
            (share < 1.0).then(|| (index, (1.0 / share - 1.0).powi(2)))
        });
        let mut weights: Vec<_> = weights.collect();
        let total = UNTRAINED + weights.iter().map(|term| term.1).sum::<f64>();
        // The faintest weights are dropped, by an amount that leaves no jump.
        weights.iter_mut().for_each(|term| term.1 = (term.1 / total - FAINT) / (1.0 - FAINT));
        weights.retain(|term| term.1 > 0.0);
        weights
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Scheme;

    #[test]
    fn the_blend_is_continuous_and_is_one_scheme_at_its_own_pose() {
        let frames = |x: f64, y: f64| {
            [DAffine3::IDENTITY, DAffine3::from_translation(DVec3::new(x, y, 0.0))]
        };
        let components =
            std::array::from_fn(|row| std::array::from_fn(|at| f64::from(at == 11 - row)));
        let (probes, mean) = ([DVec3::X, DVec3::Y, DVec3::Z, DVec3::ONE], [0.0; 12]);
        let mut region = Region { domains: [0, 1], probes, mean, components, schemes: Vec::new() };
        for (x, y) in [(0.0, 0.0), (1.0, 0.1), (0.4, 0.8), (0.5, -0.7)] {
            let feature = region.feature(&frames(x, y));
            region.schemes.push(Scheme {
                feature,
                radius: 1.2,
                points: Vec::new(),
                seeds: Vec::new(),
                patches: Vec::new(),
            });
        }
        let weights = |x: f64, y: f64| {
            let mut weights = [0.0; 4];
            region.blend(&frames(x, y)).into_iter().for_each(|(at, weight)| weights[at] = weight);
            weights
        };
        assert!((weights(0.4, 0.8)[2] - 1.0).abs() < 1e-12);
        assert!(weights(0.5, 0.0).iter().all(|&weight| weight > 0.0));
        assert_eq!(weights(3.0, 0.0), [0.0; 4]);
        // The second and third nearest change places on the way, which ends beyond every radius.
        for step in 0..30_000 {
            let [before, after] =
                [step, step + 1].map(|at| weights(0.2, 1e-4 * f64::from(at) - 0.5));
            assert!(before.iter().zip(after).all(|(before, after)| (before - after).abs() < 2e-3));
        }
    }
}
