//! Self-collision checks with no simulation: a ribbon curls until its ends pass through each other.

use std::f64::consts::TAU;

use sinew::{Cache, SelfCollision};

const RUNGS: u32 = 200;

/// A ribbon of unit length, bent through `turns` of a circle.
fn ribbon(turns: f64) -> Vec<[f64; 3]> {
    let radius = 1.0 / (TAU * turns);
    let rung = |rung| {
        let (sine, cosine) = (TAU * turns * f64::from(rung) / f64::from(RUNGS)).sin_cos();
        [0.0, 0.05].map(|z| [radius * sine, radius * (1.0 - cosine), z])
    };
    (0..=RUNGS).flat_map(rung).collect()
}

fn main() -> sinew::Result<()> {
    let quad = |first| [[first, first + 2, first + 1], [first + 1, first + 2, first + 3]];
    let triangles: Vec<[u32; 3]> = (0..RUNGS).flat_map(|rung| quad(2 * rung)).collect();
    let mut check = SelfCollision::new(&ribbon(0.1), &triangles)?;
    // Optional: it takes a while once, and makes each check of a smooth deformation faster.
    check.certify(&Cache::none(), |_done, _total| ())?;

    for turns in [0.5, 0.99, 1.013] {
        let pairs = check.crossings(&ribbon(turns))?;
        println!("at {turns} turns, {} pairs of triangles cross", pairs.len());
        assert_eq!(pairs.is_empty(), turns < 1.0);
    }
    Ok(())
}
