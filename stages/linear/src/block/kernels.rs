//! Arithmetic on single blocks. It is all inlined into the function that chooses the registers.

use pulp::Simd;

use super::{Block, SIDE, Segment};

/// Columns that a product keeps in registers. With AVX2 they fill twelve of the sixteen.
const PANEL: usize = 4;
/// The most rows that are left over by a column's whole registers: AVX-512 leaves half of one.
const REST: usize = 4;
/// How many bytes before their use blocks are asked for. Columns are made in turn, so the next one
/// mostly follows in memory.
pub(super) const AHEAD: isize = 3456;
/// A pivot is kept above this share of what its diagonal entry was before elimination.
const LEAST_PIVOT: f64 = 1e-14;

/// The rows of a column that fill no whole register.
#[inline(always)]
fn rest<S: Simd>() -> std::ops::Range<usize> {
    SIDE - SIDE % S::F64_LANES..SIDE
}

#[inline(always)]
fn registers<S: Simd>(segment: &Segment) -> &[S::f64s] {
    S::as_simd_f64s(segment).0
}

#[inline(always)]
fn registers_mut<S: Simd>(segment: &mut Segment) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(segment).0
}

/// `target += scale * source`.
#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, target: &mut Segment, scale: f64, source: &Segment) {
    for at in rest::<S>() {
        target[at] = scale.mul_add(source[at], target[at]);
    }
    let (scale, target, source) =
        (simd.splat_f64s(scale), registers_mut::<S>(target), registers::<S>(source));
    for part in 0..SIDE / S::F64_LANES {
        target[part] = simd.mul_add_e_f64s(scale, source[part], target[part]);
    }
}

/// `target += sign * block * vector`.
#[inline(always)]
pub(super) fn add_product<S: Simd>(
    simd: S,
    target: &mut Segment,
    sign: f64,
    block: &Block,
    vector: &Segment,
) {
    // Two sums, so that each addition need not wait for the last.
    let mut sums = [[0.0; SIDE]; 2];
    for column in 0..SIDE {
        add_scaled(simd, &mut sums[column % 2], vector[column], &block[column]);
    }
    add_scaled(simd, target, sign, &sums[0]);
    add_scaled(simd, target, sign, &sums[1]);
}

/// Sums `blockᵀ vector` over several blocks, and adds across the lanes only once. A column must fill
/// whole registers.
pub(super) struct TransposedSum<S: Simd>([S::f64s; SIDE]);

impl<S: Simd> TransposedSum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self([simd.splat_f64s(0.0); SIDE])
    }

    #[inline(always)]
    pub fn add(&mut self, simd: S, block: &Block, vector: &Segment) {
        for (sum, column) in self.0.iter_mut().zip(block) {
            for part in 0..SIDE / S::F64_LANES {
                *sum = simd.mul_add_e_f64s(
                    registers::<S>(column)[part],
                    registers::<S>(vector)[part],
                    *sum,
                );
            }
        }
    }

    #[inline(always)]
    pub fn add_to(self, simd: S, target: &mut Segment, sign: f64) {
        for (entry, sum) in target.iter_mut().zip(self.0) {
            *entry += sign * simd.reduce_sum_f64s(sum);
        }
    }
}

/// `target -= left * rightᵀ`.
#[inline(always)]
pub(super) fn subtract_product<S: Simd>(simd: S, target: &mut Block, left: &Block, right: &Block) {
    match rest::<S>().is_empty() {
        true => subtract_by_panels::<S, PANEL>(simd, target, left, right),
        false => subtract_by_panels::<S, SIDE>(simd, target, left, right),
    }
}

#[inline(always)]
fn subtract_by_panels<S: Simd, const WIDTH: usize>(
    simd: S,
    target: &mut Block,
    left: &Block,
    right: &Block,
) {
    for (panel, columns) in target.as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
        let (mut sums, mut rests) = ([[simd.splat_f64s(0.0); SIDE]; WIDTH], [[0.0; REST]; WIDTH]);
        for inner in 0..SIDE {
            for column in 0..WIDTH {
                let scale = right[inner][WIDTH * panel + column];
                for (sum, &entries) in sums[column].iter_mut().zip(registers::<S>(&left[inner])) {
                    *sum = simd.mul_add_e_f64s(simd.splat_f64s(scale), entries, *sum);
                }
                for at in rest::<S>() {
                    let sum = &mut rests[column][at % REST];
                    *sum = scale.mul_add(left[inner][at], *sum);
                }
            }
        }
        for column in 0..WIDTH {
            for (entries, &sum) in
                registers_mut::<S>(&mut columns[column]).iter_mut().zip(&sums[column])
            {
                *entries = simd.sub_f64s(*entries, sum);
            }
            for at in rest::<S>() {
                columns[column][at] -= rests[column][at % REST];
            }
        }
    }
}

/// `L⁻¹`, where `L Lᵀ` is `block`; or the row of a pivot that is not a positive number.
/// `diagonal` is the block's, before anything was subtracted from it.
#[inline(always)]
pub(super) fn inverse_factor<S: Simd>(
    simd: S,
    mut block: Block,
    diagonal: &Segment,
) -> Result<Block, usize> {
    // The same column operations turn the block into `L` and the identity into `L⁻ᵀ`.
    let mut upper = [[0.0; SIDE]; SIDE];
    for column in 0..SIDE {
        let pivot = block[column][column].max(LEAST_PIVOT * diagonal[column]);
        if !(block[column][column].is_finite() && pivot > 0.0) {
            return Err(column);
        }
        upper[column][column] = 1.0;
        let (scale, mut lower, mut inverse) = (pivot.sqrt().recip(), [0.0; SIDE], [0.0; SIDE]);
        add_scaled(simd, &mut lower, scale, &block[column]);
        add_scaled(simd, &mut inverse, scale, &upper[column]);
        upper[column] = inverse;
        for later in column + 1..SIDE {
            add_scaled(simd, &mut block[later], -lower[later], &lower);
            add_scaled(simd, &mut upper[later], -lower[later], &inverse);
        }
    }
    Ok(transposed(&upper))
}

#[inline(always)]
pub(super) fn transposed(block: &Block) -> Block {
    let mut turned = [[0.0; SIDE]; SIDE];
    transpose(&mut turned, block);
    turned
}

#[inline(always)]
pub(super) fn transpose(target: &mut Block, block: &Block) {
    for (column, entries) in target.iter_mut().enumerate() {
        for row in 0..SIDE {
            entries[row] = block[row][column];
        }
    }
}
