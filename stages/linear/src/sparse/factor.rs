//! The partial Cholesky factor as its users see it.

use std::sync::OnceLock;

use sinew_engine::{Array, Pass, Refusal, Workload};

use super::levels::Levels;
use super::ordering::Permutation;
use super::supernodes::Supernodes;
use super::tasks::{self, Task};
use super::{Dissection, SweepScratch, SymmetricMatrix, multifrontal, sweep};
use crate::parallel::for_each_chunk;
use crate::simd::{LANES, grown};
use crate::{LinearError, SchurComplement, Triple};

/// Nodes of the solution that one job puts back in the caller's order.
const GATHER_NODES: usize = 1 << 14;

/// A positive definite matrix with all but its contact-prone nodes eliminated.
///
/// With the prone nodes ordered last, this is equation 14 of Wang et al.:
///
/// ```text
/// | A₁₁ A₁₂ |   | L₁         0 | | I 0 | | L₁ᵀ  L₁⁻¹ A₁₂ |
/// | A₂₁ A₂₂ | = | A₂₁ L₁⁻ᵀ   I | | 0 Σ | | 0    I        |
/// ```
///
/// To solve with the whole matrix, call [`forward`](Self::forward), multiply the prone part of
/// the result by the inverse of the [`schur`](Self::schur) complement `Σ`, and call
/// [`backward`](Self::backward). The factor is computed in `f64`, and stored and applied in `f32`.
pub struct PartialCholesky {
    dissection: Dissection,
    pub(super) supernodes: Supernodes,
    pub(super) tasks: Vec<Task>,
    /// The length of the tasks' part of the arena. The prone nodes follow it.
    arena_length: usize,
    /// Where in the arena a backward sweep leaves each node.
    homes: Vec<u32>,
    schur: SchurComplement,
    /// Laid out when a device first needs it.
    levels: OnceLock<Levels>,
}

impl PartialCholesky {
    /// Orders and factors `matrix`. `prone` must ascend; it may be empty, or list every node.
    ///
    /// # Errors
    ///
    /// If the matrix, prone nodes included, is not positive definite, or cannot be ordered.
    pub fn new(matrix: &SymmetricMatrix, prone: &[u32]) -> Result<Self, LinearError> {
        Self::in_order(Dissection::new(matrix)?, matrix, prone)
    }

    /// The same as [`new`](Self::new), bit for bit, but reuses this factor's nested dissection.
    ///
    /// A matrix of the same size with another pattern is also factored correctly, with more fill.
    ///
    /// # Errors
    ///
    /// If the matrix is not positive definite.
    pub fn with_prone(&self, matrix: &SymmetricMatrix, prone: &[u32]) -> Result<Self, LinearError> {
        Self::in_order(self.dissection.clone(), matrix, prone)
    }

    /// The order in which it eliminates the nodes that are not prone.
    pub fn dissection(&self) -> &Dissection {
        &self.dissection
    }

    /// Factors `matrix` in an order that has been found already.
    ///
    /// # Errors
    ///
    /// If the matrix is not positive definite.
    pub fn in_order(
        dissection: Dissection,
        matrix: &SymmetricMatrix,
        prone: &[u32],
    ) -> Result<Self, LinearError> {
        let size = matrix.size();
        assert_eq!(dissection.0.len(), size, "the order is of another matrix");
        assert!(prone.is_sorted_by(|a, b| a < b), "the prone nodes must ascend");
        assert!(prone.iter().all(|&node| (node as usize) < size), "a prone node is out of range");
        let others = dissection.0.iter().filter(|node| prone.binary_search(node).is_err());
        let order = Permutation::new(others.chain(prone).copied().collect());
        let supernodes = Supernodes::new(matrix, &order, size - prone.len());

        let mut arena_length = 0;
        let mut tasks = tasks::plan(&supernodes.list, supernodes.prone_block(), &mut arena_length);
        let mut homes = vec![0; size];
        let mut settle = |nodes: &[u32], start: usize| {
            nodes.iter().zip(start..).for_each(|(&node, home)| homes[node as usize] = home as u32);
        };
        Task::walk(&tasks, &mut |task| {
            settle(&supernodes.order.nodes[task.columns.clone()], task.arena.start);
        });
        settle(prone, arena_length);

        let schur = multifrontal::factor(matrix, &supernodes, &mut tasks)?;
        Ok(Self {
            dissection,
            supernodes,
            tasks,
            arena_length,
            homes,
            schur,
            levels: OnceLock::new(),
        })
    }

    /// Factors new values in place, keeping the ordering, the analysis and the prone region.
    ///
    /// # Errors
    ///
    /// If the matrix is not positive definite. The values of the factor are then unspecified,
    /// until a later call succeeds.
    ///
    /// # Panics
    ///
    /// If the matrix has an entry for which the factor has no room. The pattern that was analysed
    /// always fits.
    pub fn refactor(&mut self, matrix: &SymmetricMatrix) -> Result<(), LinearError> {
        assert_eq!(matrix.size(), self.size(), "the matrix must keep its size");
        self.levels.take();
        self.schur = multifrontal::factor(matrix, &self.supernodes, &mut self.tasks)?;
        Ok(())
    }

    /// The number of nodes, prone ones included.
    pub fn size(&self) -> usize {
        self.homes.len()
    }

    /// The nodes that were not eliminated, ascending.
    pub fn prone(&self) -> &[u32] {
        &self.supernodes.order.nodes[self.supernodes.prone_block().columns.clone()]
    }

    /// A node's place in the order of elimination.
    pub fn position(&self, node: u32) -> u32 {
        self.supernodes.order.positions[node as usize]
    }

    /// How many values of a half-solved vector a force on `node` reaches, at most.
    pub fn reach(&self, node: u32) -> usize {
        let way = self.supernodes.way(self.position(node));
        way.map(|index| self.supernodes.list[index].columns.len()).sum()
    }

    /// How many values one sweep reads: the factor with its padding, without the Schur complement.
    pub fn nonzeros(&self) -> usize {
        let mut count = 0;
        Task::walk(&self.tasks, &mut |task| count += task.values.len() * LANES);
        count
    }

    /// `Σ = A₂₂ - A₂₁ A₁₁⁻¹ A₁₂`, in the order of [`prone`](Self::prone).
    pub fn schur(&self) -> &SchurComplement {
        &self.schur
    }

    /// Forward substitution of `rhs`, which is in node order.
    ///
    /// `half` receives `y₁ = L₁⁻¹ b₁` in the order of elimination, followed by
    /// `y₂ = b₂ - A₂₁ A₁₁⁻¹ b₁` in the order of [`prone`](Self::prone).
    pub fn forward(&self, rhs: &[Triple], half: &mut [Triple], scratch: &mut SweepScratch) {
        assert_eq!((rhs.len(), half.len()), (self.size(), self.size()), "one triple for each node");
        let (arena, _) = self.arena(scratch).split_at_mut(self.arena_length);
        let (eliminated, prone) = half.split_at_mut(self.size() - self.schur.size());
        sweep::forward(&self.tasks, &self.supernodes.order.nodes, rhs, eliminated, arena);
        for (value, &node) in prone.iter_mut().zip(self.prone()) {
            *value = rhs[node as usize];
        }
        sweep::add_boundaries(&self.tasks, arena, prone);
    }

    /// Backward substitution, the transpose of [`forward`](Self::forward).
    ///
    /// `half` holds `y₁` and then `u₂`. `solution`, in node order, receives `u₂` and
    /// `u₁ = L₁⁻ᵀ (y₁ - L₁⁻¹ A₁₂ u₂)`.
    pub fn backward(&self, half: &[Triple], solution: &mut [Triple], scratch: &mut SweepScratch) {
        let size = self.size();
        assert_eq!((half.len(), solution.len()), (size, size), "one triple for each node");
        let arena = self.arena(scratch);
        let (below, prone) = arena.split_at_mut(self.arena_length);
        prone.copy_from_slice(&half[size - prone.len()..]);
        sweep::backward(&self.tasks, prone, half, below);
        for_each_chunk(size > GATHER_NODES, solution, GATHER_NODES, |chunk, solution| {
            for (value, &home) in solution.iter_mut().zip(&self.homes[chunk * GATHER_NODES..]) {
                *value = arena[home as usize];
            }
        });
    }

    /// What either sweep has to do.
    pub fn sweep_workload(&self) -> Workload {
        let bytes = self.size() * size_of::<Triple>();
        Workload::new(self.nonzeros() + self.size(), bytes, bytes)
    }

    /// Records [`forward`](Self::forward) for a device.
    pub fn record_forward(
        &self,
        rhs: &[Triple],
        half: &mut Array<Triple>,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        assert_eq!(rhs.len(), self.size(), "one triple for each node");
        self.levels(pass).forward(&pass.upload(rhs), &pass.write(half, rhs.len()), pass)
    }

    /// Records [`backward`](Self::backward) for a device.
    pub fn record_backward(
        &self,
        half: &[Triple],
        solution: &mut Array<Triple>,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        assert_eq!(half.len(), self.size(), "one triple for each node");
        self.levels(pass).backward(&pass.upload(half), &pass.write(solution, half.len()), pass)
    }

    fn levels(&self, pass: &Pass) -> &Levels {
        self.levels
            .get_or_init(|| Levels::new(&self.supernodes, &self.tasks, pass.longest::<f32>()))
    }

    fn arena<'a>(&self, scratch: &'a mut SweepScratch) -> &'a mut [Triple] {
        grown(&mut scratch.arena, self.arena_length + self.schur.size())
    }
}
