//! A point, or a weighted sum of points, as a sum over the unknowns of all bodies.

use glam::{DVec3, DVec4};
use sinew_elastic::Basis;
use sinew_linear::Segment;
use sinew_medial::Subspace;

/// Four weights for each of a few distinct bundles.
#[derive(Clone, Default)]
pub(crate) struct Row {
    weights: Vec<(u32, [f64; 4])>,
}

impl Row {
    pub fn clear(&mut self) {
        self.weights.clear();
    }

    pub fn weights(&self) -> &[(u32, [f64; 4])] {
        &self.weights
    }

    pub(super) fn add(&mut self, bundle: u32, term: DVec4) {
        match self.weights.iter_mut().find(|entry| entry.0 == bundle) {
            Some(entry) => entry.1 = (term + DVec4::from(entry.1)).into(),
            None => self.weights.push((bundle, term.into())),
        }
    }

    /// Adds `weight` times a node of the body whose first bundle is `start`.
    pub fn add_node(&mut self, subspace: &Subspace, start: u32, node: u32, weight: f64) {
        for (bundle, values) in subspace.functions(node) {
            self.add(start + bundle as u32, values.as_dvec4() * weight);
        }
    }

    pub fn add_row(&mut self, other: &Self, weight: f64) {
        for &(bundle, values) in other.weights.iter().filter(|_| weight != 0.0) {
            self.add(bundle, DVec4::from(values) * weight);
        }
    }

    /// Its product with `vector`.
    #[inline]
    pub fn gather(&self, vector: &[Segment]) -> DVec3 {
        let mut sum = DVec3::ZERO;
        for (bundle, weights) in &self.weights {
            let coefficients: &[DVec3; 4] = bytemuck::cast_ref(&vector[*bundle as usize]);
            sum += (0..4).map(|function| weights[function] * coefficients[function]).sum::<DVec3>();
        }
        sum
    }

    /// Adds its transpose times `force` to `vector`.
    #[inline]
    pub fn scatter(&self, force: DVec3, vector: &mut [Segment]) {
        for (bundle, weights) in &self.weights {
            let sums: &mut [DVec3; 4] = bytemuck::cast_mut(&mut vector[*bundle as usize]);
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight * force);
        }
    }
}
