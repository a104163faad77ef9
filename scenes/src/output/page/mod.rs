//! `index.html`: a player and plots in one file, which fetches nothing.
//!
//! The page holds its scripts, a description of the run as JSON, and a line for each frame. A frame
//! is compressed on its own, so that any can be shown without the others, and any can be left out
//! to keep the page small. It is the length of a JSON header, the header, and each body's samples.

mod coarsen;
mod figure;
mod jobs;

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use glam::{DAffine3, DMat4, DVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sinew_geometry::{Aabb, TriangleMesh};
use sinew_solvers::Collider;

use self::coarsen::coarsen;
use self::figure::{Figure, shaded, supple_skin};
use super::folder::Folder;
use super::frame::Frame;
use super::spool::{Spool, Stored, thinned};
use crate::error::{Result, abridged};
use crate::render::{Prop, PropShape, body_colour};
use crate::{FrameReport, MedialMesh, Report, Scene};

const MARKUP: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPTS: [&str; 8] = [
    include_str!("run.js"),
    include_str!("camera.js"),
    include_str!("section.js"),
    include_str!("shaders.js"),
    include_str!("viewer.js"),
    include_str!("plots.js"),
    include_str!("timeline.js"),
    include_str!("main.js"),
];

const MOST_BYTES: usize = 48_000_000;

// What all bodies, or all colliders, may have between them.
const MOST_VERTICES: usize = 60_000;
const MOST_NODES: usize = 16_000;

const MOST_FRAMES: usize = 4000;
const MOST_PLOTTED: usize = 2000;
const MOST_WARNINGS: usize = 100;

/// The page's coordinates, which suit single precision at any scale and distance.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Space {
    origin: DVec3,
    unit: f64,
}

impl Space {
    fn point(self, point: DVec3) -> DVec3 {
        (point - self.origin) / self.unit
    }

    fn motion(self, motion: DAffine3) -> DMat4 {
        let translation = self.point(motion.transform_point3(self.origin));
        DAffine3 { translation, ..motion }.into()
    }
}

pub(super) struct Page {
    figures: Vec<Figure>,
    spool: Spool,
    index: PageIndex,
}

/// All that a page has besides the frames in its spool.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PageIndex {
    bytes: u64,
    space: Space,
    /// What does not change from frame to frame. It has the bodies as the run began, and `cuts` has
    /// them after each frame that had a cut.
    description: Value,
    frames: Vec<(usize, Stored)>,
    /// Round the bodies in all frames, and the longest diagonal in one.
    reach: Option<Aabb>,
    size: f64,
    /// The ends of the colour scales for stress and contact force.
    ranges: [f64; 2],
}

impl Page {
    pub fn new(folder: &Folder, index: PageIndex) -> Result<Self> {
        Ok(Self { figures: Vec::new(), spool: Spool::named(folder, "page", index.bytes)?, index })
    }

    pub fn index(&self) -> io::Result<PageIndex> {
        Ok(PageIndex { bytes: self.spool.length()?, ..self.index.clone() })
    }

    /// The frames from here on have the bodies of `scene`. Unless that `is_new`, the last had too.
    pub fn begin_take(&mut self, scene: &Scene, is_new: bool) {
        let (bodies, colliders) = (&scene.prepared.bodies, &scene.prepared.colliders);
        let skins: Vec<_> = bodies.par_iter().map(|body| supple_skin(&body.solid)).collect();
        let vertices = shares(skins.iter().map(|skin| skin.mesh.vertices.len()), MOST_VERTICES);
        let nodes = shares(bodies.iter().map(|body| body.solid.mesh.nodes.len()), MOST_NODES);
        let figures = bodies.iter().enumerate().map(|(index, body)| {
            let (figure, mut described) =
                Figure::new(&body.solid, &skins[index], vertices[index], nodes[index]);
            described["name"] = body.name.as_str().into();
            described["colour"] = json!(body_colour(index).to_array());
            described["tetCount"] = body.solid.mesh.tets.len().into();
            (figure, described)
        });
        let bodies: Vec<_>;
        (self.figures, bodies) = figures.unzip();
        if let Some(cuts) = self.index.description.get_mut("cuts").and_then(Value::as_array_mut) {
            return cuts.extend(is_new.then(|| bodies.into()));
        }
        let bounds = Aabb::from_points(skins.iter().flat_map(|skin| &skin.mesh.vertices).copied());
        let space = Space { origin: bounds.centre(), unit: bounds.diagonal() };
        let describe =
            |collider| describe_collider(collider, space, MOST_VERTICES / colliders.len());
        self.index.space = space;
        self.index.description = json!({
            "bodies": bodies,
            "cuts": [],
            "colliders": colliders.iter().map(describe).collect::<Vec<_>>(),
            "isCoarsened": self.figures.iter().any(|figure| figure.is_coarsened),
            "fps": scene.frame_rate(),
            "azimuth": scene.viewpoint.azimuth,
            "elevation": scene.viewpoint.elevation,
        });
    }

    pub fn add(
        &mut self,
        scene: &Scene,
        frame: &Frame,
        stresses: &[Vec<[f64; 6]>],
    ) -> io::Result<()> {
        for (body, solid) in
            frame.solids.iter().enumerate().filter(|_| self.index.frames.is_empty())
        {
            let topology =
                |mesh: &MedialMesh| json!({ "edges": mesh.edges(), "triangles": mesh.triangles() });
            self.index.description["bodies"][body]["medial"] =
                solid.medial.as_ref().map(topology).into();
        }
        let (scene, space) = (&scene.prepared, self.index.space);
        let pose = |(index, figure): (usize, &Figure)| {
            let tets = &scene.bodies[index].solid.mesh.tets;
            figure.pose(tets, &frame.solids[index], &stresses[index], space)
        };
        let poses: Vec<_> = self.figures.iter().enumerate().map(pose).collect();
        let bounds =
            Aabb::from_points(poses.iter().flat_map(|pose| [pose.bounds.min, pose.bounds.max]));
        let header = json!({
            "timeline": jobs::describe(&frame.timeline),
            "cuts": self.index.description["cuts"].as_array().map_or(0, Vec::len),
            "centre": bounds.centre().to_array(),
            "bodies": poses.iter().map(|pose| &pose.header).collect::<Vec<_>>(),
            "colliders": frame.snapshot.colliders.iter().map(|&at| space.motion(at).to_cols_array()).collect::<Vec<_>>(),
        });
        let header = header.to_string();
        let mut bytes = [&(header.len() as u32).to_le_bytes(), header.as_bytes()].concat();
        poses.iter().for_each(|pose| bytes.extend(&pose.samples));
        self.index.frames.push((frame.number, self.spool.store(encoded(&bytes).as_bytes())?));

        let earlier = self.index.reach.unwrap_or(bounds);
        self.index.reach =
            Some(Aabb::from_points([earlier.min, earlier.max, bounds.min, bounds.max]));
        self.index.size = self.index.size.max(bounds.diagonal());
        for pose in poses {
            self.index.ranges =
                [0, 1].map(|field| self.index.ranges[field].max(pose.ranges[field]));
        }
        Ok(())
    }

    pub fn write(&self, out: &mut dyn Write, report: &Report) -> io::Result<()> {
        self.write_within(out, report, MOST_BYTES)
    }

    fn write_within(
        &self,
        out: &mut dyn Write,
        report: &Report,
        most_bytes: usize,
    ) -> io::Result<()> {
        let mut run = self.index.description.clone();
        let warnings = report.warnings.iter().take(MOST_WARNINGS).map(|text| abridged(text, 500));
        let mut stages: Vec<_> = report.stages.iter().collect();
        stages.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        run["report"] = json!({
            "scene": report.scene,
            "version": report.version,
            "complete": report.complete,
            "error": report.error,
            "warnings": warnings.collect::<Vec<_>>(),
            "setupSeconds": report.setup_seconds,
            "seconds": report.frames.iter().map(|frame| frame.seconds).sum::<f64>(),
            "frames": report.frames.len(),
            "stages": stages.iter().map(|stage| &stage.name).collect::<Vec<_>>(),
        });
        run["plots"] = plots(&report.frames);
        run["recorded"] = self.index.frames.len().into();
        run["reach"] =
            json!(self.index.reach.map(|reach| [reach.min.to_array(), reach.max.to_array()]));
        run["size"] = self.index.size.into();
        run["ranges"] = json!({ "stress": self.index.ranges[0], "contact": self.index.ranges[1] });
        // Without a `<`, no name can end the element that holds it.
        let run = run.to_string().replace('<', "\\u003c");
        let head = format!(
            "{MARKUP}<style>\n{STYLE}</style>\n<script type=\"module\">\n{}</script>\n\
             <script type=\"application/json\" id=\"run\">{run}</script>\n\
             <script type=\"text/plain\" id=\"frames\">\n",
            SCRIPTS.join("\n")
        );
        out.write_all(head.as_bytes())?;

        // A line also has the frame's number, a space and its end.
        let bytes = |count| {
            thinned(&self.index.frames, count).map(|frame| frame.1.length + 10).sum::<usize>()
        };
        let fits = |&count: &usize| head.len() + bytes(count) < most_bytes;
        let count = (1..=self.index.frames.len().min(MOST_FRAMES)).rev().find(fits).unwrap_or(1);
        for &(number, stored) in thinned(&self.index.frames, count) {
            write!(out, "{number} ")?;
            out.write_all(&self.spool.fetch(stored)?)?;
            writeln!(out)?;
        }
        writeln!(out, "</script>")
    }
}

/// Divides `most` among bodies of these sizes. Small ones get all they have, and the rest alike.
fn shares(sizes: impl Iterator<Item = usize>, most: usize) -> Vec<usize> {
    let mut shares: Vec<usize> = sizes.collect();
    let mut order: Vec<usize> = (0..shares.len()).collect();
    order.sort_by_key(|&body| shares[body]);
    let mut left = most;
    for (done, &body) in order.iter().enumerate() {
        shares[body] = shares[body].min(left / (order.len() - done));
        left -= shares[body];
    }
    shares
}

fn describe_collider(collider: &Collider, space: Space, most_vertices: usize) -> Value {
    match Prop::new(collider).shape {
        PropShape::Plane { point, normal } => {
            let nearest = space.origin - normal * normal.dot(space.origin - point);
            json!({ "point": space.point(nearest).to_array(), "normal": normal.to_array() })
        }
        PropShape::Surface { model, vertices } => {
            let coarse = coarsen(&vertices, &model.triangles, most_vertices);
            let vertices =
                coarse.kept.iter().map(|&at| space.point(vertices[at as usize])).collect();
            let mesh = TriangleMesh { vertices, triangles: coarse.elements };
            let coordinates = mesh.vertices.iter().flat_map(|vertex| vertex.as_vec3().to_array());
            let mut described = shaded(&mesh);
            described["positions"] =
                packed(&coordinates.map(f32::to_bits).collect::<Vec<_>>()).into();
            described
        }
    }
}

/// Rows of a frame's number, seconds, iterations, contacts and whether it converged. In a long run
/// a row stands for several frames, and has the worst of each.
fn plots(frames: &[FrameReport]) -> Value {
    let width = frames.len().div_ceil(MOST_PLOTTED).max(1);
    let row = |(index, frames): (usize, &[FrameReport])| {
        let most = |value: fn(&FrameReport) -> f64| frames.iter().map(value).fold(0.0, f64::max);
        json!({
            "frame": index * width + frames.len(),
            "seconds": most(|frame| frame.seconds),
            "iterations": most(|frame| frame.iterations.into()),
            "contacts": most(|frame| frame.contacts as f64),
            "converged": frames.iter().all(|frame| frame.converged),
        })
    };
    frames.chunks(width).enumerate().map(row).collect()
}

fn packed(words: &[u32]) -> String {
    encoded(&words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>())
}

fn encoded(bytes: &[u8]) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    let compressed = encoder.write_all(bytes).and_then(|()| encoder.finish());
    BASE64_STANDARD.encode(compressed.expect("a vector takes any bytes"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Simulation};

    #[test]
    fn frames_are_left_out_evenly_until_the_page_fits() {
        let script = "[[body]]\nshape = { box = [1, 1, 1], cells = [6, 6, 6] }\npin = [{ box = [0.1, 1, 1] }]";
        let scene = Scene::from_text(script, &Options::new()).unwrap();
        let (place, mut simulation) =
            (tempfile::tempdir().unwrap(), Simulation::new(&scene).unwrap());
        let mut page =
            Page::new(&Folder::claim(place.path(), |_| false).unwrap(), PageIndex::default())
                .unwrap();
        page.begin_take(&scene, true);
        for _ in 0..40 {
            simulation.step().unwrap();
            let frame = Frame::of(&simulation, true, false);
            page.add(&scene, &frame, &frame.stresses(&scene.prepared)).unwrap();
        }
        let written = |most_bytes| {
            let mut bytes = Vec::new();
            page.write_within(&mut bytes, &simulation.report(), most_bytes).unwrap();
            let text = String::from_utf8(bytes).unwrap();
            let lines = text.split("id=\"frames\">").nth(1).unwrap().lines();
            let numbers = lines.filter_map(|line| line.split(' ').next()?.parse().ok());
            (text.len(), numbers.collect::<Vec<usize>>())
        };
        let (whole, all) = written(MOST_BYTES);
        assert_eq!(all, (1..=40).collect::<Vec<_>>());
        let (length, some) = written(whole * 2 / 3);
        assert!((whole * 6 / 10..whole * 2 / 3).contains(&length), "{length} of {whole}");
        assert!(some.starts_with(&[1]) && some.ends_with(&[40]) && some.len() < 30, "{some:?}");
        assert!(some.array_windows().all(|[before, after]| after - before <= 40 / some.len() + 1));
    }
}
