//! The kinds of file that a run can write, and their names.

use std::str::FromStr;

use crate::error::{Error, Result, abridged, suggestion};

pub(super) const REPORT: &str = "report.json";
pub(super) const USD: &str = "scene.usda";
pub(super) const GLB: &str = "scene.glb";
pub(super) const APNG: &str = "scene.apng";
pub(super) const PAGE: &str = "index.html";

/// A kind of file to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `BODY/0000.vtu` and `BODY.pvd`: the tets, with velocity, stress and contact force.
    Vtu,
    /// `BODY/0000.obj`: the surface.
    Obj,
    /// `BODY.pc2` and `BODY.obj`: the surface's animation as a point cache, and its rest shape.
    Pc2,
    /// `scene.usda`: the animation of every surface.
    Usd,
    /// `scene.glb`: the same, as morph targets.
    Glb,
    /// `0000.png`: a picture of the scene.
    Png,
    /// `scene.apng`: the pictures as one animation.
    Apng,
    /// `index.html`: a player, with plots of the run.
    Html,
}

const WORDS: [(&str, Format); 8] = [
    ("vtu", Format::Vtu),
    ("obj", Format::Obj),
    ("pc2", Format::Pc2),
    ("usd", Format::Usd),
    ("glb", Format::Glb),
    ("png", Format::Png),
    ("apng", Format::Apng),
    ("html", Format::Html),
];

impl Format {
    /// The words of some formats, in a fixed order.
    pub(super) fn words(formats: &[Self]) -> Vec<String> {
        WORDS
            .iter()
            .filter(|entry| formats.contains(&entry.1))
            .map(|entry| entry.0.to_owned())
            .collect()
    }

    /// Fails if any of `formats` is of a surface whose vertices stay the same.
    pub(super) fn check_can_cut(formats: &[Self]) -> Result<()> {
        let fixed = Vec::from_iter(
            formats.iter().copied().filter(|it| matches!(it, Self::Pc2 | Self::Glb)),
        );
        Self::words(&fixed).first().map_or(Ok(()), |word| {
            Err(Error::bad_input(format!("the format `{word}` cannot hold a surface that is cut"))
                .cure("leave it out; `usd`, `obj` and `vtu` follow a cut"))
        })
    }
}

/// The frame that a file in the folder is of, if it is of one.
pub(super) fn frame_of(name: &str) -> Option<usize> {
    let (stem, extension) = name.rsplit('/').next()?.split_once('.')?;
    stem.parse().ok().filter(|_| name.contains('/') || extension == "png")
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        let word = word.trim().to_lowercase();
        WORDS.iter().find(|entry| entry.0 == word).map(|entry| entry.1).ok_or_else(|| {
            let cure = match word.as_str() {
                "gif" | "mp4" | "webm" => "use `apng` for an animation".to_owned(),
                "gltf" => suggestion("glb", &["glb"]),
                _ => suggestion(&word, &WORDS.map(|entry| entry.0)),
            };
            Error::bad_input(format!("there is no format `{}`", abridged(&word, 64))).cure(cure)
        })
    }
}

pub(super) fn frame_file(body: &str, frame: usize, extension: &str) -> String {
    format!("{body}/{frame:04}.{extension}")
}

/// Whether a file of this name, within the folder, could be taken for one of a run's. Case is
/// ignored, as many file systems do.
pub(super) fn would_write(name: &str, formats: &[Format], bodies: &[&str]) -> bool {
    let name = name.to_lowercase();
    let (folder, file) = name.split_once('/').map_or((None, &*name), |(at, file)| (Some(at), file));
    let (stem, extension) = file.split_once('.').unwrap_or((file, ""));
    let is_frame = stem.len() >= 4 && stem.bytes().all(|byte| byte.is_ascii_digit());
    let is_body = |name: &str| bodies.iter().any(|body| body.to_lowercase() == name);
    let format = match (folder, file, extension) {
        (None, REPORT, _) => return true,
        (None, USD, _) => Format::Usd,
        (None, GLB, _) => Format::Glb,
        (None, APNG, _) => Format::Apng,
        (None, PAGE, _) => Format::Html,
        (None, _, "png") if is_frame => Format::Png,
        (None, _, "pvd") if is_body(stem) => Format::Vtu,
        (None, _, "pc2" | "obj") if is_body(stem) => Format::Pc2,
        (Some(body), _, "vtu") if is_frame && is_body(body) => Format::Vtu,
        (Some(body), _, "obj") if is_frame && is_body(body) => Format::Obj,
        _ => return false,
    };
    formats.contains(&format)
}
