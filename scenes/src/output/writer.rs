//! What becomes of each frame, and what is written when the run ends.

use std::io;

use glam::DVec3;
use rayon::prelude::*;

use super::bookmark::Bookmark;
use super::film::Film;
use super::folder::Folder;
use super::format::{APNG, Format, GLB, PAGE, REPORT, USD, frame_file};
use super::frame::Frame;
use super::obj::ObjWriter;
use super::page::Page;
use super::pictures::Pictures;
use super::spool::{Spool, local_origin};
use super::vtu::{self, VtuWriter};
use super::{glb, pc2, usd};
use crate::error::Result;
use crate::{Report, Scene};

/// More than the bytes that a report takes, and that a frame adds to it.
const REPORT_BYTES: [usize; 2] = [64 << 10, 512];

/// The same for one body's collection.
const COLLECTION_BYTES: [usize; 2] = [8 << 10, 128];

pub(super) struct Writer {
    scene: Scene,
    revision: Option<usize>,
    formats: Vec<Format>,
    folder: Folder,
    bodies: Vec<BodyWriter>,
    film: Option<Film>,
    pictures: Option<Pictures>,
    page: Option<Page>,
    /// Holds room on the disk for the last report and collections, in case it fills up.
    reserve: Option<Spool>,
    /// The number and time of each frame of which every file is written.
    written: Vec<(usize, f64)>,
}

struct BodyWriter {
    name: String,
    vtu: Option<VtuWriter>,
    obj: Option<ObjWriter>,
}

impl Writer {
    /// Goes on from `bookmark`, which is the default one for a new run.
    pub fn new(
        scene: &Scene,
        formats: &[Format],
        folder: Folder,
        bookmark: Bookmark,
    ) -> Result<Self> {
        let wants = |any: &[Format]| any.iter().any(|format| formats.contains(format));
        let filmed = [Format::Pc2, Format::Usd, Format::Glb, Format::Png, Format::Apng];
        Ok(Self {
            scene: scene.clone(),
            revision: bookmark.revision,
            formats: formats.to_vec(),
            bodies: Vec::new(),
            film: wants(&filmed).then(|| Film::new(&folder, bookmark.film)).transpose()?,
            pictures: wants(&[Format::Png, Format::Apng])
                .then(|| Pictures::new(scene, bookmark.framing)),
            page: wants(&[Format::Html]).then(|| Page::new(&folder, bookmark.page)).transpose()?,
            reserve: Some(Spool::unnamed(&folder)?),
            folder,
            written: bookmark.written,
        })
    }

    /// Gets ready for the surfaces and tets of `scene`, which a resumed run may have seen already.
    fn revise(&mut self, revision: usize, scene: &Scene) -> io::Result<()> {
        let bodies = scene.prepared.bodies.par_iter().enumerate().map(|(index, body)| BodyWriter {
            name: body.name.clone(),
            vtu: self.formats.contains(&Format::Vtu).then(|| VtuWriter::new(&body.solid.mesh.tets)),
            obj: self
                .formats
                .contains(&Format::Obj)
                .then(|| ObjWriter::new(&scene.polygons(index))),
        });
        (self.bodies, self.scene) = (bodies.collect(), scene.clone());
        let is_new = self.revision.replace(revision) != Some(revision);
        self.pictures.iter_mut().for_each(|pictures| pictures.begin_take(scene));
        self.page.iter_mut().for_each(|page| page.begin_take(scene, is_new));
        self.film.iter_mut().filter(|_| is_new).try_for_each(|film| film.begin_take(scene))
    }

    /// Leaves the simulation's `checkpoint` for a later run, with how far the writing has got.
    pub fn bookmark(&self, checkpoint: &[u8]) -> Result<()> {
        let failure = |error| self.folder.failure("", error);
        let bookmark = Bookmark {
            formats: Format::words(&self.formats),
            written: self.written.clone(),
            revision: self.revision,
            film: self
                .film
                .as_ref()
                .map(Film::index)
                .transpose()
                .map_err(failure)?
                .unwrap_or_default(),
            framing: self.pictures.as_ref().map(|pictures| pictures.framing.clone()),
            page: self
                .page
                .as_ref()
                .map(Page::index)
                .transpose()
                .map_err(failure)?
                .unwrap_or_default(),
        };
        bookmark.write(&self.folder, checkpoint)
    }

    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        if let Some((revision, scene)) = &frame.revised {
            self.revise(*revision, scene).map_err(|error| self.folder.failure("", error))?;
        }
        let stresses = frame.stresses(&self.scene.prepared);
        self.spool(frame, &stresses).map_err(|error| self.folder.failure("", error))?;
        self.bodies.par_iter().enumerate().try_for_each(|(index, body)| {
            let write = |extension, text: Option<String>| {
                let name = frame_file(&body.name, frame.number, extension);
                text.map_or(Ok(()), |text| self.folder.write(&name, text.as_bytes()))
            };
            let solid = |vtu: &VtuWriter| vtu.frame(&frame.solids[index], &stresses[index]);
            let surface = |obj: &ObjWriter| obj.frame(&frame.snapshot.surfaces[index]);
            let (vtu, obj) = rayon::join(
                || write("vtu", body.vtu.as_ref().map(solid)),
                || write("obj", body.obj.as_ref().map(surface)),
            );
            vtu.and(obj)
        })?;
        self.written.push((frame.number, frame.snapshot.time));
        Ok(())
    }

    fn spool(&mut self, frame: &Frame, stresses: &[Vec<[f64; 6]>]) -> io::Result<()> {
        if let Some(reserve) = &mut self.reserve {
            let each =
                |kind: usize| REPORT_BYTES[kind] + self.bodies.len() * COLLECTION_BYTES[kind];
            let wanted = each(0) + self.written.len() * each(1);
            let mut filler = vec![0; wanted.saturating_sub(reserve.length()? as usize)];
            // Some file systems would compress anything else away.
            fastrand::fill(&mut filler);
            reserve.store(&filler)?;
        }
        self.film.iter_mut().try_for_each(|film| film.add(frame.number, &frame.snapshot))?;
        self.pictures.iter_mut().for_each(|pictures| pictures.add(&frame.snapshot));
        self.page.iter_mut().try_for_each(|page| page.add(&self.scene, frame, stresses))
    }

    /// Brings the report and the collections up to date, and draws a preview.
    pub fn refresh(&self, report: Report) -> Result<()> {
        self.write_lists(&mut Report { complete: false, ..report })?;
        match (&self.pictures, &self.film) {
            (Some(pictures), Some(film)) if self.formats.contains(&Format::Png) => {
                pictures.draw_from(film.stills.len() - 1, (film, &self.folder), &mut || ())
            }
            _ => Ok(()),
        }
    }

    /// Writes the files that hold the whole run, and the report, which says if one failed.
    pub fn finish(mut self, report: &mut Report, drawn: &mut dyn FnMut()) -> Result<()> {
        // This is for a run that is killed from here on. If it fails, so may the last attempt.
        self.write_lists(&mut Report { complete: false, ..report.clone() }).ok();
        let mut outcome = Ok(());
        if !self.written.is_empty() {
            report.warnings.extend(self.losses());
            let formats =
                [Format::Html, Format::Pc2, Format::Usd, Format::Glb, Format::Png, Format::Apng];
            for format in formats.into_iter().filter(|format| self.formats.contains(format)) {
                outcome = outcome.and(self.write_whole_run(format, report, drawn));
            }
        }
        outcome.as_ref().err().into_iter().for_each(|error| report.fail(error));
        self.reserve = None;
        outcome.and(self.write_lists(report))
    }

    /// What the formats cannot hold of this run.
    fn losses(&self) -> Vec<String> {
        let (scene, mut losses) = (&self.scene, Vec::new());
        if let Some(film) = self.film.as_ref().filter(|_| self.formats.contains(&Format::Glb)) {
            let (kept, all) = (glb::frames(scene, film).len(), film.stills.len());
            losses.extend((kept < all).then(|| {
                format!("{GLB} has room for {kept} of the {all} frames; `usd` and `pc2` hold all")
            }));
        }
        for body in scene.prepared.bodies.iter().filter(|_| self.formats.contains(&Format::Pc2)) {
            let is_far = local_origin(&body.solid.surface.mesh.vertices) != DVec3::ZERO;
            losses.extend(is_far.then(|| {
                format!(
                    "{}.pc2 is in single precision, too coarse so far from the origin",
                    body.name
                )
            }));
        }
        losses
    }

    fn write_whole_run(
        &self,
        format: Format,
        report: &Report,
        drawn: &mut dyn FnMut(),
    ) -> Result<()> {
        let Self { scene, folder, .. } = self;
        match (format, &self.film, &self.pictures, &self.page) {
            (Format::Html, .., Some(page)) => {
                folder.write_with(PAGE, |out| page.write(out, report))
            }
            (Format::Usd, Some(film), ..) => {
                folder.write_with(USD, |out| usd::write(out, scene, film))
            }
            (Format::Glb, Some(film), ..) => {
                folder.write_with(GLB, |out| glb::write(out, scene, film))
            }
            (Format::Pc2, Some(film), ..) => {
                scene.prepared.bodies.iter().enumerate().try_for_each(|(index, body)| {
                    let rest = ObjWriter::new(&scene.polygons(index));
                    let rest = rest.frame(&body.solid.surface.mesh.vertices);
                    folder.write(&format!("{}.obj", body.name), rest.as_bytes())?;
                    folder.write_with(&format!("{}.pc2", body.name), |out| {
                        pc2::write(out, film, index)
                    })
                })
            }
            (Format::Png, Some(film), Some(pictures), _) => {
                pictures.draw_from(0, (film, folder), drawn)
            }
            (Format::Apng, Some(film), Some(pictures), _) => {
                folder.write_with(APNG, |out| pictures.animate(out, film, drawn))
            }
            _ => Ok(()),
        }
    }

    /// Writes the collections and then the report, even if they fail.
    fn write_lists(&self, report: &mut Report) -> Result<()> {
        let has_any = self.formats.contains(&Format::Vtu) && !self.written.is_empty();
        let mut bodies = self.scene.prepared.bodies.iter().filter(|_| has_any);
        let collections = bodies.try_for_each(|body| {
            let frames = self.written.iter();
            let files = frames.map(|&(frame, time)| (time, frame_file(&body.name, frame, "vtu")));
            self.folder.write(&format!("{}.pvd", body.name), vtu::collection(files).as_bytes())
        });
        collections.as_ref().err().into_iter().for_each(|error| report.fail(error));
        report.last_frame_written = self.written.last().map(|&(frame, _)| frame);
        collections.and(self.folder.write(REPORT, (report.to_json() + "\n").as_bytes()))
    }
}
