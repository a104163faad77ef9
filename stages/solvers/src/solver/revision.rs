//! Changes that need a new set-up: a cut, and a body that comes or goes.
//!
//! Each makes a new solver and carries the state over, so one that fails leaves the old as it was.

use std::sync::Arc;

use glam::DVec3;
use sinew_geometry::{Carved, Embedded, Solid, Tool};

use super::{Handles, Solver};
use crate::bones::BoneShape;
use crate::outcome::SolverError;
use crate::projective;
use crate::scene::{Body, Pin, Scene};
use crate::target::Target;

/// Where a body of a revised scene comes from.
pub(crate) struct Lineage {
    /// Its index before.
    pub body: usize,
    /// If it has been cut, the former node of which each is a copy.
    pub parents: Option<Vec<u32>>,
}

impl Lineage {
    /// A value for each node, given one for each former node.
    pub fn inherit<T: Copy>(&self, values: &[T]) -> Vec<T> {
        match &self.parents {
            Some(parents) if !values.is_empty() => {
                parents.iter().map(|&it| values[it as usize]).collect()
            }
            _ => values.to_vec(),
        }
    }

    /// The nodes that are copies of some of `count` former ones, ascending.
    pub fn heirs(&self, nodes: &[u32], count: usize) -> Vec<u32> {
        let mut is_listed = vec![false; count];
        nodes.iter().for_each(|&node| is_listed[node as usize] = true);
        (0..).zip(self.inherit(&is_listed)).filter_map(|(node, is)| is.then_some(node)).collect()
    }

    /// Those of the heirs of a pin's nodes that it goes on holding in `solid`. A copy that only
    /// carries a sliver beyond the wound is let go, or that side would hang by it.
    fn held(&self, nodes: &[u32], count: usize, solid: &Solid) -> Vec<u32> {
        let (mut heirs, parents) =
            (self.heirs(nodes, count), self.inherit(&Vec::from_iter(0..count)));
        if heirs.is_sorted_by(|&a, &b| parents[a as usize] < parents[b as usize]) {
            // None has been doubled.
            return heirs;
        }
        let (mut material, mut is_within) = (vec![0.0; parents.len()], vec![false; parents.len()]);
        for (tet, fill) in solid.mesh.tets.iter().zip(&solid.fill) {
            let is_held = tet.iter().all(|node| heirs.binary_search(node).is_ok());
            for node in tet.map(|node| node as usize) {
                material[node] += fill;
                is_within[node] |= is_held;
            }
        }
        let mut most = vec![0.0; count];
        parents
            .iter()
            .zip(&material)
            .for_each(|(&parent, &own)| most[parent] = f64::max(most[parent], own));
        heirs.retain(|&node| {
            is_within[node as usize] || material[node as usize] == most[parents[node as usize]]
        });
        heirs
    }
}

impl Solver {
    /// This simulation with one body cut, which only `projective` can do; and what the user should
    /// know of that. Its ties and pushes have to be given again.
    pub fn cut(&self, body: usize, tool: &Tool) -> Result<(Self, Vec<String>), SolverError> {
        let uncut = &self.scene.bodies[body];
        let Carved { solid, node_parents, tet_parents } = uncut.solid.cut(tool)?;
        let lineage = Lineage { body, parents: Some(node_parents) };
        let count = uncut.solid.mesh.nodes.len();
        let pin = |pin: &Pin| Pin { nodes: lineage.held(&pin.nodes, count, &solid), ..pin.clone() };
        let target = |it: &Target| Target {
            strains: Arc::new(it.strains.inherited(&tet_parents)),
            ..it.clone()
        };
        let mut cut = Body {
            makeup: uncut.makeup.inherited(&tet_parents),
            start: uncut.start.as_ref().map(|start| lineage.inherit(start)),
            pins: uncut.pins.iter().map(pin).collect(),
            prone: lineage.heirs(&uncut.prone, count),
            targets: uncut.targets.iter().map(target).collect(),
            pressures: uncut.pressures.iter().map(|it| it.after_cut(&solid)).collect(),
            is_cut: true,
            solid: Arc::new(solid),
            ..uncut.clone()
        };
        for bone in &mut cut.bones {
            if let BoneShape::Points(points) = &mut bone.shape {
                let rest = |point: &Embedded| point.position(&uncut.solid.mesh.nodes);
                let places: Vec<DVec3> = points.iter().map(rest).collect();
                *points = cut.solid.embed(&places).into_iter().flatten().collect();
            }
        }
        let mut notices = Vec::new();
        if matches!(tool, Tool::Blade(_)) && cut.solid.mesh.nodes.len() <= count {
            notices.push(format!("a cut in body `{}` is too small for its tets to open", cut.name));
        }
        let opened = uncut
            .pressures
            .iter()
            .zip(&cut.pressures)
            .filter(|it| it.1.walls.len() < it.0.walls.len());
        notices.extend(opened.map(|(pressure, _)| {
            format!(
                "a cut has opened a cavity of body `{}`, which loses pressure `{}`",
                cut.name, pressure.name
            )
        }));

        let (mut scene, mut lineages) = (self.scene.clone(), self.unchanged());
        (scene.bodies[body], lineages[body]) = (cut, Some(lineage));
        let solver = self.revised(scene, &lineages)?;
        if !solver.buffers.get(solver.committed.bodies[body].model).loose.is_empty() {
            notices.push(format!(
                "a cut has freed a piece of body `{}`, which has no equilibrium; it sinks as if through honey",
                uncut.name
            ));
        }
        Ok((solver, notices))
    }

    /// This simulation with more bodies, each where its own scene starts it.
    pub fn with_bodies(&self, bodies: Vec<Body>) -> Result<Self, SolverError> {
        let (mut scene, mut lineages) = (self.scene.clone(), self.unchanged());
        lineages.extend(bodies.iter().map(|_| None));
        scene.bodies.extend(bodies);
        self.revised(scene, &lineages)
    }

    /// This simulation without one of its bodies, which is not the only one.
    pub fn without_body(&self, body: usize) -> Result<Self, SolverError> {
        let (mut scene, mut lineages) = (self.scene.clone(), self.unchanged());
        scene.bodies.remove(body);
        lineages.remove(body);
        self.revised(scene, &lineages)
    }

    /// Fails if a barrier could not go on from the latest frame.
    pub fn check_clearance(&mut self) -> Result<(), SolverError> {
        let Handles::Ipc(own) = &self.handles else { return Ok(()) };
        let time = self.time();
        own.check_clearance(&mut self.buffers, &self.positions, time)
    }

    fn unchanged(&self) -> Vec<Option<Lineage>> {
        (0..self.scene.bodies.len()).map(|body| Some(Lineage { body, parents: None })).collect()
    }

    fn revised(&self, scene: Scene, lineages: &[Option<Lineage>]) -> Result<Self, SolverError> {
        let heritage: Vec<Option<projective::Heritage>> = (lineages.iter())
            .map(|lineage| match (&self.handles, lineage) {
                (Handles::Projective(own), Some(lineage)) => {
                    Some(own.heritage(&self.buffers, lineage))
                }
                _ => None,
            })
            .collect();
        let mut solver = Self::posed(scene, &heritage, |body| lineages[body].is_none())?;

        let (buffers, former) = (&mut solver.buffers, &self.buffers);
        *buffers.get_mut(solver.committed.frame) = former.get(self.committed.frame).clone();
        let kept =
            || lineages.iter().enumerate().filter_map(|(body, it)| Some((body, it.as_ref()?)));
        for (body, lineage) in kept() {
            let state = former.get(self.committed.bodies[lineage.body].committed);
            *buffers.get_mut(solver.committed.bodies[body].committed) = state.inherited(lineage);
        }
        let mut heirs = vec![None; self.scene.bodies.len()];
        kept().for_each(|(body, lineage)| heirs[lineage.body] = Some(body as u32));
        match (&solver.handles, &self.handles) {
            (Handles::Projective(own), Handles::Projective(old)) => {
                own.take_over_contacts(buffers, (old, former), &heirs)
            }
            (Handles::Medial(own), Handles::Medial(old)) => {
                own.take_over(buffers, (old, former), &heirs)
            }
            _ => {}
        }
        solver.show_committed();
        Ok(solver)
    }
}
