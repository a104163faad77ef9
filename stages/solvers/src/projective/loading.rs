//! The force of contact on a body, at the touched sites and at their nodes.

use glam::DVec3;
use sinew_linear::{ImpliedScratch, Triple};

use super::touched::Touched;
use crate::step::Load;
use crate::vectors::{add, narrow};

/// What is left of a load that has been taken off is less than this of it.
const ROUNDING: f64 = 1e-9;

#[derive(Default)]
pub(super) struct Loading {
    /// Per touched site, as far as there were any when it last changed.
    pub forces: Vec<DVec3>,
    /// What that change added to the residual: per touched site, and per touched node.
    pub site_changes: Vec<Triple>,
    pub node_changes: Vec<Triple>,
    /// Per touched node, the force and its last change.
    nodal: Vec<[DVec3; 2]>,
    pub scratch: ImpliedScratch,
}

impl Loading {
    /// Adds `changes`, one for each touched site, and makes `load` the sum.
    pub fn add(&mut self, touched: &Touched, changes: &[DVec3], load: &mut Load) {
        self.forces.resize(changes.len(), DVec3::ZERO);
        self.nodal.clear();
        self.nodal.resize(touched.nodes.len(), [DVec3::ZERO; 2]);
        for (site, (force, &change)) in self.forces.iter_mut().zip(changes).enumerate() {
            let is_left = (*force + change).length_squared() > (ROUNDING * *force).length_squared();
            *force = if is_left { *force + change } else { DVec3::ZERO };
            for (node, weight) in touched.terms(site) {
                self.nodal[node][0] += f64::from(weight) * *force;
                self.nodal[node][1] += f64::from(weight) * change;
            }
        }
        let forces = touched.nodes.iter().zip(&self.nodal).map(|(&node, both)| (node, both[0]));
        load.clear();
        load.extend(forces.filter(|entry| entry.1 != DVec3::ZERO));
        self.site_changes.clear();
        self.site_changes.extend(changes.iter().map(|&change| narrow(-change)));
        self.node_changes.clear();
        self.node_changes.extend(self.nodal.iter().map(|both| narrow(-both[1])));
    }

    /// Takes the last change off a `residual`, and rounds only the result.
    pub fn relieve(&self, touched: &Touched, residual: &mut [Triple]) {
        for (&node, [_, change]) in touched.nodes.iter().zip(&self.nodal) {
            add(&mut residual[node as usize], -change);
        }
    }
}
