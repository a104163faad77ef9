//! A trained body, ready to be stepped.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;
use sinew_elastic::Material;
use sinew_geometry::{Embedded, Solid};

use crate::contact::Skin;
use crate::coupling::Coupling;
use crate::elastic::Cubature;
use crate::matrix::Matrix;
use crate::model::Model;
use crate::partition::Partition;

/// The springs between one bone and the flesh.
#[derive(Clone, Copy)]
pub struct Anchors<'a> {
    /// Of each.
    pub stiffness: f64,
    /// Where each holds the flesh, and where it holds the bone at rest.
    pub ends: &'a [(Embedded, DVec3)],
}

/// A body in full space.
pub struct Flesh<'a> {
    /// Its rest shape.
    pub solid: &'a Arc<Solid>,
    /// What it is made of.
    pub material: Material,
    /// One at least.
    pub bones: Vec<Anchors<'a>>,
    /// The coefficient of friction against itself, if it collides with itself.
    pub self_contact: Option<f64>,
}

/// What never changes about a body in its subspace.
pub struct Reduced {
    pub(crate) model: Arc<Model>,
    pub(crate) solid: Arc<Solid>,
    pub(crate) material: Material,
    pub(crate) partition: Partition,
    /// Each domain's part of the coordinates.
    pub(crate) ranges: Vec<Range<usize>>,
    /// Per coordinate, the furthest that it moves a node.
    amplitudes: Vec<f64>,
    pub(crate) coupling: Coupling,
    pub(crate) cubatures: Vec<Cubature>,
    /// Per domain, what is added to a stiffness that is not definite.
    pub(crate) laplacians: Vec<Matrix>,
    /// None without self-contact.
    pub(crate) skin: Option<Skin>,
}

impl Reduced {
    /// `model` must [fit](Model::fits) the flesh.
    pub fn new(flesh: &Flesh, model: Arc<Model>) -> Self {
        let partition = Partition::new(flesh.solid, &model.owners, model.domains.len());
        let (mut ranges, mut amplitudes) = (Vec::new(), Vec::<f64>::new());
        for domain in &model.domains {
            let range = amplitudes.len()..amplitudes.len() + domain.basis.width();
            amplitudes.resize(range.end, 0.0);
            for row in domain.basis.rows() {
                for (most, entry) in amplitudes[range.clone()].iter_mut().zip(row) {
                    *most = most.max(entry.abs().into());
                }
            }
            ranges.push(range);
        }
        let cubatures: Vec<_> = (model.domains.par_iter().zip(&partition.domains))
            .map(|(own, domain)| Cubature::new(domain, &own.basis, &own.cubature))
            .collect();
        let (coupling, skin) = rayon::join(
            || Coupling::new(flesh, &model, &partition),
            || flesh.self_contact.map(|friction| Skin::new(flesh, &model, &partition, friction)),
        );
        Self {
            solid: flesh.solid.clone(),
            material: flesh.material,
            laplacians: cubatures.iter().map(Cubature::laplacian).collect(),
            cubatures,
            model,
            partition,
            ranges,
            amplitudes,
            coupling,
            skin,
        }
    }

    /// How many coordinates it has.
    pub fn rank(&self) -> usize {
        self.amplitudes.len()
    }

    /// Each domain's frame, given each bone's.
    pub fn frames(&self, pose: &[DAffine3]) -> Vec<DAffine3> {
        self.model.domains.iter().map(|domain| pose[domain.bone]).collect()
    }

    /// About the furthest that a change of the coordinates moves a node.
    pub(crate) fn reach(&self, change: impl Fn(usize) -> f64) -> f64 {
        let square = |mode: usize| (self.amplitudes[mode] * change(mode)).powi(2);
        self.ranges.iter().map(|range| range.clone().map(square).sum()).fold(0.0, f64::max).sqrt()
    }

    /// The coordinates that come nearest to `positions`, in `frames`.
    pub fn project(&self, frames: &[DAffine3], positions: impl Fn(usize) -> DVec3) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.rank()];
        for (index, domain) in self.partition.domains.iter().enumerate() {
            let (back, own) =
                (frames[index].inverse(), &mut coordinates[self.ranges[index].clone()]);
            for (node, &whole) in domain.nodes.iter().enumerate() {
                let moved = back.transform_point3(positions(whole as usize)) - domain.rest[node];
                let weights = (domain.weights[node] * moved).to_array();
                self.model.domains[index].basis.scatter(node, weights, own);
            }
        }
        coordinates
    }
}
