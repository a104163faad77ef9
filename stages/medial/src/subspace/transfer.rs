//! To the subspace and back.
//!
//! Both directions gather, so no two threads write one place. They sum in `f64`: blended functions
//! are nearly dependent, and the solve would magnify any rounding that is not in the range of `Uᵀ`.

use glam::{DVec3, Vec4};
use pulp::Arch;
use rayon::prelude::*;
use sinew_linear::{Segment, Triple};

use super::Subspace;
use super::table::Table;

/// Nodes per task.
const CHUNK: usize = 2048;

/// Four functions side by side in a register, for each axis.
type ByAxis = [[f64; 4]; 3];

#[inline(always)]
fn accumulate(sums: &mut ByAxis, values: Vec4, factors: &ByAxis) {
    let values = values.to_array().map(f64::from);
    for axis in 0..3 {
        for function in 0..4 {
            sums[axis][function] += values[function] * factors[axis][function];
        }
    }
}

/// Reduced coordinates, laid out for expansion.
#[derive(Default)]
pub struct ExpansionScratch(Vec<ByAxis>);

impl ExpansionScratch {
    fn arrange(&mut self, coordinates: &[Segment]) -> &[ByAxis] {
        let by_axis = |bundle: &Segment| -> ByAxis {
            std::array::from_fn(|axis| std::array::from_fn(|function| bundle[3 * function + axis]))
        };
        self.0.clear();
        self.0.extend(coordinates.iter().map(by_axis));
        &self.0
    }
}

#[inline(always)]
fn displacement(table: &Table, node: usize, coordinates: &[ByAxis]) -> DVec3 {
    let mut sums = ByAxis::default();
    for (bundle, values) in table.row(node) {
        accumulate(&mut sums, values, &coordinates[bundle]);
    }
    DVec3::from(sums.map(|[a, b, c, d]| (a + c) + (b + d)))
}

/// Sets each of `outputs` from its index, with the widest registers that the processor has.
fn for_each_node<T: Send>(outputs: &mut [T], value: impl Fn(usize) -> T + Sync) {
    let arch = Arch::new();
    outputs.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, outputs)| {
        arch.dispatch(
            #[inline(always)]
            || {
                for (node, output) in (chunk * CHUNK..).zip(outputs) {
                    *output = value(node);
                }
            },
        );
    });
}

impl Subspace {
    /// `reduced = Uᵀ forces`, for the unknowns.
    pub fn restrict(&self, forces: &[Triple], reduced: &mut [Segment]) {
        let arch = Arch::new();
        reduced.par_iter_mut().enumerate().with_min_len(4).for_each(|(bundle, reduced)| {
            arch.dispatch(
                #[inline(always)]
                || {
                    let mut sums = ByAxis::default();
                    for (node, values) in self.supports.row(bundle) {
                        let [x, y, z] = forces[node];
                        accumulate(
                            &mut sums,
                            values,
                            &[[x.into(); 4], [y.into(); 4], [z.into(); 4]],
                        );
                    }
                    *reduced = std::array::from_fn(|at| sums[at % 3][at / 3]);
                },
            );
        });
    }

    /// `moves = U step`, for a step of the unknowns.
    pub fn expand(&self, step: &[Segment], moves: &mut [Triple], scratch: &mut ExpansionScratch) {
        let step = scratch.arrange(step);
        for_each_node(
            moves,
            #[inline(always)]
            |node| displacement(&self.free, node, step).as_vec3().into(),
        );
    }

    /// `positions = rest + U coordinates`, for those of all bundles.
    pub fn pose(
        &self,
        rest: &[DVec3],
        coordinates: &[Segment],
        positions: &mut [DVec3],
        scratch: &mut ExpansionScratch,
    ) {
        let coordinates = scratch.arrange(coordinates);
        for_each_node(
            positions,
            #[inline(always)]
            |node| {
                rest[node]
                    + displacement(&self.free, node, coordinates)
                    + displacement(&self.pinned, node, coordinates)
            },
        );
    }
}
