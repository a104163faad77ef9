//! The barrier's projected Hessian between two shells, on one thread.

use std::path::Path;

use bytemuck::Pod;
use glam::{DMat3, DVec3};
use sinew_barrier::{Hessians, Kind, Mode, Pair};
use sinew_elastic::outer;
use sinew_linear::NodeMatrix;

use crate::Result;
use crate::measure::{Mark, peer, pool, print_figure, print_mark, shortest};

/// As in `peers/barrier.py`.
const GAP: f64 = 1e-3;
const RUNS: usize = 3;

fn read<T: Pod>(path: &Path) -> Result<Vec<T>> {
    Ok(std::fs::read(path)?.chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
}

pub fn hessians(python: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let theirs = peer(python, "barrier.py", &[folder.path().as_os_str()])?;

    let positions: Vec<DVec3> = read(&folder.path().join("vertices"))?;
    let mut pairs = Vec::new();
    for (name, kind) in [("point-triangle", Kind::PointTriangle), ("edge-edge", Kind::EdgeEdge)] {
        let all: Vec<[u32; 4]> = read(&folder.path().join(name))?;
        pairs.extend(all.into_iter().map(|points| {
            let threshold = Pair::parallel_threshold(points.map(|it| positions[it as usize]));
            let parallel = if kind == Kind::EdgeEdge { threshold } else { 0.0 };
            Pair { kind, points, radii: [0.0; 4], gap: GAP, stiffness: 1.0, parallel }
        }));
    }
    pairs.retain(|pair| pair.clearance(&positions) < GAP);

    let (mut hessians, mut modes) = (Hessians::default(), Vec::new());
    let project = || {
        let contacts: Vec<_> = pairs.iter().filter_map(|it| it.contact(&positions, 1.0)).collect();
        hessians.evaluate(&contacts, &positions);
        hessians.projection.run();
        modes.clear();
        modes.extend((0..contacts.len()).flat_map(|contact| hessians.modes(contact)));
    };
    let projection = pool(1)?.install(|| shortest(RUNS, project));
    let assembly = shortest(RUNS, || drop(std::hint::black_box(assemble(positions.len(), &modes))));

    let their = |key: &str| theirs[key].as_f64().ok_or(format!("barrier.py gave no `{key}`"));
    let each = |seconds: f64| 1e6 * seconds / pairs.len() as f64;
    let toolkit = 1e6 * their("seconds")? / their("contacts")?;
    println!(
        "barrier Hessian: {} contacts, which the IPC Toolkit merges to {}",
        pairs.len(),
        their("contacts")?
    );
    print_figure("µs per contact, projected and ready for products", each(projection));
    print_figure(
        "and assembled into a new sparse matrix, as the Toolkit's is",
        each(projection + assembly),
    );
    print_figure("in the IPC Toolkit", toolkit);
    print_mark(
        "the IPC Toolkit over ours, assembled",
        toolkit / each(projection + assembly),
        Mark::AtLeast(4.0),
    );
    Ok(())
}

/// The solver has no need of this.
fn assemble(points: usize, modes: &[Mode]) -> NodeMatrix {
    let contacts = || modes.chunk_by(|a, b| a.points == b.points);
    let lower = |points: [u32; 4]| {
        let corners = (0..16).map(|at| [at / 4, at % 4]);
        corners.filter(move |&[row, column]| points[row] >= points[column])
    };
    let pairs =
        contacts().flat_map(|own| lower(own[0].points).map(|it| it.map(|at| own[0].points[at])));
    let mut matrix = NodeMatrix::new(points.div_ceil(4), pairs);
    for own in contacts() {
        for [row, column] in lower(own[0].points) {
            let place = matrix.place(own[0].points[row], own[0].points[column]) as usize;
            let terms = own.iter().map(|it| outer(it.directions[row], it.directions[column]));
            matrix.entries_mut()[place] += terms.sum::<DMat3>();
        }
    }
    matrix
}
