//! Pins, bones, colliders, pressures and targets that the host takes over from their keys.

use std::collections::BTreeMap;

use glam::{DAffine3, DQuat, DVec3};
use serde::{Deserialize, Serialize};
use sinew_geometry::Motion;
use sinew_solvers::{Scene, Schedule, Solver};

use super::{Simulation, index_of, number, vector};
use crate::error::{Error, Result};
use crate::limits::LARGEST_NUMBER;

/// Where something rigid is, relative to its place at rest: a rotation, and then a translation.
/// The default is that place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    translation: [f64; 3],
    rotation: DQuat,
    about: [f64; 3],
}

impl Pose {
    /// At rest.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the translation.
    #[must_use]
    pub fn translate(self, translation: [f64; 3]) -> Self {
        Self { translation, ..self }
    }

    /// Sets the rotation, as a quaternion `[x, y, z, w]` of any length.
    #[must_use]
    pub fn rotate(self, quaternion: [f64; 4]) -> Self {
        Self { rotation: DQuat::from_array(quaternion), ..self }
    }

    /// Sets the centre of the rotation, which is otherwise the origin.
    #[must_use]
    pub fn about(self, about: [f64; 3]) -> Self {
        Self { about, ..self }
    }

    fn checked(self) -> Result<(DAffine3, DVec3)> {
        let (translation, about) =
            (vector("the translation", self.translation)?, vector("the centre", self.about)?);
        if !self.rotation.length().is_normal() {
            let cause = format!("the quaternion {:?} is no rotation", self.rotation.to_array());
            return Err(Error::bad_input(cause).cure("give [0, 0, 0, 1] for none"));
        }
        let rotation = self.rotation.normalize();
        Ok((
            DAffine3::from_rotation_translation(rotation, translation + about - rotation * about),
            about,
        ))
    }
}

/// By the name of its body, if it has one, and its own place in its list.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Control {
    Pin(String, usize),
    Bone(String, usize),
    Collider(usize),
    Pressure(String, usize),
    Target(String, usize),
}

#[derive(Clone, Serialize, Deserialize)]
enum Course {
    /// At the frames before, at and after the one when it was set. The solver looks a frame back.
    Poses {
        frame: usize,
        poses: Box<[DAffine3; 3]>,
        pivot: DVec3,
    },
    Level(Schedule<f64>),
}

/// What a control follows.
enum Setting<'a> {
    Motion(&'a mut Motion),
    Level(&'a mut Schedule<f64>),
}

impl Control {
    /// None if its body has gone.
    fn setting<'a>(&self, scene: &'a mut Scene) -> Option<Setting<'a>> {
        let Scene { bodies, colliders, .. } = scene;
        let body = bodies.iter_mut().find(|body| Some(&*body.name) == self.body());
        Some(match self {
            Self::Pin(_, index) => Setting::Motion(&mut body?.pins.get_mut(*index)?.motion),
            Self::Bone(_, index) => Setting::Motion(&mut body?.bones.get_mut(*index)?.motion),
            Self::Collider(index) => Setting::Motion(&mut colliders.get_mut(*index)?.motion),
            Self::Pressure(_, index) => {
                Setting::Level(&mut body?.pressures.get_mut(*index)?.pascals)
            }
            Self::Target(_, index) => Setting::Level(&mut body?.targets.get_mut(*index)?.weight),
        })
    }

    fn body(&self) -> Option<&str> {
        match self {
            Self::Pin(body, _)
            | Self::Bone(body, _)
            | Self::Pressure(body, _)
            | Self::Target(body, _) => Some(body),
            Self::Collider(_) => None,
        }
    }
}

impl Course {
    fn impose(&self, control: &Control, scene: &mut Scene) {
        let rate = scene.frame_rate;
        match (self, control.setting(scene)) {
            (&Self::Poses { frame, ref poses, pivot }, Some(Setting::Motion(motion))) => {
                *motion =
                    Motion::sampled(rate, pivot, **poses).delayed((frame as f64 - 1.0) / rate);
            }
            (Self::Level(schedule), Some(Setting::Level(level))) => level.clone_from(schedule),
            _ => {}
        }
    }
}

/// All that the host has taken over.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Steering(BTreeMap<Control, Course>);

impl Steering {
    /// Makes `solver` follow this instead of `former`. `unsteered` has the script's own keys.
    pub fn replace(&self, former: &Self, unsteered: &mut Scene, solver: &mut Solver) {
        solver.steer(|scene| {
            for control in former.0.keys() {
                match (control.setting(scene), control.setting(unsteered)) {
                    (Some(Setting::Motion(own)), Some(Setting::Motion(keyed))) => {
                        own.clone_from(keyed)
                    }
                    (Some(Setting::Level(own)), Some(Setting::Level(keyed))) => {
                        own.clone_from(keyed)
                    }
                    _ => {}
                }
            }
            self.0.iter().for_each(|(control, course)| course.impose(control, scene));
        });
    }

    pub fn forget_body(&mut self, name: &str) {
        self.0.retain(|control, _| control.body() != Some(name));
    }
}

/// Each of these goes steadily to its new value during the next frame, and then holds it. Its keys
/// no longer count. What a script has not named is called by its number, as in `"0"`.
impl Simulation {
    /// Moves the nodes that a pin holds.
    pub fn move_pin(&mut self, body: &str, pin: &str, pose: Pose) -> Result<()> {
        let pins = &self.method.scene().bodies[self.body_index(body)?].pins;
        let index = index_of("pin", pin, pins.iter().map(|it| &*it.name))?;
        let course = self.towards(&pins[index].motion, pose)?;
        self.steer(Control::Pin(body.to_owned(), index), course);
        Ok(())
    }

    /// Moves one bone. The pose is its whole motion, so the bones that hang on it do not follow.
    pub fn move_bone(&mut self, body: &str, bone: &str, pose: Pose) -> Result<()> {
        let bones = &self.method.scene().bodies[self.body_index(body)?].bones;
        let index = index_of("bone", bone, bones.iter().map(|it| &*it.name))?;
        let course = self.towards(&bones[index].motion, pose)?;
        self.steer(Control::Bone(body.to_owned(), index), course);
        Ok(())
    }

    /// Moves a collider.
    pub fn move_collider(&mut self, collider: &str, pose: Pose) -> Result<()> {
        let index =
            index_of("collider", collider, self.scene.collider_names.iter().map(String::as_str))?;
        let course = self.towards(&self.method.scene().colliders[index].motion, pose)?;
        self.steer(Control::Collider(index), course);
        Ok(())
    }

    /// Sets one of a body's `[[body.pressure]]`.
    pub fn set_pressure(&mut self, body: &str, pressure: &str, pascals: f64) -> Result<()> {
        let pressures = &self.method.scene().bodies[self.body_index(body)?].pressures;
        let index = index_of("pressure", pressure, pressures.iter().map(|it| &*it.name))?;
        let pascals = number("the pressure", pascals, [-LARGEST_NUMBER, LARGEST_NUMBER])?;
        let course = Course::Level(pressures[index].pascals.diverted(self.coming_frame(), pascals));
        self.steer(Control::Pressure(body.to_owned(), index), course);
        Ok(())
    }

    /// Sets the weight of one of a body's `[[body.target]]`, from 0 to 1.
    pub fn set_target(&mut self, body: &str, target: &str, weight: f64) -> Result<()> {
        let targets = &self.method.scene().bodies[self.body_index(body)?].targets;
        let index = index_of("target", target, targets.iter().map(|it| &*it.name))?;
        let weight = number("the weight", weight, [0.0, 1.0])?;
        let course = Course::Level(targets[index].weight.diverted(self.coming_frame(), weight));
        self.steer(Control::Target(body.to_owned(), index), course);
        Ok(())
    }

    fn towards(&self, motion: &Motion, pose: Pose) -> Result<Course> {
        let ((pose, pivot), [now, then]) = (pose.checked()?, self.coming_frame());
        let poses = Box::new([motion.at(2.0 * now - then), motion.at(now), pose]);
        Ok(Course::Poses { frame: self.frame(), poses, pivot })
    }

    fn steer(&mut self, control: Control, course: Course) {
        self.method.steer(|scene| course.impose(&control, scene));
        self.steering.0.insert(control, course);
    }
}
