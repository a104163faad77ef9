//! The rows of Tables 1 and 2 of Zheng and James that have a like mesh here.

use super::print_heading;
use crate::Result;
use crate::culling::{Race, bending_ball, crumpled_cloth};
use crate::harness::Arguments;
use crate::measure::Reading;

pub fn run(arguments: &Arguments) -> Result<()> {
    print_heading(
        "Zheng and James 2012, Energy-based Self-Collision Culling, Tables 1 and 2",
        "two Intel Xeon X5570 at 2.93 GHz, with 8 cores in all",
    );
    arguments.pool()?.install(|| {
        let (ball, poses) = bending_ball(arguments.by_size(2, 4));
        let name = "in place of its squishy ball of 1,064,216 triangles, a tentacled ball";
        let mut race = Race::new(name, &ball, poses)?;
        // Its precomputation is that of Green's functions, certificates and separating planes.
        Reading::time("precomputation", race.setup_seconds).paper(5469.7 + 548.7 + 1064.0).print();
        compare(&mut race, false, [3.1, 0.27])?;

        let (cloth, poses) = crumpled_cloth();
        let name = "in place of its cloth on a sphere of 20,000 triangles, crumpled cloth";
        let mut race = Race::new(name, &cloth, poses)?;
        Reading::time("precomputation", race.setup_seconds).paper(216.3 + 59.6 + 50.1).print();
        compare(&mut race, false, [54.4e-3, 12.0e-3])?;
        compare(&mut race, true, [0.3, 0.061])
    })
}

/// The `paper`'s seconds are those of its plain tree, and of its certified one.
fn compare(race: &mut Race, is_continuous: bool, paper: [f64; 2]) -> Result<()> {
    let ([plain, certified], _) = race.run(is_continuous, Some(paper))?;
    Reading::figure("plain over certified", plain / certified).paper(paper[0] / paper[1]).print();
    Ok(())
}
