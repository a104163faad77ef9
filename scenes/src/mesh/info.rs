//! What a mesh file holds, and what is wrong with it.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;
use sinew_geometry::Aabb;

use super::MeshFile;
use crate::error::Result;

/// The facts of a mesh file. Where it has tets, its faces are only counted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MeshInfo {
    /// As many as the file has.
    pub vertices: usize,
    /// As many as the file has, with polygons split into fans.
    pub triangles: usize,
    /// As many as the file has.
    pub tets: usize,
    /// How many hexahedra, prisms and pyramids the file has. They are split into further tets.
    pub other_solids: usize,
    /// After clean-up. For a surface with holes it is an estimate.
    pub volume: f64,
    /// Whether the surface, or the boundary of the tets, has no holes after clean-up.
    pub closed: bool,
    /// How many separate parts there are after clean-up.
    pub components: usize,
    /// The lowest corner of the box round the vertices in use.
    pub min: [f64; 3],
    /// The highest corner of that box.
    pub max: [f64; 3],
    /// Each kind of defect found, with its count.
    pub defects: Vec<String>,
    /// How many tets are in each of the file's named or numbered groups.
    pub groups: BTreeMap<String, usize>,
    /// The joints of its rig, each with its parent.
    pub joints: BTreeMap<String, Option<String>>,
    /// The names of the rig's clips, each with its length in seconds.
    pub clips: Vec<(String, f64)>,
    /// A doubt about the unit, and what the file holds that is not used.
    pub notes: Vec<String>,
}

impl MeshInfo {
    /// Reads and measures a mesh file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let file = MeshFile::read(path.as_ref())?;
        let bounds = Aabb::from_points(file.used_vertices());
        let (vertices, tets) = (file.vertices.len(), file.tets.len() - file.split_tets);
        let other_solids = file.split_cells;
        let groups = file.groups.iter().map(|(name, tets)| (name.clone(), tets.len())).collect();
        let notes = file.notes.iter().cloned().chain(file.unit_hint()).collect();
        let joints = file.rig.iter().flat_map(|rig| {
            let name = |joint: usize| rig.joints[joint].name.clone();
            rig.joints.iter().map(move |joint| (joint.name.clone(), joint.parent.map(name)))
        });
        let clips = file.rig.iter().flat_map(|rig| &rig.clips);
        let (joints, clips) =
            (joints.collect(), clips.map(|clip| (clip.name.clone(), clip.duration())).collect());
        let triangles = file.polygons.triangles().count();
        let (volume, closed, components, counts) = if file.tets.is_empty() {
            let facts = file.triangle_mesh().facts();
            let counts = vec![
                ("edges round holes", facts.boundary_edges),
                ("edges in more than two triangles", facts.non_manifold_edges),
                ("edges between triangles wound against each other", facts.inconsistent_edges),
                ("triangles without area", facts.degenerate_triangles),
                ("repeated triangles", facts.duplicate_triangles),
                ("vertices at the position of another", facts.duplicate_vertices),
                ("unused vertices", facts.unused_vertices),
            ];
            (facts.volume, facts.closed, facts.components, counts)
        } else {
            let facts = file.into_tet_mesh().facts();
            let counts = vec![
                ("inverted tets", facts.inverted_tets),
                ("flat tets", facts.flat_tets),
                ("repeated tets", facts.duplicate_tets),
                ("faces that do not conform", facts.non_conforming_faces),
                ("edges in more than two boundary triangles", facts.non_manifold_edges),
                ("unused vertices", facts.unused_vertices),
            ];
            (facts.volume, facts.closed, facts.components, counts)
        };
        let found = counts.into_iter().filter(|&(_, count)| count > 0);
        let defects = found.map(|(what, count)| format!("{what}: {count}")).collect();
        let (min, max) = (bounds.min.to_array(), bounds.max.to_array());
        Ok(Self {
            vertices,
            triangles,
            tets,
            other_solids,
            volume,
            closed,
            components,
            min,
            max,
            defects,
            groups,
            joints,
            clips,
            notes,
        })
    }
}
