//! Shape targeting (Klár, Moffat, Museth and Sifakis 2020): flesh that strives for a sculpted shape.
//!
//! Each tet's deformation to that shape is `R S`. The rotation is left to the simulation, and the
//! stretch becomes part of the tet's rest shape, so its energy is `Ψ(F S⁻¹)` under any model.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::rest::{RestShape, edges};
use crate::svd::{Svd, symmetric_eigen};

/// A target that flattens or inverts a tet is taken to leave it this thick.
const THINNEST: f64 = 0.1;

/// `S − I` for each tet, as xx, yy, zz, xy, yz and xz.
#[derive(Clone, Debug, PartialEq)]
pub struct Strains(Vec<[f32; 6]>);

fn scaled_along(axes: DMat3, stretches: DVec3) -> DMat3 {
    axes * DMat3::from_diagonal(stretches.max(DVec3::splat(THINNEST))) * axes.transpose()
}

impl Strains {
    /// Those that take `rest` to the nodes of `target`; and how many tets that would crush.
    pub fn new(rest: RestShape<'_>, target: &[DVec3]) -> (Self, usize) {
        let strain = |(&tet, &fill): (&[u32; 4], &f64)| {
            let svd = Svd::new(edges(target, tet) * edges(rest.nodes, tet).inverse());
            let DMat3 { x_axis: x, y_axis: y, z_axis: z } =
                scaled_along(svd.right, svd.stretches) - DMat3::IDENTITY;
            // What lies mostly outside the material is not the sculptor's doing.
            let is_crushed = svd.stretches.z < THINNEST && fill > 0.5;
            ([x.x, y.y, z.z, x.y, y.z, x.z].map(|entry| entry as f32), usize::from(is_crushed))
        };
        let (strains, crushed): (_, Vec<_>) =
            rest.tets.par_iter().zip(rest.fill).map(strain).unzip();
        (Self(strains), crushed.into_iter().sum())
    }

    /// Those of tets which are copies of `parents`.
    #[must_use]
    pub fn inherited(&self, parents: &[u32]) -> Self {
        Self(parents.iter().map(|&tet| self.0[tet as usize]).collect())
    }

    /// The least that a tet is stretched along any direction, at any weight.
    pub fn least_stretch(&self, tet: usize) -> f64 {
        symmetric_eigen(Self::blend(&[(self, 1.0)], tet)).0.z.min(1.0)
    }

    /// A tet's stretch under several targets, each with its weight.
    pub fn blend(targets: &[(&Self, f64)], tet: usize) -> DMat3 {
        let (mut stretch, mut total) = (DMat3::IDENTITY, 0.0);
        for (strains, weight) in targets {
            let [xx, yy, zz, xy, yz, xz] = strains.0[tet].map(|entry| weight * f64::from(entry));
            stretch += DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]);
            total += weight;
        }
        // A mean of stretches is no thinner than they are, but a sum can be.
        if total <= 1.0 {
            return stretch;
        }
        let (stretches, axes) = symmetric_eigen(stretch);
        scaled_along(axes, stretches)
    }
}
