//! Regions, pressure, targets and events, as a script gives them.

use crate::resuming::OPERATION;
use crate::workshop::{BLOCK, Workshop};

#[test]
fn what_cannot_be_done_is_refused_before_the_run_with_its_line() {
    let (event, far) = ("[[event]]\ntime = 0\n", "{ centre = [9, 0, 0], radius = 1 }");
    let slit = format!("{event}cut.path = [[0.3, 1, -1], [0.3, 1, 2]]\ncut.direction = [0, -1, 0]");
    let cases = [
        (
            format!("[[body.region]]\nsphere = {far}\nmaterial.young = 1"),
            "",
            "holds the centre of no tet",
        ),
        ("[[body.region]]\ngroup = 'fat'\nmaterial.young = 1".into(), "", "no group"),
        ("[[body.pressure]]\npascals = 1".into(), "", "cavity"),
        ("[[body.target]]\nmesh = 'tet.msh'".into(), "", "vertices"),
        ("[[body.target]]\nsculpt = []".into(), "--set solver.method=ipc", "use `projective`"),
        (format!("{event}excise.sphere = {far}"), "", "misses"),
        (format!("{event}hook.at = [9, 0, 0]"), "", "nearest"),
        (format!("{event}release = 'stitch'"), "", "no hook or suture"),
        (slit.clone(), "--set solver.method=medial", "use `projective`"),
        (slit.clone(), "--format pc2", "pc2"),
        (slit, "--format glb", "glb"),
    ];
    for (addition, flags, complaint) in cases {
        let workshop = Workshop::new();
        workshop.write("a.toml", format!("{BLOCK}{addition}"));
        workshop
            .sinew(&format!("run a.toml --out out {flags}"))
            .exits(2, &[complaint, "a.toml:", "help:"]);
        assert!(!workshop.path("out").exists());
    }
}

#[test]
fn a_region_is_chosen_by_the_meshs_own_group() {
    let workshop = Workshop::new();
    workshop.write(
        "two.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n3 7 \"lead\"\n$EndPhysicalNames
$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 0 0 -2\n$EndNodes
$Elements\n2\n1 4 2 7 1 1 2 3 4\n2 4 2 8 1 1 3 2 5\n$EndElements\n",
    );
    workshop.write(
        "a.toml",
        "[[body]]\nmesh = 'two.msh'\nregion = [{ group = 'lead', material.density = 11e3 }]",
    );
    let scene = sinew::Scene::load(workshop.path("a.toml"), &sinew::Options::new()).unwrap();
    let makeup = &scene.prepared().bodies[0].makeup;
    assert_eq!([0, 1].map(|tet| makeup.of(tet).density), [11e3, 1e3]);
}

#[test]
fn the_files_follow_a_cut() {
    let workshop = Workshop::new();
    workshop.write("operation.toml", OPERATION);
    let report = workshop.sinew("run operation.toml --out out --format obj,vtu --json").json();
    let [before, after] =
        [6, 7].map(|frame| workshop.sinew(&format!("info out/bar/{frame:04}.vtu --json")).json());
    assert!(before["tets"].as_u64() < after["tets"].as_u64());
    assert_eq!(report["bodies"][0]["tets"], after["tets"]);
    assert_eq!(workshop.sinew("info out/bar/0024.obj --json").json()["closed"], true);
}
