//! A scene gives the same answer at any size and anywhere.

use glam::DVec3;
use sinew::{Options, Scene, Simulation};

use crate::workshop::Workshop;

/// A block of tets lands on a filled cube, on a floor. Lengths go as `scale`, times as its square
/// root and stiffness as weight over area. Returns the surfaces, scaled and moved back.
fn landing(scale: f64, origin: DVec3) -> Vec<DVec3> {
    let workshop = Workshop::new();
    let point = |x, y, z| format!("{:?}", (origin + scale * DVec3::new(x, y, z)).to_array());
    let common = format!("scale = {scale:e}\nmaterial.young = {:e}", 2e5 * scale);
    let script = format!(
        "time = {{ frames = 15, fps = {:e} }}\ncontact.friction = 0.4\n\
         [[body]]\nmesh = 'cube.obj'\ntets = 800\ntranslate = {}\n{common}\n\
         [[body]]\nshape = {{ box = [0.6, 0.5, 0.4], cells = [3, 3, 3] }}\ntranslate = {}\n{common}\n\
         [[collider]]\nplane.point = {}",
        30.0 / scale.sqrt(),
        point(0.0, 0.03, 0.0),
        point(0.17, 1.21, 0.23),
        point(0.0, 0.0, 0.0),
    );
    workshop.write("a.toml", script);
    let scene = Scene::load(workshop.path("a.toml"), &Options::new()).unwrap();
    let mut simulation = Simulation::new(&scene).unwrap();
    let contacts = (0..15).map(|_| simulation.step().unwrap().contacts).last();
    assert!(contacts > Some(20));
    let vertices = simulation.bodies().flat_map(|body| body.surface_positions());
    vertices.map(|&vertex| (DVec3::from(vertex) - origin) / scale).collect()
}

#[test]
fn microns_kilometres_and_map_coordinates_give_one_answer() {
    let reference = landing(1.0, DVec3::ZERO);
    let far = DVec3::new(5e5, 3e3, -4e6);
    for (scale, origin) in
        [(1e-6, DVec3::ZERO), (1e3, DVec3::ZERO), (1e6, far), (1.0, far), (1e-3, far / 1e3)]
    {
        let distances =
            landing(scale, origin).into_iter().zip(&reference).map(|(a, &b)| a.distance(b));
        let furthest = distances.fold(0.0, f64::max);
        assert!(furthest < 1e-3, "{furthest:e} at {scale:e} and {origin}");
    }
}

#[test]
fn a_size_that_suggests_millimetres_earns_a_hint_until_it_is_scaled() {
    let workshop = Workshop::new();
    workshop.write(
        "part.off",
        "OFF 4 4 0\n0 0 0\n80 0 0\n0 50 0\n0 0 50\n3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3",
    );
    assert!(
        workshop
            .sinew("info part.off")
            .stdout
            .contains("80 m long; if it was drawn in millimetres")
    );
    let run = "run part.off --format none --set time.frames=0 --set body.0.tets=300";
    assert_eq!(workshop.sinew(run).exits(0, &[]).stderr.matches("millimetres").count(), 1);
    assert!(
        !workshop.sinew(&format!("{run} --set body.0.scale=0.001")).stderr.contains("millimetres")
    );
}
