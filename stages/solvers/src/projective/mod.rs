//! The `projective` method: Wang, Tao, Brandt, Cutting and Sifakis, "Optimized Processing of
//! Localized Collisions in Projective Dynamics", and a quasi-Newton minimiser on the same factor.
//!
//! ```text
//! for each step                                                       step::frame
//!     guess, local step, detect contacts                              step_graph
//!     until converged                                                 iteration_graph
//!         grow the prone region if contact has left it                region_graph
//!         forward substitution, beside the coarse solve               lifted, coarse
//!         learn from the last step                                    history
//!         until the contact forces are right                          contact_graph
//!             choose springs, Schur update, dense solve               contact_problem, schur
//!         [the paper's inner loop: move prone nodes, rotate, detect]  inner_graph
//!         backward substitution
//!         line search, each trial a local step                        step::search_graph
//!         relax the few nodes that lag, if there are such             focus_graph
//!         detect contacts                                             step::detection_graph
//! ```
//!
//! Each body has its own nodes, which meet only at the contact solve and the line search.

mod buffers;
mod coarse;
mod contact_graph;
mod contact_problem;
mod excerpt;
mod focus;
mod focus_graph;
mod history;
mod inner_graph;
mod iteration_graph;
mod lifted;
mod loading;
mod prone_elements;
mod region;
mod region_graph;
mod response;
mod restriction;
mod rows;
mod schur;
mod setup;
mod sites;
mod step_graph;
mod system;
mod touched;
mod upkeep;

use sinew_engine::Buffers;
use sinew_linear::SymmetricMatrix;

pub(crate) use self::buffers::SceneBuffers;
pub(crate) use self::coarse::{QUASISTATIC_FLOOR, largest_drift};
pub(crate) use self::setup::prepare;
pub(crate) use self::system::System;
pub(crate) use self::upkeep::{Heritage, Memory};

impl SceneBuffers {
    /// One body's matrix with the springs that now press on it: what a solver without a Schur
    /// complement has to factor at every iteration.
    pub fn matrix_with_contacts(&self, buffers: &Buffers, body: usize) -> SymmetricMatrix {
        let matrix = &buffers.get(self.bodies[body].system).matrix;
        let fixed = &buffers.get(self.bodies[body].model).fixed;
        let skins = &buffers.get(self.contact_scene).skins;
        let mut rows: Vec<Vec<_>> =
            (0..matrix.size()).map(|row| matrix.entries(row).collect()).collect();
        let contacts = buffers.get(self.committed_contacts);
        for contact in contacts.iter().filter(|contact| contact.presses()) {
            let mut terms = Vec::new();
            contact.for_each_node(skins, |owner, node, weight| {
                terms.extend(
                    (owner as usize == body && !fixed[node as usize]).then_some((node, weight)),
                );
            });
            for &(row, own) in &terms {
                let stiffness = |&(column, its)| (column, contact.spring.stiffness * (own * its));
                rows[row as usize].extend(terms.iter().map(stiffness));
            }
        }
        SymmetricMatrix::from_terms(rows)
    }
}
