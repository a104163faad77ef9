//! The second level of a preconditioner over nodes: the factor of all bodies' [`Aggregates`].
//!
//! [`Aggregates`]: super::aggregates::Aggregates

use glam::{DMat3, DVec3};
use serde::{Deserialize, Serialize};
use sinew_engine::Each;
use sinew_linear::{BlockCholesky, LinearError, Segment};

use super::aggregates::{Blocks, Membership};
use super::factor::{add_springs, has_room, make_room};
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
    /// Per lump.
    #[serde(skip)]
    blocks: Vec<Blocks>,
    /// Per spring. Those beyond their number only keep their storage.
    #[serde(skip)]
    rows: Vec<Row>,
}

impl CoarseLevel {
    pub fn factor<'a>(
        &mut self,
        bodies: &Each<Stiffness>,
        springs: impl Iterator<Item = (&'a Row, DMat3)> + Clone,
    ) -> Result<(), LinearError> {
        let mut size = 0;
        self.memberships.clear();
        for body in bodies.iter() {
            let Some((aggregates, matrix)) = body.aggregates() else { continue };
            let (first, end) = (size as u32, size + aggregates.len());
            self.blocks.resize_with(self.blocks.len().max(end), Vec::new);
            aggregates.project(matrix, first, &mut self.blocks[size..end]);
            self.memberships.extend(aggregates.memberships.iter().map(|it| (first + it.0, it.1)));
            size = end;
        }
        self.rows.resize_with(self.rows.len().max(springs.clone().count()), Row::default);
        for (coarse, (row, _)) in self.rows.iter_mut().zip(springs.clone()) {
            coarse.clear();
            for (bundle, weights) in row.weights() {
                let nodes = self.memberships[4 * *bundle as usize..].iter().zip(weights);
                nodes
                    .filter(|it| *it.1 != 0.0)
                    .for_each(|(it, weight)| coarse.add(it.0, it.1 * weight));
            }
        }
        self.vectors.iter_mut().for_each(|vector| vector.resize(size, [0.0; 12]));
        let springs = self.rows.iter().zip(springs).map(|(row, spring)| (row.weights(), spring.1));
        let blocks = || self.blocks.iter().flatten();
        let mut factor = match self.factor.take().filter(|it| has_room(it, springs.clone())) {
            Some(former) => former,
            None => make_room(
                size,
                |visit| blocks().for_each(|(at, it)| visit(*at, it)),
                springs.clone(),
            )?,
        };
        factor.clear();
        blocks().for_each(|(at, block)| factor.add(*at, block));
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
