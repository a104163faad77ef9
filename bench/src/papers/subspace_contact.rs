//! Tables 1 and 2 of Teng, Otaduy and Kim.

use sinew::{Cache, Scene};

use super::{print_heading, profile};
use crate::Result;
use crate::harness::Arguments;
use crate::measure::Reading;
use crate::profile::Profile;
use crate::subspace::CONTACT;

/// Its times are in milliseconds.
struct Example {
    name: &'static str,
    tets: usize,
    /// Table 1: a frame at full rank, and at reduced rank.
    frames: [f64; 2],
    /// Table 2: a frame's self-contact, on average and at most; without the cubature, and with it.
    contact: [[f64; 2]; 2],
}

const EXAMPLES: [Example; 4] = [
    Example {
        name: "cylinder",
        tets: 118_389,
        frames: [7820.0, 20.0],
        contact: [[114.0, 415.0], [7.0, 8.0]],
    },
    Example {
        name: "finger",
        tets: 248_869,
        frames: [15_900.0, 53.0],
        contact: [[168.0, 517.0], [17.0, 26.0]],
    },
    Example {
        name: "arm",
        tets: 171_492,
        frames: [20_860.0, 77.0],
        contact: [[182.0, 407.0], [26.0, 37.0]],
    },
    Example {
        name: "hand",
        tets: 458_071,
        frames: [28_450.0, 171.0],
        contact: [[59.0, 782.0], [32.0, 155.0]],
    },
];

pub fn run(arguments: &Arguments) -> Result<()> {
    print_heading(
        "Teng, Otaduy and Kim 2014, Simulating Articulated Subspace Self-Contact, Tables 1 and 2",
        "a Mac Pro with 12 cores at 2.66 GHz",
    );
    let (pool, options) = (arguments.pool()?, arguments.options().cache(Cache::of_user()));
    for Example { name, tets, frames, contact } in EXAMPLES {
        let full = profile(arguments, name, &["solver.method=projective"])?;
        let [all, reduced] = pool.install(|| -> Result<_> {
            let scene = Scene::gallery(name, &options)?;
            let reduced = Profile::of(&scene)?;
            Ok([Profile::of(&scene.with_all_contacts())?, reduced])
        })?;
        println!("{name}");
        Reading::figure("tets", full.tets()).paper(tets as f64).print();
        let sides = [
            ("a frame at full rank, under projective", &full),
            ("a frame under subspace", &reduced),
        ];
        for ((what, run), paper) in sides.into_iter().zip(frames) {
            run.time(what, run.frame_seconds()).paper(1e-3 * paper).print();
        }
        for ((what, run), paper) in [("without", &all), ("with", &reduced)].into_iter().zip(contact)
        {
            let [mean, most] = run.stage_seconds(&CONTACT)?;
            let what = format!("a frame's self-contact {what} its cubature");
            run.time(&what, mean).paper(1e-3 * paper[0]).print();
            run.time("  at most", most).paper(1e-3 * paper[1]).print();
        }
    }
    Ok(())
}
