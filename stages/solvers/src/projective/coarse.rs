//! The second level of the preconditioner.
//!
//! The scalar matrix `A` resists rotation and bending as if they were stretching, and knows nothing
//! of Poisson's effect. Within the space `U` of a few affine handles it is replaced by the true
//! Hessian `K`:
//!
//! ```text
//! H₀ = A⁻¹ + U D Uᵀ,    D = (UᵀKU)⁻¹ − (UᵀAU)⁻¹.
//! ```
//!
//! Without the second term of `D`, every mode that `A` already has right would be corrected twice.

use glam::{DMat3, DVec3, DVec4};
use rayon::prelude::*;
use sinew_elastic::{Basis, CoarseStiffness, HandleBasis, RestShape};
use sinew_linear::{LinearError, SymmetricMatrix, invert_positive_definite};

use super::system::laplacian_weight;
use crate::body::BodyModel;
use crate::ties::TieSpring;

/// The matrix is assembled again once any part of the body has turned or stretched this much.
const LARGEST_DRIFT: f64 = 0.05;
/// Added to the diagonal, relatively, because blended affine functions can be linearly dependent.
/// The first that gives a definite matrix is used.
const DIAGONAL_SHIFTS: [f64; 4] = [1e-11, 1e-9, 1e-6, 1e-3];
/// This much of `A` stays in a quasistatic `K`, which a body that is free to swing makes singular.
pub(crate) const QUASISTATIC_FLOOR: f64 = 1e-6;

/// How far any part of a body may turn or stretch before its reduced stiffness is assembled again.
pub(crate) fn largest_drift(model: &BodyModel) -> f64 {
    // A tangent that is off by an angle resists rigid rotation by that angle squared.
    let inertia = model.material.density * model.stepping.inertia * model.diagonal.powi(2);
    let rigid_drift =
        if inertia > 0.0 { (inertia / laplacian_weight(&model.material)).sqrt() } else { 1.0 };
    LARGEST_DRIFT.min(0.1 * rigid_drift)
}

/// The handles and the correction `D`, whose index is `3 * function + axis`.
pub(super) struct CoarseLevel {
    pub basis: HandleBasis,
    stiffness: CoarseStiffness,
    /// Scalar matrices in the coarse space: what `K` has besides elasticity and ties; `UᵀAU` without
    /// the ties; theirs; and the inverse of the last two together.
    inelastic: Vec<f64>,
    scalar: Vec<f64>,
    ties: Vec<f64>,
    scalar_inverse: Vec<f64>,
    correction: Vec<f64>,
    largest_drift: f64,
}

impl CoarseLevel {
    /// With a `basis` that has no handles, the level does nothing.
    pub fn new(
        model: &BodyModel,
        matrix: &SymmetricMatrix,
        inelastic: &SymmetricMatrix,
        basis: HandleBasis,
    ) -> Result<Self, LinearError> {
        let rest = RestShape::from(&*model.solid);
        let (stiffness, (scalar, mut inelastic)) = rayon::join(
            || CoarseStiffness::new(rest, &model.makeup, &basis),
            || (basis.project(matrix), basis.project(inelastic)),
        );
        if model.stepping.inertia == 0.0 {
            inelastic
                .iter_mut()
                .zip(&scalar)
                .for_each(|(sum, entry)| *sum += QUASISTATIC_FLOOR * entry);
        }
        let mut level = Self {
            basis,
            stiffness,
            inelastic,
            scalar,
            ties: Vec::new(),
            scalar_inverse: Vec::new(),
            correction: Vec::new(),
            largest_drift: largest_drift(model),
        };
        level.tie(&[]).map(|()| level)
    }

    /// Replaces the ties in both terms of `D`.
    pub fn tie(&mut self, springs: &[TieSpring]) -> Result<(), LinearError> {
        let functions = self.basis.len();
        self.ties = vec![0.0; functions * functions];
        for spring in springs {
            let mut restricted = vec![DVec4::ZERO; functions / 4];
            for &(node, weight) in &spring.weights {
                self.basis
                    .functions(node)
                    .for_each(|(handle, its)| restricted[handle] += weight * its.as_dvec4());
            }
            let restricted: &[f64] = bytemuck::cast_slice(&restricted);
            for (row, own) in self.ties.chunks_mut(functions.max(1)).zip(restricted) {
                row.iter_mut()
                    .zip(restricted)
                    .for_each(|(sum, its)| *sum += spring.stiffness * own * its);
            }
        }
        self.forget();
        invert(&mut self.scalar_inverse, functions, |matrix| {
            matrix
                .iter_mut()
                .zip(self.scalar.iter().zip(&self.ties))
                .for_each(|(sum, it)| *sum = it.0 + it.1);
        })
    }

    /// Assembles `D` at `positions`, unless it is near enough already. Returns whether it did.
    pub fn follow(&mut self, positions: &[DVec3]) -> Result<bool, LinearError> {
        if self.is_assembled() && self.stiffness.drift(positions) <= self.largest_drift {
            return Ok(false);
        }
        self.stiffness.assemble(positions);
        self.invert_stiffness().map(|()| true)
    }

    fn is_assembled(&self) -> bool {
        self.correction.len() == (3 * self.basis.len()).pow(2)
    }

    fn invert_stiffness(&mut self) -> Result<(), LinearError> {
        let functions = self.basis.len();
        invert(&mut self.correction, 3 * functions, |matrix| {
            add_on_each_axis(matrix, 1.0, &self.inelastic, functions);
            add_on_each_axis(matrix, 1.0, &self.ties, functions);
            self.stiffness.add_to(matrix);
        })?;
        add_on_each_axis(&mut self.correction, -1.0, &self.scalar_inverse, functions);
        Ok(())
    }

    /// The clusters' deformations that `D` was assembled for, if it is.
    pub fn memory(&self) -> Option<Vec<DMat3>> {
        self.is_assembled().then(|| self.stiffness.deformations())
    }

    pub fn recall(&mut self, memory: Option<&[DMat3]>) -> Result<(), LinearError> {
        self.forget();
        memory.map_or(Ok(()), |deformations| {
            self.stiffness.recall(deformations);
            self.invert_stiffness()
        })
    }

    /// Makes the next [`Self::follow`] assemble.
    pub fn forget(&mut self) {
        self.correction.clear();
    }

    /// `output = D input`.
    pub fn correct(&self, input: &[DVec3], output: &mut Vec<DVec3>) {
        let size = 3 * input.len();
        let flat: &[f64] = bytemuck::cast_slice(input);
        let row = |row: &[f64]| {
            let mut lanes = [0.0; 12];
            for (row, flat) in row.as_chunks::<12>().0.iter().zip(flat.as_chunks::<12>().0) {
                (0..12).for_each(|lane| lanes[lane] += row[lane] * flat[lane]);
            }
            lanes.into_iter().sum()
        };
        let function =
            |rows: &[f64]| DVec3::from([0, 1, 2].map(|axis| row(&rows[axis * size..][..size])));
        self.correction
            .par_chunks(3 * size.max(1))
            .with_min_len(48)
            .map(function)
            .collect_into_vec(output);
    }
}

/// `matrix += scale * scalar ⊗ I₃`.
fn add_on_each_axis(matrix: &mut [f64], scale: f64, scalar: &[f64], functions: usize) {
    for (row, entries) in matrix.chunks_mut(3 * functions.max(1)).enumerate() {
        let scalars = &scalar[row / 3 * functions..][..functions];
        let entries = entries[row % 3..].iter_mut().step_by(3);
        entries.zip(scalars).for_each(|(entry, scalar)| *entry += scale * scalar);
    }
}

/// Inverts the semidefinite matrix that `assemble` adds to a zero one.
fn invert(
    matrix: &mut Vec<f64>,
    size: usize,
    mut assemble: impl FnMut(&mut [f64]),
) -> Result<(), LinearError> {
    let mut result = Ok(());
    for shift in DIAGONAL_SHIFTS {
        matrix.clear();
        matrix.resize(size * size, 0.0);
        assemble(matrix);
        let largest = matrix.iter().step_by(size + 1).fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
        for entry in matrix.iter_mut().step_by(size + 1) {
            // A function that is zero at every free node takes no part.
            *entry = if *entry > 0.0 { *entry * (1.0 + shift) } else { largest };
        }
        result = invert_positive_definite(matrix, size);
        if result.is_ok() {
            break;
        }
    }
    result
}
