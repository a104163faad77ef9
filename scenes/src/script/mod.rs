//! Scene scripts: from text and overrides to a description whose every value has been checked.
//!
//! Checks that need a mesh come later, when bodies are prepared, so whatever they may complain
//! about keeps its [`Place`].

mod body;
mod bone;
mod collider;
mod event;
mod field;
mod flesh;
mod material;
mod overrides;
mod placement;
mod schema;
mod settings;
mod spatial;
mod training;
mod tree;

use std::collections::BTreeMap;

pub(crate) use self::body::{BodyScript, Form, PinScript, Start, name_from};
pub(crate) use self::bone::{BoneScript, ClipChoice};
pub(crate) use self::collider::{ColliderForm, ColliderScript};
pub(crate) use self::event::{Action, Event};
use self::field::{Field, Table};
pub(crate) use self::flesh::{Dab, PressureScript, Selection, TargetForm, TargetScript};
pub(crate) use self::placement::StagePin;
pub(crate) use self::schema::SCHEMA;
pub(crate) use self::settings::Settings;
pub(crate) use self::spatial::Placement;
use self::tree::Node;
use crate::error::{Place, Result, Source};

/// A checked script.
pub(crate) struct Script {
    pub settings: Settings,
    /// At least one.
    pub bodies: Vec<BodyScript>,
    pub colliders: Vec<ColliderScript>,
    pub events: Vec<Located<Event>>,
    /// Every value that decides how the bodies move, by its dotted key.
    pub values: BTreeMap<String, String>,
    pub stage_pins: Vec<StagePin>,
    pub warnings: Vec<String>,
}

/// A value, and where the user gave it.
#[derive(Clone)]
pub(crate) struct Located<T> {
    pub value: T,
    pub place: Place,
}

impl Script {
    /// Parses `source`, applies each `KEY=VALUE` of `overrides` in order, and checks the result.
    pub fn new<'a>(source: Source, overrides: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let root = overridden(source, overrides)?;
        let known = [
            "time",
            "world",
            "solver",
            "contact",
            "camera",
            "placement",
            "body",
            "collider",
            "event",
        ];
        let script = Field::root(&root).table(&known)?;
        let mut warnings = Vec::new();
        let settings = Settings::read(&script, &mut warnings)?;
        let bodies = bodies(&root, &script, &settings, &mut warnings)?;
        training::check(&script, settings.solver.method, &mut warnings)?;
        settings.warn_of_idle_inner_loop(&script, &bodies, &mut warnings);
        let (mut names, mut values) = (Vec::new(), BTreeMap::new());
        root.flatten("", &mut values);
        // A mesh is judged by its contents, so that a scene can move to another folder.
        values.retain(|key, _| {
            let is_outward =
                ["camera.", "placement.", "time.frames"].iter().any(|it| key.starts_with(it));
            !(is_outward || key.ends_with(".mesh") || key.ends_with(".medial"))
        });
        Ok(Self {
            colliders: script.each("collider", |field| collider::read(field, &mut names))?,
            events: event::read_all(&script, &settings, &bodies, &mut warnings)?,
            stage_pins: placement::read(&script)?,
            settings,
            bodies,
            values,
            warnings,
        })
    }

    /// The same for a script that has nothing but bodies, which are to join a scene with `settings`.
    pub fn of_bodies<'a>(
        source: Source,
        overrides: impl IntoIterator<Item = &'a str>,
        settings: Settings,
    ) -> Result<Self> {
        let (root, mut warnings) = (overridden(source, overrides)?, Vec::new());
        let bodies =
            bodies(&root, &Field::root(&root).table(&["body"])?, &settings, &mut warnings)?;
        let (colliders, events, stage_pins, values) = Default::default();
        Ok(Self { settings, bodies, colliders, events, values, stage_pins, warnings })
    }
}

fn overridden<'a>(source: Source, overrides: impl IntoIterator<Item = &'a str>) -> Result<Node> {
    let mut root = Node::parse(source)?;
    for assignment in overrides {
        body::name_the_unnamed(&mut root);
        overrides::apply(&mut root, assignment)?;
    }
    body::name_the_unnamed(&mut root);
    Ok(root)
}

fn bodies(
    root: &Node,
    script: &Table,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Vec<BodyScript>> {
    let bodies = body::read_all(script, settings, warnings)?;
    if bodies.is_empty() {
        return Err(root
            .place
            .error("the script has no body")
            .cure("add a [[body]] table with `mesh = \"FILE\"` or `shape = { box = [1, 1, 1] }`"));
    }
    Ok(bodies)
}
