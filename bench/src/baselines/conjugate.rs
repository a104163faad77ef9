//! Jacobi-preconditioned conjugate gradients in single precision, with the three axes in one register.

use glam::Vec3A;
use rayon::prelude::*;
use sinew_linear::{SymmetricMatrix, Triple};

/// Rows in one task.
const PIECE: usize = 2048;

pub struct ConjugateGradients {
    /// The entries off the diagonal that are not zero, by row.
    offsets: Vec<u32>,
    entries: Vec<(u32, f32)>,
    diagonal: Vec<f32>,
}

impl ConjugateGradients {
    pub fn new(matrix: &SymmetricMatrix) -> Self {
        let (mut offsets, mut entries) = (vec![0], Vec::new());
        for row in 0..matrix.size() {
            // A regular lattice's diagonal edges have no weight.
            let least = 1e-9 * matrix.diagonal(row as u32);
            let kept = matrix.entries(row).filter(|it| it.0 as usize != row && it.1.abs() > least);
            entries.extend(kept.map(|(column, value)| (column, value as f32)));
            offsets.push(entries.len() as u32);
        }
        let diagonal = (0..matrix.size() as u32).map(|row| matrix.diagonal(row) as f32).collect();
        Self { offsets, entries, diagonal }
    }

    /// Starts from zero. The matrix has a spring of this `stiffness` at each of `nodes`.
    pub fn solve(
        &self,
        (nodes, stiffness): (&[u32], f32),
        forces: &[Triple],
        products: usize,
        moves: &mut [Triple],
    ) {
        let mut diagonal = self.diagonal.clone();
        nodes.iter().for_each(|&node| diagonal[node as usize] += stiffness);
        let mut residual: Vec<Vec3A> = forces.iter().copied().map(Vec3A::from).collect();
        let [mut solution, mut direction, mut image] =
            [(); 3].map(|()| vec![Vec3A::ZERO; forces.len()]);
        let mut size: Vec3A =
            residual.iter().zip(&diagonal).map(|(it, scale)| it * it / scale).sum();
        let (mut along, mut kept) = (Vec3A::ZERO, Vec3A::ZERO);
        let ratio = |a: Vec3A, b: Vec3A| a / b.max(Vec3A::splat(f32::MIN_POSITIVE));
        for _ in 0..products {
            let rows = (&mut solution, &mut direction, &residual, &diagonal).into_par_iter();
            rows.with_min_len(PIECE).for_each(|(solution, direction, residual, scale)| {
                *solution += along * *direction;
                *direction = residual / scale + kept * *direction;
            });
            let multiply = |(row, image): (usize, &mut Vec3A)| {
                let entries =
                    &self.entries[self.offsets[row] as usize..self.offsets[row + 1] as usize];
                let own = diagonal[row] * direction[row];
                *image = entries.iter().fold(own, |sum, it| sum + it.1 * direction[it.0 as usize]);
                *image * direction[row]
            };
            along = ratio(
                size,
                image.par_iter_mut().enumerate().with_min_len(PIECE).map(multiply).sum(),
            );
            let rows = (&mut residual, &image, &diagonal).into_par_iter().with_min_len(PIECE);
            let lessen = |(residual, image, scale): (&mut Vec3A, &Vec3A, &f32)| {
                *residual -= along * image;
                *residual * *residual / scale
            };
            let former = std::mem::replace(&mut size, rows.map(lessen).sum());
            kept = ratio(size, former);
        }
        for ((step, solution), direction) in moves.iter_mut().zip(solution).zip(direction) {
            *step = (solution + along * direction).into();
        }
    }
}
