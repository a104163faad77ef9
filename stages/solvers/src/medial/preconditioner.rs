//! The factor of all bodies' reduced matrices, with the contact springs that it was last given.
//!
//! It stays fixed while it serves. Once the passes that its stale springs have cost add up to a
//! factorisation, it is made again, which is never more than twice the best in hindsight. Costs are
//! counted in operations, so that results repeat.

use glam::{DMat3, DVec3};
use sinew_contact::{Contact, Obstacle, Spring};
use sinew_linear::{BlockCholesky, LinearError, Segment};

use super::rows::Rows;
use super::stiffness::Stiffness;

/// In products of two blocks: reading one block, and adding one spring to one block.
const READ_COST: f64 = 0.5;
const SPRING_COST: f64 = 0.4;
/// Springs this many times stiffer than a body has now would hide how far it has yet to move.
const TOO_STIFF: f64 = 4.0;

#[derive(Default)]
pub(super) struct Preconditioner {
    factor: Option<BlockCholesky>,
    /// Per body, when it was made: the matrix's version, and its springs' total stiffness along
    /// their normals and across them.
    versions: Vec<u64>,
    totals: Vec<[f64; 2]>,
    /// How many more passes it may cost.
    credit: f64,
}

/// A spring's stiffness along its normal and across it. Sliding friction has none along its way, but
/// would then not be seen to stop; its secant is used instead.
fn stiffness(spring: &Spring, separation: DVec3) -> [f64; 2] {
    let (gap, slip) = spring.split(separation);
    let across =
        spring.shear_stiffness().min(spring.friction_limit / slip.length().max(f64::MIN_POSITIVE));
    [if gap < 0.0 { spring.stiffness } else { 0.0 }, across]
}

fn totals(bodies: usize, contacts: &[Contact], separations: &[DVec3]) -> Vec<[f64; 2]> {
    let mut totals = vec![[0.0; 2]; bodies];
    for (contact, &separation) in contacts.iter().zip(separations) {
        let [along, across] = stiffness(&contact.spring, separation);
        let other = match contact.obstacle {
            Obstacle::Skin { body, .. } => Some(body),
            Obstacle::Collider(_) => None,
        };
        for body in other.into_iter().chain([contact.body]) {
            let total = &mut totals[body as usize];
            *total = [total[0] + along, total[1] + across];
        }
    }
    totals
}

impl Preconditioner {
    pub fn forget(&mut self) {
        self.versions.clear();
    }

    /// Whether it has to be made again.
    pub fn is_stale(&self, versions: impl Iterator<Item = u64>) -> bool {
        self.credit < 0.0 || !versions.eq(self.versions.iter().copied())
    }

    /// Takes note of a pass that a fresh factor would not have needed.
    pub fn charge(&mut self) {
        self.credit -= 1.0;
    }

    /// Whether its springs are much stiffer than those at `separations`. If so, it is now stale.
    pub fn give_up_if_too_stiff(&mut self, contacts: &[Contact], separations: &[DVec3]) -> bool {
        let now = totals(self.totals.len(), contacts, separations);
        let mut pairs = self.totals.as_flattened().iter().zip(now.as_flattened());
        let is_too_stiff = pairs.any(|(then, now)| *then > TOO_STIFF * now);
        if is_too_stiff {
            self.forget();
        }
        is_too_stiff
    }

    /// Factors the bodies' matrices with the springs of `contacts`, at `separations`.
    pub fn factor(
        &mut self,
        bodies: &[&Stiffness],
        contacts: &[Contact],
        separations: &[DVec3],
        rows: &Rows,
    ) -> Result<(), LinearError> {
        let blocks = || {
            bodies.iter().zip(rows.starts()).flat_map(|(body, &start)| {
                body.matrix().blocks().map(move |(at, block)| (at.map(|own| start + own), block))
            })
        };
        let springs = || {
            let all = contacts.iter().zip(separations).zip(rows.all());
            let all = all.map(|((contact, &at), row)| {
                (contact.spring.normal, stiffness(&contact.spring, at), &row.weights)
            });
            all.filter(|spring| spring.1 != [0.0; 2])
        };
        let has_room = |factor: &BlockCholesky| {
            springs().all(|spring| factor.couples(spring.2.iter().map(|entry| entry.0)))
        };
        let mut factor = match self.factor.take().filter(has_room) {
            Some(factor) => factor,
            None => {
                // Contacts that are only about to press get their room now as well.
                let mut cliques: Vec<Vec<u32>> = rows.all()[..contacts.len()]
                    .iter()
                    .map(|row| row.weights.iter().map(|entry| entry.0).collect())
                    .collect();
                cliques.iter_mut().for_each(|clique| clique.sort_unstable());
                cliques.sort_unstable();
                cliques.dedup();
                let coupled = cliques.iter().flat_map(|clique| {
                    clique
                        .iter()
                        .enumerate()
                        .flat_map(|(place, &a)| clique[..place].iter().map(move |&b| [a, b]))
                });
                let size = bodies.iter().map(|body| body.matrix().size()).sum();
                BlockCholesky::new(size, blocks().map(|block| block.0).chain(coupled))?
            }
        };
        factor.clear();
        blocks().for_each(|(at, block)| factor.add(at, block));
        let mut spring_blocks = 0;
        for (normal, [along, across], weights) in springs() {
            let on_normal =
                DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z);
            factor.add_spring(
                weights,
                &(on_normal * (along - across) + DMat3::IDENTITY * across).to_cols_array_2d(),
            );
            spring_blocks += weights.len().pow(2) / 2;
        }
        factor.factor()?;

        let (stored, products) = factor.counts();
        let cost =
            products as f64 + 4.0 * READ_COST * stored as f64 + SPRING_COST * spring_blocks as f64;
        self.credit = cost / (READ_COST * (3 * stored + 2 * contacts.len() + 1) as f64);
        self.versions = bodies.iter().map(|body| body.version).collect();
        self.totals = totals(bodies.len(), contacts, separations);
        self.factor = Some(factor);
        Ok(())
    }

    /// `solution = P⁻¹ vector`.
    pub fn solve(&mut self, vector: &[Segment], solution: &mut [Segment]) {
        self.factor.as_mut().expect("it is factored before it is used").solve(vector, solution);
    }
}
