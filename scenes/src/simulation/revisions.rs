//! Cuts, and bodies that come and go.
//!
//! Each is a function of the scene at rest and not of its state. So a checkpoint holds just the list
//! of them, and any simulation of the same scene can make them again.

use serde::{Deserialize, Serialize};
use sinew_geometry::{self as geometry, Aabb, CutError, Primitive, Solid, Tool};
use sinew_solvers::{Method, Solver, SolverError};

use super::{Simulation, explain, index_of, number, vector};
use crate::error::{Error, Result};
use crate::limits::{LARGEST_NUMBER, SMALLEST_NUMBER};
use crate::scene::{Addition, Options, Scene};

/// The way of a blade or a punch: a path on or near the surface at rest, and how far in from there.
#[derive(Clone, Debug, PartialEq)]
pub struct Stroke(geometry::Stroke);

impl Stroke {
    /// Right through the body, against its mean normal along `path`.
    pub fn along(path: &[[f64; 3]]) -> Self {
        Self(geometry::Stroke {
            path: bytemuck::cast_slice(path).to_vec(),
            direction: None,
            depth: None,
        })
    }

    /// Sets the direction in which it goes in.
    #[must_use]
    pub fn direction(mut self, direction: [f64; 3]) -> Self {
        self.0.direction = Some(direction.into());
        self
    }

    /// Sets how far beyond the path it goes, in metres.
    #[must_use]
    pub fn depth(mut self, depth: f64) -> Self {
        self.0.depth = Some(depth);
        self
    }
}

/// A part to take out of a body at rest.
#[derive(Clone, Debug, PartialEq)]
pub struct Excision(Tool);

impl Excision {
    /// What a stroke encloses, when its path is closed.
    pub fn within(outline: Stroke) -> Self {
        Self(Tool::Punch(outline.0))
    }

    /// A box between two opposite corners.
    pub fn cuboid(corner: [f64; 3], opposite: [f64; 3]) -> Self {
        Self(Tool::Shape(Primitive::Box {
            bounds: Aabb { min: corner.into(), max: opposite.into() },
        }))
    }

    /// A ball.
    pub fn sphere(centre: [f64; 3], radius: f64) -> Self {
        Self(Tool::Shape(Primitive::Sphere { centre: centre.into(), radius }))
    }

    /// All within `radius` of a segment.
    pub fn capsule(from: [f64; 3], to: [f64; 3], radius: f64) -> Self {
        Self(Tool::Shape(Primitive::Capsule { from: from.into(), to: to.into(), radius }))
    }
}

/// Refuses what a script could not have said either.
fn checked(mut tool: Tool) -> Result<Tool> {
    let (points, lengths) = match &mut tool {
        Tool::Blade(stroke) | Tool::Punch(stroke) => (
            stroke.path.iter().copied().chain(stroke.direction).collect(),
            Vec::from_iter(stroke.depth),
        ),
        Tool::Shape(Primitive::Sphere { centre, radius }) => (vec![*centre], vec![*radius]),
        Tool::Shape(Primitive::Capsule { from, to, radius }) => (vec![*from, *to], vec![*radius]),
        Tool::Shape(Primitive::Box { bounds }) => {
            let corners =
                [vector("a corner", bounds.min.into())?, vector("a corner", bounds.max.into())?];
            *bounds = Aabb::from_points(corners);
            (Vec::new(), bounds.size().to_array().into())
        }
    };
    for point in points {
        vector("a point of the cut", point.into())?;
    }
    for length in lengths {
        number("a depth or size of the cut", length, [SMALLEST_NUMBER, 2.0 * LARGEST_NUMBER])?;
    }
    Ok(tool)
}

pub(crate) fn cannot_cut(error: CutError, body: &str, solid: &Solid) -> Error {
    let Aabb { min, max } = solid.skin.mesh.bounds();
    Error::bad_input(format!("this cut of body `{body}` {error}")).cure(match error {
        CutError::Misses | CutError::LeavesNothing => format!(
            "give it on the body as it is at rest, which reaches from {:?} to {:?}",
            min.as_vec3().to_array(),
            max.as_vec3().to_array()
        ),
        CutError::Degenerate => {
            "give a `direction` that goes into the body, across the path".to_owned()
        }
        CutError::OutlineCrosses => "list its points in order round it".to_owned(),
        CutError::Unclosed => {
            "move it a little; `sinew check` shows where the mesh crosses".to_owned()
        }
    })
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) enum Revision {
    Cut { body: String, tool: Tool },
    Add(Addition),
    Remove { body: String },
}

impl Revision {
    /// The scene and its solver afterwards, and what the user should know.
    pub fn make(&self, scene: &Scene, solver: &Solver) -> Result<(Scene, Solver, Vec<String>)> {
        let bodies = &scene.prepared.bodies;
        let index_of = |body: &str| index_of("body", body, bodies.iter().map(|it| &*it.name));
        match self {
            Self::Cut { .. } if scene.prepared.solver.method != Method::Projective => {
                Err(Error::bad_input("only the `projective` method can cut")
                    .cure("set `solver.method` to that"))
            }
            Self::Cut { body, tool } => {
                let index = index_of(body)?;
                let (solver, notices) = solver.cut(index, tool).map_err(|error| match error {
                    SolverError::Cut(error) => cannot_cut(error, body, &bodies[index].solid),
                    other => explain(other, scene),
                })?;
                Ok((scene.with_cut(index, &solver.scene().bodies[index]), solver, notices))
            }
            Self::Add(addition) => {
                let (grown, warnings) = scene.with_bodies(addition)?;
                let added = grown.prepared.bodies[bodies.len()..].to_vec();
                let solver = solver.with_bodies(added).map_err(|error| explain(error, &grown))?;
                Ok((grown, solver, warnings))
            }
            Self::Remove { body } => {
                let index = index_of(body)?;
                if bodies.len() == 1 {
                    return Err(Error::bad_input(format!("`{body}` is the only body"))
                        .cure("add another first"));
                }
                let solver = solver.without_body(index).map_err(|error| explain(error, scene))?;
                Ok((scene.without_body(index), solver, Vec::new()))
            }
        }
    }
}

/// Each of these sets the method up again, in part, and carries positions and velocities over.
impl Simulation {
    /// Makes an incision, under the `projective` method. It keeps the body's mass, and its surface
    /// closed. A piece that comes free stays a part of the body.
    pub fn cut(&mut self, body: &str, stroke: Stroke) -> Result<()> {
        self.revise(Revision::Cut { body: body.to_owned(), tool: checked(Tool::Blade(stroke.0))? })
    }

    /// Takes a part out of a body, under the `projective` method.
    pub fn excise(&mut self, body: &str, part: Excision) -> Result<()> {
        self.revise(Revision::Cut { body: body.to_owned(), tool: checked(part.0)? })
    }

    /// Adds the bodies of a script that has nothing but `[[body]]` tables. Its times are those of
    /// the scene, and its paths are relative to the working directory.
    pub fn add_bodies(&mut self, script: &str, options: &Options) -> Result<()> {
        self.revise(Revision::Add(Addition::new(script, options)?))
    }

    /// Takes a body away, with its hooks, sutures and stages. One must be left.
    pub fn remove_body(&mut self, body: &str) -> Result<()> {
        self.revise(Revision::Remove { body: body.to_owned() })
    }

    pub(super) fn revise(&mut self, revision: Revision) -> Result<()> {
        let (scene, mut solver, mut notices) = revision.make(&self.scene, &self.method)?;
        let mut attachments = self.attachments.clone();
        match &revision {
            Revision::Cut { body, .. } => {
                let index = self.body_index(body)?;
                let solids = [&self.scene, &scene].map(|it| &*it.prepared.bodies[index].solid);
                notices.extend(attachments.follow_cut(body, solids));
            }
            Revision::Add(_) => solver.check_clearance().map_err(|error| explain(error, &scene))?,
            Revision::Remove { body } => attachments.forget_body(body),
        }
        attachments.impose(&mut solver).map_err(|error| explain(error, &scene))?;

        if let Revision::Remove { body } = &revision {
            self.steering.forget_body(body);
            self.stages.retain(|stage| stage.0 != *body);
        }
        self.history.stages = self.history.stages_with(self.method.graph());
        (self.scene, self.method, self.attachments) = (scene, solver, attachments);
        self.revisions.push(revision);
        self.placer.follow(&self.scene, self.method.graph(), self.history.stepped);
        self.forget_normals();
        self.warn(notices);
        Ok(())
    }
}
