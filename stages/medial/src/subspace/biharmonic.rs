//! The smoothest functions that are one at a handle or on a pin, and zero at all the others.
//!
//! They minimise `|M^-½ A w|²`, with `A = L + M / ℓ²`. For a large `ℓ` that is the biharmonic energy
//! of Jacobson et al. 2011. A finite one makes `A` definite and its inverse local, so that single
//! precision suffices. The bi-Laplacian is never formed, since its factor has four times the fill:
//!
//! ```text
//! w = B δ K⁻¹ values,    B = A⁻¹ M A⁻¹,    K = δᵀ B δ,
//! ```
//!
//! where `δ` picks the handles' nodes. A solve with `A` serves three functions at once.

use rayon::prelude::*;
use sinew_linear::{
    LinearError, PartialCholesky, SweepScratch, SymmetricMatrix, Triple, invert_positive_definite,
};

use super::handles::Handles;

/// `ℓ`, over the farthest that a node is from a handle.
const SCREENING: f64 = 3.0;
/// Added to the diagonal of `K`, relatively. The first that makes up for its rounding is used.
const DIAGONAL_SHIFTS: [f64; 4] = [1e-7, 1e-5, 1e-3, 1e-1];

/// A function's values, at the nodes where they are above some floor.
pub(super) type Sparse = Vec<(u32, f32)>;

/// The problem on one mesh, in units of its cells.
pub(super) struct Biharmonic<'a> {
    laplacian: &'a SymmetricMatrix,
    cell: f64,
    /// Zero at the fixed nodes: those of a pin or of no tet.
    masses: Vec<f32>,
    factor: PartialCholesky,
    handles: &'a [u32],
    /// `K⁻¹`.
    inverse: Vec<f64>,
}

impl<'a> Biharmonic<'a> {
    /// `volumes` is zero at every fixed node.
    pub fn new(
        laplacian: &'a SymmetricMatrix,
        volumes: &[f64],
        cell: f64,
        handles: &'a Handles,
    ) -> Result<Self, LinearError> {
        let screening = (cell / (SCREENING * handles.reach)).powi(2);
        let mass = |node: usize| volumes[node] / cell.powi(3);
        let row = |node: usize| {
            if volumes[node] == 0.0 {
                return vec![(node as u32, 1.0)];
            }
            let free = laplacian.entries(node).filter(|entry| volumes[entry.0 as usize] > 0.0);
            let scaled = free.map(|(column, value)| (column, value / cell));
            scaled.chain([(node as u32, screening * mass(node))]).collect()
        };
        let matrix = SymmetricMatrix::from_terms((0..volumes.len()).map(row).collect());
        let mut problem = Self {
            laplacian,
            cell,
            masses: (0..volumes.len())
                .map(|node| {
                    (mass(node) as f32).max(f32::from(volumes[node] > 0.0) * f32::MIN_POSITIVE)
                })
                .collect(),
            factor: PartialCholesky::new(&matrix, &[])?,
            handles: &handles.nodes,
            inverse: Vec::new(),
        };
        problem.invert_kernel()?;
        Ok(problem)
    }

    fn solve(&self, vector: &mut [Triple]) {
        let (mut half, mut scratch) = (vec![[0.0; 3]; vector.len()], SweepScratch::default());
        self.factor.forward(vector, &mut half, &mut scratch);
        self.factor.backward(&half, vector, &mut scratch);
    }

    /// `B δ sources`, for three sets of sources at once.
    fn spread(&self, source: impl Fn(usize, usize) -> f64) -> Vec<Triple> {
        let mut vector = vec![[0.0; 3]; self.masses.len()];
        for (handle, &node) in self.handles.iter().enumerate() {
            vector[node as usize] = std::array::from_fn(|set| source(set, handle) as f32);
        }
        self.solve(&mut vector);
        vector
            .iter_mut()
            .zip(&self.masses)
            .for_each(|(triple, mass)| *triple = triple.map(|value| value * mass));
        self.solve(&mut vector);
        vector
    }

    /// `finish(index, values)` for each handle, of the function that `source(index, ..)` spreads to.
    fn per_handle<T: Send>(
        &self,
        source: impl Fn(usize, usize) -> f64 + Sync,
        finish: impl Fn(&dyn Fn(usize) -> f32) -> T + Sync,
    ) -> Vec<T> {
        let count = self.handles.len();
        let three = |first: usize| {
            let values = self.spread(|set, handle| source((first + set).min(count - 1), handle));
            (0..3.min(count - first))
                .map(|set| finish(&|node| values[node][set]))
                .collect::<Vec<_>>()
        };
        (0..count).into_par_iter().step_by(3).flat_map_iter(three).collect()
    }

    fn invert_kernel(&mut self) -> Result<(), LinearError> {
        let count = self.handles.len();
        let at_handles = |value: &dyn Fn(usize) -> f32| -> Vec<f64> {
            self.handles.iter().map(|&node| value(node as usize).into()).collect()
        };
        let kernel = self.per_handle(|own, handle| f64::from(own == handle), at_handles);
        let mut result = Ok(());
        for shift in DIAGONAL_SHIFTS {
            let entry = |at: usize| {
                let (row, column) = (at / count, at % count);
                kernel[row][column].midpoint(kernel[column][row])
                    * (1.0 + shift * f64::from(row == column))
            };
            self.inverse = (0..count * count).map(entry).collect();
            result = invert_positive_definite(&mut self.inverse, count);
            if result.is_ok() {
                break;
            }
        }
        result
    }

    /// Each handle's function, where it is above `floor`.
    pub fn of_handles(&self, floor: f32) -> Vec<Sparse> {
        let count = self.handles.len();
        self.per_handle(
            |own, handle| self.inverse[own * count + handle],
            |value| self.above(floor, value),
        )
    }

    /// The function of the pin on `nodes`, where it is above `floor`.
    pub fn of_pin(&self, nodes: &[u32], floor: f32) -> Sparse {
        // A harmonic function has no energy, so it only remains to cancel it at the handles.
        let mut harmonic = vec![[0.0; 3]; self.masses.len()];
        for (column, value) in nodes.iter().flat_map(|&node| self.laplacian.entries(node as usize))
        {
            if self.masses[column as usize] > 0.0 {
                harmonic[column as usize][0] -= (value / self.cell) as f32;
            }
        }
        self.solve(&mut harmonic);
        let excess = self.spread(|_, handle| {
            let row = self.inverse[handle * self.handles.len()..].iter().zip(self.handles);
            row.map(|(entry, &node)| entry * f64::from(harmonic[node as usize][0])).sum()
        });
        let mut values = self.above(floor, &|node| harmonic[node][0] - excess[node][0]);
        values.extend(nodes.iter().map(|&node| (node, 1.0)));
        values
    }

    fn above(&self, floor: f32, value: &dyn Fn(usize) -> f32) -> Sparse {
        let values = (0..self.masses.len()).map(|node| (node as u32, value(node)));
        values.filter(|entry| entry.1 > floor).collect()
    }
}
