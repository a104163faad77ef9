//! The planner in simulation, on the iteration that Figure 4 of Wang et al. times.
//!
//! The figure has each step on one processor only. The CPU times that it lacks are measured here,
//! for the same steps on as many prone nodes.

use sinew_engine::Side;
use sinew_engine::plan::{Bus, Problem, Task};
use sinew_linear::{PartialCholesky, SchurForm, SchurUpdate, SpringRows, SymmetricMatrix};

use crate::Result;
use crate::measure::{Reading, hash, pool, print_time, shortest};
use crate::papers::{Column, FIGURE_4};

/// In bytes a second: PCIe 3.0 ×16, one too slow for the matrix, and one too slow for a vector.
const SPEEDS: [f64; 3] = [12e9, 1e7, 1e4];
const LATENCY: f64 = 50e-6;
/// The figure does not count its contacts.
const SPRINGS: usize = 1000;
const ENTRIES_PER_SPRING: usize = 8;

/// The sides of the update, the factorisation and the solve, and the iteration's seconds. It
/// starts from `current`, and `solve` may hold the last of them.
fn plan(
    column: &Column,
    measured: [f64; 3],
    speed: f64,
    solve: Option<Side>,
    current: &[Side],
) -> (Vec<Side>, f64) {
    let matrix = (4 * column.prone_nodes.pow(2)) as f64;
    let (springs, vector) =
        ((8 * ENTRIES_PER_SPRING * SPRINGS) as f64, 12.0 * column.prone_nodes as f64);
    let fixed = |step: usize, after: &[_]| Task {
        seconds: [1e-3 * column.on_cpu[step], f64::INFINITY],
        after: after.to_vec(),
        ..Task::default()
    };
    let movable = |step: usize, after: &[_]| Task {
        seconds: [measured[step], 1e-3 * column.on_gpu[step]],
        choice: Some(step),
        calls: 1.0,
        after: after.to_vec(),
        ..Task::default()
    };
    let tasks = vec![
        fixed(0, &[]),
        fixed(1, &[(0, 0.0)]),
        fixed(2, &[]),
        fixed(3, &[(2, 0.0)]),
        movable(0, &[(3, springs)]),
        movable(1, &[(4, matrix)]),
        fixed(4, &[(1, 0.0), (3, 0.0)]),
        movable(2, &[(5, matrix), (6, vector)]),
        fixed(5, &[(7, vector)]),
    ];
    let bus = Bus { latency: LATENCY, seconds_per_byte: speed.recip() };
    let problem = Problem { tasks, bus, held: vec![None, None, solve] };
    let sides = problem.solve(current);
    let seconds = problem.length(&sides);
    (sides, seconds)
}

/// The paper's three dense steps, on so many prone nodes.
pub struct DenseSteps {
    pub factor: PartialCholesky,
    rows: SpringRows,
}

impl DenseSteps {
    pub fn new(nodes: usize) -> Result<Self> {
        let diagonal =
            SymmetricMatrix::from_terms((0..nodes as u32).map(|at| vec![(at, 1.0)]).collect());
        let factor = PartialCholesky::new(&diagonal, &Vec::from_iter(0..nodes as u32))?;
        let (mut random, mut rows) = (fastrand::Rng::with_seed(1), SpringRows::default());
        for _ in 0..SPRINGS {
            rows.push(
                1.0,
                [(); ENTRIES_PER_SPRING].map(|()| (random.u32(..nodes as u32), random.f32())),
            );
        }
        Ok(Self { factor, rows })
    }

    /// Their seconds on this CPU, and the hash of what they solve for.
    pub fn measure(&self) -> Result<([f64; 3], String)> {
        let (mut update, mut best) = (SchurUpdate::default(), [f64::INFINITY; 3]);
        let (blocks, mut values) = ([self.factor.schur()], Vec::new());
        for _ in 0..3 {
            let mut factored = Ok(());
            let assembly =
                shortest(1, || update.assemble_as(SchurForm::Refactor, &blocks, &self.rows));
            let cholesky = shortest(1, || factored = update.factor());
            factored?;
            values = vec![[1.0; 3]; SPRINGS];
            let solve = shortest(1, || update.solve(&mut values));
            best = std::array::from_fn(|step| best[step].min([assembly, cholesky, solve][step]));
        }
        Ok((best, hash(&values)))
    }
}

pub fn run() -> Result<()> {
    for column in &FIGURE_4 {
        println!("placement: the paper's {}, {} prone nodes", column.name, column.prone_nodes);
        let (measured, state) =
            pool(2)?.install(|| DenseSteps::new(column.prone_nodes)?.measure())?;
        for (step, seconds) in ["rank-k update", "dense Cholesky", "solve"].iter().zip(measured) {
            Reading::time(&format!("{step}, measured on two threads"), seconds)
                .state(&state)
                .print();
        }
        let mut sides = vec![Side::Cpu; 3];
        for speed in SPEEDS {
            let seconds;
            (sides, seconds) = plan(column, measured, speed, None, &sides);
            let names: Vec<_> = sides.iter().map(|side| side.name()).collect();
            print_time(&format!("simulated at {speed:.1e} B/s: {}", names.join(", ")), seconds);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What [`DenseSteps::measure`] gave on the machine of docs/benchmarks.md.
    const MEASURED: [[f64; 3]; 3] =
        [[15.2e-3, 150.3e-3, 3.6e-3], [1.8e-3, 16.9e-3, 0.8e-3], [1.1e-3, 6.8e-3, 0.3e-3]];

    #[test]
    fn the_dense_steps_move_to_the_papers_gpu_and_back_when_the_bus_is_slow() {
        let [fast, slow, slowest] = SPEEDS;
        for (column, measured) in FIGURE_4.iter().zip(MEASURED) {
            // With the solve on the CPU, as in a converged step, the whole factor has to come back.
            for (solve, too_slow) in [(None, slowest), (Some(Side::Cpu), slow)] {
                let (moved, _) = plan(column, measured, fast, solve, &[Side::Cpu; 3]);
                assert_eq!(moved[..2], [Side::Vulkan; 2], "{}", column.name);
                let (back, _) = plan(column, measured, too_slow, solve, &moved);
                assert_eq!(back, [Side::Cpu; 3], "{}", column.name);
            }
        }
    }
}
