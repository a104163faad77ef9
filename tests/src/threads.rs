//! The same bits for any number of threads.

use sinew::Scene;

use crate::run::{Run, options};

#[test]
fn one_two_and_five_threads_give_one_state() {
    let paper =
        ["body.arm.material.model=arap", "solver.iterations=4", "solver.inner_iterations=2"];
    for (name, overrides) in [("elbow", &[][..]), ("elbow", &paper), ("pile", &["time.frames=18"])]
    {
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| Run::new(&Scene::gallery(name, &options(overrides)).unwrap()).report)
        });
        assert!(one.frames.iter().any(|frame| frame.contacts > 50), "{name} has contact");
        assert_eq!([&two.state_hash, &five.state_hash], [&one.state_hash; 2], "{name}");
    }
}
