//! `[[body]]`, and the tables within it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use glam::DVec3;
use sinew_geometry::{Aabb, Motion, Primitive, SmoothUnion};
use sinew_medial::MOST_SPHERES;
use sinew_solvers::{Integrator, Material, Method};

use super::bone::SkeletonScript;
use super::field::{Field, Table};
use super::flesh::{self, FleshScript};
use super::settings::{Settings, WHEN_QUASISTATIC, under};
use super::tree::{Node, Value};
use super::{Located, Placement, material, spatial};
use crate::error::{Place, Result};

const KEYS: &[&str] = &[
    "name",
    "shape",
    "mesh",
    "tets",
    "handles",
    "medial",
    "scale",
    "rotate",
    "translate",
    "velocity",
    "damping",
    "material",
    "start",
    "pin",
    "bone",
    "rig",
    "clip",
    "training",
    "prone",
    "region",
    "pressure",
    "target",
];

/// In characters. At four bytes each, a name and its extension still fit every file system.
const LONGEST_NAME: usize = 56;

pub(crate) struct BodyScript {
    pub name: String,
    pub place: Place,
    pub form: Located<Form>,
    pub tets: Option<Located<u32>>,
    /// How many medial spheres, or else the file that has them.
    pub handles: Option<Located<u32>>,
    pub medial: Option<Located<PathBuf>>,
    pub placement: Placement,
    pub velocity: DVec3,
    pub damping: f64,
    pub material: Material,
    pub start: Option<Start>,
    pub pins: Vec<Located<PinScript>>,
    pub flesh: FleshScript,
    pub skeleton: SkeletonScript,
    pub prone: Vec<Located<Primitive>>,
}

pub(crate) struct PinScript {
    pub name: String,
    pub region: Aabb,
    pub motion: Motion,
}

/// A body's rest shape, before placement.
pub(crate) enum Form {
    Mesh(PathBuf),
    Lattice { bounds: Aabb, cells: Option<[u32; 3]> },
    Union(SmoothUnion),
}

/// How a body is deformed at time 0.
pub(crate) enum Start {
    /// Along the world's axes, about the body's centre.
    Stretch(DVec3),
    /// Each node moves at random, up to `reach` times the body's diagonal along each axis.
    Scatter { reach: f64, seed: u32 },
    /// The nodes of another mesh, placed as the body is.
    Mesh(Located<PathBuf>),
}

fn is_allowed_in_name(character: char) -> bool {
    // XML has no way to write the last two.
    !character.is_control() && !"./\\:*?\"<>|=[]\u{FFFE}\u{FFFF}".contains(character)
}

/// A name for a body or a scene, made from that of its file.
pub(crate) fn name_from(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let characters = stem.chars().map(|c| if is_allowed_in_name(c) { c } else { '_' });
    // Room is left for a number.
    match characters.take(LONGEST_NAME - 8).collect::<String>().trim() {
        "" => "body".to_owned(),
        name => name.to_owned(),
    }
}

/// Writes default names into the tree, so that overrides and messages can use them.
pub(super) fn name_the_unnamed(root: &mut Node) {
    let Value::Table(entries) = &mut root.value else { return };
    let bodies = entries.iter_mut().find(|(key, _)| key == "body");
    let Some((_, Node { value: Value::List(bodies), .. })) = bodies else { return };
    let mut taken: HashSet<String> =
        bodies.iter().filter_map(|body| body.text("name")).map(str::to_lowercase).collect();
    for body in bodies.iter_mut().filter(|body| body.get("name").is_none()) {
        let mesh = body.text("mesh").unwrap_or_default().replace('\\', "/");
        let stem = name_from(Path::new(&mesh));
        let mut name = stem.clone();
        for number in 2.. {
            if taken.insert(name.to_lowercase()) {
                break;
            }
            name = format!("{stem}-{number}");
        }
        if let Value::Table(entries) = &mut body.value {
            entries.push((
                "name".into(),
                Node { value: Value::Text(name), place: body.place.clone() },
            ));
        }
    }
}

pub(super) fn read_all(
    script: &Table,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Vec<BodyScript>> {
    let mut taken = HashSet::new();
    script.each("body", |field| {
        let table = field.table(KEYS)?;
        let name = table.required("name", |field| name(field, &mut taken))?;
        let body = read(&table, name, field.place().clone(), warnings)?;
        check_method(&table, settings.solver.method, warnings)?;
        flesh::check_method(&table, settings)?;
        if settings.integrator == Integrator::Quasistatic {
            let may_have_rig = matches!(body.form.value, Form::Mesh(_));
            if body.pins.is_empty() && body.skeleton.bones.is_empty() && !may_have_rig {
                return Err(field
                    .error("is quasistatic, but nothing holds it, so it has no one equilibrium")
                    .cure(
                        "add a [[body.pin]] or a [[body.bone]], or make `time.mode` \"dynamic\"",
                    ));
            }
            let moving =
                [("velocity", body.velocity != DVec3::ZERO), ("damping", body.damping > 0.0)];
            for (key, _) in moving.into_iter().filter(|&(_, set)| set) {
                table.warn_of(key, WHEN_QUASISTATIC, warnings);
            }
        }
        Ok(body)
    })
}

/// Warns of the keys that `method` ignores, and refuses those that it cannot honour.
fn check_method(body: &Table, method: Method, warnings: &mut Vec<String>) -> Result<()> {
    if !method.is_medial() {
        ["handles", "medial"].iter().for_each(|key| body.warn_of(key, &under(method), warnings));
    } else if let Some(start) = body.get("start") {
        return Err(start
            .error(format!("cannot be had {}, where a body starts at rest", under(method)))
            .cure("remove it, or use `projective`"));
    } else if body.get("medial").is_some() {
        body.warn_of("handles", "when `medial` gives the spheres", warnings);
    }
    // Training is under `projective`.
    if !matches!(method, Method::Projective | Method::Subspace) {
        body.warn_of("prone", &under(method), warnings);
    }
    Ok(())
}

/// A name is also a folder's, so it must be one on every system, and differ by more than case.
fn name(field: &Field, taken: &mut HashSet<String>) -> Result<String> {
    let name = field.text()?;
    let fits = (1..=LONGEST_NAME).contains(&name.chars().count());
    if !fits || name.trim() != name || !name.chars().all(is_allowed_in_name) {
        return Err(field.must_be("usable as a folder's name and in a dotted key").cure(format!(
            "use 1 to {LONGEST_NAME} letters, digits, `-` and `_`, with no dots or slashes"
        )));
    }
    if !taken.insert(name.to_lowercase()) {
        return Err(field
            .place()
            .error(format!("a second body is named \"{name}\""))
            .cure("give each body its own name; capitals do not tell two apart"));
    }
    Ok(name.to_owned())
}

fn read(
    body: &Table,
    name: String,
    place: Place,
    warnings: &mut Vec<String>,
) -> Result<BodyScript> {
    let count = |field: &Field| Ok(field.located(field.whole(1..=u32::MAX)?));
    let handles = |field: &Field| Ok(field.located(field.whole(1..=MOST_SPHERES as u32)?));
    let (material, mut pins) = (material::read(body, material::DEFAULT, warnings)?, Vec::new());
    Ok(BodyScript {
        name,
        place,
        form: match body.one_of(&["shape", "mesh"])? {
            ("mesh", field) => field.located(Form::Mesh(field.path()?.value)),
            (_, field) => shape(&field, warnings)?,
        },
        tets: body.optional("tets", count)?,
        handles: body.optional("handles", handles)?,
        medial: body.optional("medial", Field::path)?,
        placement: Placement::read(body)?,
        velocity: body.or("velocity", DVec3::ZERO, Field::vector)?,
        damping: body.or("damping", 0.0, Field::non_negative)?,
        material,
        flesh: FleshScript::read(body, material, warnings)?,
        start: body.optional("start", |field| start(field, warnings))?,
        pins: body.each("pin", |field| pin(field, &mut pins))?,
        skeleton: SkeletonScript::read(body, warnings)?,
        prone: body.each("prone", |field| Ok(field.located(spatial::lone_primitive(field)?)))?,
    })
}

fn shape(field: &Field, warnings: &mut Vec<String>) -> Result<Located<Form>> {
    let shape = field.table(&["box", "sphere", "capsule", "union", "cells", "blend", "carve"])?;
    let (kind, given) = shape.one_of(&["box", "sphere", "capsule", "union"])?;
    let cells = shape.optional("cells", |field| field.triple(|count| count.whole(1..=u32::MAX)))?;
    let blend = shape.or("blend", 0.0, Field::non_negative)?;
    let hollows = shape.each("carve", spatial::lone_primitive)?;
    let is_lattice = kind == "box" && hollows.is_empty();
    if kind != "union" && hollows.is_empty() {
        shape.warn_of("blend", "on a shape that is not a `union`", warnings);
    }
    if !is_lattice {
        shape.warn_of(
            "cells",
            "on a shape that is not a plain `box`; `tets` sets its size",
            warnings,
        );
    }
    let union = |parts| Form::Union(SmoothUnion::new(parts, blend).carved(hollows));
    let form = match kind {
        _ if is_lattice => Form::Lattice { bounds: spatial::bounds(&given, true)?, cells },
        "union" => match shape.each("union", spatial::parts)?.concat() {
            parts if parts.is_empty() => {
                return Err(given
                    .error("is empty")
                    .cure("add a part: { sphere = { radius = 1 } }"));
            }
            parts => union(parts),
        },
        _ => union(vec![spatial::primitive(kind, &given)?]),
    };
    Ok(shape.get("cells").filter(|_| is_lattice).unwrap_or(given).located(form))
}

fn start(field: &Field, warnings: &mut Vec<String>) -> Result<Start> {
    let start = field.table(&["stretch", "scatter", "mesh", "seed"])?;
    let seed = start.or("seed", 0, |field| field.whole(0..=u32::MAX))?;
    let (kind, given) = start.one_of(&["stretch", "scatter", "mesh"])?;
    if kind != "scatter" {
        start.warn_of("seed", "without `scatter`", warnings);
    }
    Ok(match kind {
        "stretch" => Start::Stretch(given.vector()?),
        "scatter" => Start::Scatter { reach: given.non_negative()?, seed },
        _ => Start::Mesh(given.path()?),
    })
}

fn pin(field: &Field, names: &mut Vec<String>) -> Result<Located<PinScript>> {
    let pin = field.table(&["box", "keys", "name"])?;
    let (name, motion) = (pin.own_name(names)?, spatial::motion(&pin)?);
    pin.required("box", |field| {
        Ok(field.located(PinScript { name, region: spatial::bounds(field, false)?, motion }))
    })
}
