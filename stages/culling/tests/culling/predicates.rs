//! The predicates against linear programming in integers, on points of a coarse lattice, where
//! nearly every case is degenerate.

use fastrand::Rng;
use glam::{DVec3, I64Vec3};
use sinew_culling::{Sweep, triangles_cross};

/// The corners of the set of barycentric weights at which two triangles coincide, as the common
/// point times a positive denominator. Each solves the five equations on some of the six weights.
fn common_points(a: [I64Vec3; 3], b: [I64Vec3; 3]) -> Vec<(I64Vec3, i64)> {
    let column = |it: usize| {
        let (point, first) = if it < 3 { (a[it], 1) } else { (-b[it - 3], 0) };
        [point.x, point.y, point.z, first, 1 - first].map(i128::from)
    };
    let solve = |support: u32| {
        let used: Vec<usize> = (0..6).filter(|it| support >> it & 1 == 1).collect();
        let row = |row: usize| -> Vec<i128> {
            used.iter().map(|&it| column(it)[row]).chain([i128::from(row >= 3)]).collect()
        };
        let (mut rows, mut pivot) = ((0..5).map(row).collect::<Vec<_>>(), 1);
        // Gauss–Jordan elimination without fractions, after Bareiss.
        for step in 0..used.len() {
            let found = (step..5).find(|&row| rows[row][step] != 0)?;
            rows.swap(step, found);
            let lead = rows[step].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|(row, _)| *row != step) {
                let factor = row[step];
                (row.iter_mut().zip(&lead))
                    .for_each(|(own, other)| *own = (*own * lead[step] - factor * other) / pivot);
            }
            pivot = lead[step];
        }
        let weights: Vec<i64> =
            rows.iter().map(|it| (it[used.len()] * pivot.signum()) as i64).collect();
        let (weights, residuals) = weights.split_at(used.len());
        let is_valid = weights.iter().all(|&it| it >= 0) && residuals.iter().all(|&it| it == 0);
        let terms = used.iter().zip(weights).filter(|(it, _)| **it < 3);
        is_valid.then(|| (terms.map(|(&it, &weight)| a[it] * weight).sum(), pivot.abs() as i64))
    };
    (1..63).filter_map(solve).collect()
}

fn reference(points: &[I64Vec3], a: [u32; 3], b: [u32; 3]) -> bool {
    let place = |corner: u32| points[corner as usize];
    let mut shared: Vec<u32> = a.into_iter().filter(|corner| b.contains(corner)).collect();
    shared.sort_unstable();
    shared.dedup();
    let common = common_points(a.map(place), b.map(place));
    let (from, to) = match shared[..] {
        [] => return !common.is_empty(),
        [only] => (place(only), place(only)),
        [from, to] => (place(from), place(to)),
        _ => return (place(a[1]) - place(a[0])).cross(place(a[2]) - place(a[0])) != I64Vec3::ZERO,
    };
    common.iter().any(|&(point, scale)| {
        let (from, to) = (from * scale - point, to * scale - point);
        from.cross(to) != I64Vec3::ZERO || from.dot(to) > 0
    })
}

fn lattice_points(random: &mut Rng) -> [I64Vec3; 6] {
    let reach = [random.i64(1..5), random.i64(0..4), random.i64(0..3)];
    [(); 6].map(|()| I64Vec3::from_array(reach.map(|reach| random.i64(0..=reach))))
}

/// An exact map that keeps every coincidence, but makes the products of coordinates round.
fn skewed(points: [I64Vec3; 6]) -> [DVec3; 6] {
    let row = |a: i64, b: i64, c: i64| I64Vec3::new(a, b, c);
    let rows = [
        row(912_345_677, 31_234_567, 7),
        row(-5_432_101, 712_345_679, 99_999_989),
        row(87_654_321, -3, 812_345_671),
    ];
    points.map(|point| DVec3::from_array(rows.map(|row| row.dot(point) as f64 / 1024.0)))
}

#[test]
fn crossing_at_an_instant_is_exact() {
    let (mut random, mut crossing) = (Rng::with_seed(3), 0);
    for case in 0..40_000 {
        let points = lattice_points(&mut random);
        let [a, b] = match case % 4 {
            0 => [[0, 1, 2], [3, 4, 5]],
            1 => [[0, 1, 2], [3, 1, 5]],
            2 => [[0, 1, 2], [2, 4, 0]],
            _ => [(); 2].map(|()| [(); 3].map(|()| random.u32(..5))),
        };
        let expected = reference(&points, a, b);
        for pose in [points.map(|point| point.as_dvec3()), skewed(points)] {
            assert_eq!(triangles_cross(Sweep::At(&pose), a, b), expected, "{points:?} {a:?} {b:?}");
        }
        crossing += usize::from(expected);
    }
    assert!((8_000..32_000).contains(&crossing), "{crossing} cross");
}

#[test]
fn a_sweep_crosses_if_any_of_its_instants_does_and_if_either_half_does() {
    const STEPS: i64 = 12;
    let (mut random, mut only_between) = (Rng::with_seed(4), 0);
    for case in 0..3_000 {
        let (start, end) = (lattice_points(&mut random), lattice_points(&mut random));
        let (a, b) = ([0, 1, 2], [[3, 4, 5], [3, 1, 5], [2, 4, 0]][case % 3]);
        let at = |step: i64| std::array::from_fn(|it| start[it] * (STEPS - step) + end[it] * step);
        let sweeps =
            |from, to| triangles_cross(Sweep::Between(&skewed(at(from)), &skewed(at(to))), a, b);
        let holds = |step| triangles_cross(Sweep::At(&skewed(at(step))), a, b);
        let (whole, cut) = (sweeps(0, STEPS), random.i64(1..STEPS));
        assert!(whole || !(0..=STEPS).any(holds), "{start:?} {end:?} {b:?}");
        assert_eq!(whole, sweeps(cut, 0) || sweeps(cut, STEPS), "{start:?} {end:?} {b:?}");
        only_between += usize::from(whole && !holds(0) && !holds(STEPS));
    }
    assert!(only_between > 300, "{only_between} cross only between the ends");
}

#[test]
fn a_miss_by_one_bit_is_a_miss() {
    let floor = [DVec3::ZERO, DVec3::X, DVec3::Y];
    let dart = |x: f64, z: f64| {
        let tip = DVec3::new(x, 0.7, z);
        [floor, [tip, tip + DVec3::X, tip + DVec3::new(1.0, 0.0, 1.0)]].concat()
    };
    let rim = 1.0 - 0.7_f64;
    for (x, expected) in [(rim.next_down(), true), (rim, true), (rim.next_up(), false)] {
        let sweep = Sweep::Between(&dart(x, 0.3), &dart(x, -0.9));
        assert_eq!(triangles_cross(sweep, [0, 1, 2], [3, 4, 5]), expected);
    }
}
