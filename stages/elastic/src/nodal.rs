//! The elastic stiffness of every tet, for a basis in which each function is one node's.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_linear::NodeMatrix;

use crate::coarse::{Basis, largest_entry};
use crate::makeup::Makeup;
use crate::material::{Energy, Material};
use crate::rest::{RestShape, edges};
use crate::tangent::Projected;

/// Tets whose stiffness is worked out together, before it is added up in order.
const BATCH: usize = 1024;
/// Each two corners of a tet, and each with itself.
const PAIRS: [[usize; 2]; 10] =
    [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [2, 2], [3, 0], [3, 1], [3, 2], [3, 3]];

struct Tet {
    nodes: [u32; 4],
    /// Of each corner, `4 * bundle + function`; none for a fixed one.
    unknowns: [Option<u32>; 4],
    /// In the matrix, for each pair of corners that has an entry there.
    places: [Option<u32>; PAIRS.len()],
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
    batch: Vec<[DMat3; PAIRS.len()]>,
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
                places: Default::default(),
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

    /// A matrix of so many `bundles`, with room for the stiffness and for `others` pairs of unknowns.
    pub fn lay_out(
        &mut self,
        bundles: usize,
        others: impl Iterator<Item = [u32; 2]>,
    ) -> NodeMatrix {
        let own = self.tets.iter().flat_map(|tet| PAIRS.map(|pair| tet.entry(pair))).flatten();
        let matrix = NodeMatrix::new(bundles, own.chain(others));
        self.tets.par_iter_mut().with_min_len(BATCH).for_each(|tet| {
            tet.places =
                PAIRS.map(|pair| tet.entry(pair).map(|[row, column]| matrix.place(row, column)));
        });
        matrix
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

    /// Adds the stiffness at those deformations, made positive semidefinite tet by tet, to the matrix
    /// that was last laid out.
    pub fn add_to(&mut self, matrix: &mut NodeMatrix) {
        let (arch, entries) = (pulp::Arch::new(), matrix.entries_mut());
        for tets in self.tets.chunks(BATCH) {
            let stiffness = |tet: &Tet| {
                arch.dispatch(
                    #[inline(always)]
                    || tet.stiffness(&self.energies[tet.kind]),
                )
            };
            tets.par_iter().with_min_len(128).map(stiffness).collect_into_vec(&mut self.batch);
            for (tet, stiffness) in tets.iter().zip(&self.batch) {
                for (place, term) in tet.places.iter().zip(stiffness) {
                    place.inspect(|&place| entries[place as usize] += *term);
                }
            }
        }
    }
}

impl Tet {
    /// Two corners, with first the one whose unknown is later.
    fn ordered(&self, [first, second]: [usize; 2]) -> [usize; 2] {
        if self.unknowns[first] < self.unknowns[second] { [second, first] } else { [first, second] }
    }

    /// The row and the column of two corners, unless one is fixed.
    fn entry(&self, pair: [usize; 2]) -> Option<[u32; 2]> {
        let [row, column] = self.ordered(pair).map(|corner| self.unknowns[corner]);
        Some([row?, column?])
    }

    #[inline(always)]
    fn stiffness(&self, energy: &Energy) -> [DMat3; PAIRS.len()] {
        let tangent = Projected::new(energy, self.assembled, 0.0);
        let [a, b, c] = [0, 1, 2].map(|row| tangent.turned(self.inverse.row(row)));
        let (gradients, mut entries) = ([-a - b - c, a, b, c], [DMat3::ZERO; PAIRS.len()]);
        for (entry, pair) in entries.iter_mut().zip(PAIRS) {
            let [force, motion] = self.ordered(pair);
            *entry = tangent.between(self.volume * gradients[force], gradients[motion]);
        }
        entries
    }
}
