//! A body's rest shape, as tets in the world.

use glam::DVec3;
use sinew_geometry::{Aabb, GeometryError, SmoothUnion, Solid, TetMesh};
use sinew_solvers::Integrator;

use super::Files;
use super::flesh::{Groups, sorted};
use crate::error::Result;
use crate::mesh::{MeshFile, Polygons, Rig};
use crate::script::{BodyScript, Form, Placement, Selection, Settings};

/// The size of a body whose script gives none.
const DEFAULT_TETS: u32 = 20_000;

/// A body whose size is known, but for which nothing large has been built yet.
pub(super) enum Recipe<'a> {
    Tets(MeshFile),
    Lattice { bounds: Aabb, cells: [u32; 3], cells_given: bool },
    Surface { file: MeshFile, tets: u32 },
    Union { shape: &'a SmoothUnion, tets: u32 },
}

impl<'a> Recipe<'a> {
    pub fn new(body: &'a BodyScript, files: &Files) -> Result<Self> {
        let tets = body.tets.as_ref().map_or(DEFAULT_TETS, |tets| tets.value);
        Ok(match &body.form.value {
            Form::Mesh(path) => {
                let file = files.mesh(path, &body.form.place)?;
                let file = file.with_rig(body.skeleton.uses_rig).placed(body.placement.affine());
                if file.tets.is_empty() { Self::Surface { file, tets } } else { Self::Tets(file) }
            }
            &Form::Lattice { bounds, cells } => Self::Lattice {
                bounds,
                cells: cells.unwrap_or_else(|| cells_for(bounds.size(), tets)),
                cells_given: cells.is_some(),
            },
            Form::Union(shape) => Self::Union { shape, tets },
        })
    }

    /// About how many tets the body will have.
    pub fn tets(&self) -> f64 {
        match self {
            Self::Tets(file) => file.tets.len() as f64,
            Self::Lattice { cells, .. } => 6.0 * cells.map(f64::from).iter().product::<f64>(),
            Self::Surface { tets, .. } | Self::Union { tets, .. } => f64::from(*tets),
        }
    }

    /// Whether the script's `tets` decides that number.
    pub fn heeds_tets(&self) -> bool {
        !matches!(self, Self::Tets(_) | Self::Lattice { cells_given: true, .. })
    }

    pub fn rig(&self) -> Option<&Rig> {
        let Self::Surface { file, .. } = self else { return None };
        file.rig.as_deref()
    }

    /// Those of the mesh file, if a region needs them.
    pub fn groups(&self, body: &BodyScript) -> Groups {
        let is_wanted =
            body.flesh.regions.iter().any(|it| matches!(it.0.value, Selection::Group(_)));
        let (Self::Tets(file), true) = (self, is_wanted) else { return Groups::new() };
        let members =
            |tets: &Vec<u32>| tets.iter().map(|&tet| sorted(file.tets[tet as usize])).collect();
        file.groups.iter().map(|(name, tets)| (name.clone(), members(tets))).collect()
    }

    pub fn make(
        self,
        body: &BodyScript,
        settings: &Settings,
        warnings: &mut Vec<String>,
    ) -> Result<(Solid, Option<Polygons>)> {
        if let Self::Tets(file) | Self::Surface { file, .. } = &self {
            // Without inertia and weight, a body behaves alike at any size.
            let is_scale_free =
                settings.integrator == Integrator::Quasistatic && settings.gravity == DVec3::ZERO;
            let hint = file.unit_hint().filter(|_| body.placement.scale == 1.0 && !is_scale_free);
            let notes = file.notes.iter().cloned().chain(hint);
            warnings.extend(notes.map(|note| format!("body `{}`: {note}", body.name)));
        }
        let (made, polygons) = match self {
            Self::Tets(file) => (Solid::from_tets(file.into_tet_mesh()), None),
            Self::Lattice { bounds, cells, .. } => {
                let mut mesh =
                    TetMesh::box_lattice(bounds.size(), cells.map(|count| count as usize));
                let affine = body.placement.affine();
                mesh.nodes
                    .iter_mut()
                    .for_each(|node| *node = affine.transform_point3(*node + bounds.min));
                (Solid::from_tets(mesh), None)
            }
            Self::Surface { file, tets } => {
                (Solid::from_surface(&file.triangle_mesh(), tets as usize), Some(file.polygons))
            }
            Self::Union { shape, tets } => {
                (fill_union(shape, tets as usize, &body.placement), None)
            }
        };
        let (name, place) = (&body.name, &body.form.place);
        let (solid, repairs) =
            made.map_err(|error| place.error(format!("body `{name}`: {error}")))?;
        warnings.extend(repairs.iter().map(|repair| format!("body `{name}`: {repair}")));
        Ok((solid, polygons))
    }
}

/// Cells that are as near to cubes as a box of about `tets` tets allows.
fn cells_for(size: DVec3, tets: u32) -> [u32; 3] {
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| size[a].total_cmp(&size[b]));
    let mut cells = [1; 3];
    let mut left = f64::from(tets) / 6.0;
    // The short sides go first, so that the long ones make up for their rounding.
    for (done, &axis) in axes.iter().enumerate() {
        let extent: f64 = axes[done..].iter().map(|&axis| size[axis]).product();
        let spacing = (extent / left).powf(1.0 / (3 - done) as f64);
        cells[axis] = ((size[axis] / spacing).round() as u32).max(1);
        left /= f64::from(cells[axis]);
    }
    cells
}

fn fill_union(
    shape: &SmoothUnion,
    tets: usize,
    placement: &Placement,
) -> Result<(Solid, Vec<String>), GeometryError> {
    if let Some(placed) = shape.placed(|part| placement.primitive(part), placement.scale) {
        return Solid::from_shape(&placed, tets);
    }
    // A union's boxes follow the axes, so it is its surface that turns.
    let (upright, mut repairs) = Solid::from_shape(shape, tets)?;
    let (mut surface, affine) = (upright.surface.mesh, placement.affine());
    surface.vertices.iter_mut().for_each(|vertex| *vertex = affine.transform_point3(*vertex));
    let (solid, further) = Solid::from_surface(&surface, tets)?;
    repairs.extend(Vec::from_iter(further.into_iter().filter(|it| !repairs.contains(it))));
    Ok((solid, repairs))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_gets_about_the_tets_asked_for_however_thin() {
        assert_eq!(cells_for(DVec3::new(1.0, 0.2, 0.2), 15_360), [40, 8, 8]);
        assert_eq!(cells_for(DVec3::new(1.0, 1e-6, 1.0), 600), [10, 1, 10]);
        assert_eq!(cells_for(DVec3::ONE, 1), [1, 1, 1]);
    }
}
