//! Writing a run to a folder.

mod folder;
mod obj;
mod pictures;
mod vtu;

use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use self::folder::Folder;
use self::obj::ObjWriter;
use self::pictures::Pictures;
use self::vtu::VtuWriter;
use crate::error::{Error, Result, abridged, suggestion};
use crate::{Body, Report, Scene, Simulation};

const REPORT: &str = "report.json";

/// How often the report, the collections and a preview are brought up to date, so that a run can
/// be watched, and one that is killed leaves them nearly true.
const REFRESH: Duration = Duration::from_secs(3);

/// A kind of file to write for every frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `BODY/0000.vtu` and `BODY.pvd`: the tets, for ParaView.
    Vtu,
    /// `BODY/0000.obj`: the surface.
    Obj,
    /// `0000.png`: a picture of the scene.
    Png,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(word: &str) -> Result<Self> {
        match word.trim().to_lowercase().as_str() {
            "vtu" => Ok(Self::Vtu),
            "obj" => Ok(Self::Obj),
            "png" => Ok(Self::Png),
            word @ ("pc2" | "usd" | "glb" | "html") => Err(Error::bad_input(format!(
                "the format `{word}` is not available in this version"
            ))
            .cure("use `vtu`, `obj` or `png`")),
            word => Err(Error::bad_input(format!("there is no format `{}`", abridged(word, 64)))
                .cure(suggestion(word, &["vtu", "obj", "png"]))),
        }
    }
}

/// Writes the frames of one simulation, and its report, to a folder.
///
/// Each file appears whole or not at all. The files of an earlier run in the folder are removed,
/// and no other file is removed or replaced.
pub struct Recorder {
    folder: Folder,
    bodies: Vec<BodyWriter>,
    pictures: Option<Pictures>,
    /// The number and time of each frame recorded.
    frames: Vec<(usize, f64)>,
    /// What to report if the simulation never starts.
    unstarted: Report,
    refreshed: Instant,
}

struct BodyWriter {
    name: String,
    vtu: Option<VtuWriter>,
    obj: Option<ObjWriter>,
}

impl Recorder {
    /// Makes `folder` ready for a run of `scene`.
    pub fn create(folder: impl AsRef<Path>, formats: &[Format], scene: &Scene) -> Result<Self> {
        let wants = |format| formats.contains(&format);
        let bodies = &scene.prepared.bodies;
        let names: Vec<&str> = bodies.iter().map(|body| body.name.as_str()).collect();
        let folder = Folder::claim(folder.as_ref(), |name| would_write(name, formats, &names))?;
        let writers =
            bodies.par_iter().zip(&scene.given_polygons).map(|(body, polygons)| BodyWriter {
                name: body.name.clone(),
                vtu: wants(Format::Vtu).then(|| VtuWriter::new(&body.solid.mesh.tets)),
                obj: wants(Format::Obj).then(|| match polygons {
                    Some(polygons) => ObjWriter::new(polygons),
                    None => ObjWriter::of_triangles(&body.solid.surface.mesh.triangles),
                }),
            });
        Ok(Self {
            bodies: writers.collect(),
            pictures: wants(Format::Png).then(|| Pictures::new(scene, &folder)).transpose()?,
            folder,
            frames: Vec::new(),
            unstarted: Report::new(scene),
            refreshed: Instant::now(),
        })
    }

    /// Writes the simulation's latest frame. Pictures wait for [`Self::finish`], when the camera
    /// can be fitted to the whole run; until then a preview is drawn every few seconds.
    pub fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let (frame, bodies): (_, Vec<Body>) = (simulation.frame(), simulation.bodies().collect());
        let size =
            |body: &Body| (body.name().to_owned(), body.positions().len(), body.tets().len());
        let expected =
            self.unstarted.bodies.iter().map(|body| (body.name.clone(), body.nodes, body.tets));
        if !bodies.iter().map(size).eq(expected) {
            return Err(Error::failure(
                "the simulation is not of the scene that is being recorded",
            ));
        }
        let writers = self.bodies.par_iter().zip(bodies);
        writers.try_for_each(|(writer, body)| writer.write(&self.folder, frame, body))?;
        self.pictures.iter_mut().try_for_each(|pictures| pictures.add(simulation, &self.folder))?;
        self.frames.push((frame, simulation.time()));

        if self.frames.len() == 1 || self.refreshed.elapsed() > REFRESH {
            self.pictures.iter().try_for_each(|pictures| pictures.preview(&self.folder))?;
            self.write_collections()?;
            self.write_report(&Report { complete: false, ..simulation.report() })?;
            self.refreshed = Instant::now();
        }
        Ok(())
    }

    /// Draws the pictures and writes `report`, calling `drawn` after each picture. If writing
    /// fails, the report on disk says so.
    pub fn finish(self, report: &mut Report, mut drawn: impl FnMut()) -> Result<()> {
        let written = self.write_collections().and_then(|()| {
            self.pictures
                .iter()
                .try_for_each(|pictures| pictures.draw_all(&self.folder, &mut drawn))
        });
        if let Err(error) = &written {
            report.fail(error);
        }
        written.and(self.write_report(report))
    }

    /// Writes the report of a run whose simulation could not be set up, and returns it.
    pub fn abandon(self, error: &Error) -> Result<Report> {
        let mut report = self.unstarted.clone();
        report.fail(error);
        self.write_report(&report).map(|()| report)
    }

    fn write_collections(&self) -> Result<()> {
        self.bodies.iter().filter(|body| body.vtu.is_some()).try_for_each(|body| {
            let frames = self.frames.iter();
            let files = frames.map(|&(frame, time)| (time, frame_file(&body.name, frame, "vtu")));
            self.folder.write(&format!("{}.pvd", body.name), vtu::collection(files).as_bytes())
        })
    }

    fn write_report(&self, report: &Report) -> Result<()> {
        self.folder.write(REPORT, (report.to_json() + "\n").as_bytes())
    }
}

impl BodyWriter {
    fn write(&self, folder: &Folder, frame: usize, body: Body) -> Result<()> {
        let write = |extension, text: Option<String>| {
            let name = frame_file(&self.name, frame, extension);
            text.map_or(Ok(()), |text| folder.write(&name, text.as_bytes()))
        };
        let (vtu, obj) = rayon::join(
            || write("vtu", self.vtu.as_ref().map(|vtu| vtu.frame(body.positions()))),
            || write("obj", self.obj.as_ref().map(|obj| obj.frame(body.surface_positions()))),
        );
        vtu.and(obj)
    }
}

fn frame_file(body: &str, frame: usize, extension: &str) -> String {
    format!("{body}/{frame:04}.{extension}")
}

/// Whether a file of this name, within the folder, could be taken for one of this run's.
fn would_write(name: &str, formats: &[Format], bodies: &[&str]) -> bool {
    let (body, file) = name.split_once('/').map_or((None, name), |(body, file)| (Some(body), file));
    let (stem, extension) = file.split_once('.').unwrap_or((file, ""));
    let is_frame = stem.len() >= 4 && stem.bytes().all(|byte| byte.is_ascii_digit());
    let wants = |format| formats.contains(&format);
    match (body, extension) {
        (None, "png") => wants(Format::Png) && is_frame,
        (None, "pvd") => wants(Format::Vtu) && bodies.contains(&stem),
        (Some(body), "vtu") => wants(Format::Vtu) && is_frame && bodies.contains(&body),
        (Some(body), "obj") => wants(Format::Obj) && is_frame && bodies.contains(&body),
        _ => name == REPORT,
    }
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Recorder").field("folder", &self.folder.path()).finish_non_exhaustive()
    }
}
