//! A mesh and a picture of each frame of a sequence, with its crossing triangles marked.

use std::io::{self, Write};
use std::path::Path;

use glam::DVec3;
use sinew_geometry::{TriangleMesh, closest_on_triangle};

use super::folder::Folder;
use super::pictures::encoder;
use crate::MeshSequence;
use crate::error::{Error, Result};
use crate::render::{Canvas, Cast, Framing, Snapshot, Viewpoint};

const MATERIALS: &str = "crossings.mtl";

impl MeshSequence {
    /// For each frame's number and crossing pairs, writes `NNNN.obj` and `NNNN.png` to `folder`, and
    /// then calls `written`. What an earlier run wrote there is removed, as by a [`crate::Recorder`].
    pub fn write_marked(
        &self,
        folder: impl AsRef<Path>,
        crossings: &[(usize, &[[u32; 2]])],
        mut written: impl FnMut(),
    ) -> Result<()> {
        let is_known = |&(frame, pairs): &(usize, &[[u32; 2]])| {
            let is_triangle = |&it: &u32| (it as usize) < self.triangles().len();
            frame < self.frames().len() && pairs.as_flattened().iter().all(is_triangle)
        };
        if !crossings.iter().all(is_known) {
            return Err(Error::bad_input("the crossings are not those of this sequence"));
        }
        let folder = self.claim(folder.as_ref())?;
        folder.write(
            MATERIALS,
            b"newmtl clear\nKd 0.8 0.8 0.8\nnewmtl crossing\nKd 0.9 0.05 0.05\n",
        )?;
        let points = |points: &[[f64; 3]]| bytemuck::cast_slice(points).to_vec();
        let mut mesh =
            TriangleMesh { vertices: points(self.rest()), triangles: self.triangles().to_vec() };
        let (cast, mut canvas) = (Cast::of_mesh(&mesh), Canvas::new());
        for &(frame, pairs) in crossings {
            mesh.vertices = points(&self.positions(&self.frames()[frame])?);
            folder.write_with(&format!("{frame:04}.obj"), |out| write_obj(out, &mesh, pairs))?;

            let contacts = pairs.iter().map(|&pair| meeting_point(&mesh, pair)).collect();
            let snapshot =
                Snapshot { surfaces: vec![mesh.vertices.clone()], contacts, ..Snapshot::default() };
            let mut framing = Framing::new(Viewpoint::default());
            framing.add(&cast, &snapshot);
            folder.write_with(&format!("{frame:04}.png"), |out| {
                let mut writer = encoder(out).write_header()?;
                writer.write_image_data(canvas.draw(&cast, &framing.cameras()[0], &snapshot))?;
                Ok(writer.finish()?)
            })?;
            written();
        }
        Ok(())
    }

    /// The frames may well be an earlier run's, which claiming their folder would remove.
    fn claim(&self, path: &Path) -> Result<Folder> {
        let is_inside = |file: &&Path| match (file.canonicalize(), path.canonicalize()) {
            (Ok(file), Ok(folder)) => file.ancestors().take(3).any(|it| it == folder),
            _ => false,
        };
        let mut files = self.frames().iter().map(|frame| frame.path());
        if let Some(file) = files.find(is_inside) {
            let cause = format!("{} is to be read, but is in the output folder", file.display());
            return Err(Error::bad_input(cause).cure("choose another folder with --out"));
        }
        let is_numbered = |stem: &str| stem.len() >= 4 && stem.parse::<usize>().is_ok();
        Folder::claim(path, |name| {
            let stem = name.strip_suffix(".obj").or(name.strip_suffix(".png"));
            name == MATERIALS || stem.is_some_and(is_numbered)
        })
    }
}

/// The triangles keep their order, so the material changes back and forth.
fn write_obj(out: &mut dyn Write, mesh: &TriangleMesh, pairs: &[[u32; 2]]) -> io::Result<()> {
    let mut materials = vec!["clear"; mesh.triangles.len()];
    pairs.as_flattened().iter().for_each(|&triangle| materials[triangle as usize] = "crossing");
    writeln!(out, "mtllib {MATERIALS}")?;
    mesh.vertices.iter().try_for_each(|DVec3 { x, y, z }| writeln!(out, "v {x:?} {y:?} {z:?}"))?;
    let mut current = "";
    for (&[a, b, c], material) in mesh.triangles.iter().zip(materials) {
        if std::mem::replace(&mut current, material) != material {
            writeln!(out, "usemtl {material}")?;
        }
        writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1)?;
    }
    Ok(())
}

/// Near enough for a picture: projecting onto each triangle in turn leads to where they meet.
fn meeting_point(mesh: &TriangleMesh, pair: [u32; 2]) -> DVec3 {
    let triangles = pair.map(|triangle| mesh.corners(triangle));
    let project = |point: DVec3, &corners: &[DVec3; 3]| {
        corners.iter().zip(closest_on_triangle(point, corners)).map(|(it, share)| it * share).sum()
    };
    let centre = triangles.as_flattened().iter().sum::<DVec3>() / 6.0;
    triangles.iter().cycle().take(8).fold(centre, project)
}
