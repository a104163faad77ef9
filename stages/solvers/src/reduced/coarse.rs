//! The second level of a preconditioner over nodes: the factor of all bodies' [`Aggregates`].
//!
//! [`Aggregates`]: super::aggregates::Aggregates

use glam::{DMat3, DVec3};
use serde::{Deserialize, Serialize};
use sinew_linear::{BlockCholesky, LinearError, Segment};

use super::aggregates::Membership;
use super::factor::{add_springs, with_room};
use super::{Row, Stiffness};

/// Added to the diagonal, relatively, because a lump's functions can be linearly dependent.
const DIAGONAL_SHIFT: f64 = 1e-10;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct CoarseLevel {
    /// Only its pattern outlasts a solve.
    factor: Option<BlockCholesky>,
    /// Over all bodies.
    #[serde(skip)]
    memberships: Vec<Membership>,
    #[serde(skip)]
    vectors: [Vec<Segment>; 2],
}

impl CoarseLevel {
    pub fn factor<'a>(
        &mut self,
        bodies: &[&Stiffness],
        springs: impl Iterator<Item = (&'a Row, DMat3)>,
    ) -> Result<(), LinearError> {
        let (mut blocks, mut size) = (Vec::new(), 0);
        self.memberships.clear();
        for (aggregates, matrix) in bodies.iter().filter_map(|body| body.aggregates()) {
            let (own, first) = (aggregates.project(matrix).into_iter(), size as u32);
            blocks.extend(own.map(|(at, block)| (at.map(|lump| first + lump), block)));
            self.memberships.extend(aggregates.memberships.iter().map(|it| (first + it.0, it.1)));
            size += aggregates.len();
        }
        let coarsen = |(row, stiffness): (&Row, DMat3)| {
            let mut coarse = Row::default();
            for (bundle, weights) in row.weights() {
                let nodes = self.memberships[4 * *bundle as usize..].iter().zip(weights);
                nodes
                    .filter(|it| *it.1 != 0.0)
                    .for_each(|(it, weight)| coarse.add(it.0, it.1 * weight));
            }
            (coarse, stiffness)
        };
        let springs: Vec<_> = springs.map(coarsen).collect();
        self.vectors.iter_mut().for_each(|vector| vector.resize(size, [0.0; 12]));
        let springs = springs.iter().map(|(row, stiffness)| (row.weights(), *stiffness));
        let mut factor = with_room(
            self.factor.take(),
            size,
            |visit| blocks.iter().for_each(|(at, block)| visit(*at, block)),
            springs.clone(),
        )?;
        factor.clear();
        blocks.iter().for_each(|(at, block)| factor.add(*at, block));
        add_springs(&mut factor, springs, DIAGONAL_SHIFT);
        factor.factor()?;
        self.factor = Some(factor);
        Ok(())
    }

    /// Solves for `vector` in the coarse space.
    pub fn solve(&mut self, vector: &[Segment]) {
        let [forces, moves] = &mut self.vectors;
        forces.fill([0.0; 12]);
        for (force, (lump, functions)) in
            bytemuck::cast_slice::<_, DVec3>(vector).iter().zip(&self.memberships)
        {
            let sums: &mut [DVec3; 4] = bytemuck::cast_mut(&mut forces[*lump as usize]);
            (0..4).for_each(|function| sums[function] += functions[function] * force);
        }
        self.factor.as_mut().expect("it is factored before it is used").solve(forces, moves);
    }

    /// Adds that solution to `sum`.
    pub fn add_solution(&self, sum: &mut [Segment]) {
        for (sum, (lump, functions)) in
            bytemuck::cast_slice_mut::<_, DVec3>(sum).iter_mut().zip(&self.memberships)
        {
            let moves: &[DVec3; 4] = bytemuck::cast_ref(&self.vectors[1][*lump as usize]);
            (0..4).for_each(|function| *sum += functions[function] * moves[function]);
        }
    }
}
