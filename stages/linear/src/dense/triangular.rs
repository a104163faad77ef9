//! A dense Cholesky factor, packed for repeated solves.
//!
//! The triangle is halved recursively into rectangles and small triangles, and those triangles
//! are inverted. Substitution then consists of matrix products alone, with most of the entries in
//! a few rectangles that are large enough to share between threads.

use faer::MatRef;

use super::Strips;
use super::blocked::{self, LEAF_SIDE, Tile};
use crate::parallel::join;
use crate::simd::{Lanes, add_triple, grown};

/// The smallest triangle whose halves are worth packing side by side.
const FORK_SIDE: usize = 256;

/// The factor `L` that was last given to [`Self::pack`].
#[derive(Default)]
pub(crate) struct PackedCholesky<T> {
    size: usize,
    values: Vec<Lanes<T>>,
    scratch: Vec<[T; 3]>,
}

impl<T: Tile> PackedCholesky<T> {
    /// Takes the lower triangle of `factor`.
    pub fn pack(&mut self, factor: MatRef<T>) {
        self.size = factor.nrows();
        pack(factor, grown(&mut self.values, packed_length(self.size)));
        let partials = Strips::rectangle(self.size, self.size).partials_length();
        grown(&mut self.scratch, self.size + partials);
    }

    /// `vector = (L Lᵀ)⁻¹ vector`.
    pub fn solve(&mut self, vector: &mut [[T; 3]]) {
        debug_assert_eq!(vector.len(), self.size);
        if self.size > 0 {
            let values = &self.values[..packed_length(self.size)];
            forward(values, vector, &mut self.scratch);
            backward(values, vector, &mut self.scratch);
        }
    }
}

/// How a triangle is stored, unless it is a leaf: its first half, the negated rectangle below
/// that, and its second half.
struct Halves {
    split: usize,
    coupling: Strips,
    first_length: usize,
}

impl Halves {
    fn of(size: usize) -> Option<Self> {
        (size > LEAF_SIDE).then(|| {
            let split = blocked::middle(size);
            let coupling = Strips::rectangle(size - split, split);
            Self { split, coupling, first_length: packed_length(split) }
        })
    }

    fn parts<'a, T>(&self, values: &'a [T]) -> (&'a [T], &'a [T], &'a [T]) {
        let (first, rest) = values.split_at(self.first_length);
        let (coupling, second) = rest.split_at(self.coupling.length());
        (first, coupling, second)
    }
}

fn packed_length(size: usize) -> usize {
    match Halves::of(size) {
        Some(halves) => {
            halves.first_length + halves.coupling.length() + packed_length(size - halves.split)
        }
        None => Strips::trapezoid(size, size).length(),
    }
}

fn pack<T: Tile>(lower: MatRef<T>, values: &mut [Lanes<T>]) {
    let size = lower.nrows();
    let Some(halves) = Halves::of(size) else {
        let mut inverse = T::copy(lower);
        T::invert_lower(inverse.as_mut());
        return Strips::trapezoid(size, size).pack(inverse.as_ref(), values, |_, entry| entry);
    };
    let (first, _, coupling, second) = lower.split_at(halves.split, halves.split);
    let (first_values, rest) = values.split_at_mut(halves.first_length);
    let (coupling_values, second_values) = rest.split_at_mut(halves.coupling.length());
    let parallel = size >= FORK_SIDE;
    join(
        parallel,
        || halves.coupling.pack(coupling, coupling_values, |_, entry| -entry),
        || join(parallel, || pack(first, first_values), || pack(second, second_values)),
    );
}

fn forward<T: Tile>(values: &[Lanes<T>], vector: &mut [[T; 3]], scratch: &mut [[T; 3]]) {
    let size = vector.len();
    let Some(halves) = Halves::of(size) else {
        let input = &mut scratch[..size];
        input.copy_from_slice(vector);
        vector.fill(Default::default());
        return Strips::trapezoid(size, size).add_product(values, input, vector);
    };
    let (first, coupling, second) = halves.parts(values);
    let (head, tail) = vector.split_at_mut(halves.split);
    forward(first, head, scratch);
    halves.coupling.add_product(coupling, head, tail);
    forward(second, tail, scratch);
}

fn backward<T: Tile>(values: &[Lanes<T>], vector: &mut [[T; 3]], scratch: &mut [[T; 3]]) {
    let size = vector.len();
    let Some(halves) = Halves::of(size) else {
        let (input, partials) = scratch.split_at_mut(size);
        input.copy_from_slice(vector);
        return Strips::trapezoid(size, size).transposed_product(values, input, vector, partials);
    };
    let (first, coupling, second) = halves.parts(values);
    let (head, tail) = vector.split_at_mut(halves.split);
    backward(second, tail, scratch);
    let (product, partials) = scratch.split_at_mut(halves.split);
    halves.coupling.transposed_product(coupling, tail, product, partials);
    head.iter_mut().zip(product).for_each(|(sum, term)| add_triple(sum, *term));
    backward(first, head, scratch);
}
