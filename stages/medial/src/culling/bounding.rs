//! Keeps every triangle inside its primitive, from the reduced coordinates alone.
//!
//! Take any affine map `G`, and let `δ` be the coordinates less those of `G`. A vertex `x` lies in
//! the sphere `(c, r)` that its primitive has at the weights `t`. Let each sphere's centre follow
//! `G`, plus what `δ` does to the material point `nᵢ` there. Then
//!
//! ```text
//! x′ − c′ = G (x − c) + Σₖ δₖ gₖ(x),    gₖ(x) = fₖ(x) − Σᵢ tᵢ fₖ(nᵢ),
//! r′ = ‖G‖ r + Σₖ |δₖ| max |gₖ|,
//! ```
//!
//! where `fₖ` are the basis functions, and the maxima are known at set-up. *Deformation bounding*
//! takes the mean map of the primitive's handles for `G`, so that only bending costs room. Lan et al.
//! 2020 take a rigid motion, and measure from the world's origin, which is looser and not always
//! sound. *Displacement bounding* takes the identity.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use glam::{DMat4, DVec3, Mat3A, Mat4, Vec3A, Vec4};
use rayon::prelude::*;
use sinew_engine::{Array, DeviceArray};
use sinew_geometry::{Embedded, EmbeddedSurface, Solid};
use sinew_linear::Segment;

use crate::distance::nearest;
use crate::mesh::{MedialMesh, Primitive, Sphere};
use crate::subspace::Subspace;

/// Single precision costs at most this share of the body's size and of the largest coordinate.
pub(super) const ROUNDING: f32 = 2e-5;

/// What a primitive's growth is measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounding {
    /// The affine map that its handles have on average.
    Deformation,
    /// Its place at rest. This is the baseline of the benchmark.
    Displacement,
}

impl Bounding {
    /// What the whole body has travelled. It is taken out before single precision sees it.
    pub(super) fn travel(self, coordinates: &[Segment]) -> DVec3 {
        let first = coordinates.first().filter(|_| self == Self::Deformation);
        first.map_or(DVec3::ZERO, |first| DVec3::from_slice(first))
    }
}

/// For each sphere of a primitive, how far it has moved besides the body's travel, and its radius.
pub type Growth = [Vec4; 3];

/// What one bundle does to one primitive.
#[derive(Clone, Copy, Default)]
pub(super) struct Term {
    pub bundle: u32,
    /// Its part in the mean map.
    pub share: f32,
    /// `max |g|`, and `f` at the three spheres.
    pub reach: Vec4,
    pub at_spheres: [Vec4; 3],
}

/// A medial mesh that holds a skin, with what it takes to keep doing so.
#[derive(Default)]
pub struct Enclosure {
    mesh: MedialMesh,
    primitives: Vec<Primitive>,
    /// Per primitive: its spheres about the middle of the body, from which `G` is measured; and
    /// where its terms begin.
    pub(super) rest: Vec<[Vec4; 3]>,
    pub(super) offsets: Vec<u32>,
    pub(super) terms: Vec<Term>,
    /// Per bundle: the matrix that takes `[G − I | shift]` to its coefficients, and the reverse, both
    /// transposed. They are zero for a quadratic one.
    pub(super) levers: Vec<[Mat4; 2]>,
    /// The body's diagonal.
    pub(super) size: f32,
    pub(super) device: OnceLock<[DeviceArray; 4]>,
}

/// A matrix of three rows and four columns.
#[derive(Clone, Copy)]
pub(super) struct Rows(pub [Vec4; 3]);

impl Rows {
    /// `self + scale * other * matrix`.
    fn plus(self, scale: f32, other: Self, transposed: &Mat4) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis] + scale * (*transposed * other.0[axis])))
    }

    fn times(self, vector: Vec4) -> Vec3A {
        Vec3A::from(self.0.map(|row| row.dot(vector)))
    }
}

impl Enclosure {
    /// Dilates `mesh` round `skin`. Also returns the primitive that holds each triangle.
    pub fn new(
        mut mesh: MedialMesh,
        solid: &Solid,
        subspace: &Subspace,
        skin: &EmbeddedSurface,
    ) -> (Self, Vec<u32>) {
        let (holders, primitives) = (mesh.enclose(&skin.mesh), mesh.primitives());
        let mut held = vec![Vec::new(); primitives.len()];
        for (&holder, triangle) in holders.iter().zip(&skin.mesh.triangles) {
            held[holder as usize].extend(triangle);
        }
        let anchors = mesh.anchors(solid);
        let terms =
            (&primitives, held).into_par_iter().map(|(&primitive, mut vertices): (_, Vec<u32>)| {
                vertices.sort_unstable();
                vertices.dedup();
                let spheres = mesh.corners(primitive);
                let vertices = vertices.iter().map(|&vertex| {
                    let weights = nearest(skin.mesh.vertices[vertex as usize], &spheres).weights[1];
                    (skin.embedding[vertex as usize], weights)
                });
                terms(subspace, primitive.map(|sphere| anchors[sphere as usize]), vertices)
            });

        let bounds = skin.mesh.bounds();
        let levers = subspace.frames.iter().map(|frame| {
            frame.map_or([Mat4::ZERO; 2], |frame| {
                let [x, y, z] = [0, 1, 2].map(|axis| frame.matrix3.col(axis).extend(0.0));
                let lever =
                    DMat4::from_cols((frame.translation - bounds.centre()).extend(1.0), x, y, z);
                [lever, lever.inverse()].map(|matrix| matrix.transpose().as_mat4())
            })
        });
        let terms: Vec<Vec<Term>> = terms.collect();
        let ends = terms.iter().scan(0, |end, own| {
            *end += own.len() as u32;
            Some(*end)
        });
        let centred =
            |sphere: Sphere| (sphere.centre - bounds.centre()).extend(sphere.radius).as_vec4();
        let enclosure = Self {
            rest: primitives
                .iter()
                .map(|&primitive| mesh.corners(primitive).map(centred))
                .collect(),
            offsets: [0].into_iter().chain(ends).collect(),
            terms: terms.concat(),
            levers: levers.collect(),
            size: bounds.diagonal() as f32,
            device: OnceLock::new(),
            mesh,
            primitives,
        };
        (enclosure, holders)
    }

    /// The dilated mesh at rest.
    pub fn mesh(&self) -> &MedialMesh {
        &self.mesh
    }

    /// Its primitives.
    pub fn primitives(&self) -> &[Primitive] {
        &self.primitives
    }

    /// Writes spheres for each primitive that hold its triangles at `coordinates`.
    pub fn bound(
        &self,
        coordinates: &[Segment],
        bounding: Bounding,
        bounds: &mut Vec<[Sphere; 3]>,
    ) {
        let mut growths = Array::default();
        self.grow(coordinates, bounding, &mut growths);
        self.place(coordinates, bounding, &growths, bounds);
    }

    /// The first half of [`Self::bound`], which is in single precision.
    pub fn grow(&self, coordinates: &[Segment], bounding: Bounding, growths: &mut Array<Growth>) {
        let travel = bounding.travel(coordinates);
        let growths = growths.overwrite(self.rest.len()).par_iter_mut().with_min_len(64);
        growths.enumerate().for_each(|(primitive, spheres)| {
            let terms =
                &self.terms[self.offsets[primitive] as usize..self.offsets[primitive + 1] as usize];
            let parts = |term: &Term| {
                (
                    self.rows(coordinates, term.bundle as usize, travel),
                    &self.levers[term.bundle as usize],
                )
            };
            let mut mean = Rows([Vec4::ZERO; 3]);
            for term in
                terms.iter().filter(|term| bounding == Bounding::Deformation && term.share != 0.0)
            {
                let (own, [_, reverse]) = parts(term);
                mean = mean.plus(term.share, own, reverse);
            }
            let (mut growth, mut largest, mut shifts) =
                (Vec4::ZERO, Vec4::splat(self.size), [Vec3A::ZERO; 3]);
            for term in terms {
                let (own, [lever, _]) = parts(term);
                let bent @ Rows([x, y, z]) = own.plus(-1.0, mean, lever);
                growth += term.reach * (x * x + y * y + z * z).sqrt();
                largest = own.0.into_iter().fold(largest, |largest, row| largest.max(row.abs()));
                (0..3).for_each(|corner| shifts[corner] += bent.times(term.at_spheres[corner]));
            }
            let stretch = norm_bound(mean) * (1.0 + ROUNDING);
            let growth = growth.element_sum() + ROUNDING * stretch * largest.max_element();
            *spheres = std::array::from_fn(|corner| {
                let rest = self.rest[primitive][corner];
                (mean.times(rest.with_w(1.0)) + shifts[corner]).extend(stretch * rest.w + growth)
            });
        });
    }

    /// The second half.
    pub fn place(
        &self,
        coordinates: &[Segment],
        bounding: Bounding,
        growths: &[Growth],
        bounds: &mut Vec<[Sphere; 3]>,
    ) {
        let travel = bounding.travel(coordinates);
        let place = |(&primitive, growth): (&Primitive, &Growth)| {
            let rest = self.mesh.corners(primitive);
            [0, 1, 2].map(|corner| {
                Sphere::from((rest[corner].centre + travel).extend(0.0) + growth[corner].as_dvec4())
            })
        };
        bounds.clear();
        bounds.extend(self.primitives.iter().zip(growths).map(place));
    }

    /// A bundle's coefficients, less the body's `travel`.
    #[inline]
    pub(super) fn rows(&self, coordinates: &[Segment], bundle: usize, travel: DVec3) -> Rows {
        let (values, is_affine) = (&coordinates[bundle], self.levers[bundle][0].w_axis.x != 0.0);
        Rows([0, 1, 2].map(|axis| {
            let shift = values[axis] - if is_affine { travel[axis] } else { 0.0 };
            Vec4::new(
                shift as f32,
                values[3 + axis] as f32,
                values[6 + axis] as f32,
                values[9 + axis] as f32,
            )
        }))
    }
}

/// At least `‖G‖`, and exactly one for a rotation: `‖G‖² ≤ 1 + ‖G Gᵀ − I‖_F`.
fn norm_bound(Rows([x, y, z]): Rows) -> f32 {
    let transposed =
        Mat3A::from_cols(Vec3A::from_vec4(x), Vec3A::from_vec4(y), Vec3A::from_vec4(z))
            + Mat3A::IDENTITY;
    let strain = transposed.transpose() * transposed - Mat3A::IDENTITY;
    (1.0 + strain.to_cols_array().iter().map(|entry| entry * entry).sum::<f32>().sqrt()).sqrt()
}

/// The terms of a primitive, from the places of its spheres and of its vertices with their weights.
fn terms(
    subspace: &Subspace,
    anchors: [Embedded; 3],
    vertices: impl Iterator<Item = (Embedded, [f64; 3])>,
) -> Vec<Term> {
    let functions = |place: Embedded| {
        place.nodes.into_iter().zip(place.weights).flat_map(|(node, weight)| {
            let all = subspace.free.row(node as usize).chain(subspace.pinned.row(node as usize));
            all.map(move |(bundle, values)| (bundle as u32, values * weight as f32))
        })
    };
    let mut terms = BTreeMap::<u32, Term>::new();
    for (corner, anchor) in anchors.into_iter().enumerate() {
        for (bundle, values) in functions(anchor) {
            let term = terms.entry(bundle).or_default();
            term.at_spheres[corner] += values;
            term.share += values.x;
        }
    }
    let mut offsets = BTreeMap::<u32, Vec4>::new();
    for (place, weights) in vertices {
        offsets.clear();
        for (&bundle, term) in terms.iter().filter(|term| term.1.at_spheres != [Vec4::ZERO; 3]) {
            offsets.insert(
                bundle,
                (0..3).map(|corner| term.at_spheres[corner] * -weights[corner] as f32).sum(),
            );
        }
        for (bundle, values) in functions(place) {
            *offsets.entry(bundle).or_default() += values;
            terms.entry(bundle).or_default().share += values.x;
        }
        for (&bundle, offset) in &offsets {
            let reach = &mut terms.entry(bundle).or_default().reach;
            *reach = reach.max(offset.abs());
        }
    }
    let share = |bundle: u32, term: &Term| {
        if subspace.frames[bundle as usize].is_some() { term.share } else { 0.0 }
    };
    let total: f32 = terms.iter().map(|(&bundle, term)| share(bundle, term)).sum();
    terms
        .iter()
        .map(|(&bundle, term)| Term { bundle, share: share(bundle, term) / total, ..*term })
        .collect()
}
