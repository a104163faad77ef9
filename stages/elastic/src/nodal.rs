//! The elastic stiffness of every tet, for a basis in which each function is one node's.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_linear::BlockMatrix;

use crate::coarse::{Basis, largest_entry};
use crate::makeup::Makeup;
use crate::material::{Energy, Material};
use crate::rest::{RestShape, edges};
use crate::tangent::Projected;

/// Tets whose stiffness is worked out together, before it is added up in order.
const BATCH: usize = 4096;

struct Tet {
    nodes: [u32; 4],
    /// Of each corner, `4 * bundle + function`; none for a fixed one.
    unknowns: [Option<u32>; 4],
    kind: usize,
    inverse: DMat3,
    volume: f64,
    /// The deformation at the last assembly.
    assembled: DMat3,
}

/// What it takes to assemble the stiffness.
pub struct NodalStiffness {
    tets: Vec<Tet>,
    energies: Vec<Energy>,
    batch: Vec<[[DMat3; 4]; 4]>,
}

impl NodalStiffness {
    /// `basis` has one function that is 1 at each free node, and no others there.
    pub fn new(rest: RestShape<'_>, makeup: &Makeup, basis: &impl Basis) -> Self {
        let unknown = |node| {
            basis
                .functions(node)
                .next()
                .map(|(bundle, values)| (4 * bundle + values.max_position()) as u32)
        };
        let tet = |(index, &nodes): (usize, &[u32; 4])| {
            let (inverse, volume) = rest.element(index);
            Tet {
                nodes,
                kind: makeup.kind(index),
                unknowns: nodes.map(unknown),
                inverse,
                volume,
                assembled: DMat3::ZERO,
            }
        };
        Self {
            tets: rest.tets.par_iter().enumerate().map(tet).collect(),
            energies: makeup.materials().iter().map(Material::energy).collect(),
            batch: Vec::new(),
        }
    }

    /// The bundles that a tet couples, with repeats.
    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        self.tets.iter().flat_map(|tet| {
            let bundles = || tet.unknowns.into_iter().flatten().map(|unknown| unknown / 4);
            bundles().flat_map(move |row| {
                bundles().filter(move |&column| column < row).map(move |column| [row, column])
            })
        })
    }

    /// The most that a tet has turned or stretched since the last assembly.
    pub fn drift(&self, positions: &[DVec3]) -> f64 {
        let drift =
            |tet: &Tet| largest_entry(edges(positions, tet.nodes) * tet.inverse - tet.assembled);
        self.tets.par_iter().with_min_len(BATCH).map(drift).reduce(|| 0.0, f64::max)
    }

    /// Takes the tets' deformations at `positions`.
    pub fn follow(&mut self, positions: &[DVec3]) {
        let tets = self.tets.par_iter_mut().with_min_len(BATCH);
        tets.for_each(|tet| tet.assembled = edges(positions, tet.nodes) * tet.inverse);
    }

    /// Those that were last taken.
    pub fn deformations(&self) -> Vec<DMat3> {
        self.tets.iter().map(|tet| tet.assembled).collect()
    }

    /// Takes these instead.
    pub fn recall(&mut self, deformations: &[DMat3]) {
        self.tets.iter_mut().zip(deformations).for_each(|(tet, &it)| tet.assembled = it);
    }

    /// Adds the stiffness at those deformations, made positive semidefinite tet by tet.
    pub fn add_to(&mut self, matrix: &mut BlockMatrix) {
        for tets in self.tets.chunks(BATCH) {
            tets.par_iter()
                .with_min_len(128)
                .map(|tet| tet.stiffness(&self.energies[tet.kind]))
                .collect_into_vec(&mut self.batch);
            for (tet, stiffness) in tets.iter().zip(&self.batch) {
                for entry in 0..16 {
                    let (Some(row), Some(column)) =
                        (tet.unknowns[entry / 4], tet.unknowns[entry % 4])
                    else {
                        continue;
                    };
                    if row / 4 < column / 4 {
                        continue;
                    }
                    let block = &mut matrix.block_mut(row / 4, column / 4)
                        [3 * (column as usize % 4)..][..3];
                    for (axis, entries) in block.iter_mut().enumerate() {
                        let entries = &mut entries[3 * (row as usize % 4)..][..3];
                        (DVec3::from_slice(entries) + stiffness[entry / 4][entry % 4].col(axis))
                            .write_to_slice(entries);
                    }
                }
            }
        }
    }
}

impl Tet {
    /// By the corner of the force, and then that of the motion.
    fn stiffness(&self, energy: &Energy) -> [[DMat3; 4]; 4] {
        let tangent = Projected::new(energy, self.assembled, 0.0);
        let [a, b, c] = [0, 1, 2].map(|row| tangent.turned(self.inverse.row(row)));
        let (gradients, mut blocks) = ([-a - b - c, a, b, c], [[DMat3::ZERO; 4]; 4]);
        for (force, motion) in
            (0..4).flat_map(|force| (0..=force).map(move |motion| (force, motion)))
        {
            let block = tangent.between(self.volume * gradients[force], gradients[motion]);
            (blocks[motion][force], blocks[force][motion]) = (block.transpose(), block);
        }
        blocks
    }
}
