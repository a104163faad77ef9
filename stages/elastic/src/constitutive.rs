//! A material at one deformation, for those who bring their own elements.

use glam::DMat3;

use crate::material::{Energy, Material};

const DIFFERENCE: f64 = 1e-6;

/// The law of a material.
pub struct Constitutive(Energy);

impl From<&Material> for Constitutive {
    fn from(material: &Material) -> Self {
        Self(material.energy())
    }
}

impl Constitutive {
    /// The energy density, and the first Piola–Kirchhoff stress.
    #[inline]
    pub fn density_and_stress(&self, deformation: DMat3) -> (f64, DMat3) {
        let (density, stress) = self.0.density_and_stress::<f64>(&deformation.into());
        (density, DMat3::from_cols_array_2d(&stress.0))
    }

    /// The derivative of the stress, by differences. Both are indexed by columns. It is symmetric,
    /// and need not be definite.
    #[inline]
    pub fn tangent(&self, deformation: DMat3) -> [[f64; 9]; 9] {
        let stress = |entries: &[f64; 9]| {
            self.density_and_stress(DMat3::from_cols_array(entries)).1.to_cols_array()
        };
        let entries = deformation.to_cols_array();
        let (here, mut tangent) = (stress(&entries), [[0.0; 9]; 9]);
        for row in 0..9 {
            let mut moved = entries;
            moved[row] += DIFFERENCE;
            let there = stress(&moved);
            for column in 0..=row {
                tangent[row][column] = (there[column] - here[column]) / DIFFERENCE;
                tangent[column][row] = tangent[row][column];
            }
        }
        tangent
    }
}
