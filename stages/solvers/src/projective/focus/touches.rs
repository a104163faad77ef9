//! The contacts that act on the nodes of a focus.

use glam::DVec3;
use sinew_contact::{Contact, Skin};
use sinew_linear::Triple;

use crate::vectors::{add, widen};

#[derive(Default)]
pub(super) struct Touches {
    /// Copies, whose separations follow the nodes.
    pub contacts: Vec<Contact>,
    /// Each one's index among the scene's, and where its terms end.
    indices: Vec<usize>,
    ends: Vec<usize>,
    /// `(place, weight)`.
    terms: Vec<(u32, f64)>,
}

impl Touches {
    /// Takes them from the scene's `contacts`. `place` finds a body's node in the focus.
    pub fn gather(
        &mut self,
        contacts: &[Contact],
        skins: &[Skin],
        place: impl Fn(u32, u32) -> Option<u32>,
    ) {
        self.contacts.clear();
        self.indices.clear();
        self.ends.clear();
        self.terms.clear();
        for (index, contact) in contacts.iter().enumerate() {
            let first = self.terms.len();
            contact.for_each_node(skins, |body, node, weight| {
                let Some(place) = place(body, node) else { return };
                match self.terms[first..].iter_mut().find(|term| term.0 == place) {
                    Some(term) => term.1 += weight,
                    None => self.terms.push((place, weight)),
                }
            });
            if self.terms.len() > first {
                self.contacts.push(*contact);
                self.indices.push(index);
                self.ends.push(self.terms.len());
            }
        }
    }

    /// Gives the scene's `contacts` these separations, and lets go of them. Each friction limit goes
    /// the fraction `rate` of the way to Coulomb's. They get their forces only if those are balanced,
    /// since detection would stiffen a spring for good on account of a passing one.
    pub fn hand_back(
        &mut self,
        contacts: &mut [Contact],
        (friction, rate): (f64, f64),
        is_balanced: bool,
    ) {
        for (index, Contact { separation, .. }) in self.indices.drain(..).zip(&self.contacts) {
            let contact = &mut contacts[index];
            contact.separation = *separation;
            contact.spring.approach_coulomb(contact.spring.force(*separation), friction, rate);
            if is_balanced {
                contact.force = contact.spring.force(*separation);
            }
        }
    }

    /// Each contact with its terms.
    pub fn rows(&self) -> impl Iterator<Item = (&Contact, &[(u32, f64)])> {
        let starts = [0].iter().chain(&self.ends);
        let terms = starts.zip(&self.ends).map(|(&start, &end)| &self.terms[start..end]);
        self.contacts.iter().zip(terms)
    }

    /// How each separation changes along `direction`.
    pub fn close(&self, direction: &[Triple], closings: &mut Vec<DVec3>) {
        let term = |&(place, weight): &(u32, f64)| weight * widen(direction[place as usize]);
        closings.clear();
        closings.extend(self.rows().map(|(_, terms)| terms.iter().map(term).sum::<DVec3>()));
    }

    /// Adds the gradient of their energy.
    pub fn add_gradient(&self, gradient: &mut [Triple]) {
        for (contact, terms) in self.rows() {
            let force = contact.spring.force(contact.separation);
            for &(place, weight) in terms.iter().filter(|_| force != DVec3::ZERO) {
                add(&mut gradient[place as usize], -weight * force);
            }
        }
    }
}
