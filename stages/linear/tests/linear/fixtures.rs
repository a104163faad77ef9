//! Test matrices, and slow but plain answers to compare with.

use std::collections::BTreeMap;

use sinew_linear::{DenseScratch, PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

pub type Dense = Vec<Vec<f64>>;
pub type Vector = Vec<[f64; 3]>;

/// The edges of a lattice with six tets in each cell, its nodes numbered from `first`.
pub fn lattice_edges([nx, ny, nz]: [usize; 3], first: usize) -> Vec<(usize, usize)> {
    let node = |x, y, z| first + (x * ny + y) * nz + z;
    let mut edges = Vec::new();
    for index in 0..nx * ny * nz {
        let (x, y, z) = (index / (ny * nz), index / nz % ny, index % nz);
        for step in 1..8 {
            let (i, j, k) = (x + (step >> 2), y + (step >> 1 & 1), z + (step & 1));
            if i < nx && j < ny && k < nz {
                edges.push((node(x, y, z), node(i, j, k)));
            }
        }
    }
    edges
}

/// `scale` times the sum of a Laplacian with uneven weights and `mass` on the diagonal.
pub fn laplacian(size: usize, edges: &[(usize, usize)], mass: f64, scale: f64) -> SymmetricMatrix {
    let mut random = fastrand::Rng::with_seed(1);
    let mut rows: Vec<_> = (0..size).map(|node| BTreeMap::from([(node, mass)])).collect();
    for &(a, b) in edges {
        let weight = 0.5 + random.f64();
        for (row, column, value) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            *rows[row].entry(column).or_default() += weight * value;
        }
    }
    let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in rows {
        columns.extend(row.keys().map(|&column| column as u32));
        values.extend(row.values().map(|value| scale * value));
        offsets.push(columns.len());
    }
    SymmetricMatrix::from_rows(offsets, columns, values)
}

pub fn lattice(nodes: [usize; 3], mass: f64) -> SymmetricMatrix {
    laplacian(nodes.iter().product(), &lattice_edges(nodes, 0), mass, 1.0)
}

pub fn every(step: usize, size: usize) -> Vec<u32> {
    (0..size as u32).step_by(step).collect()
}

pub fn random_triples(count: usize, seed: u64) -> Vec<Triple> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| [(); 3].map(|()| random.f32() - 0.5)).collect()
}

pub fn widen(triples: &[Triple]) -> Vector {
    triples.iter().map(|triple| triple.map(f64::from)).collect()
}

pub fn to_dense(matrix: &SymmetricMatrix) -> Dense {
    let mut dense = vec![vec![0.0; matrix.size()]; matrix.size()];
    for (index, row) in dense.iter_mut().enumerate() {
        let (columns, values) = matrix.row(index);
        columns.iter().zip(values).for_each(|(&column, &value)| row[column as usize] = value);
    }
    dense
}

/// The sum of `weight * vector[index]`.
pub fn combine(terms: impl Iterator<Item = (usize, f64)>, vector: &[[f64; 3]]) -> [f64; 3] {
    terms.fold([0.0; 3], |sum, (index, weight)| {
        std::array::from_fn(|axis| sum[axis] + weight * vector[index][axis])
    })
}

pub fn multiply(matrix: &SymmetricMatrix, vector: &[[f64; 3]]) -> Vector {
    let product = |(columns, values): (&[u32], &[f64])| {
        combine(columns.iter().map(|&column| column as usize).zip(values.iter().copied()), vector)
    };
    (0..matrix.size()).map(|row| product(matrix.row(row))).collect()
}

/// Gaussian elimination.
pub fn solve_dense(mut matrix: Dense, mut vector: Vector) -> Vector {
    for pivot in 0..matrix.len() {
        let (done, rest) = matrix.split_at_mut(pivot + 1);
        for (offset, row) in rest.iter_mut().enumerate() {
            let ratio = row[pivot] / done[pivot][pivot];
            row.iter_mut().zip(&done[pivot]).skip(pivot).for_each(|(to, by)| *to -= ratio * by);
            let index = pivot + 1 + offset;
            vector[index] = combine([(index, 1.0), (pivot, -ratio)].into_iter(), &vector);
        }
    }
    for (index, row) in matrix.iter().enumerate().rev() {
        let known = combine(row.iter().copied().enumerate().skip(index + 1), &vector);
        vector[index] = [0, 1, 2].map(|axis| (vector[index][axis] - known[axis]) / row[index]);
    }
    vector
}

/// Solves with the whole matrix, by way of the Schur complement's inverse.
pub fn solve(factor: &PartialCholesky, rhs: &[Triple]) -> Vec<Triple> {
    let mut scratch = SweepScratch::default();
    let mut half = vec![[f32::NAN; 3]; rhs.len()];
    let mut solution = half.clone();
    factor.forward(rhs, &mut half, &mut scratch);
    let prone = &mut half[rhs.len() - factor.prone().len()..];
    let reduced = prone.to_vec();
    factor.schur().inverse().apply(&reduced, prone, &mut DenseScratch::default());
    factor.backward(&half, &mut solution, &mut scratch);
    solution
}

pub fn dot(left: &[[f64; 3]], right: &[[f64; 3]]) -> f64 {
    left.as_flattened().iter().zip(right.as_flattened()).map(|(a, b)| a * b).sum()
}

/// Compares in the Euclidean norm, relative to `expected`.
#[track_caller]
pub fn assert_close(found: &[[f64; 3]], expected: &[[f64; 3]], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let pairs = found.as_flattened().iter().zip(expected.as_flattened());
    let error = pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let scale = dot(expected, expected).sqrt();
    assert!(error <= tolerance * scale, "off by {:e} at length {}", error / scale, found.len());
}
