//! Scene scripts: from text and overrides to a description whose every value has been checked.
//!
//! Checks that need a mesh come later, when bodies are prepared, so whatever they may complain
//! about keeps its [`Place`].

mod body;
mod bone;
mod collider;
mod field;
mod overrides;
mod placement;
mod schema;
mod settings;
mod spatial;
mod tree;

pub(crate) use self::body::{BodyScript, Form, Start, name_from};
pub(crate) use self::bone::{BoneScript, ClipChoice};
pub(crate) use self::collider::{ColliderForm, ColliderScript};
use self::field::Field;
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
        let mut root = Node::parse(source)?;
        for assignment in overrides {
            body::name_the_unnamed(&mut root);
            overrides::apply(&mut root, assignment)?;
        }
        body::name_the_unnamed(&mut root);
        Self::check(&root)
    }

    fn check(root: &Node) -> Result<Self> {
        let known =
            ["time", "world", "solver", "contact", "camera", "placement", "body", "collider"];
        let script = Field::root(root).table_without(&known, &["event"])?;
        let mut warnings = Vec::new();
        let settings = Settings::read(&script, &mut warnings)?;
        let bodies = body::read_all(&script, &settings, &mut warnings)?;
        if bodies.is_empty() {
            return Err(root.place.error("the script has no body").cure(
                "add a [[body]] table with `mesh = \"FILE\"` or `shape = { box = [1, 1, 1] }`",
            ));
        }
        settings.warn_of_idle_inner_loop(&script, &bodies, &mut warnings);
        let colliders = script.each("collider", collider::read)?;
        Ok(Self { settings, bodies, colliders, stage_pins: placement::read(&script)?, warnings })
    }
}
