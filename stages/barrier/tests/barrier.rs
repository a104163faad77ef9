//! Derivatives against finite differences, and collision detection against dense sampling.

use std::array::from_fn;

use fastrand::Rng;
use glam::{DVec3, DVec4};
use sinew_barrier::{Advance, Friction, Hessians, Kind, Mode, Pair, Spring};

const KINDS: [Kind; 3] = [Kind::PointTriangle, Kind::EdgeEdge, Kind::PointPlane];

fn points(random: &mut Rng) -> [DVec3; 4] {
    [(); 4].map(|()| DVec3::new(random.f64(), random.f64(), random.f64()) - 0.5)
}

fn pair(kind: Kind, parallel: f64) -> Pair {
    Pair { kind, points: [0, 1, 2, 3], radii: [0.0; 4], gap: 2.0, stiffness: 3.0, parallel }
}

/// Cones, or a sphere and a slab.
fn tapered(kind: Kind, random: &mut Rng) -> Pair {
    Pair { radii: [(); 4].map(|()| 0.15 * random.f64()), ..pair(kind, 0.0) }
}

#[track_caller]
fn assert_gradient(at: [DVec3; 4], spring: impl Fn(&[DVec3]) -> Spring) {
    for (point, axis) in (0..12).map(|entry| (entry / 3, entry % 3)) {
        let energy = |step: f64| {
            let mut moved = at;
            moved[point][axis] += step;
            spring(&moved).energy
        };
        let (expected, found) =
            ((energy(1e-7) - energy(-1e-7)) / 2e-7, spring(&at).gradient[point][axis]);
        assert!(
            (found - expected).abs() < 1e-4 * (1.0 + expected.abs()),
            "{found} {expected} at {at:?}"
        );
    }
}

#[test]
fn a_distance_is_the_least_over_a_fine_grid() {
    let mut random = Rng::with_seed(1);
    for case in 0..300 {
        let mut at @ [a, b, c, _] = points(&mut random);
        // Parallel, nearly so, and without length.
        at[3] = [at[3], c + (b - a), c - 0.3 * (b - a) + 1e-9 * at[3], c][case % 4];
        let radii =
            if case % 8 < 4 { [0.0; 4] } else { tapered(Kind::EdgeEdge, &mut random).radii };
        let [a, b, c, d] = [0, 1, 2, 3].map(|point| at[point].extend(radii[point]));
        let least = |ends: &dyn Fn(f64, f64) -> [DVec4; 2]| {
            let grid = (0..=200)
                .flat_map(|u| (0..=200).map(move |v| [u, v].map(|it| f64::from(it) / 200.0)));
            let gap = |[from, to]: [DVec4; 2]| (from - to).truncate().length() - from.w - to.w;
            grid.map(|[u, v]| gap(ends(u, v))).fold(9.0, f64::min)
        };
        let edges = least(&|u, v| [a.lerp(b, u), c.lerp(d, v)]);
        let face = least(&|u, v| [a, b.lerp(c.lerp(d, v), u)]);
        for (kind, expected) in [(Kind::EdgeEdge, edges), (Kind::PointTriangle, face)] {
            let found = kind.closest_between(at, radii).distance;
            assert!((-1e-9..6e-3).contains(&(expected - found)), "{kind:?} {at:?} {radii:?}");
        }
    }
}

#[test]
fn the_barrier_has_its_gradient_in_every_case_and_on_both_sides_of_each_border() {
    let (mut random, mut cases) = (Rng::with_seed(2), std::collections::BTreeSet::new());
    for case in 0..3000 {
        let (kind, is_tapered) = (KINDS[case % 3], case >= 1500 && case % 3 < 2);
        let radii = if is_tapered { tapered(kind, &mut random).radii } else { [0.0; 4] };
        let parallel = if kind == Kind::EdgeEdge && case % 2 == 0 { 0.05 } else { 0.0 };
        let pair = Pair { radii, ..pair(kind, parallel) };
        let (from, to) = (points(&mut random), points(&mut random));
        let at = |time: f64| [0, 1, 2, 3].map(|point| from[point].lerp(to[point], time));
        let case_at =
            |time| kind.closest_between(at(time), radii).weights.map(|weight| weight.abs() > 1e-12);
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..14 {
            *if case_at(0.5 * (low + high)) == case_at(0.0) { &mut low } else { &mut high } =
                0.5 * (low + high);
        }
        for time in [0.0, low, high].into_iter().filter(|&time| pair.clearance(&at(time)) > 0.02) {
            cases.insert((case % 3, is_tapered, case_at(time)));
            assert_gradient(at(time), |points| pair.contact(points, 2.0).unwrap().spring);
        }
    }
    assert_eq!(cases.len(), 2 * (7 + 9) + 1);
}

#[test]
fn the_barriers_stiffness_is_its_second_derivative_along_the_normal() {
    let at = |height: f64| [DVec3::new(0.2, 0.2, height), DVec3::ZERO, DVec3::X, DVec3::Y];
    let contact = |height| pair(Kind::PointTriangle, 0.0).contact(&at(height), 1.0).unwrap();
    for height in [0.01, 0.5, 1.9] {
        let expected = (contact(height - 1e-7).push - contact(height + 1e-7).push) / 2e-7;
        assert!((contact(height).spring.stiffness.z_axis.z / expected - 1.0).abs() < 1e-6);
    }
    assert!(
        contact(2.0 - 1e-6).spring.stiffness.z_axis.z < 1e-4
            && contact(0.0).spring.energy.is_infinite()
    );
}

#[test]
fn friction_has_its_derivatives_while_it_sticks_and_slides() {
    let mut random = Rng::with_seed(3);
    for case in 0..200 {
        let (start, moves) = (points(&mut random), points(&mut random));
        let contact = pair(KINDS[case % 2], 0.0).contact(&start, 0.1).unwrap();
        let friction = Friction::new(&contact, 0.4, &start, 0.3);
        let at = [0, 1, 2, 3].map(|point| start[point] + moves[point]);
        assert_gradient(at, |points| friction.spring(points));

        let (spring, step) = (friction.spring(&at), 1e-7 * moves[0]);
        let pushed =
            friction.spring(&[at[0] + step, at[1] + step * (case % 2) as f64, at[2], at[3]]);
        let change =
            spring.gradient[3] + spring.gradient[2] + spring.gradient[1] * (1 - case % 2) as f64
                - (pushed.gradient[3]
                    + pushed.gradient[2]
                    + pushed.gradient[1] * (1 - case % 2) as f64);
        assert!(change.abs_diff_eq(spring.stiffness * step, 1e-11 * (1.0 + contact.push)));
    }
}

#[test]
fn friction_that_a_direction_turns_round_holds_on_and_is_exact_again_at_rest() {
    let start = [DVec3::new(0.2, 0.2, 0.5), DVec3::ZERO, DVec3::X, DVec3::Y];
    let contact = pair(Kind::PointTriangle, 0.0).contact(&start, 1.0).unwrap();
    let only_first = |value: DVec3| [value, DVec3::ZERO, DVec3::ZERO, DVec3::ZERO];
    let at = [start[0] + 0.1 * DVec3::X, start[1], start[2], start[3]];
    let mut friction = Friction::new(&contact, 0.4, &start, 1e-3);
    let exact = friction.spring(&at);
    assert!(exact.stiffness.x_axis.length() < 1e-12 * contact.push);

    friction.expect(&at, &only_first(-DVec3::X));
    let held = friction.spring(&at);
    assert_eq!((held.energy, held.gradient), (exact.energy, exact.gradient));
    // Its force alone would now take it back to where it stuck, and no further.
    assert!(
        (held.stiffness * (0.1 * DVec3::X)).abs_diff_eq(held.gradient[0], 1e-12 * contact.push)
    );

    friction.expect(&at, &only_first(DVec3::ZERO));
    assert!(friction.spring(&at).stiffness.abs_diff_eq(exact.stiffness, 1e-12 * contact.push));
}

#[test]
fn features_stay_apart_over_the_free_fraction_and_are_near_at_its_end() {
    let (mut random, mut stopped) = (Rng::with_seed(4), 0);
    for case in 0..6000 {
        let (kind, start, moves) =
            (KINDS[case % 3], points(&mut random), points(&mut random).map(|it| 3.0 * it));
        let pair = if kind == Kind::PointPlane || case % 2 == 0 {
            pair(kind, 0.0)
        } else {
            tapered(kind, &mut random)
        };
        let clearance =
            |time: f64| pair.clearance(&[0, 1, 2, 3].map(|it| start[it] + time * moves[it]));
        let free = pair.free_fraction(&start, &moves);
        if clearance(0.0) <= 0.0 {
            assert_eq!(free, 0.0);
            continue;
        }
        let least = if kind == Kind::PointPlane { 0.0 } else { 0.0999 * clearance(0.0) };
        assert!(
            free > 0.0 && (0..=300).all(|step| clearance(free * f64::from(step) / 300.0) > least)
        );
        assert!(
            free == 1.0 || kind == Kind::PointPlane || clearance(free) < 0.201 * clearance(0.0)
        );
        stopped += usize::from(free < 1.0);
    }
    assert!((1000..4500).contains(&stopped), "{stopped}");
}

#[test]
fn long_parallel_edges_slide_past_each_other_at_a_tiny_gap() {
    let start = [DVec3::ZERO, 1e3 * DVec3::X, DVec3::Y * 1e-7, DVec3::new(1e3, 1e-7, 1e-6)];
    let moves = [DVec3::ZERO, DVec3::ZERO, 50.0 * DVec3::X, 50.0 * DVec3::X];
    assert_eq!(pair(Kind::EdgeEdge, 0.0).free_fraction(&start, &moves), 1.0);
}

#[test]
fn the_sieve_changes_no_answer_at_any_size_or_place() {
    let (mut random, mut fractions) = (Rng::with_seed(5), sinew_engine::Array::default());
    for (size, place) in [(1.0, 0.0), (1e-9, 1e-3), (1e9, 0.0), (1.0, 1e7)] {
        let [mut positions, moves] = [size, 0.3 * size].map(|size| {
            Vec::from_iter((0..5000).flat_map(|_| points(&mut random)).map(|it| size * it))
        });
        positions.iter_mut().for_each(|it| *it += place);
        let pair = |index: u32| {
            let (kind, radius) = (KINDS[index as usize % 2], 0.05 * size * f64::from(index % 3));
            let points = [0, 1, 2, 3].map(|corner| 4 * index + corner);
            Pair { points, gap: 0.01 * size, radii: [radius, 0.0, 0.0, radius], ..pair(kind, 0.0) }
        };
        let pairs: Vec<Pair> = (0..5000).map(pair).collect();
        Advance { pairs: &pairs, positions: &positions, moves: &moves }.measure(&mut fractions);
        assert_eq!(
            *fractions,
            Vec::from_iter(pairs.iter().map(|it| it.free_fraction(&positions, &moves)))
        );
    }
}

/// `A⁺` is the projection of `A` just if it and `A⁺ − A` are semidefinite, and their product is zero.
#[test]
fn the_modes_are_the_projection_of_the_gradients_derivative_in_every_case() {
    let (mut random, mut cases) = (Rng::with_seed(6), std::collections::BTreeSet::new());
    for case in 0..3000 {
        let (kind, is_tapered) = (KINDS[case % 3], case >= 1500 && case % 3 < 2);
        let pair = if is_tapered { tapered(kind, &mut random) } else { pair(kind, 0.0) };
        let at = points(&mut random);
        let Some(contact) = pair.contact(&at, 1.0).filter(|it| it.clearance > 0.02) else {
            continue;
        };
        let moved = |entry: usize, step: f64| {
            let mut moved = at;
            moved[entry / 3][entry % 3] += step;
            pair.contact(&moved, 1.0).unwrap().spring.gradient
        };
        let mut hessians = Hessians::default();
        hessians.evaluate(&[contact], &at);
        hessians.projection.run();
        let projected: [[f64; 12]; 12] = from_fn(|row| {
            let entry = |mode: &Mode, at: usize| mode.directions[at / 3][at % 3];
            from_fn(|column| hessians.modes(0).map(|it| entry(&it, row) * entry(&it, column)).sum())
        });
        let added: [[f64; 12]; 12] = from_fn(|row| {
            let [ahead, behind] = [1e-7, -1e-7].map(|step| moved(row, step));
            from_fn(|at| projected[row][at] - (ahead[at / 3] - behind[at / 3])[at % 3] / 2e-7)
        });
        let size = [projected, added]
            .as_flattened()
            .as_flattened()
            .iter()
            .fold(0.0, |most, it| it.abs().max(most));
        for (row, column) in (0..144).map(|at| (at / 12, at % 12)) {
            let product: f64 = (0..12).map(|at| projected[row][at] * added[at][column]).sum();
            assert!(product.abs() < 1e-4 * size * size, "{case}: {product} beside {size}");
        }
        // Power iteration finds the least eigenvalue of what was added.
        let mut mode = [(); 12].map(|()| random.f64() - 0.5);
        let times =
            |mode: &[f64; 12]| added.map(|row| (0..12).map(|at| row[at] * mode[at]).sum::<f64>());
        for _ in 0..300 {
            let next: [f64; 12] = from_fn(|at| 6.0 * size * mode[at] - times(&mode)[at]);
            let length = next.iter().map(|it| it * it).sum::<f64>().sqrt();
            mode = next.map(|it| it / length);
        }
        let least: f64 = times(&mode).iter().zip(mode).map(|(a, b)| a * b).sum();
        assert!(least > -1e-4 * size, "{case}: {least} beside {size}");
        cases.insert((case % 3, is_tapered, contact.spring.weights.map(|it| it.abs() > 1e-12)));
    }
    assert_eq!(cases.len(), 2 * (7 + 9) + 1);
}

#[test]
fn the_first_mode_of_a_tight_contact_is_along_its_normal() {
    for height in [1e-3, 1e-6, 1e-12] {
        let at = [DVec3::new(0.2, 0.2, height), DVec3::ZERO, DVec3::X, DVec3::Y];
        let contact =
            Pair { gap: 2e-3, ..pair(Kind::PointTriangle, 0.0) }.contact(&at, 1.0).unwrap();
        let mut hessians = Hessians::default();
        hessians.evaluate(&[contact], &at);
        hessians.projection.run();
        let first = hessians.modes(0).next().unwrap().directions[0];
        assert!((first.z.powi(2) / contact.spring.stiffness.z_axis.z - 1.0).abs() < 1e-3);
        assert!(first.truncate().length() < 10.0 * height * first.z.abs());
    }
}
