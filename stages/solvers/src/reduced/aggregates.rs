//! A coarse space for a matrix over nodes: small connected lumps of them, each moving affinely.
//!
//! The diagonal of a stiff body's matrix knows nothing of how it bends or flies as a whole, so
//! conjugate gradients take a pass for each layer of nodes, and far more in a thin part. Adding the
//! solution in this space leaves them only what happens within a lump.

use std::ops::Range;

use glam::{DVec3, DVec4};
use rayon::prelude::*;
use sinew_elastic::Basis;
use sinew_geometry::{DisjointSets, TetMesh};
use sinew_linear::{Block, NodeMatrix};
use sinew_medial::Subspace;

/// A lump has up to the first many bundles; or more, if a body would have more lumps than the second.
const SIZE: (usize, usize) = (12, 600);

/// A node's lump, and the values of the lump's four functions there.
pub(super) type Membership = (u32, DVec4);

/// Some of a matrix, each with its row and column.
pub(super) type Blocks = Vec<([u32; 2], Block)>;

/// The lumps of one body. Its nodes are numbered as the rows of its matrix.
pub(super) struct Aggregates {
    /// Per row. The functions are zero in one that is no node's.
    pub memberships: Vec<Membership>,
    members: Vec<Vec<u32>>,
}

/// Gives each of `bundles` the first of its half, of its half, and so on. They are in the order of a
/// tree, so those lie together.
fn halve(bundles: Range<usize>, most: usize, firsts: &mut [usize]) {
    if bundles.len() <= most {
        return firsts[bundles.clone()].fill(bundles.start);
    }
    let middle = bundles.start + bundles.len().div_ceil(2);
    halve(bundles.start..middle, most, firsts);
    halve(middle..bundles.end, most, firsts);
}

impl Aggregates {
    /// `subspace` is that of all nodes of `mesh`, whose cells are of this `size`.
    pub fn new(mesh: &TetMesh, size: f64, subspace: &Subspace) -> Self {
        let row = |node: u32| {
            subspace
                .functions(node)
                .next()
                .map(|(bundle, it)| (4 * bundle + it.max_position()) as u32)
        };
        let bundles = subspace.unknowns();
        let (mut cells, mut lumps) = (vec![0; bundles], DisjointSets::new(4 * bundles));
        halve(0..bundles, SIZE.0.max(bundles.div_ceil(SIZE.1)), &mut cells);
        for rows in mesh.tets.iter().map(|tet| tet.map(row)) {
            for at in 0..16 {
                if let (Some(first), Some(second)) = (rows[at / 4], rows[at % 4])
                    && cells[first as usize / 4] == cells[second as usize / 4]
                {
                    lumps.join(first, second);
                }
            }
        }
        let (labels, count) = lumps.into_labels();
        let mut aggregates = Self {
            memberships: labels.into_iter().map(|lump| (lump, DVec4::ZERO)).collect(),
            members: vec![Vec::new(); count],
        };
        let mut origins: Vec<Option<DVec3>> = vec![None; count];
        for (row, &place) in (0..).zip(&mesh.nodes).filter_map(|(node, it)| Some((row(node)?, it)))
        {
            let (lump, functions) = &mut aggregates.memberships[row as usize];
            *functions =
                ((place - *origins[*lump as usize].get_or_insert(place)) / size).extend(1.0);
            aggregates.members[*lump as usize].push(row);
        }
        aggregates
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// Writes `Pᵀ matrix P` lump by lump, as blocks that each stand for their transpose too, and may share
    /// their place. The lumps are numbered from `first`.
    pub fn project(&self, matrix: &NodeMatrix, first: u32, lumps: &mut [Blocks]) {
        let project = |(lump, (members, blocks)): (usize, (&Vec<u32>, &mut Blocks))| {
            let lump = first + lump as u32;
            // The first is the lump's own, which has no transpose to complete it.
            blocks.clear();
            blocks.push(([lump; 2], Block::default()));
            for &row in members {
                let own = self.memberships[row as usize].1;
                for (column, entry) in matrix.row(row) {
                    let (other, its) = self.memberships[column as usize];
                    let index = blocks
                        .iter()
                        .position(|it| it.0[1] == first + other)
                        .unwrap_or_else(|| {
                            blocks.push(([lump, first + other], Block::default()));
                            blocks.len() - 1
                        });
                    let its = if row == column { 0.5 * its } else { its };
                    for axis in 0..3 {
                        let force = entry.col(axis).to_array();
                        let forces: [f64; 12] =
                            std::array::from_fn(|at| own[at / 3] * force[at % 3]);
                        for function in 0..4 {
                            let sums = blocks[index].1[3 * function + axis].iter_mut();
                            sums.zip(&forces)
                                .for_each(|(sum, force)| *sum += its[function] * force);
                        }
                    }
                }
            }
            let half = blocks[0].1;
            for (column, entries) in blocks[0].1.iter_mut().enumerate() {
                entries.iter_mut().zip(&half).for_each(|(sum, other)| *sum += other[column]);
                // A lump that is flat, or a single node, has functions that are zero throughout.
                entries[column] = if entries[column] > 0.0 { entries[column] } else { 1.0 };
            }
        };
        self.members.par_iter().zip(lumps).enumerate().with_min_len(8).for_each(project);
    }
}
