//! The local step and the coarse space, against finite differences and closed forms.

use glam::{DMat3, DVec3};
use sinew_elastic::*;
use sinew_geometry::{Primitive, SmoothUnion, Solid, TetMesh};

const MODELS: [Model; 6] = [
    Model::NeoHookean,
    Model::Corotated,
    Model::StVenantKirchhoff,
    Model::MooneyRivlin { c01_share: 0.3 },
    Model::ArrudaBoyce { locking_stretch: 2.0 },
    Model::Arap,
];
const SIZE: DVec3 = DVec3::new(1.0, 0.4, 0.3);
const VOLUME: f64 = SIZE.x * SIZE.y * SIZE.z;

fn material(model: Model) -> Material {
    Material { model, young: 1e3, poisson: 0.35, density: 1.0, resists_collapse: true, limit: None }
}

fn block(cells: [usize; 3]) -> Solid {
    Solid::from_tets(TetMesh::box_lattice(SIZE, cells)).unwrap().0
}

fn random_vectors(count: usize, seed: u64) -> Vec<DVec3> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5).collect()
}

/// Turned, far from the origin, and with each node moved by up to `jitter` cells.
fn jumbled(solid: &Solid, jitter: f64) -> Vec<DVec3> {
    let turn = DMat3::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 2.0);
    let nodes = solid.mesh.nodes.iter().zip(random_vectors(solid.mesh.nodes.len(), 1));
    nodes
        .map(|(&node, offset)| turn * node + offset * 2.0 * jitter * solid.cell_size + 300.0)
        .collect()
}

fn evaluate(solid: &Solid, kernel: Kernel, model: Model, positions: &[DVec3]) -> (f64, Vec<DVec3>) {
    let (elements, mut forces) = (Elements::new(solid.into()), ElementForces::default());
    elements.evaluate(kernel, &material(model), positions, &mut forces);
    (forces.energy(), (0..positions.len()).map(|node| elements.gradient(&forces, node)).collect())
}

fn density(model: Model, deformation: DMat3) -> f64 {
    let solid = block([2, 1, 1]);
    let positions: Vec<_> = solid.mesh.nodes.iter().map(|&node| deformation * node).collect();
    evaluate(&solid, Kernel::Scalar, model, &positions).0 / VOLUME
}

fn largest(vectors: &[DVec3]) -> f64 {
    vectors.iter().map(|vector| vector.length()).fold(0.0, f64::max)
}

#[test]
fn forces_are_the_gradient_of_the_energy_also_when_inverted() {
    let solid = block([3, 2, 2]);
    for (model, jitter) in MODELS.into_iter().flat_map(|model| [(model, 0.1), (model, 1.0)]) {
        let mut positions = jumbled(&solid, jitter);
        let (_, gradient) = evaluate(&solid, Kernel::Scalar, model, &positions);
        for (node, axis) in
            (0..positions.len()).flat_map(|node| (0..3).map(move |axis| (node, axis)))
        {
            let mut energy_after = |step: f64| {
                positions[node][axis] += step;
                evaluate(&solid, Kernel::Scalar, model, &positions).0
            };
            let (above, below, _) = (energy_after(1e-5), energy_after(-2e-5), energy_after(1e-5));
            let error = (above - below) / 2e-5 - gradient[node][axis];
            assert!(error.abs() < 1e-5 * largest(&gradient), "{model:?} at {jitter}: {error}");
        }
    }
}

#[test]
fn every_width_equals_the_scalar_form() {
    // More than one patch, and a last block with spare lanes.
    let solid = block([19, 7, 5]);
    for (model, jitter) in MODELS.into_iter().flat_map(|model| [(model, 0.1), (model, 0.8)]) {
        let positions = jumbled(&solid, jitter);
        let (energy, gradient) = evaluate(&solid, Kernel::Scalar, model, &positions);
        for (name, kernel) in Kernel::available() {
            let (wide_energy, wide_gradient) = evaluate(&solid, kernel, model, &positions);
            let errors: Vec<_> = gradient.iter().zip(wide_gradient).map(|(a, b)| a - b).collect();
            assert!((wide_energy / energy - 1.0).abs() < 1e-4, "{name} {model:?} at {jitter}");
            assert!(largest(&errors) < 1e-4 * largest(&gradient), "{name} {model:?} at {jitter}");
        }
    }
}

#[test]
fn limited_and_reshaped_flesh_of_two_materials_has_the_forces_of_its_energy() {
    let solid = block([5, 3, 2]);
    let limit = Some(StrainLimit { least: 0.8, most: 1.2, stiffness: 5e3 });
    let mut makeup = Makeup::from(Material { limit, ..material(Model::NeoHookean) });
    makeup.paint(Material { limit, ..material(Model::Arap) }, &Vec::from_iter(0..70), 180);
    let (strains, _) = Strains::new((&solid).into(), &jumbled(&solid, 0.05));
    let mut flesh = Flesh::new((&solid).into(), &makeup, true);
    flesh.reshape((&solid).into(), |tet| Strains::blend(&[(&strains, 1.0)], tet));
    let evaluate = |kernel: Kernel, positions: &[DVec3]| {
        let mut forces = FleshForces::default();
        flesh.evaluate(kernel, positions, &mut forces);
        (
            forces.energy(),
            Vec::from_iter((0..positions.len()).map(|it| flesh.gradient(&forces, it))),
        )
    };
    assert!(evaluate(Kernel::Scalar, &jumbled(&solid, 0.05)).0.abs() < 1e-9);
    for jitter in [0.12, 0.8] {
        let (positions, way) = (jumbled(&solid, jitter), random_vectors(72, 5));
        let moved =
            |step: f64| Vec::from_iter(positions.iter().zip(&way).map(|(a, b)| a + step * b));
        let rise =
            evaluate(Kernel::Scalar, &moved(1e-6)).0 - evaluate(Kernel::Scalar, &moved(-1e-6)).0;
        for (name, kernel) in Kernel::available() {
            let gradient = evaluate(kernel, &positions).1;
            let slope: f64 = gradient.iter().zip(&way).map(|(a, b)| a.dot(*b)).sum();
            assert!((rise / 2e-6 - slope).abs() < 1e-4 * largest(&gradient), "{name} at {jitter}");
        }
    }
}

#[test]
fn small_strain_is_linear_elasticity() {
    let (mu, lambda) = (1e3 / 2.7, 1e3 * 0.35 / (1.35 * 0.3));
    let strains =
        [DMat3::IDENTITY, DMat3::from_cols_array(&[1., 2., 0., 2., -3., 1., 0., 1., 0.5])];
    for (model, strain) in
        MODELS.into_iter().flat_map(|model| strains.map(|strain| (model, strain)))
    {
        let trace = strain.x_axis.x + strain.y_axis.y + strain.z_axis.z;
        let squares: f64 = strain.to_cols_array().iter().map(|entry| entry * entry).sum();
        let lambda = if model == Model::Arap { 0.0 } else { lambda };
        let turned = |scale: f64| DMat3::from_rotation_y(1.0) * (DMat3::IDENTITY + strain * scale);
        let measured = (density(model, turned(1e-3)) + density(model, turned(-1e-3))) / 2e-6;
        let expected = mu * squares + 0.5 * lambda * trace * trace;
        assert!((measured / expected - 1.0).abs() < 1e-3, "{model:?}: {measured} for {expected}");
    }
}

#[test]
fn large_stretch_follows_each_formula() {
    let (mu, lambda) = (1e3 / 2.7, 1e3 * 0.35 / (1.35 * 0.3));
    let stretches = DVec3::new(1.6, 0.5, 1.25);
    let squares = stretches * stretches;
    let (first, second) = (squares.element_sum(), (1.0 / squares).element_sum());
    let green = (squares - 1.0) / 2.0;
    let shear = mu * (stretches - 1.0).length_squared();
    let terms = [0.5, 0.05, 11.0 / 1050.0, 19.0 / 7000.0, 519.0 / 673_750.0];
    let chain =
        |at: f64| (1..).zip(terms).map(|(n, c)| c * at.powi(n) / 4f64.powi(n - 1)).sum::<f64>();
    let chain_modulus = (chain(3.0 + 1e-6) - chain(3.0 - 1e-6)) / 1e-6;
    // The stretches keep the volume, which leaves out every volume term.
    let expected = [
        mu / 2.0 * (first - 3.0),
        shear + lambda / 2.0 * (stretches.element_sum() - 3.0).powi(2),
        mu * green.length_squared() + lambda / 2.0 * green.element_sum().powi(2),
        mu / 2.0 * (0.7 * (first - 3.0) + 0.3 * (second - 3.0)),
        mu / chain_modulus * (chain(first) - chain(3.0)),
        shear,
    ];
    for (model, expected) in MODELS.into_iter().zip(expected) {
        let measured = density(model, DMat3::from_diagonal(stretches));
        assert!((measured / expected - 1.0).abs() < 1e-5, "{model:?}: {measured} for {expected}");
    }
    let swollen = mu / 2.0 * 9.0 - mu * 7.0 + (lambda + mu) / 2.0 * 49.0;
    assert!((density(Model::NeoHookean, DMat3::IDENTITY * 2.0) / swollen - 1.0).abs() < 1e-5);
}

#[test]
fn a_boundary_tet_carries_only_its_fill() {
    let mut solid = block([4, 2, 2]);
    let positions = jumbled(&solid, 0.1);
    let full = evaluate(&solid, Kernel::widest(), Model::NeoHookean, &positions).0;
    solid.fill.fill(0.25);
    let quarter = evaluate(&solid, Kernel::widest(), Model::NeoHookean, &positions).0;
    assert!((quarter / full - 0.25).abs() < 1e-6);
    let volume: f64 = RestShape::from(&solid).lumped_volumes().iter().sum();
    assert!((volume / VOLUME - 0.25).abs() < 1e-12);
}

#[test]
fn the_coarse_stiffness_is_the_second_derivative_of_a_turned_body() {
    let solid = block([12, 4, 3]);
    let (rest, nodes) = (RestShape::from(&solid), solid.mesh.nodes.len());
    let basis = HandleBasis::new(rest.nodes, &rest.laplacian(), &vec![false; nodes], 7);
    let turned = jumbled(&solid, 0.0);
    let size = 3 * basis.len();
    let mut matrix = vec![0.0; size * size];
    let mut stiffness = CoarseStiffness::new(rest, &material(Model::NeoHookean).into(), &basis);
    stiffness.assemble(&turned);
    stiffness.add_to(&mut matrix);

    let coefficients = random_vectors(basis.len(), 2);
    let mut motion = vec![[0.0; 3]; nodes];
    basis.prolong(&coefficients, |node| node as u32, &mut motion);
    let motion_at = |node: usize| glam::Vec3::from(motion[node]).as_dvec3();
    let energy = |step: f64| {
        let positions: Vec<_> =
            (0..nodes).map(|node| turned[node] + step * motion_at(node)).collect();
        evaluate(&solid, Kernel::Scalar, Model::NeoHookean, &positions).0
    };
    let expected = (energy(1e-4) + energy(-1e-4) - 2.0 * energy(0.0)) / 1e-8;
    let entry = |index: usize| coefficients[index / 3][index % 3];
    let measured: f64 =
        (0..size * size).map(|at| entry(at / size) * matrix[at] * entry(at % size)).sum();
    assert!((measured / expected - 1.0).abs() < 1e-4, "{measured} for {expected}");

    // Restriction is the transpose of prolongation.
    let mut restricted = Vec::new();
    basis.restrict(
        &motion,
        |node| node as u32,
        &mut restricted,
        &mut RestrictionScratch::default(),
    );
    let coarse: f64 = restricted.iter().zip(&coefficients).map(|(a, b)| a.dot(*b)).sum();
    let fine: f64 = (0..nodes).map(|node| motion_at(node).length_squared()).sum();
    assert!((coarse / fine - 1.0).abs() < 1e-5);
}

#[test]
fn collapse_is_resisted_only_below_a_quarter_of_the_volume() {
    let solid = block([2, 1, 1]);
    let extra = |squash: f64| {
        let positions: Vec<_> =
            solid.mesh.nodes.iter().map(|node| node.with_y(node.y * squash)).collect();
        let [with, without] = [true, false].map(|resists_collapse| {
            let material = Material { resists_collapse, ..material(Model::NeoHookean) };
            let mut forces = ElementForces::default();
            Elements::new((&solid).into()).evaluate(
                Kernel::Scalar,
                &material,
                &positions,
                &mut forces,
            );
            forces.energy() / (VOLUME * material.shear_modulus())
        });
        with - without
    };
    assert_eq!(extra(0.26), 0.0);
    assert!((extra(-0.15) - 25.0 * 0.4 * 0.4 / 2.0).abs() < 1e-5);
}

#[test]
fn the_ghost_penalty_spares_affine_motion_and_full_tets_and_has_its_gradient() {
    let ball = SmoothUnion::new(vec![Primitive::Sphere { centre: DVec3::ZERO, radius: 1.0 }], 0.0);
    let solid = Solid::from_shape(&ball, 800).unwrap().0;
    let evaluate = |solid: &Solid, positions: &[DVec3]| {
        let penalty = GhostPenalty::new(solid.into(), |_| 1.0);
        let nodes = (0..positions.len()).map(|node| penalty.energy_and_gradient(positions, node));
        let (energies, gradient): (Vec<f64>, Vec<DVec3>) = nodes.unzip();
        (energies.iter().sum::<f64>(), gradient)
    };
    let positions = jumbled(&solid, 0.3);
    let (energy, gradient) = evaluate(&solid, &positions);
    assert!(energy > 1e-3);

    // The energy is quadratic, so central differences are exact for any step.
    let step = random_vectors(positions.len(), 2);
    let moved = |sign: f64| {
        positions.iter().zip(&step).map(|(at, step)| at + sign * step).collect::<Vec<_>>()
    };
    let slope: f64 = gradient.iter().zip(&step).map(|(gradient, &step)| gradient.dot(step)).sum();
    let difference = evaluate(&solid, &moved(1.0)).0 - evaluate(&solid, &moved(-1.0)).0;
    assert!((difference / (2.0 * slope) - 1.0).abs() < 1e-9);

    let sheared: Vec<_> =
        jumbled(&solid, 0.0).iter().map(|node| node + node.y * DVec3::X).collect();
    assert!(largest(&evaluate(&solid, &sheared).1) < 1e-9 * largest(&gradient));
    let full = block([3, 2, 2]);
    assert_eq!(evaluate(&full, &jumbled(&full, 0.3)).0, 0.0);
}
