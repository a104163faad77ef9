//! The Green's function of a domain: the inverse of its stiffness `K`, with one vertex pinned.
//!
//! Only differences of displacements matter, so a pin serves as well as the paper's pseudo-inverse.
//! The vertices come in breadth-first order, so `K` is a narrow band, and the whole inverse follows
//! from its factor by Takahashi's recurrence in `n²b` operations.

use pulp::{Arch, Simd, WithSimd};

/// Columns of the inverse that are summed in registers.
const BLOCK: usize = 32;
/// Bounds the relative error of `aᵀGa`, over the condition number.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The upper triangle holds `K`, then its factor, and at last its inverse.
#[derive(Default)]
pub(super) struct Green {
    entries: Vec<f64>,
    stride: usize,
    /// For each row, the column at which its band ends.
    band_ends: Vec<usize>,
}

/// How far an inverse can be trusted.
pub(super) struct Accuracy {
    /// No less than the largest eigenvalue of `K`.
    pub stiffest: f64,
    pub relative_error: f64,
}

impl Green {
    /// Starts a stiffness of zero.
    pub fn clear(&mut self, size: usize) {
        self.stride = size.next_multiple_of(8) + BLOCK + 8;
        self.entries.clear();
        self.entries.resize(size * self.stride, 0.0);
        self.band_ends = (1..=size).collect();
    }

    /// Adds the square of one row of a Laplacian, given as columns and values.
    pub fn add_square(&mut self, row: &[(usize, f64)]) {
        for &(first, left) in row {
            for &(second, right) in row.iter().filter(|entry| entry.0 >= first) {
                self.entries[first * self.stride + second] += left * right;
                self.band_ends[first] = self.band_ends[first].max(second + 1);
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, first: usize, second: usize) -> f64 {
        self.entries[first.min(second) * self.stride + first.max(second)]
    }

    /// `None` if anything but a translation costs no energy, or too little to tell.
    pub fn invert(&mut self) -> Option<Accuracy> {
        let pinned = self.band_ends.len() - 1;
        let (mut sums, mut reached) = (vec![0.0; pinned + 1], 0);
        for (row, end) in self.band_ends.iter_mut().enumerate() {
            for column in row..*end {
                let size = self.entries[row * self.stride + column].abs();
                sums[row] += size;
                sums[column] += size;
            }
            self.entries[row * self.stride + pinned] = 0.0;
            reached = pinned.min(reached.max(*end));
            *end = reached;
        }
        Arch::new().dispatch(Inversion(self, pinned))?;
        let stiffest = sums.into_iter().fold(0.0, f64::max);
        let softest: f64 = (0..pinned).map(|vertex| self.get(vertex, vertex)).sum();
        let relative_error = ROUNDING * stiffest * softest;
        (relative_error < 0.5).then_some(Accuracy { stiffest, relative_error })
    }

    /// Leaves `DU` of `K = UᵀDU`.
    #[inline(always)]
    fn factor(&mut self, size: usize) -> Option<()> {
        for pivot in 0..size {
            let (done, later) = self.entries.split_at_mut((pivot + 1) * self.stride);
            let (lead, end) = (&done[pivot * self.stride..], self.band_ends[pivot]);
            let inverse = Some(lead[pivot].recip()).filter(|&it| it > 0.0)?;
            for (row, entries) in (pivot + 1..end).zip(later.chunks_mut(self.stride)) {
                let share = lead[row] * inverse;
                for (entry, lead) in entries[row..end].iter_mut().zip(&lead[row..end]) {
                    *entry -= share * lead;
                }
            }
        }
        Some(())
    }

    /// `G = D⁻¹U⁻ᵀ + (I − U)G`, from the last row up. Rows are mirrored only within the band.
    #[inline(always)]
    fn substitute(&mut self, size: usize) {
        let (stride, mut shares) = (self.stride, Vec::new());
        for row in (0..size).rev() {
            let (own, later) = self.entries[row * stride..].split_at_mut(stride);
            let inverse = own[row].recip();
            shares.clear();
            shares.extend(own[row + 1..self.band_ends[row]].iter().map(|it| -it * inverse));
            for first in (row + 1..size).step_by(BLOCK) {
                let mut sums = [0.0; BLOCK];
                for (lower, share) in shares.iter().enumerate() {
                    let entries = &later[lower * stride + first..][..BLOCK];
                    for column in 0..BLOCK {
                        sums[column] += share * entries[column];
                    }
                }
                own[first..first + BLOCK].copy_from_slice(&sums);
            }
            own[row] = inverse;
            for (lower, share) in shares.iter().enumerate() {
                own[row] += share * own[row + 1 + lower];
                later[lower * stride + row] = own[row + 1 + lower];
            }
        }
    }
}

/// Has the loops compiled for the widest registers that the processor has.
struct Inversion<'a>(&'a mut Green, usize);

impl WithSimd for Inversion<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> Option<()> {
        let Self(green, size) = self;
        green.factor(size)?;
        green.substitute(size);
        Some(())
    }
}
