//! A dense positive definite system whose three steps can each be on either processor.
//!
//! ```text
//!            assemble        factor               solve
//! host       square    ──►   square, packed  ──►  vector
//!                       ╳                     ╳
//! device     matrix    ──►   factor          ──►  vector
//! ```

use bytemuck::Pod;
use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use sinew_engine::{Array, DeviceArray, Kernel, Pass, Refusal};
use sinew_spirv as kernels;

use super::PackedCholesky;
use super::blocked::{self, Tile};
use crate::simd::{LANES, grown};

/// The columns in one step of the kernels, and the rows in one of their workgroups.
const SIDE: usize = 32;
const ROWS: usize = 64;

/// The kernels of one precision.
pub(crate) struct Kernels {
    copy: &'static Kernel,
    diagonal: &'static Kernel,
    panel: &'static Kernel,
    update: &'static Kernel,
    substitution: &'static Kernel,
}

pub(crate) trait Precision: Tile + Pod + Into<f64> {
    const KERNELS: Kernels;
}

impl Precision for f32 {
    const KERNELS: Kernels = Kernels {
        copy: &kernels::LOWER_TRIANGLE,
        diagonal: &kernels::CHOLESKY_DIAGONAL,
        panel: &kernels::CHOLESKY_PANEL,
        update: &kernels::CHOLESKY_UPDATE,
        substitution: &kernels::DENSE_SUBSTITUTION,
    };
}

impl Precision for f64 {
    const KERNELS: Kernels = Kernels {
        copy: &kernels::LOWER_TRIANGLE_F64,
        diagonal: &kernels::CHOLESKY_DIAGONAL_F64,
        panel: &kernels::CHOLESKY_PANEL_F64,
        update: &kernels::CHOLESKY_UPDATE_F64,
        substitution: &kernels::DENSE_SUBSTITUTION_F64,
    };
}

#[derive(Default)]
pub(crate) struct DenseSystem<T> {
    size: usize,
    /// The lower triangle of the matrix, and then of its factor, in columns of [`Self::height`].
    square: Vec<T>,
    packed: PackedCholesky<T>,
    /// The lower triangle of the matrix, if a device has assembled it.
    matrix: Array<T>,
    is_assembled_on_device: bool,
    /// The factor and its transpose, if a device has made them or needed them.
    factor: Array<T>,
    is_mirrored: bool,
    /// How many of the device's pivots were not positive.
    breakdowns: Array<u32>,
    /// The right-hand side, and then the solution.
    pub vector: Array<[T; 3]>,
}

impl<T: Precision> DenseSystem<T> {
    pub fn size(&self) -> usize {
        self.size
    }

    /// An odd number of groups in each column keeps a row from falling into one cache set.
    fn height(&self) -> usize {
        (self.size.div_ceil(LANES) | 1) * LANES
    }

    /// Starts on a matrix that the host is to assemble, in [`Self::square`].
    pub fn begin(&mut self, size: usize) {
        (self.size, self.is_assembled_on_device) = (size, false);
    }

    /// Starts on a matrix that kernels are to assemble, in the array that this returns.
    pub fn begin_on_device(&mut self, size: usize, pass: &mut Pass) -> DeviceArray {
        (self.size, self.is_assembled_on_device) = (size, true);
        pass.write(&mut self.matrix, size * size)
    }

    pub fn is_assembled_on_device(&self) -> bool {
        self.is_assembled_on_device
    }

    /// The host's columns and their height. They hold the device's matrix if there is one.
    pub fn square(&mut self) -> (&mut [T], usize) {
        let height = self.height();
        let square = grown(&mut self.square, height * self.size);
        if self.is_assembled_on_device {
            copy_lower(&self.matrix, self.size, square);
        }
        (square, height)
    }

    fn view(square: &mut Vec<T>, size: usize, height: usize) -> MatMut<'_, T> {
        let padded =
            MatMut::from_column_major_slice_mut(grown(square, height * size), height, size);
        padded.subrows_mut(0, size)
    }

    /// Factors [`Self::square`] in place. The error is the first pivot that is not positive.
    pub fn factor(&mut self) -> Result<(), usize> {
        let height = self.height();
        let mut square = Self::view(&mut self.square, self.size, height);
        self.is_mirrored = false;
        blocked::cholesky(square.rb_mut())?;
        self.packed.pack(square.rb());
        Ok(())
    }

    /// Factors a copy, so that the host can try again if that breaks down.
    pub fn record_factor(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        let (size, kernels) = (self.size, T::KERNELS);
        pass.admit(kernels.copy)?;
        let (matrix, height) = match self.is_assembled_on_device {
            true => (pass.read(&self.matrix), size),
            false => (pass.upload(&self.square[..self.height() * size]), self.height()),
        };
        let factor = pass.write(&mut self.factor, size * size);
        let breakdowns = pass.write(&mut self.breakdowns, 1);
        let shape = [size as u32, height as u32];
        pass.dispatch(kernels.copy, &[&matrix, &factor], &shape, [size.div_ceil(ROWS), size])?;
        for first in (0..size).step_by(SIDE) {
            let (step, below) = ([size as u32, first as u32], size.saturating_sub(first + SIDE));
            pass.dispatch(kernels.diagonal, &[&breakdowns, &factor], &step, [1, 1])?;
            pass.dispatch(kernels.panel, &[&factor], &step, [below.div_ceil(ROWS), 1])?;
            pass.dispatch(kernels.update, &[&factor], &step, [below.div_ceil(SIDE); 2])?;
        }
        self.is_mirrored = true;
        Ok(())
    }

    /// Whether the device met a pivot that was not positive.
    pub fn has_broken_down(&self) -> bool {
        self.breakdowns[0] > 0
    }

    /// Takes over the device's factor, and says whether it is one.
    pub fn adopt_factor(&mut self) -> bool {
        let (size, height) = (self.size, self.height());
        // A device need not compare a NaN as the host does.
        let is_finite = |pivot: &T| (*pivot).into().is_finite();
        if self.has_broken_down() || !self.factor.iter().step_by(size + 1).all(is_finite) {
            return false;
        }
        copy_lower(&self.factor, size, grown(&mut self.square, height * size));
        self.packed.pack(Self::view(&mut self.square, size, height).rb());
        true
    }

    /// Solves for [`Self::vector`] in place, with the host's factor.
    pub fn solve(&mut self) {
        self.packed.solve(&mut self.vector);
    }

    /// Solves for [`Self::vector`] in place, with either's factor.
    pub fn record_solve(&mut self, pass: &mut Pass) -> Result<(), Refusal> {
        let (size, height, kernel) = (self.size, self.height(), T::KERNELS.substitution);
        pass.admit(kernel)?;
        if !std::mem::replace(&mut self.is_mirrored, true) {
            let mirrored = self.factor.overwrite(size * size);
            copy_lower(&self.square[..height * size], size, mirrored);
            blocked::mirror(MatMut::from_column_major_slice_mut(mirrored, size, size));
        }
        let factor = pass.read(&self.factor);
        let (vector, half) = (pass.update(&mut self.vector), pass.scratch::<[T; 3]>(size));
        let mut step = |first: usize, is_backward: bool, arrays: [&DeviceArray; 3]| {
            let rows = if is_backward { first } else { size.saturating_sub(first + SIDE) };
            let parameters = [size as u32, first as u32, is_backward.into()];
            pass.dispatch(kernel, &arrays, &parameters, [rows.div_ceil(ROWS).max(1), 1])
        };
        let firsts = (0..size).step_by(SIDE);
        firsts.clone().try_for_each(|first| step(first, false, [&factor, &vector, &half]))?;
        firsts.rev().try_for_each(|first| step(first, true, [&factor, &half, &vector]))
    }
}

/// Copies the lower triangle between two matrices of `size` columns, however each is padded.
fn copy_lower<T: Copy>(source: &[T], size: usize, target: &mut [T]) {
    let heights = [source.len(), target.len()].map(|length| length / size.max(1));
    for column in 0..size {
        let [from, to] = heights.map(|height| column * height + column..column * height + size);
        target[to].copy_from_slice(&source[from]);
    }
}
