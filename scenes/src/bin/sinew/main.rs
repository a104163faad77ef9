//! The `sinew` command.

mod arguments;
mod check;
mod compare;
mod console;
mod crossings;
mod devices;
mod graph;
mod interrupt;
mod medial;
mod progress;
mod run;
mod trace;
mod train;
mod watch;

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use sinew::{GalleryScene, MeshInfo, Scene};

use self::arguments::{Arguments, Command};
use self::console::{Failure, note, print};

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    match execute(command, json) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            note(format_args!("error: {}", failure.message));
            ExitCode::from(failure.status)
        }
    }
}

fn execute(command: Command, json: bool) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments, json),
        Command::Info { file } => info(&file, json),
        Command::New { .. } | Command::Graph(_) if json => {
            Err(Failure::bad_input("this command has no JSON form", "leave out --json"))
        }
        Command::New { name: None } => list_gallery(),
        Command::New { name: Some(name) } => new(&name),
        Command::Schema => print(Scene::SCHEMA.trim_end()),
        Command::Graph(arguments) => graph::graph(&arguments),
        Command::Devices => devices::list(json),
        Command::Check(arguments) => check::check(&arguments, json),
        Command::Medial(arguments) => medial::medial(&arguments, json),
        Command::Train(arguments) => train::train(&arguments, json),
        Command::Compare(arguments) => compare::compare(&arguments, json),
    }
}

fn list_gallery() -> Result<(), Failure> {
    for scene in GalleryScene::all() {
        print(format_args!("{:<10}{}", scene.name(), scene.summary()))?;
        print(format_args!("{:<10}{}", "", Vec::from_iter(scene.methods()).join(", ")))?;
    }
    note(
        "`sinew run NAME` runs one under its first method, and `sinew new NAME` writes its script.",
    );
    Ok(())
}

fn new(name: &str) -> Result<(), Failure> {
    let scene = GalleryScene::named(name.strip_suffix(".toml").unwrap_or(name))?;
    let path = format!("{}.toml", scene.name());
    let failed = |error| Failure::other(format!("cannot write {path}: {error}"));
    let mut file = File::create_new(&path).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Failure::bad_input(
            format!("{path} already exists"),
            "move it, or work in another folder",
        ),
        _ => failed(error),
    })?;
    if let Err(error) = file.write_all(scene.script().as_bytes()) {
        std::fs::remove_file(&path).ok();
        return Err(failed(error));
    }
    note(format_args!("Wrote {path}. Edit it, then `sinew run {path}`."));
    Ok(())
}

fn info(file: &Path, json: bool) -> Result<(), Failure> {
    let info = MeshInfo::read(file)?;
    if json {
        return print(serde_json::to_string_pretty(&info).map_err(Failure::other)?);
    }
    // Single precision prints as many digits as a reader has use for.
    let short = |point: [f64; 3]| format!("{:?}", point.map(|value| value as f32));
    let estimate = if info.closed { "" } else { " (an estimate)" };
    let lines = |lines: &[String]| lines.join("\n            ");
    let group = |(name, tets): (&String, _)| format!("{}: {tets} tets", name.escape_debug());
    let joint = |(name, parent): (&String, &Option<String>)| match parent {
        Some(parent) => format!("{}, on {}", name.escape_debug(), parent.escape_debug()),
        None => name.escape_debug().to_string(),
    };
    let clip = |(name, seconds): &(String, f64)| format!("{}: {seconds:.2} s", name.escape_debug());
    let split = (info.other_solids > 0)
        .then(|| format!(", and {} hexahedra, prisms or pyramids to split", info.other_solids));
    let rows = [
        ("vertices", info.vertices.to_string()),
        ("triangles", info.triangles.to_string()),
        ("tets", format!("{}{}", info.tets, split.unwrap_or_default())),
        ("bounds", format!("{} to {} m", short(info.min), short(info.max))),
        ("volume", format!("{:.6e} m³{estimate}", info.volume)),
        ("closed", if info.closed { "yes" } else { "no" }.to_owned()),
        ("components", info.components.to_string()),
        ("defects", if info.defects.is_empty() { "none".into() } else { lines(&info.defects) }),
        ("groups", lines(&info.groups.iter().map(group).collect::<Vec<_>>())),
        ("joints", lines(&info.joints.iter().map(joint).collect::<Vec<_>>())),
        ("clips", lines(&info.clips.iter().map(clip).collect::<Vec<_>>())),
        ("notes", lines(&info.notes)),
    ];
    let mut rows = rows.iter().filter(|(_, value)| !value.is_empty());
    rows.try_for_each(|(label, value)| print(format_args!("{label:<12}{value}")))
}
