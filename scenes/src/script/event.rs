//! `[[event]]`.

use glam::DVec3;
use sinew_geometry::{Stroke, Tool};
use sinew_solvers::Method;

use super::field::{Field, Table};
use super::settings::{Settings, under};
use super::{BodyScript, Located, spatial};
use crate::error::{Result, suggestion};

const KINDS: &[&str] = &["cut", "excise", "suture", "hook", "release"];
/// The seconds in which a suture is drawn tight, unless it is told.
const TIGHTENING: f64 = 0.25;

/// Something that is done to a body, once.
#[derive(Clone)]
pub(crate) struct Event {
    /// How many frames come before it.
    pub frame: usize,
    pub body: String,
    pub action: Action,
}

/// Points are those of the body at rest.
#[derive(Clone)]
pub(crate) enum Action {
    Cut(Tool),
    Suture {
        name: String,
        ends: [DVec3; 2],
        duration: f64,
    },
    /// Each key is a time, and how far the hook has moved by then.
    Hook {
        name: String,
        point: DVec3,
        keys: Vec<(f64, DVec3)>,
    },
    Release(String),
}

/// In the order in which they happen.
pub(super) fn read_all(
    script: &Table,
    settings: &Settings,
    bodies: &[BodyScript],
    warnings: &mut Vec<String>,
) -> Result<Vec<Located<Event>>> {
    let mut names = Vec::new();
    let mut events = script.each("event", |field| {
        let table = field.table(&[KINDS, &["time", "body", "name"]].concat())?;
        let (time, name) =
            (table.required("time", Field::non_negative)?, table.own_name(&mut names)?);
        let (kind, given) = table.one_of(KINDS)?;
        let action = action((kind, &given), name, time)?;
        if matches!(action, Action::Cut(_)) && settings.solver.method != Method::Projective {
            let complaint = format!("cannot be had {}", under(settings.solver.method));
            return Err(given.error(complaint).cure("remove it, or use `projective`"));
        }
        // A time that is a frame's but for rounding comes after that frame.
        let frame = (time * settings.frame_rate + 1e-6) as usize;
        if frame >= settings.frames as usize {
            warnings.push(field.no_effect("within `time.frames`: it comes after the last"));
        }
        let body = if kind == "release" { String::new() } else { body(&table, field, bodies)? };
        Ok((time, given.located(Event { frame, body, action })))
    })?;
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(events.into_iter().map(|event| event.1).collect())
}

fn body(event: &Table, field: &Field, bodies: &[BodyScript]) -> Result<String> {
    let names: Vec<&str> = bodies.iter().map(|body| &*body.name).collect();
    match (event.get("body"), &names[..]) {
        (None, [only]) => Ok((*only).to_owned()),
        (None, _) => Err(field
            .error("does not say which body it is for")
            .cure(format!("add `body = \"{}\"`", names[0]))),
        (Some(given), _) if names.contains(&given.text()?) => Ok(given.text()?.to_owned()),
        (Some(given), _) => {
            Err(given.must_be("a body's name").cure(suggestion(given.text()?, &names)))
        }
    }
}

fn action((kind, given): (&str, &Field), name: String, time: f64) -> Result<Action> {
    Ok(match kind {
        "cut" => {
            Action::Cut(Tool::Blade(stroke(&given.table(&["path", "direction", "depth"])?, 2)?))
        }
        "excise" => {
            let forms = [&["path"], spatial::PRIMITIVES].concat();
            let excise = given.table(&[&forms[..], &["direction", "depth"]].concat())?;
            Action::Cut(match excise.one_of(&forms)? {
                ("path", _) => Tool::Punch(stroke(&excise, 3)?),
                (kind, shape) => {
                    ["direction", "depth"]
                        .into_iter()
                        .try_for_each(|key| excise.one_of(&[kind, key]).map(drop))?;
                    Tool::Shape(spatial::primitive(kind, &shape)?)
                }
            })
        }
        "suture" => {
            let suture = given.table(&["from", "to", "duration"])?;
            let ends =
                [suture.required("from", Field::vector)?, suture.required("to", Field::vector)?];
            Action::Suture {
                name,
                ends,
                duration: suture.or("duration", TIGHTENING, Field::non_negative)?,
            }
        }
        "hook" => {
            let hook = given.table(&["at", "keys"])?;
            let keys = spatial::timed(&hook, &["translate"], |key| {
                key.required("translate", Field::vector)
            })?;
            if keys.first().is_some_and(|key| key.0 < time) {
                let complaint = format!("has a key before the hook is set, at time {time}");
                return Err(given
                    .error(complaint)
                    .cure("count its keys' times from the start of the scene"));
            }
            Action::Hook { name, point: hook.required("at", Field::vector)?, keys }
        }
        _ => Action::Release(given.text()?.to_owned()),
    })
}

fn stroke(table: &Table, least: usize) -> Result<Stroke> {
    let path = table.required("path", |field| match field.list() {
        Ok(points) if points.len() >= least => points.iter().map(Field::vector).collect(),
        _ => Err(field
            .must_be(&format!("{least} points or more"))
            .cure("write [[x, y, z], [x, y, z], …]")),
    })?;
    let (direction, depth) =
        (table.optional("direction", Field::direction)?, table.optional("depth", Field::positive)?);
    Ok(Stroke { path, direction, depth })
}
