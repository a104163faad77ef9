//! The paper's anisotropic penalty, with each contact's triangle, weights and normal frozen.
//!
//! A vertex at the height `g` over its triangle has the energy
//!
//! ```text
//! ½ k_c k_a (max(layer − g, 0)² + h max(−g, 0)² + α |slip|²),
//! ```
//!
//! where the second term makes surfaces that really cross stiffer. Each of the three axes of a
//! contact is then a scalar spring on a linear function of the coordinates.

use std::collections::BTreeMap;

use glam::DVec3;

use super::{Contacts, Touch};
use crate::blocks::Blocks;
use crate::body::Reduced;
use crate::matrix::Matrix;
use crate::points::Shape;

/// `h`.
const HARDENING: f64 = 16.0;
/// The minimum along a direction is looked for up to this many times its length, in so many steps.
const LONGEST: f64 = 1.5;
const MOST_TRIALS: usize = 30;

/// One axis of one contact.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    /// Among the contacts' touches.
    pub touch: usize,
    direction: DVec3,
    /// Its value when all coordinates are zero.
    offset: f64,
    pub stiffness: f64,
    /// None along the surface.
    pub layer: Option<f64>,
}

impl Axis {
    /// The energy and its two derivatives.
    #[inline]
    pub fn law(&self, value: f64) -> [f64; 3] {
        let Some(layer) = self.layer else {
            return [0.5 * self.stiffness * value * value, self.stiffness * value, self.stiffness];
        };
        let (soft, hard) = ((value - layer).min(0.0), value.min(0.0));
        let curvature = f64::from(soft < 0.0) + HARDENING * f64::from(hard < 0.0);
        [0.5 * (soft * soft + HARDENING * hard * hard), soft + HARDENING * hard, curvature]
            .map(|term| self.stiffness * term)
    }
}

/// The axes that depend on the same domains.
#[derive(Default)]
pub(crate) struct Bundle {
    /// Each of those domains, ascending, with a row for each axis.
    pub rows: Vec<(usize, Matrix)>,
    pub axes: Vec<Axis>,
    /// At the latest evaluation.
    pub values: Vec<f64>,
}

impl Bundle {
    /// Adds what `coordinates` do to each axis.
    pub fn add_values(&self, body: &Reduced, coordinates: &[f64], values: &mut [f64]) {
        for (domain, rows) in &self.rows {
            rows.add_times(1.0, &coordinates[body.ranges[*domain].clone()], values);
        }
    }
}

/// The contact energy of one round, at the latest trial.
#[derive(Default)]
pub struct Springs {
    pub(crate) bundles: Vec<Bundle>,
    pub(crate) energy: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) stiffness: Blocks,
}

/// The vertices whose weighted sum is a contact's separation.
fn ends(body: &Reduced, touch: &Touch) -> [(usize, f64); 4] {
    let ([a, b, c], [u, v, w]) =
        (body.model.skin.triangles[touch.triangle as usize], touch.weights);
    [(touch.vertex, 1.0), (a, -u), (b, -v), (c, -w)]
        .map(|(vertex, weight)| (vertex as usize, weight))
}

impl Springs {
    /// The springs of `contacts`, whose normals turn with the frames of `shape`.
    pub fn new(shape: Shape, contacts: &Contacts) -> Self {
        let Some(skin) = &shape.body.skin else { return Self::default() };
        let (mut bundles, mut domains) = (BTreeMap::<Vec<usize>, Bundle>::new(), Vec::new());
        for (index, touch) in contacts.touches.iter().enumerate() {
            let ends = ends(shape.body, touch);
            let terms = || {
                let own = ends.iter().filter(|end| end.1 != 0.0);
                own.flat_map(|&(at, weight)| {
                    skin.vertices.terms(at).iter().map(move |it| (it, weight))
                })
            };
            domains.clear();
            domains.extend(terms().map(|(term, _)| term.domain));
            domains.sort_unstable();
            domains.dedup();
            let bundle = match bundles.get_mut(&domains) {
                Some(bundle) => bundle,
                None => {
                    let rows = |&at: &usize| (at, Matrix::zeros(0, shape.body.ranges[at].len()));
                    let bundle =
                        Bundle { rows: domains.iter().map(rows).collect(), ..Bundle::default() };
                    bundles.entry(domains.clone()).or_insert(bundle)
                }
            };

            let normal = shape.frames[touch.domain].matrix3 * touch.normal;
            let unbent: DVec3 =
                terms().map(|(term, weight)| weight * term.carried(shape.frames)).sum();
            let stiffness = skin.stiffness * touch.weight * skin.areas[touch.vertex as usize];
            let (along, across) = normal.any_orthonormal_pair();
            let drags = touch.presses() && skin.anisotropy > 0.0;
            for (axis, direction) in
                [normal, along, across].into_iter().enumerate().take(if drags { 3 } else { 1 })
            {
                for (domain, rows) in &mut bundle.rows {
                    let (row, seen) =
                        (rows.grow(1), shape.frames[*domain].matrix3.transpose_mul_vec3(direction));
                    for (term, weight) in terms().filter(|(term, _)| term.domain == *domain) {
                        skin.vertices.rows[*domain].mix(
                            term.item,
                            (weight * seen).to_array(),
                            rows.row_mut(row),
                        );
                    }
                }
                bundle.axes.push(Axis {
                    touch: index,
                    direction,
                    offset: direction.dot(unbent),
                    stiffness: if axis == 0 { stiffness } else { skin.anisotropy * stiffness },
                    layer: (axis == 0).then_some(touch.layer),
                });
            }
        }
        Self { bundles: bundles.into_values().collect(), ..Self::default() }
    }

    /// Works the energy and its gradient out.
    pub fn evaluate(&mut self, body: &Reduced, coordinates: &[f64]) {
        (self.energy, self.gradient) = (0.0, vec![0.0; body.rank()]);
        for bundle in &mut self.bundles {
            let mut values: Vec<f64> = bundle.axes.iter().map(|axis| axis.offset).collect();
            bundle.add_values(body, coordinates, &mut values);
            let slope = |(axis, &value): (&Axis, &f64)| {
                let [energy, slope, _] = axis.law(value);
                self.energy += energy;
                slope
            };
            let slopes: Vec<f64> = bundle.axes.iter().zip(&values).map(slope).collect();
            for (domain, rows) in &bundle.rows {
                rows.add_transposed_times(
                    1.0,
                    &slopes,
                    &mut self.gradient[body.ranges[*domain].clone()],
                );
            }
            bundle.values = values;
        }
    }

    /// Of the latest evaluation.
    pub fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// Works the stiffness out, at the latest evaluation.
    pub fn stiffen(&mut self) {
        self.stiffness = Blocks::default();
        for Bundle { rows, axes, values } in &self.bundles {
            let roots = axes.iter().zip(values).map(|(axis, &value)| axis.law(value)[2].sqrt());
            let active: Vec<(usize, f64)> = roots.enumerate().filter(|axis| axis.1 > 0.0).collect();
            let scaled = |(domain, rows): &(usize, Matrix)| {
                let mut scaled = Matrix::zeros(active.len(), rows.width());
                (0..)
                    .zip(&active)
                    .for_each(|(at, &(axis, root))| rows.mix(axis, [root], scaled.row_mut(at)));
                (*domain, scaled)
            };
            let scaled: Vec<_> = rows.iter().filter(|_| !active.is_empty()).map(scaled).collect();
            for (index, (row, left)) in scaled.iter().enumerate() {
                for (column, right) in &scaled[index..] {
                    self.stiffness.add_product([*row, *column], 1.0, [left, right]);
                }
            }
        }
    }

    /// The multiple of `direction` at which these springs and a parabola have their least energy.
    pub(crate) fn minimum_along(
        &self,
        body: &Reduced,
        direction: &[f64],
        slope: f64,
        curvature: f64,
    ) -> f64 {
        let mut paths = Vec::new();
        for bundle in &self.bundles {
            let mut rates = vec![0.0; bundle.axes.len()];
            bundle.add_values(body, direction, &mut rates);
            paths.extend(bundle.axes.iter().zip(&bundle.values).zip(rates));
        }
        // The slope is piecewise linear and rises, so Newton's method in a bracket finds its root.
        let (mut low, mut high, mut length) = (0.0, LONGEST, 1.0);
        for _ in 0..MOST_TRIALS {
            let (mut slope, mut curvature) = (slope + length * curvature, curvature);
            for &((axis, value), rate) in &paths {
                let [_, first, second] = axis.law(value + length * rate);
                (slope, curvature) = (slope + first * rate, curvature + second * rate * rate);
            }
            *(if slope < 0.0 { &mut low } else { &mut high }) = length;
            let next = length - slope / curvature;
            if slope == 0.0 || (next - length).abs() < 0.01 * length || high - low < 0.01 * length {
                break;
            }
            length = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        length
    }

    /// Adds the force of contact on each node to `load`. Returns the vertices that press, and how far
    /// the deepest is behind its triangle.
    pub fn report(
        &self,
        shape: Shape,
        contacts: &Contacts,
        load: &mut Vec<(u32, DVec3)>,
    ) -> (Vec<DVec3>, f64) {
        let (mut points, mut depth) = (Vec::new(), 0.0_f64);
        let Some(skin) = &shape.body.skin else { return (points, depth) };
        for (axis, &value) in
            self.bundles.iter().flat_map(|bundle| bundle.axes.iter().zip(&bundle.values))
        {
            let (force, touch) =
                (-axis.law(value)[1] * axis.direction, &contacts.touches[axis.touch]);
            if force == DVec3::ZERO {
                continue;
            }
            for (vertex, share) in ends(shape.body, touch) {
                let carrier = &shape.body.model.skin.embedding[vertex];
                load.extend(
                    carrier.nodes.into_iter().zip(carrier.weights.map(|it| share * it * force)),
                );
            }
            if axis.layer.is_some() {
                points.push(shape.point(&skin.vertices, touch.vertex as usize));
                depth = depth.max(-value);
            }
        }
        (points, depth)
    }
}
