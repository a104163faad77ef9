//! The forward substitutions of unit forces, which are sparse, and their products with dense vectors.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;

use super::PartialCholesky;
use super::tasks::Task;
use crate::simd::{
    LANES, Lanes, Real, TripleLanes, add_triple, dispatch, narrow, prefetch, read_lane, write_lane,
};
use crate::{SpringRows, Triple};

/// How many bytes ahead of its use a column is requested.
const PREFETCH_DISTANCE: isize = 1024;

/// The groups of eight positions in which a half-solved vector is not zero, and its values there.
#[derive(Default)]
pub(super) struct Column {
    groups: Vec<u32>,
    values: Vec<Lanes<f32>>,
}

impl Column {
    /// Those of a unit force on each of `points`. They go through the factor three at a time.
    pub fn of_points(factor: &PartialCholesky, points: &SpringRows) -> Vec<Self> {
        let mut fronts = vec![&[][..]; factor.supernodes.list.len()];
        Task::walk(&factor.tasks, &mut |task| {
            let mut rest = &task.values[..];
            for (front, shape) in fronts[task.supernodes.clone()].iter_mut().zip(&task.shapes) {
                (*front, rest) = rest.split_at(shape.length());
            }
        });
        let work = || vec![[0.0; 3]; factor.size()];
        let three = |work: &mut Vec<Triple>, first: usize| {
            substitute(factor, &fronts, (points, first..points.len().min(first + 3)), work)
        };
        (0..points.len()).into_par_iter().step_by(3).map_init(work, three).flatten_iter().collect()
    }

    fn push(&mut self, position: usize, value: f32) {
        let (group, value) = ((position / LANES) as u32, narrow(value.into()));
        if value == 0.0 {
            return;
        }
        if self.groups.last() != Some(&group) {
            self.groups.push(group);
            self.values.push(Lanes::default());
        }
        self.values[self.groups.len() - 1].0[position % LANES] = value;
    }

    /// Its products with `N` vectors of triples, which are packed side by side.
    pub fn products<const N: usize>(&self, packed: &[TripleLanes<f32>]) -> [Triple; N] {
        dispatch(Products { column: self, vectors: packed.as_chunks().0 })
    }

    /// Adds a multiple of it to each of three vectors.
    pub fn add_scaled(&self, scales: Triple, vectors: &mut [TripleLanes<f32>]) {
        dispatch(Sums { column: self, scales, vectors });
    }
}

/// Applies the `fronts` on the ways of up to three `chosen` points. `work` is zero before and after.
fn substitute(
    factor: &PartialCholesky,
    fronts: &[&[Lanes<f32>]],
    (points, chosen): (&SpringRows, Range<usize>),
    work: &mut [Triple],
) -> Vec<Column> {
    let (supernodes, mut ways) = (&factor.supernodes, Vec::new());
    for (axis, point) in chosen.clone().enumerate() {
        for (node, weight) in points.entries(point) {
            let position = factor.position(node as u32);
            work[position as usize][axis] += weight;
            ways.extend(supernodes.way(position));
        }
    }
    ways.sort_unstable();
    ways.dedup();
    let mut columns = Vec::from_iter(chosen.map(|_| Column::default()));
    let (mut input, mut slots) = (Vec::new(), Vec::new());
    for index in ways {
        let supernode = &supernodes.list[index];
        input.clear();
        input.extend(work[supernode.columns.clone()].iter_mut().map(std::mem::take));
        slots.clear();
        slots.extend(supernode.columns.clone().map(|position| position as u32));
        slots.extend(&supernode.rows);
        supernode.shape().scatter_product(fronts[index], &input, &slots, work);
        for position in supernode.columns.clone() {
            let values = std::mem::take(&mut work[position]);
            columns.iter_mut().zip(values).for_each(|(column, value)| column.push(position, value));
        }
    }
    columns
}

/// The groups in which any of some columns is not zero. Vectors that are packed hold those alone.
#[derive(Default)]
pub(super) struct Support {
    groups: Vec<u32>,
    /// Per group, its place among those.
    places: Vec<Option<u32>>,
}

impl Support {
    fn len(&self) -> usize {
        self.groups.len()
    }

    /// Makes room for a column, and returns it as it acts on packed vectors.
    pub fn take_in(&mut self, mut column: Column) -> Column {
        let end = column.groups.last().map_or(0, |&last| last as usize + 1);
        self.places.resize(self.places.len().max(end), None);
        for group in &mut column.groups {
            *group = *self.places[*group as usize].get_or_insert_with(|| {
                self.groups.push(*group);
                self.groups.len() as u32 - 1
            });
        }
        column.values.shrink_to_fit();
        column
    }

    /// Makes `packed` so many vectors of zeros.
    pub fn clear(&self, count: usize, packed: &mut Vec<TripleLanes<f32>>) {
        packed.clear();
        packed.resize(count * self.len(), Default::default());
    }

    /// Makes `half` the vector at `index` among those that are `packed`.
    pub fn pack(&self, half: &[Triple], index: usize, packed: &mut [TripleLanes<f32>]) {
        let count = packed.len() / self.len().max(1);
        for (lanes, &group) in packed.iter_mut().skip(index).step_by(count.max(1)).zip(&self.groups)
        {
            let triples = half[group as usize * LANES..].iter().take(LANES);
            triples.enumerate().for_each(|(lane, &triple)| write_lane(lanes, lane, triple));
        }
    }

    /// Packs one vector, given as the positions and values of its first axis.
    pub fn pack_entries(&self, entries: &[(u32, f32)]) -> Vec<TripleLanes<f32>> {
        let mut packed = vec![TripleLanes::default(); self.len()];
        for &(position, value) in entries {
            if let Some(&Some(place)) = self.places.get(position as usize / LANES) {
                packed[place as usize][0].0[position as usize % LANES] = value;
            }
        }
        packed
    }

    /// Packs `count` vectors, whose axes are `columns` that it has taken in.
    pub fn pack_columns(
        &self,
        columns: &[Column],
        count: usize,
        packed: &mut Vec<TripleLanes<f32>>,
    ) {
        self.clear(count, packed);
        for (index, Column { groups, values }) in columns.iter().enumerate() {
            for (&place, &lanes) in groups.iter().zip(values) {
                packed[count * place as usize + index / 3][index % 3] = lanes;
            }
        }
    }

    /// Adds each of some packed vectors to `half`.
    pub fn add_packed(&self, parts: &[Vec<TripleLanes<f32>>], half: &mut [Triple]) {
        for (place, &group) in self.groups.iter().enumerate() {
            for (lane, sum) in half[group as usize * LANES..].iter_mut().take(LANES).enumerate() {
                parts.iter().for_each(|part| add_triple(sum, read_lane(&part[place], lane)));
            }
        }
    }
}

struct Products<'a, const N: usize> {
    column: &'a Column,
    vectors: &'a [[TripleLanes<f32>; N]],
}

impl<const N: usize> WithSimd for Products<'_, N> {
    type Output = [Triple; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [Triple; N] {
        let mut sums = [[simd.splat_f32s(0.0); 3]; N];
        for (&place, values) in self.column.groups.iter().zip(&self.column.values) {
            prefetch(values, PREFETCH_DISTANCE);
            let vectors = &self.vectors[place as usize];
            for part in 0..f32::parts::<S>() {
                let value = f32::registers::<S>(values)[part];
                for at in 0..3 * N {
                    let other = f32::registers::<S>(&vectors[at / 3][at % 3])[part];
                    f32::accumulate(simd, &mut sums[at / 3][at % 3], value, other);
                }
            }
        }
        let mut products = [[0.0; 3]; N];
        for at in 0..3 * N {
            products[at / 3][at % 3] = simd.reduce_sum_f32s(sums[at / 3][at % 3]);
        }
        products
    }
}

struct Sums<'a> {
    column: &'a Column,
    scales: Triple,
    vectors: &'a mut [TripleLanes<f32>],
}

impl WithSimd for Sums<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [x, y, z] = self.scales;
        let scales = [simd.splat_f32s(x), simd.splat_f32s(y), simd.splat_f32s(z)];
        for (&place, values) in self.column.groups.iter().zip(&self.column.values) {
            prefetch(values, PREFETCH_DISTANCE);
            let sums = &mut self.vectors[place as usize];
            for part in 0..f32::parts::<S>() {
                let value = f32::registers::<S>(values)[part];
                for axis in 0..3 {
                    let sum = &mut f32::registers_mut::<S>(&mut sums[axis])[part];
                    f32::accumulate(simd, sum, value, scales[axis]);
                }
            }
        }
    }
}
