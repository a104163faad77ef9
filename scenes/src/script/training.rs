//! What the `subspace` method is trained on, and what it cannot simulate.

use glam::{DAffine3, DQuat, DVec3};
use sinew_solvers::Method;

use super::Located;
use super::bone::{self, ClipChoice};
use super::field::{Field, Table};
use super::settings::under;
use crate::error::Result;

const DEFAULT_POSES: u32 = 96;
const MOST_POSES: u32 = 400;

/// `body.training`.
pub(crate) struct TrainingScript {
    /// The most poses to solve.
    pub poses: usize,
    pub clips: Vec<Located<ClipChoice>>,
}

/// An entry of a bone's `range`.
pub(crate) struct Hinge {
    axis: DVec3,
    pub about: DVec3,
    /// The greatest angle, which is not below zero, and the least, which is not above; in radians.
    pub limits: [f64; 2],
}

impl TrainingScript {
    pub(super) fn read(body: &Table) -> Result<Self> {
        let training = body.section("training", &["poses", "clips"])?;
        let poses = training.or("poses", DEFAULT_POSES, |field| field.whole(1..=MOST_POSES))?;
        if let Some(clips) = training.get("clips").filter(|clips| clips.list().is_err()) {
            return Err(clips.must_be("a list of clips").cure("write [\"Walk\", \"Run\"]"));
        }
        Ok(Self { poses: poses as usize, clips: training.each("clips", bone::clip)? })
    }
}

impl Hinge {
    pub(super) fn read(field: &Field) -> Result<Self> {
        let hinge = field.table(&["axis", "about", "min", "max"])?;
        let limit = |key, sign: f64, wanted| {
            let within = |degrees: f64| (0.0..=180.0).contains(&(sign * degrees));
            hinge.or(key, 0.0, |field| field.number_that(within, wanted)).map(f64::to_radians)
        };
        Ok(Self {
            axis: hinge.required("axis", Field::direction)?,
            about: hinge.or("about", DVec3::ZERO, Field::vector)?,
            limits: [limit("max", 1.0, "from 0 to 180")?, limit("min", -1.0, "from -180 to 0")?],
        })
    }

    pub fn turned(&self, angle: f64) -> DAffine3 {
        let rotation = DQuat::from_axis_angle(self.axis, angle);
        DAffine3::from_rotation_translation(rotation, self.about - rotation * self.about)
    }
}

/// Under `subspace`, refuses what it cannot carry. Under the others, warns of its keys.
pub(super) fn check(script: &Table, method: Method, warnings: &mut Vec<String>) -> Result<()> {
    let bodies = entries(script.get("body"));
    if method != Method::Subspace {
        for body in &bodies {
            let range = entries(body.get("bone")).into_iter().find_map(|bone| bone.get("range"));
            let idle = body.get("training").into_iter().chain(range);
            warnings.extend(idle.map(|field| field.no_effect(&under(method))));
        }
        return Ok(());
    }
    let own = |key| bodies.first().and_then(|body| body.get(key));
    let refused = [
        (bodies.get(1).cloned(), "which simulates one body against itself"),
        (
            entries(script.get("collider")).into_iter().next(),
            "which simulates one body against itself",
        ),
        (script.get("world").and_then(|world| world.get("wind")), "which has no load on the skin"),
        (entries(own("pin")).into_iter().next(), "where only bones hold a body"),
        (entries(own("region")).into_iter().next(), "where a body has one material"),
        (entries(own("pressure")).into_iter().next(), "which has no load on the skin"),
        (entries(script.get("event")).into_iter().next(), "whose modes are fixed by training"),
        (own("start"), "where a body starts in the pose of its bones"),
    ];
    match refused.into_iter().find_map(|(field, why)| Some((field?, why))) {
        Some((field, why)) => Err(field
            .error(format!("cannot be had {}, {why}", under(method)))
            .cure("remove it, or use `projective`")),
        None => Ok(()),
    }
}

fn entries(list: Option<Field>) -> Vec<Field> {
    list.and_then(|list| list.list().ok()).unwrap_or_default()
}
