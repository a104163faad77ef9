//! One scene at two sizes, of which the second has ten times the tets.

use sinew::{Options, Scene};

use crate::Result;
use crate::harness::Arguments;
use crate::measure::{Mark, print_figure, print_frames, print_mark, resident_bytes};
use crate::profile::Profile;

/// The whole bend, at 9° a frame.
pub fn projective(arguments: &Arguments) -> Result<()> {
    let options = Options::new().set("time.fps=10").set("time.frames=17");
    let [small, large] = compare(arguments, ["elbow", "arm"], options)?;
    let ratio = large.iteration_seconds() / small.iteration_seconds();
    print_mark("the larger's iteration over the smaller's", ratio, Mark::AtMost(25.0));
    Ok(())
}

/// The first gust: ropes hit sails and yards from the third frame on.
pub fn medial(arguments: &Arguments) -> Result<()> {
    let [small, large] =
        compare(arguments, ["ship", "ship"], Options::new().set("time.frames=12"))?;
    let ratio = large.frame_seconds() / small.frame_seconds();
    print_mark("the larger's frame over the smaller's", ratio, Mark::AtMost(12.0));
    Ok(())
}

/// The smaller runs first, since a process's peak memory never falls.
fn compare(
    arguments: &Arguments,
    [name, body]: [&str; 2],
    options: Options,
) -> Result<[Profile; 2]> {
    let (pool, tets, idle) =
        (arguments.pool()?, arguments.by_size(10_000, 100_000), resident_bytes()?);
    let run = |tets: usize| -> Result<(Profile, f64)> {
        let options = options.clone().set(format!("body.{body}.tets={tets}"));
        let profile = pool.install(|| Profile::of(&Scene::gallery(name, &options)?))?;
        let bytes = (profile.peak_bytes()? - idle) / profile.tets();
        println!("{name}: {} tets", profile.tets());
        profile.time("set-up", profile.report.setup_seconds).print();
        print_frames("a frame", &profile.report);
        profile.time("an iteration", profile.iteration_seconds()).print();
        print_figure("peak memory, bytes a tet", bytes.round());
        Ok((profile, bytes))
    };
    let ((small, few), (large, many)) = (run(tets)?, run(10 * tets)?);
    print_mark("the larger's memory a tet over the smaller's", many / few, Mark::AtMost(2.0));
    Ok([small, large])
}
