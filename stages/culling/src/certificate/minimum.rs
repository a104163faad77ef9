//! The least energy that makes two features of a domain touch.
//!
//! Let `a` be the weights of a point of one feature less those of a point of the other. Bringing
//! the two together costs at least `|Xa|² / aᵀGa` (the paper's equation 9). The minimum is over
//! every vertex and triangle, and every two edges, that have no vertex in common. That covers the
//! triangles that share a vertex or an edge, which the paper leaves out.

use std::array::from_fn;

use glam::{DMat3, DVec3};
use sinew_geometry::distinct;

use super::domain::Domain;
use super::green::Green;
use crate::features::{Gap, edge_edge, edges, vertex_triangle};

/// The contact that is cheapest so far.
#[derive(Clone, Copy)]
pub(super) struct Weakest {
    pub energy: f64,
    pub gap: Gap<usize>,
    pub weights: DVec3,
    /// The least squared distance between any two features, which need not be these.
    pub clearance_squared: f64,
}

/// What meets at one vertex, within one node.
#[derive(Clone, Default)]
struct Star {
    triangles: Vec<[usize; 3]>,
    neighbours: Vec<usize>,
    /// A third of the longest squared edge of those triangles.
    spread: f64,
}

/// Between the two sides of `domain`, or within its only one.
pub(super) fn weakest(domain: &Domain, green: &Green) -> Weakest {
    let rest = &domain.rest;
    let stars: Vec<_> = domain.sides.iter().map(|side| stars(side, rest)).collect();
    let (first, second) = (&stars[0], &stars[stars.len() - 1]);
    let used = |stars: &[Star]| -> Vec<usize> {
        (0..rest.len()).filter(|&it| !stars[it].triangles.is_empty()).collect()
    };
    let (own, others) = (used(first), used(second));
    let partners = |index: usize| if stars.len() == 1 { &others[index + 1..] } else { &others[..] };
    let diagonal: Vec<f64> = (0..rest.len()).map(|it| green.get(it, it)).collect();
    let measure = |i: usize, j: usize| {
        (rest[i].distance_squared(rest[j]), diagonal[i] + diagonal[j] - 2.0 * green.get(i, j))
    };

    let infinity = f64::INFINITY;
    let mut best = Weakest {
        energy: infinity,
        gap: [[0; 2]; 3],
        weights: DVec3::X,
        clearance_squared: infinity,
    };
    for (index, &i) in own.iter().enumerate() {
        for &j in partners(index).iter().filter(|&&j| j != i) {
            let (squared, compliance) = measure(i, j);
            best.clearance_squared = best.clearance_squared.min(squared);
            if squared < best.energy * compliance {
                (best.energy, best.gap) = (squared / compliance, [[i, j]; 3]);
            }
        }
    }

    // With Dᵢⱼ = |Xᵢ − Xⱼ|² − c (eᵢ − eⱼ)ᵀG(eᵢ − eⱼ), the form |Xa|² − c aᵀGa is a mean of D between
    // the two features, less at most the spread of each. So features can cost less than c only if
    // two of their vertices are close in this sense, and the same holds for plain distance.
    let Weakest { energy, clearance_squared, .. } = best;
    let mut is_done = vec![false; rest.len() * rest.len()];
    for (index, &i) in own.iter().enumerate() {
        for &j in partners(index).iter().filter(|&&j| j != i) {
            let (squared, compliance) = measure(i, j);
            let reach = clearance_squared.max(energy * compliance);
            if squared > reach + first[i].spread + second[j].spread {
                continue;
            }
            let done = |i: usize, j: usize| is_done[i * rest.len() + j];
            let mut lower = |gap: Gap<usize>| best.lower(gap, rest, green);
            for &triangle in &second[j].triangles {
                if triangle.iter().all(|&corner| corner != i && !done(i, corner)) {
                    lower(vertex_triangle(i, triangle));
                }
            }
            for &triangle in &first[i].triangles {
                if triangle.iter().all(|&corner| corner != j && !done(corner, j)) {
                    lower(vertex_triangle(j, triangle));
                }
            }
            for &k in first[i].neighbours.iter().filter(|&&k| k != j && !done(k, j)) {
                let is_new = |&&l: &&usize| l != i && l != k && !done(i, l) && !done(k, l);
                for &l in second[j].neighbours.iter().filter(is_new) {
                    edge_edge([i, k], [j, l]).into_iter().for_each(&mut lower);
                }
            }
            is_done[i * rest.len() + j] = true;
            is_done[j * rest.len() + i] |= stars.len() == 1;
        }
    }
    best
}

fn stars(triangles: &[[usize; 3]], rest: &[DVec3]) -> Vec<Star> {
    let mut stars = vec![Star::default(); rest.len()];
    for &triangle in triangles {
        let lengths = edges(triangle).map(|[from, to]| rest[from].distance_squared(rest[to]));
        for corner in triangle {
            let star = &mut stars[corner];
            star.triangles.push(triangle);
            star.neighbours.extend(triangle.iter().filter(|&&other| other != corner));
            star.spread = star.spread.max(DVec3::from(lengths).max_element() / 3.0);
        }
    }
    stars.into_iter().map(|it| Star { neighbours: distinct(it.neighbours), ..it }).collect()
}

impl Weakest {
    /// Takes in the exact minimum over one gap, by Dinkelbach's method: `c` is too high if and only
    /// if `|Xa|² − c aᵀGa` is negative somewhere, and the quotient there is a better `c`. Nothing
    /// is inverted, so parallel edges and flat triangles need no cases of their own.
    #[inline]
    fn lower(&mut self, gap: Gap<usize>, rest: &[DVec3], green: &Green) {
        let vectors = gap.map(|[from, to]| rest[to] - rest[from]);
        let distance = symmetric(|k, l| vectors[k].dot(vectors[l]));
        let compliance = symmetric(|k, l| {
            let ([a, b], [c, d]) = (gap[k], gap[l]);
            (green.get(a, c) - green.get(a, d)) - (green.get(b, c) - green.get(b, d))
        });
        let form = |matrix: DMat3, weights: DVec3| weights.dot(matrix * weights);
        if let Some(weights) = most_negative(distance - symmetric(|_, _| self.clearance_squared)) {
            self.clearance_squared = form(distance, weights).max(0.0);
        }
        while let Some(weights) = most_negative(distance - self.energy * compliance) {
            let energy = (form(distance, weights) / form(compliance, weights)).max(0.0);
            if energy >= self.energy * (1.0 - 1e-12) {
                break;
            }
            *self = Self { energy, gap, weights, ..*self };
        }
    }
}

#[inline(always)]
fn symmetric(entry: impl Fn(usize, usize) -> f64) -> DMat3 {
    let (xy, xz, yz) = (entry(0, 1), entry(0, 2), entry(1, 2));
    DMat3::from_cols_array(&[entry(0, 0), xy, xz, xy, entry(1, 1), yz, xz, yz, entry(2, 2)])
}

/// The barycentric weights at which a quadratic form is least, if it is negative there.
#[inline]
fn most_negative(form: DMat3) -> Option<DVec3> {
    let entry = form.to_cols_array_2d();
    if entry.as_flattened().iter().fold(true, |all, &it| all & (it >= 0.0)) {
        return None;
    }
    let on_edges: [DVec3; 3] = from_fn(|from| {
        let to = (from + 1) % 3;
        let slope = entry[from][from] - entry[from][to];
        let curvature = slope + entry[to][to] - entry[from][to];
        let along = if curvature > 0.0 { (slope / curvature).clamp(0.0, 1.0) } else { 0.0 };
        DVec3::AXES[from].lerp(DVec3::AXES[to], along)
    });
    // Inside, the gradient's three components are equal.
    let inside = (form.y_axis - form.x_axis).cross(form.z_axis - form.x_axis);
    let inside = Some(inside / inside.element_sum()).filter(|it| it.cmpge(DVec3::ZERO).all());
    let candidates = on_edges.into_iter().chain(DVec3::AXES).chain(inside);
    let values = candidates.map(|weights| (weights.dot(form * weights), weights));
    values.filter(|it| it.0 < 0.0).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
}
