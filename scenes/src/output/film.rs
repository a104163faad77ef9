//! The surfaces, colliders and marks of every frame.

use std::io;

use glam::DVec3;
use serde::{Deserialize, Serialize};
use sinew_geometry::TriangleMesh;

use super::folder::Folder;
use super::spool::{Spool, Stored};
use crate::Scene;
use crate::error::Result;
use crate::mesh::Polygons;
use crate::render::Snapshot;

pub(super) struct Film {
    spool: Spool,
    pub stills: Vec<Still>,
    /// The bodies' surfaces at rest: as the run began, and after each frame that had a cut.
    takes: Vec<Stored>,
}

/// What a film has in its spool.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct FilmIndex {
    bytes: u64,
    stills: Vec<Still>,
    takes: Vec<Stored>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Still {
    pub number: usize,
    pub time: f64,
    pub take: usize,
    surfaces: Vec<Stored>,
    colliders: Stored,
    contacts: Stored,
    ties: Stored,
}

/// One body's surface at rest.
#[derive(Serialize, Deserialize)]
pub(super) struct Surface {
    vertices: Vec<DVec3>,
    pub polygons: Polygons,
}

impl Surface {
    pub fn into_mesh(self) -> TriangleMesh {
        TriangleMesh { triangles: self.polygons.triangles().collect(), vertices: self.vertices }
    }
}

impl Film {
    pub fn new(folder: &Folder, FilmIndex { bytes, stills, takes }: FilmIndex) -> Result<Self> {
        Ok(Self { spool: Spool::named(folder, "film", bytes)?, stills, takes })
    }

    pub fn index(&self) -> io::Result<FilmIndex> {
        Ok(FilmIndex {
            bytes: self.spool.length()?,
            stills: self.stills.clone(),
            takes: self.takes.clone(),
        })
    }

    /// The frames from here on have the surfaces of `scene`.
    pub fn begin_take(&mut self, scene: &Scene) -> io::Result<()> {
        let surfaces = scene.prepared.bodies.iter().enumerate().map(|(index, body)| Surface {
            vertices: body.solid.surface.mesh.vertices.clone(),
            polygons: scene.polygons(index).into_owned(),
        });
        let bytes = rmp_serde::to_vec(&surfaces.collect::<Vec<_>>()).map_err(io::Error::other)?;
        self.takes.push(self.spool.store(&bytes)?);
        Ok(())
    }

    pub fn add(&mut self, number: usize, snapshot: &Snapshot) -> io::Result<()> {
        let surfaces = snapshot.surfaces.iter().map(|surface| self.spool.store(surface));
        self.stills.push(Still {
            number,
            time: snapshot.time,
            take: self.takes.len() - 1,
            surfaces: surfaces.collect::<io::Result<_>>()?,
            colliders: self.spool.store(&snapshot.colliders)?,
            contacts: self.spool.store(&snapshot.contacts)?,
            ties: self.spool.store(&snapshot.ties)?,
        });
        Ok(())
    }

    /// The surfaces at rest that a frame has.
    pub fn take(&self, still: &Still) -> io::Result<Vec<Surface>> {
        rmp_serde::from_slice(&self.spool.fetch(self.takes[still.take])?).map_err(io::Error::other)
    }

    pub fn surface(&self, still: &Still, body: usize) -> io::Result<Vec<DVec3>> {
        self.spool.fetch(still.surfaces[body])
    }

    pub fn snapshot(&self, still: &Still) -> io::Result<Snapshot> {
        let surfaces = still.surfaces.iter().map(|&surface| self.spool.fetch(surface));
        Ok(Snapshot {
            time: still.time,
            surfaces: surfaces.collect::<io::Result<_>>()?,
            colliders: self.spool.fetch(still.colliders)?,
            contacts: self.spool.fetch(still.contacts)?,
            ties: self.spool.fetch(still.ties)?,
        })
    }
}
