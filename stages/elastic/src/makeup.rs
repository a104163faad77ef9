//! A body of several materials, and the local step over all of them.

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use sinew_engine::{Pass, Refusal, Workload};

use crate::{ElementForces, Elements, Kernel, Material, RestShape};

/// Which material each tet is of.
#[derive(Clone, Debug, PartialEq)]
pub struct Makeup {
    /// At least one.
    materials: Vec<Material>,
    /// For each tet, an index into those. Empty while all are of the first.
    kinds: Vec<u16>,
}

impl From<Material> for Makeup {
    fn from(material: Material) -> Self {
        Self { materials: vec![material], kinds: Vec::new() }
    }
}

impl Makeup {
    /// Gives `material` to those of `count` tets that are listed.
    pub fn paint(&mut self, material: Material, tets: &[u32], count: usize) {
        let kind =
            self.materials.iter().position(|known| *known == material).unwrap_or_else(|| {
                self.materials.push(material);
                self.materials.len() - 1
            });
        self.kinds.resize(count, 0);
        tets.iter().for_each(|&tet| self.kinds[tet as usize] = kind as u16);
    }

    /// The same, with `change` made to each material.
    #[must_use]
    pub fn map(&self, change: impl Fn(Material) -> Material) -> Self {
        let materials = self.materials.iter().copied().map(change).collect();
        Self { materials, kinds: self.kinds.clone() }
    }

    /// That of tets which are copies of `parents`.
    #[must_use]
    pub fn inherited(&self, parents: &[u32]) -> Self {
        let kinds = parents.iter().filter_map(|&tet| self.kinds.get(tet as usize).copied());
        Self { materials: self.materials.clone(), kinds: kinds.collect() }
    }

    /// Some may be of no tet.
    pub fn materials(&self) -> &[Material] {
        &self.materials
    }

    /// A tet's index into [`Self::materials`].
    #[inline]
    pub fn kind(&self, tet: usize) -> usize {
        self.kinds.get(tet).map_or(0, |&kind| kind.into())
    }

    /// A tet's material.
    #[inline]
    pub fn of(&self, tet: usize) -> &Material {
        &self.materials[self.kind(tet)]
    }

    /// The material of the most tets, by which the body's scales are judged.
    pub fn chief(&self) -> Material {
        let mut counts = vec![0; self.materials.len()];
        self.kinds.iter().for_each(|&kind| counts[usize::from(kind)] += 1);
        self.materials[(0..counts.len()).rev().max_by_key(|&kind| counts[kind]).unwrap_or(0)]
    }
}

/// A body's tets, packed for the local step material by material.
pub struct Flesh {
    parts: Vec<(Material, Elements)>,
}

/// The result of its local step. Read it through [`Flesh::gradient`].
#[derive(Default)]
pub struct FleshForces {
    parts: Vec<ElementForces>,
}

impl FleshForces {
    /// The elastic energy.
    pub fn energy(&self) -> f64 {
        self.parts.iter().map(ElementForces::energy).sum()
    }
}

impl Flesh {
    /// Only flesh that `can_reshape` may be given to [`Self::reshape`]. Its local step is slower.
    pub fn new(rest: RestShape<'_>, makeup: &Makeup, can_reshape: bool) -> Self {
        let mut members = vec![Vec::new(); makeup.materials.len()];
        (0..rest.tets.len()).for_each(|tet| members[makeup.kind(tet)].push(tet as u32));
        let parts = makeup.materials.par_iter().zip(members).filter(|part| !part.1.is_empty());
        let pack =
            |(&material, tets): (_, Vec<u32>)| (material, Elements::of(rest, &tets, can_reshape));
        Self { parts: parts.map(pack).collect() }
    }

    /// Gives each tet the rest shape that its `stretch` makes of the one in `rest`.
    pub fn reshape(&mut self, rest: RestShape<'_>, stretch: impl Fn(usize) -> DMat3 + Sync) {
        self.parts.iter_mut().for_each(|part| part.1.reshape(rest, &stretch));
    }

    /// The local step.
    pub fn evaluate(&self, kernel: Kernel, positions: &[DVec3], forces: &mut FleshForces) {
        forces.parts.resize_with(self.parts.len(), ElementForces::default);
        for ((material, elements), forces) in self.parts.iter().zip(&mut forces.parts) {
            elements.evaluate(kernel, material, positions, forces);
        }
    }

    /// Records [`Self::evaluate`] for a device.
    pub fn record(
        &self,
        kernel: Kernel,
        positions: &[DVec3],
        forces: &mut FleshForces,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        forces.parts.resize_with(self.parts.len(), ElementForces::default);
        self.parts.iter().zip(&mut forces.parts).try_for_each(|((material, elements), forces)| {
            elements.record(kernel, material, positions, forces, pass)
        })
    }

    /// What that has to do.
    pub fn workload(&self, kernel: Kernel) -> Workload {
        let parts = self.parts.iter().map(|(material, elements)| elements.effort(kernel, material));
        let [operations, up, down] =
            parts.fold([0; 3], |a, b| [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
        Workload::new(operations, up, down)
    }

    /// The derivative of the energy by one node's position.
    #[inline]
    pub fn gradient(&self, forces: &FleshForces, node: usize) -> DVec3 {
        self.parts
            .iter()
            .zip(&forces.parts)
            .map(|(part, forces)| part.1.gradient(forces, node))
            .sum()
    }
}
