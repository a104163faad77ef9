//! Forward and backward substitution against MKL PARDISO, on the same matrix and two threads.

use std::path::Path;

use sinew_linear::{PartialCholesky, SweepScratch, SymmetricMatrix, Triple};

use crate::Result;
use crate::measure::{Mark, Reading, hash, peer, pool, print_mark, print_time, shortest};

const NODES: [i32; 3] = [124, 30, 30];
/// As many as the peer's script takes the shortest of.
const RUNS: usize = 8;
const ROUNDS: usize = 2;

/// The peer's matrix, with its factor and a load to solve for.
pub struct Sweeps {
    matrix: SymmetricMatrix,
    pub factor: PartialCholesky,
    loads: Vec<Triple>,
    half: Vec<Triple>,
    solution: Vec<Triple>,
    scratch: SweepScratch,
}

impl Sweeps {
    pub fn new() -> Result<Self> {
        let (matrix, mut random) = (laplacian(), fastrand::Rng::with_seed(0));
        let factor = PartialCholesky::new(&matrix, &[])?;
        let loads: Vec<Triple> =
            (0..matrix.size()).map(|_| [(); 3].map(|()| random.f32())).collect();
        let (half, solution) = (loads.clone(), loads.clone());
        Ok(Self { matrix, factor, loads, half, solution, scratch: SweepScratch::default() })
    }

    pub fn forward(&mut self) {
        self.factor.forward(&self.loads, &mut self.half, &mut self.scratch);
    }

    pub fn backward(&mut self) {
        self.factor.backward(&self.half, &mut self.solution, &mut self.scratch);
    }

    /// The hash of the solution, which has to be one.
    pub fn checked_state(&self) -> Result<String> {
        match largest_residual(&self.matrix, &self.loads, &self.solution) {
            ..=1e-3 => Ok(hash(&self.solution)),
            residual => Err(format!("the substitution leaves a residual of {residual}").into()),
        }
    }
}

pub fn run(python: &Path) -> Result<()> {
    let pool = pool(2)?;
    let mut sweeps = pool.install(Sweeps::new)?;
    let mut solve = || {
        sweeps.forward();
        sweeps.backward();
    };
    let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        ours = pool.install(|| shortest(RUNS, &mut solve)).min(ours);
        theirs = pardiso(python)?.min(theirs);
    }

    println!("substitution: {} nodes, {} nonzeros", sweeps.factor.size(), sweeps.factor.nonzeros());
    print_time("MKL PARDISO", theirs);
    Reading::time("Sinew", ours).state(&sweeps.checked_state()?).print();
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
