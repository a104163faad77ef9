//! Forward and backward substitution against MKL PARDISO, on the same matrix and two threads.

use std::path::Path;

use sinew_linear::{PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

use crate::Result;
use crate::measure::{Mark, peer, pool, print_mark, print_time, shortest};

const NODES: [i32; 3] = [124, 30, 30];
/// As many as the peer's script takes the shortest of.
const RUNS: usize = 8;
const ROUNDS: usize = 2;

pub fn run(python: &Path) -> Result<()> {
    let (matrix, pool) = (laplacian(), pool(2)?);
    let factor = pool.install(|| PartialCholesky::new(&matrix, &[]))?;
    let mut random = fastrand::Rng::with_seed(0);
    let loads: Vec<Triple> = (0..matrix.size()).map(|_| [(); 3].map(|()| random.f32())).collect();
    let (mut half, mut solution) = (loads.clone(), loads.clone());
    let mut scratch = SweepScratch::default();
    let mut solve = || {
        factor.forward(&loads, &mut half, &mut scratch);
        factor.backward(&half, &mut solution, &mut scratch);
    };
    let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        ours = pool.install(|| shortest(RUNS, &mut solve)).min(ours);
        theirs = pardiso(python)?.min(theirs);
    }

    let residual = largest_residual(&matrix, &loads, &solution);
    if residual > 1e-3 {
        return Err(format!("the substitution leaves a residual of {residual}").into());
    }
    let (nodes, nonzeros) = (matrix.size(), factor.nonzeros());
    println!("substitution: {nodes} nodes, {nonzeros} nonzeros, residual {residual:.1e}");
    print_time("MKL PARDISO", theirs);
    print_time("Sinew", ours);
    print_mark("PARDISO over Sinew", theirs / ours, Mark::AtLeast(2.5));
    Ok(())
}

/// The peer's matrix: −1 for each edge of a lattice with six tets per cell, and rows that sum to 0.1.
fn laplacian() -> SymmetricMatrix {
    let [_, height, depth] = NODES;
    let row = |node: i32| {
        let at = [node / (height * depth), node / depth % height, node % depth];
        // The edges run to the corners of the cell ahead and of the cell behind.
        let neighbour = |corner: i32| {
            let step = |axis: usize| corner.signum() * (corner.abs() >> (2 - axis) & 1);
            let [x, y, z] = [0, 1, 2].map(|axis| at[axis] + step(axis));
            let is_inside = [x, y, z].iter().zip(NODES).all(|(at, count)| (0..count).contains(at));
            is_inside.then_some((x * height + y) * depth + z)
        };
        let row: Vec<i32> = (-7..=7).filter_map(neighbour).collect();
        let diagonal = (row.len() - 1) as f64 + 0.1;
        let entry = |column: i32| (column as u32, if column == node { diagonal } else { -1.0 });
        row.into_iter().map(entry).collect()
    };
    SymmetricMatrix::from_terms((0..NODES.iter().product()).map(row).collect())
}

fn largest_residual(matrix: &SymmetricMatrix, loads: &[Triple], solution: &[Triple]) -> f64 {
    let residual = |entry: usize| {
        let (node, axis) = (entry / 3, entry % 3);
        let term = |(column, value): (u32, f64)| value * f64::from(solution[column as usize][axis]);
        (matrix.entries(node).map(term).sum::<f64>() - f64::from(loads[node][axis])).abs()
    };
    (0..3 * matrix.size()).map(residual).fold(0.0, f64::max)
}

pub fn pardiso(python: &Path) -> Result<f64> {
    let record = peer(python, "substitution.py", &[])?;
    Ok(record["seconds"].as_f64().ok_or("the peer's script printed no time")?)
}
