//! The inner problem of an iteration: the contact forces, given a quadratic model of each body.
//!
//! The direction `d` minimises `gᵀd + ½ dᵀH⁻¹d + contact(x + d)`, with the contact energy exact: a
//! proximal quasi-Newton step. So contacts open, close, stick and slip here, at the cost of small
//! dense products, and the outer iteration converges as if there were none.
//!
//! The unknowns are the forces `f`, with `d = −H (g − Wᵀf)`. Each pass picks a branch of every
//! spring's law and solves the linear system that results by conjugate gradients. Such an active
//! set method is fast but can cycle, so later passes are Newton's method with a line search.

use glam::DVec3;
use sinew_contact::{Contact, LinearSpring};
use sinew_linear::{LinearError, Triple};

use super::rows::Rows;
use super::schur::ContactPreconditioner;
use crate::vectors::{narrow, wide_dot, widen};

/// Passes before the line search takes over.
const ACTIVE_SET_PASSES: u32 = 6;
/// The stiffness with which the active set rule expects bodies to give way, over their stiffness
/// at a single point. Neighbouring contacts move together, which is much softer.
const TRUST: f64 = 0.1;
/// The solve may lose this fraction of the energy that the direction gains.
const INEXACTNESS: f64 = 0.2;
/// Each further pass may lose this many times more: the next iteration will solve again anyway.
const IMPATIENCE: f64 = 1.5;
/// Of `dᵀH⁻¹d`, the model energy falls by a half less the shortfall, which may be this much.
const LARGEST_SHORTFALL: f64 = 0.25;
/// The inexactness for the paper's springs, whose preconditioner is exact.
const DIRECT: f64 = 1e-5;
/// With fewer new contacts, a factor costs less than another pass does.
const WIDE_OVERLAP: usize = 1000;
const MOST_CONJUGATE_GRADIENTS: usize = 200;

/// `displacement = H force` on the touched sites of all bodies.
pub(super) trait Compliance: FnMut(&[Triple], &mut [Triple]) {}
impl<F: FnMut(&[Triple], &mut [Triple])> Compliance for F {}

/// Contact forces and all that is linear in them.
#[derive(Default)]
struct Estimate {
    /// Per contact.
    forces: Vec<DVec3>,
    separations: Vec<DVec3>,
    /// Per touched site, the force less its old load.
    load_changes: Vec<DVec3>,
}

impl Estimate {
    fn parts(&self) -> [&Vec<DVec3>; 3] {
        [&self.forces, &self.separations, &self.load_changes]
    }

    fn parts_mut(&mut self) -> [&mut Vec<DVec3>; 3] {
        [&mut self.forces, &mut self.separations, &mut self.load_changes]
    }

    fn reset(&mut self, contacts: usize, sites: usize) {
        for (part, length) in self.parts_mut().into_iter().zip([contacts, contacts, sites]) {
            part.clear();
            part.resize(length, DVec3::ZERO);
        }
    }

    fn add(&mut self, scale: f64, other: &Self) {
        for (part, other) in self.parts_mut().into_iter().zip(other.parts()) {
            part.iter_mut().zip(other).for_each(|(sum, term)| *sum += scale * term);
        }
    }

    /// Fills in what follows from `forces`, on top of the `load_changes` that are there.
    fn respond(
        &mut self,
        rows: &Rows,
        on_sites: &mut [Vec<Triple>; 2],
        compliance: &mut impl Compliance,
    ) {
        for (index, &force) in
            self.forces.iter().enumerate().filter(|force| *force.1 != DVec3::ZERO)
        {
            rows.scatter(index, force, &mut self.load_changes);
        }
        let [forces, displacements] = on_sites;
        forces.clear();
        forces.extend(self.load_changes.iter().copied().map(narrow));
        displacements.resize(forces.len(), [0.0; 3]);
        compliance(forces, displacements);
        for (index, separation) in self.separations.iter_mut().enumerate() {
            *separation = rows.gather(index, displacements);
        }
    }
}

/// What the bodies would do if their loads stayed.
#[derive(Default)]
pub(super) struct FreeMotion {
    /// Per touched site.
    pub displacements: Vec<Triple>,
    pub loads: Vec<DVec3>,
    /// `dᵀH⁻¹d` of that motion.
    pub energy: f64,
}

#[derive(Default)]
pub(super) struct ContactProblem {
    /// Each spring's branch in this pass.
    pub linear: Vec<LinearSpring>,
    /// Per contact, how far it gives way under its own force alone, roughly.
    pub compliances: Vec<f64>,
    pub free: FreeMotion,
    pub is_solved: bool,
    passes: u32,
    estimate: Estimate,
    /// Per contact, the separation before any motion.
    starts: Vec<DVec3>,
    /// `dᵀH⁻¹d` of the estimate.
    energy: f64,
    /// A gap that is too small to matter.
    negligible_gap: f64,
    inexactness: f64,
    /// The change of the estimate in this pass, and in one conjugate gradient.
    progress: Estimate,
    step: Estimate,
    /// Along each spring's own axes: the residual, its preconditioned form and the direction.
    gaps: Vec<DVec3>,
    guesses: Vec<DVec3>,
    directions: Vec<DVec3>,
    on_sites: [Vec<Triple>; 2],
    newcomers: Vec<usize>,
}

impl ContactProblem {
    /// Starts from the contacts as they are. The first springs are chosen from that alone, since
    /// the free motion is no guide until forces have answered it: where only contact holds the
    /// body, it is huge.
    pub fn begin(&mut self, contacts: &[Contact], rows: &Rows, negligible_gap: f64) {
        self.estimate.reset(contacts.len(), rows.column_count());
        for (index, contact) in contacts.iter().enumerate() {
            self.estimate.forces[index] = contact.force;
            self.estimate.separations[index] = contact.separation;
        }
        (self.negligible_gap, self.inexactness) = (negligible_gap, INEXACTNESS);
        self.passes = 0;
    }

    /// Adds [`Self::free`] to the estimate. What the forces' difference from the old loads does to
    /// the bodies is left for the first pass to find.
    pub fn add_free_motion(&mut self, rows: &Rows) {
        let (estimate, free) = (&mut self.estimate, &self.free);
        estimate
            .load_changes
            .iter_mut()
            .zip(&free.loads)
            .for_each(|(change, load)| *change = -load);
        self.starts.clone_from(&estimate.separations);
        for (index, separation) in estimate.separations.iter_mut().enumerate() {
            *separation += rows.gather(index, &free.displacements);
            rows.scatter(index, estimate.forces[index], &mut estimate.load_changes);
        }
        self.energy = free.energy;
    }

    pub fn forces(&self) -> &[DVec3] {
        &self.estimate.forces
    }

    /// Per touched site, the new load less the old.
    pub fn load_changes(&self) -> &[DVec3] {
        &self.estimate.load_changes
    }

    fn trust(&self, contact: usize) -> f64 {
        if self.passes < ACTIVE_SET_PASSES {
            TRUST / self.compliances[contact]
        } else {
            f64::INFINITY
        }
    }

    /// Moves each friction limit the fraction `rate` of the way to Coulomb's.
    pub fn update_friction(&self, contacts: &mut [Contact], friction: f64, rate: f64) {
        // The line search needs one fixed energy.
        if friction > 0.0 && self.passes < ACTIVE_SET_PASSES {
            for (contact, &force) in contacts.iter_mut().zip(&self.estimate.forces) {
                contact.spring.approach_coulomb(force, friction, rate);
            }
        }
    }

    /// Picks the branch of each spring's law that the estimate points to.
    pub fn choose_branches(&mut self, contacts: &[Contact]) {
        let mut linear = std::mem::take(&mut self.linear);
        linear.clear();
        linear.extend(contacts.iter().enumerate().map(|(index, contact)| {
            let Estimate { separations, forces, .. } = &self.estimate;
            contact.spring.linearise(separations[index], forces[index], self.trust(index))
        }));
        self.linear = linear;
        if self.passes == 0 {
            self.spare_shallow_newcomers(contacts);
        }
    }

    /// Bodies give way round what is pressed. So of a wide overlap that has no forces yet, about the
    /// deeper half will stay in contact (Hertz 1882), and that takes an eighth of the time to factor.
    fn spare_shallow_newcomers(&mut self, contacts: &[Contact]) {
        let is_new = |&it: &usize| self.linear[it].stiffness[0] > 0.0 && contacts[it].push() <= 0.0;
        self.newcomers.clear();
        self.newcomers.extend((0..contacts.len()).filter(is_new));
        if self.newcomers.len() >= WIDE_OVERLAP {
            let half = self.newcomers.len() / 2;
            let by_gap = |&a: &usize, &b: &usize| contacts[a].gap().total_cmp(&contacts[b].gap());
            for &shallow in &*self.newcomers.select_nth_unstable_by(half, by_gap).2 {
                self.linear[shallow].stiffness = [0.0; 3];
                self.linear[shallow].preload = DVec3::ZERO;
            }
        }
    }

    /// The paper's springs instead: isotropic, on each proxy that is inside, and pulling it to
    /// where the contact's force would vanish.
    pub fn choose_isotropic_springs(&mut self, contacts: &[Contact]) {
        self.inexactness = DIRECT;
        self.estimate.forces.fill(DVec3::ZERO);
        self.linear.clear();
        for (contact, separation) in contacts.iter().zip(&mut self.estimate.separations) {
            let spring = contact.spring;
            *separation = -spring.force(contact.separation) / spring.stiffness;
            let stiffness = [if contact.presses() { spring.stiffness } else { 0.0 }; 3];
            self.linear.push(LinearSpring { preload: DVec3::ZERO, axes: DVec3::AXES, stiffness });
        }
    }

    /// `dᵀH⁻¹d` of the estimate: at the solution, at most twice the energy that the direction gains.
    fn gain(&self) -> f64 {
        // It is a difference of single-precision terms.
        self.energy.max(1e-6 * self.free.energy)
    }

    fn negligible_energy(&self) -> f64 {
        let stiffness: f64 = self.linear.iter().map(|linear| linear.stiffness[0]).sum();
        stiffness * self.negligible_gap.powi(2)
    }

    /// The energy that may be lost to an inexact solve.
    fn allowance(&self) -> f64 {
        self.inexactness * self.gain() + self.negligible_energy()
    }

    /// Begins the paper's dense solve, which is for its springs and for bodies that carry no load.
    pub fn begin_direct_solve(
        &self,
        contacts: &[Contact],
        preconditioner: &mut ContactPreconditioner,
    ) -> Result<(), LinearError> {
        match self.estimate.load_changes.iter().all(|&change| change == DVec3::ZERO) {
            true => preconditioner.load(contacts, &self.estimate.separations),
            false => Ok(()),
        }
    }

    /// Returns whether that solve was possible; if not, [`Self::solve`] has to iterate.
    pub fn end_direct_solve(
        &mut self,
        contacts: &[Contact],
        rows: &Rows,
        preconditioner: &mut ContactPreconditioner,
    ) -> bool {
        let Estimate { forces, load_changes, .. } = &mut self.estimate;
        let is_solved = preconditioner.unload(contacts, forces);
        if is_solved {
            forces
                .iter()
                .enumerate()
                .for_each(|(index, &force)| rows.scatter(index, force, load_changes));
        }
        is_solved
    }

    /// Solves for the forces on the chosen branches.
    pub fn solve(
        &mut self,
        contacts: &[Contact],
        rows: &Rows,
        preconditioner: &mut ContactPreconditioner,
        mut compliance: impl Compliance,
    ) {
        self.progress.reset(contacts.len(), rows.column_count());
        self.step.reset(contacts.len(), rows.column_count());
        if self.passes == 0 {
            std::mem::swap(&mut self.step.load_changes, &mut self.estimate.load_changes);
        }
        // Along a free axis the force is known.
        for ((change, linear), &force) in
            self.step.forces.iter_mut().zip(&self.linear).zip(&self.estimate.forces)
        {
            if linear.stiffness.contains(&0.0) {
                let free = (0..3).filter(|&axis| linear.stiffness[axis] == 0.0);
                let along: DVec3 =
                    free.map(|axis| linear.axes[axis] * linear.axes[axis].dot(force)).sum();
                let rounding = 1e-9 * force.length();
                *change = Some(linear.preload - along)
                    .filter(|change| change.length() > rounding)
                    .unwrap_or_default();
            }
        }
        self.step.respond(rows, &mut self.on_sites, &mut compliance);
        if self.passes == 0 {
            let moves = self.free.displacements.iter().zip(&self.on_sites[1]);
            let work =
                |(load, (&free, &own)): (&DVec3, _)| load.dot(2.0 * widen(free) + widen(own));
            self.energy += self.step.load_changes.iter().zip(moves).map(work).sum::<f64>();
            self.estimate.add(1.0, &self.step);
        } else {
            self.take_step(1.0);
        }

        for vector in [&mut self.gaps, &mut self.guesses, &mut self.directions] {
            vector.clear();
            vector.resize(contacts.len(), DVec3::ZERO);
        }
        let mut last_product = f64::INFINITY;
        for _ in 0..MOST_CONJUGATE_GRADIENTS {
            let mut loss = 0.0;
            for (index, (gap, linear)) in self.gaps.iter_mut().zip(&self.linear).enumerate() {
                *gap = -self.estimate.violation(index, linear);
                loss += (*gap * *gap).dot(linear.stiffness.into());
            }
            if loss <= 0.5 * self.allowance() {
                break;
            }
            preconditioner.apply(
                contacts,
                &self.linear,
                &self.compliances,
                &self.gaps,
                &mut self.guesses,
            );
            let product = wide_dot(&self.gaps, &self.guesses);
            self.step.load_changes.fill(DVec3::ZERO);
            for (index, direction) in self.directions.iter_mut().enumerate() {
                *direction = self.guesses[index] + product / last_product * *direction;
                let [x, y, z] = self.linear[index].axes;
                self.step.forces[index] = x * direction.x + y * direction.y + z * direction.z;
            }
            self.step.respond(rows, &mut self.on_sites, &mut compliance);
            let curvature: f64 = (self.directions.iter().zip(&self.linear).enumerate())
                .map(|(index, (direction, linear))| {
                    direction.dot(self.step.violation(index, linear))
                })
                .sum();
            if !(product > 0.0 && curvature > 0.0) {
                break;
            }
            self.take_step(product / curvature);
            last_product = product;
        }
        if self.passes >= ACTIVE_SET_PASSES {
            self.search_line(contacts);
        }
        self.passes += 1;
    }

    fn take_step(&mut self, length: f64) {
        self.energy += self.estimate.energy_change(&self.starts, length, &self.step);
        self.estimate.add(length, &self.step);
        self.progress.add(length, &self.step);
    }

    /// Goes back along this pass's progress to the lowest energy. It is convex, so bisection on its
    /// slope finds that.
    fn search_line(&mut self, contacts: &[Contact]) {
        let (estimate, progress) = (&self.estimate, &self.progress);
        let slope = |back: f64| {
            let term = |(index, contact): (usize, &Contact)| {
                let separation = estimate.separations[index] - back * progress.separations[index];
                let force = estimate.forces[index] - back * progress.forces[index];
                (force - contact.spring.force(separation)).dot(progress.separations[index])
            };
            contacts.iter().enumerate().map(term).sum::<f64>()
        };
        if slope(0.0) > 0.0 {
            let (mut beyond, mut short) = (0.0, 1.0);
            for _ in 0..12 {
                let middle = 0.5 * (beyond + short);
                *if slope(middle) > 0.0 { &mut beyond } else { &mut short } = middle;
            }
            self.energy += self.estimate.energy_change(&self.starts, -beyond, &self.progress);
            self.estimate.add(-beyond, &self.progress);
        }
    }

    /// Sets [`Self::is_solved`] if the forces obey the springs' laws well enough, and the direction
    /// goes downhill. Under friction the first does not imply the second.
    pub fn judge(&mut self, contacts: &[Contact]) {
        let Estimate { separations, forces, .. } = &self.estimate;
        let (mut mismatch, mut shortfall) = (0.0, 0.0);
        for (index, Contact { spring, separation: start, .. }) in contacts.iter().enumerate() {
            let (end, force) = (separations[index], forces[index]);
            mismatch += spring.mismatch(end, force, TRUST / self.compliances[index]);
            // By convexity this is never positive for the true force.
            shortfall += spring.energy(end) - spring.energy(*start) + force.dot(end - start);
        }
        let descends = shortfall <= LARGEST_SHORTFALL * self.gain() + self.negligible_energy();
        self.is_solved = mismatch <= self.allowance() * IMPATIENCE.powi(self.passes as i32 - 1);
        if self.is_solved && !descends {
            (self.is_solved, self.inexactness) = (false, 0.3 * self.inexactness);
        }
    }
}

impl Estimate {
    /// What `length` of a `step` in the forces alone adds to `dᵀH⁻¹d`.
    fn energy_change(&self, starts: &[DVec3], length: f64, step: &Self) -> f64 {
        let term = |(index, force): (usize, &DVec3)| {
            let moved = self.separations[index] - starts[index];
            force.dot(2.0 * moved + length * step.separations[index])
        };
        length * step.forces.iter().enumerate().map(term).sum::<f64>()
    }

    /// `separation + force / stiffness` along each axis of a spring that is not free.
    fn violation(&self, contact: usize, linear: &LinearSpring) -> DVec3 {
        let (separation, force) = (self.separations[contact], self.forces[contact]);
        DVec3::from([0, 1, 2].map(|axis| match linear.stiffness[axis] {
            0.0 => 0.0,
            stiffness => linear.axes[axis].dot(separation + force / stiffness),
        }))
    }
}
