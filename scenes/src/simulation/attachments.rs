//! Hooks, sutures and forces, which act on points of the material.

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_geometry::{Embedded, Solid, closest_on_triangle};
use sinew_solvers::{Schedule, Solver, SolverError, Tie};

use super::{Simulation, explain, index_of, number, vector};
use crate::error::{Error, Result, abridged};
use crate::limits::LARGEST_NUMBER;

/// A point may be outside the material by the larger of this many cells, and this much of the
/// body's diagonal. It then stands for the nearest point of the surface.
const LEEWAY: (f64, f64) = (1.0, 0.02);
/// After a cut, a point that is this many cells from the material has been excised.
const EXCISED: f64 = 0.05;
/// A suture holds this many cells within a wall, and one that it meets at this cosine at least.
const BITE: f64 = 0.02;
const STEEP: f64 = 0.3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Attachments {
    ties: Vec<Attachment>,
    /// For the next frame: a body, a point of it, and the force there.
    pushes: Vec<(String, Embedded, DVec3)>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Attachment {
    name: String,
    body: String,
    tie: Tie,
}

/// Where `point` is in the tets of a body.
pub(crate) fn anchor(solid: &Solid, body: &str, point: DVec3) -> Result<Embedded> {
    let ((anchor, distance), bounds) = (solid.anchor(point), solid.skin.mesh.bounds());
    if distance <= (LEEWAY.0 * solid.cell_size).max(LEEWAY.1 * bounds.diagonal()) {
        return Ok(anchor);
    }
    let [point, nearest] =
        [point, anchor.position(&solid.mesh.nodes)].map(|it| it.as_vec3().to_array());
    Err(Error::bad_input(format!("the point {point:?} is {distance:.3e} m outside body `{body}`"))
        .cure(format!("give a point of the body as it is at rest; the nearest is {nearest:?}")))
}

/// Slides the ends of a suture along it, to just within the walls that it passes through, if any.
/// Were they drawn together from further in, the flesh between would have to vanish.
fn at_walls(solid: &Solid, [from, to]: [DVec3; 2]) -> [DVec3; 2] {
    let ((along, length), bite) = ((to - from).normalize_and_length(), BITE * solid.cell_size);
    let (mut exit, mut entry) = (f64::INFINITY, f64::NEG_INFINITY);
    for triangle in 0..solid.skin.mesh.triangles.len() as u32 {
        let corners @ [a, b, c] = solid.skin.mesh.corners(triangle).map(|corner| corner - from);
        let normal = (b - a).cross(c - a).normalize_or_zero();
        let (facing, reach) = (normal.dot(along), normal.dot(a) / normal.dot(along));
        if facing.abs() > STEEP && (0.0..=length).contains(&reach) {
            let [u, v, w] = closest_on_triangle(reach * along, corners);
            if (u * a + v * b + w * c).distance(reach * along) < bite {
                (exit, entry) =
                    if facing > 0.0 { (exit.min(reach), entry) } else { (exit, entry.max(reach)) };
            }
        }
    }
    if exit < entry {
        [exit - bite, entry + bite].map(|it| from + it.clamp(0.0, length) * along)
    } else {
        [from, to]
    }
}

impl Attachments {
    /// Gives each body of `solver` its own.
    pub fn impose(&self, solver: &mut Solver) -> Result<(), SolverError> {
        for index in 0..solver.scene().bodies.len() {
            let name = &solver.scene().bodies[index].name;
            let ties =
                self.ties.iter().filter(|it| it.body == *name).map(|it| it.tie.clone()).collect();
            let pushes =
                self.pushes.iter().filter(|it| it.0 == *name).map(|it| (it.1, it.2)).collect();
            solver.tie(index, ties)?;
            solver.push(index, pushes);
        }
        Ok(())
    }

    pub fn forget_body(&mut self, name: &str) {
        self.ties.retain(|it| it.body != name);
        self.pushes.retain(|it| it.0 != name);
    }

    /// Finds those of a body again, now that it has been cut. Returns what has been lost.
    pub fn follow_cut(&mut self, body: &str, [uncut, cut]: [&Solid; 2]) -> Vec<String> {
        let follow = |point: &mut Embedded| {
            let (anchor, distance) = cut.anchor(point.position(&uncut.mesh.nodes));
            *point = anchor;
            distance <= EXCISED * cut.cell_size
        };
        self.pushes.retain_mut(|it| it.0 != body || follow(&mut it.1));
        let is_lost = |Attachment { body: own, tie, .. }: &mut Attachment| {
            own == body && !(follow(&mut tie.point) && tie.other.as_mut().is_none_or(follow))
        };
        let lost = self.ties.extract_if(.., is_lost);
        lost.map(|it| format!("`{}` has gone with the flesh that it held", it.name)).collect()
    }
}

impl Simulation {
    /// Pushes on a point of a body during the next frame, in newtons. Forces add up.
    pub fn apply_force(&mut self, body: &str, point: [f64; 3], force: [f64; 3]) -> Result<()> {
        let push = (body.to_owned(), self.anchor(body, point)?, vector("the force", force)?);
        self.attach(|attachments| attachments.pushes.push(push))
    }

    /// Holds a point of a body where it is now, with a stiff spring called `name`.
    pub fn hook(&mut self, name: &str, body: &str, point: [f64; 3]) -> Result<()> {
        self.hook_along(name, body, point.into(), &[])
    }

    /// Takes a hook to `position` in the world, steadily during the next frame.
    pub fn drag(&mut self, hook: &str, position: [f64; 3]) -> Result<()> {
        let index = self.tie_index(hook)?;
        let tie = &self.attachments.ties[index].tie;
        if tie.other.is_some() {
            return Err(Error::bad_input(format!("`{hook}` is a suture")).cure("drag a hook"));
        }
        let goal = tie.goal.diverted(self.coming_frame(), vector("the position", position)?);
        self.attach(|attachments| attachments.ties[index].tie.goal = goal)
    }

    /// Draws two points of a body together within `duration` seconds, and holds them so, with a
    /// stiff spring called `name`. If a wound lies between them at rest, it is its walls that meet.
    pub fn suture(
        &mut self,
        name: &str,
        body: &str,
        from: [f64; 3],
        to: [f64; 3],
        duration: f64,
    ) -> Result<()> {
        let solid = &self.scene.prepared.bodies[self.body_index(body)?].solid;
        let ends = [self.anchor(body, from)?, self.anchor(body, to)?]
            .map(|it| it.position(&solid.mesh.nodes));
        let [point, other] = at_walls(solid, ends).map(|end| solid.anchor(end).0);
        let end = self.time() + number("the duration", duration, [0.0, LARGEST_NUMBER])?;
        self.add_tie(name, body, (point, Some(other)), |_| vec![(end, DVec3::ZERO)])
    }

    /// Takes a hook or a suture out.
    pub fn release(&mut self, name: &str) -> Result<()> {
        let index = self.tie_index(name)?;
        self.attach(|attachments| drop(attachments.ties.remove(index)))
    }

    /// Where each hook and each end of a suture is.
    pub(crate) fn tie_points(&self) -> Vec<DVec3> {
        let ends = self.attachments.ties.iter().flat_map(|Attachment { body, tie, .. }| {
            let nodes = self.body_index(body).map_or(&[][..], |body| self.method.positions(body));
            [Some(tie.point), tie.other].into_iter().flatten().map(|end| end.position(nodes))
        });
        ends.collect()
    }

    /// Each of `keys` is a time, and how far the hook has moved by then.
    pub(super) fn hook_along(
        &mut self,
        name: &str,
        body: &str,
        point: DVec3,
        keys: &[(f64, DVec3)],
    ) -> Result<()> {
        let (ends, now) = ((self.anchor(body, point.into())?, None), self.time());
        self.add_tie(name, body, ends, |start| {
            keys.iter().map(|key| (key.0.max(now), start + key.1)).collect()
        })
    }

    /// A force lasts one frame.
    pub(super) fn end_pushes(&mut self) {
        if !std::mem::take(&mut self.attachments.pushes).is_empty() {
            (0..self.scene.prepared.bodies.len())
                .for_each(|body| self.method.push(body, Vec::new()));
        }
    }

    fn anchor(&self, body: &str, point: [f64; 3]) -> Result<Embedded> {
        anchor(
            &self.scene.prepared.bodies[self.body_index(body)?].solid,
            body,
            vector("the point", point)?,
        )
    }

    fn tie_index(&self, name: &str) -> Result<usize> {
        index_of("hook or suture", name, self.attachments.ties.iter().map(|it| &*it.name))
    }

    /// `keys` gives the tie's later goals, from the one that it meets now.
    fn add_tie(
        &mut self,
        name: &str,
        body: &str,
        (point, other): (Embedded, Option<Embedded>),
        keys: impl FnOnce(DVec3) -> Vec<(f64, DVec3)>,
    ) -> Result<()> {
        if self.tie_index(name).is_ok() {
            let cause =
                format!("there is a hook or suture called `{}` already", abridged(name, 64));
            return Err(Error::bad_input(cause).cure("release it first, or use another name"));
        }
        let nodes = self.method.positions(self.body_index(body)?);
        let start = point.position(nodes) - other.map_or(DVec3::ZERO, |it| it.position(nodes));
        let goal = keys(start)
            .into_iter()
            .fold(Schedule::starting(self.time(), start), |it, key| it.then(key.0, key.1));
        let attachment = Attachment {
            name: name.to_owned(),
            body: body.to_owned(),
            tie: Tie { point, other, goal },
        };
        self.attach(|attachments| attachments.ties.push(attachment))
    }

    fn attach(&mut self, change: impl FnOnce(&mut Attachments)) -> Result<()> {
        let mut changed = self.attachments.clone();
        change(&mut changed);
        if let Err(error) = changed.impose(&mut self.method) {
            self.attachments.impose(&mut self.method).ok();
            return Err(explain(error, &self.scene));
        }
        self.attachments = changed;
        Ok(())
    }
}
