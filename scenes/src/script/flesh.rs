//! `[[body.region]]`, `[[body.pressure]]` and `[[body.target]]`.

use std::path::PathBuf;

use glam::DVec3;
use sinew_geometry::Primitive;
use sinew_solvers::{Material, Method, Model, Schedule};

use super::field::{Field, Table};
use super::settings::{Settings, under};
use super::{Located, material, spatial};
use crate::error::Result;

/// More than this could not be told apart in the local step.
const MOST_REGIONS: usize = 1000;

/// What a body has besides one passive material.
pub(crate) struct FleshScript {
    pub regions: Vec<(Located<Selection>, Material)>,
    pub pressures: Vec<Located<PressureScript>>,
    pub targets: Vec<Located<TargetScript>>,
}

/// Some of a body's tets.
pub(crate) enum Selection {
    Within(Primitive),
    Group(String),
    /// Those up to this depth.
    Skin(f64),
}

pub(crate) struct PressureScript {
    pub name: String,
    /// A point of the cavity. Without one, it is all of them.
    pub inside: Option<DVec3>,
    pub pascals: Schedule<f64>,
}

pub(crate) struct TargetScript {
    pub name: String,
    pub form: TargetForm,
    pub weight: Schedule<f64>,
}

pub(crate) enum TargetForm {
    Mesh(Located<PathBuf>),
    Sculpt(Vec<Dab>),
}

/// One touch of a soft brush.
pub(crate) struct Dab {
    pub centre: DVec3,
    pub radius: f64,
    pub translation: DVec3,
}

impl FleshScript {
    pub(super) fn read(body: &Table, base: Material, warnings: &mut Vec<String>) -> Result<Self> {
        let regions = body.each("region", |field| region(field, base, warnings))?;
        if let Some((last, _)) = regions.get(MOST_REGIONS) {
            let cause = format!("a body can have {MOST_REGIONS} regions at most");
            return Err(last.place.error(cause).cure("put tets of one material in one group"));
        }
        let (mut pressures, mut targets) = (Vec::new(), Vec::new());
        Ok(Self {
            regions,
            pressures: body.each("pressure", |field| pressure(field, &mut pressures))?,
            targets: body.each("target", |field| target(field, &mut targets))?,
        })
    }

    /// Whether every region is of this model.
    pub fn is_all(&self, model: Model) -> bool {
        self.regions.iter().all(|region| region.1.model == model)
    }
}

/// Refuses what the method cannot carry.
pub(super) fn check_method(body: &Table, settings: &Settings) -> Result<()> {
    let method = settings.solver.method;
    let Some(targets) = body.get("target") else { return Ok(()) };
    if targets.list()?.is_empty() {
        return Ok(());
    }
    if method != Method::Projective {
        let complaint = format!("cannot be had {}", under(method));
        return Err(targets.error(complaint).cure("remove it, or use `projective`"));
    }
    if settings.solver.inner_iterations > 1 {
        let complaint = "cannot be had with the paper's inner loop";
        return Err(targets.error(complaint).cure("remove `solver.inner_iterations`"));
    }
    Ok(())
}

fn region(
    field: &Field,
    base: Material,
    warnings: &mut Vec<String>,
) -> Result<(Located<Selection>, Material)> {
    let kinds = [spatial::PRIMITIVES, &["group", "skin"]].concat();
    let region = field.table(&[&kinds[..], &["name", "material"]].concat())?;
    region.optional("name", Field::text)?;
    let (kind, given) = region.one_of(&kinds)?;
    let selection = match kind {
        "group" => Selection::Group(given.word_or_whole()?),
        "skin" => Selection::Skin(given.positive()?),
        _ => Selection::Within(spatial::primitive(kind, &given)?),
    };
    region.required("material", |_| Ok(()))?;
    Ok((given.located(selection), material::read(&region, base, warnings)?))
}

fn pressure(field: &Field, taken: &mut Vec<String>) -> Result<Located<PressureScript>> {
    let pressure = field.table(&["name", "inside", "pascals", "keys"])?;
    pressure.one_of(&["pascals", "keys"])?;
    Ok(field.located(PressureScript {
        name: pressure.own_name(taken)?,
        inside: pressure.optional("inside", Field::vector)?,
        pascals: schedule(&pressure, "pascals", Field::number)?,
    }))
}

fn target(field: &Field, taken: &mut Vec<String>) -> Result<Located<TargetScript>> {
    let target = field.table(&["name", "mesh", "sculpt", "weight", "keys"])?;
    let dab = |field: &Field| {
        let dab = field.table(&["centre", "radius", "translate"])?;
        Ok(Dab {
            centre: dab.required("centre", Field::vector)?,
            radius: dab.required("radius", Field::positive)?,
            translation: dab.required("translate", Field::vector)?,
        })
    };
    let form = match target.one_of(&["mesh", "sculpt"])? {
        ("mesh", field) => TargetForm::Mesh(field.path()?),
        _ => TargetForm::Sculpt(target.each("sculpt", dab)?),
    };
    let weight = match (target.get("weight"), target.get("keys")) {
        (None, None) => Schedule::starting(0.0, 1.0),
        _ => target
            .one_of(&["weight", "keys"])
            .and_then(|_| schedule(&target, "weight", Field::share))?,
    };
    Ok(field.located(TargetScript { name: target.own_name(taken)?, form, weight }))
}

/// The constant `key`, or else `keys` that each have one. Those start from zero at time 0.
fn schedule<'a>(
    table: &Table<'a>,
    key: &str,
    read: fn(&Field<'a>) -> Result<f64>,
) -> Result<Schedule<f64>> {
    let start = Schedule::starting(0.0, table.or(key, 0.0, read)?);
    let keys = spatial::timed(table, &[key], |entry| entry.required(key, read))?;
    Ok(keys.into_iter().fold(start, |schedule, (time, value)| schedule.then(time, value)))
}
