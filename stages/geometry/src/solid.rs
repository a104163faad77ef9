//! A body's rest shape: tets, and the surfaces that they carry.

use glam::DVec3;
use rayon::prelude::*;

use crate::clean::unrepeated;
use crate::conformity::Misfits;
use crate::error::{report, validate};
use crate::locate::{Locator, Passage};
use crate::refine::refine;
use crate::simplex::{is_degenerate, triangle_distance_squared};
use crate::triangle_mesh::rim;
use crate::{
    DisjointSets, Embedded, EmbeddedSurface, GeometryError, TetMesh, TriangleMesh, tet_volume,
};

/// Tets ready to simulate, with the surfaces embedded in them.
///
/// Tets of a lattice may coincide: parts that are apart but pass through one cell each have a copy
/// of it, on nodes of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Solid {
    /// Every tet has positive volume. Given tets keep their node order, unused nodes included.
    pub mesh: TetMesh,
    /// For each tet, the fraction of its volume that is material, in (0, 1].
    pub fill: Vec<f64>,
    /// The lattice's spacing; for given tets, the cube root of six times their mean volume.
    pub cell_size: f64,
    /// For output: a given surface with its own vertices and triangles, or the outward boundary of
    /// given tets. A vertex that bounds no material rides with the nearest tet, by weights that may
    /// lie outside [0, 1].
    pub surface: EmbeddedSurface,
    /// For contact: the boundary of the material, welded and wound outward, without degenerate
    /// triangles or unused vertices. Holes are capped, and whatever is buried is trimmed away.
    pub skin: EmbeddedSurface,
    /// Sorted.
    pub(crate) passages: Vec<Passage>,
}

impl Solid {
    /// Takes tets of either or mixed winding. Also returns the repairs made, to tell the user.
    pub fn from_tets(mut mesh: TetMesh) -> Result<(Solid, Vec<String>), GeometryError> {
        validate(&mesh.nodes, &mesh.tets)?;
        let mut repairs = Vec::new();
        let given = mesh.tets.len();
        mesh.tets = unrepeated(&mesh.tets).iter().map(|&tet| mesh.tets[tet as usize]).collect();
        report(&mut repairs, "repeated tets dropped", given - mesh.tets.len());

        let given = mesh.tets.len();
        let (mut inverted, mut volume) = (0, 0.0);
        let mut flat = mesh.flat_tets().into_iter();
        mesh.tets.retain_mut(|tet| {
            let corners = |tet: &[u32; 4]| tet.map(|node| mesh.nodes[node as usize]);
            if flat.next() == Some(true) {
                return false;
            }
            if tet_volume(corners(tet)) < 0.0 {
                tet.swap(2, 3);
                inverted += 1;
            }
            volume += tet_volume(corners(tet));
            true
        });
        let count = mesh.tets.len();
        if count == 0 {
            return Err(GeometryError::NoTets);
        }
        report(&mut repairs, "flat tets dropped", given - count);
        // A mesh wound the other way throughout follows another convention, and is not at fault.
        report(&mut repairs, "tets wound against the rest, turned", inverted.min(count - inverted));

        let boundary = mesh.boundary();
        let misfits = Misfits::find(&mesh.nodes, &boundary);
        let crossed = "faces that do not conform, and are joined only at their corners";
        report(&mut repairs, crossed, misfits.crossed_count());
        let cracked = "faces that do not conform, and touch without being joined";
        report(&mut repairs, cracked, misfits.cracked);
        let outer = boundary.into_iter().zip(misfits.crossed).filter(|(_, crossed)| !crossed);
        let mut boundary: Vec<_> = outer.map(|(face, _)| face).collect();
        let surface = embed_faces(&mesh, &boundary);
        boundary.retain(|(_, face)| !is_degenerate(face.map(|node| mesh.nodes[node as usize])));
        let solid = Solid {
            fill: vec![1.0; count],
            cell_size: (6.0 * volume / count as f64).cbrt(),
            surface,
            skin: embed_faces(&mesh, &boundary),
            passages: (0..)
                .zip(boundary)
                .map(|(triangle, (tet, _))| Passage { tet, triangle })
                .collect(),
            mesh,
        };
        Ok((solid, repairs))
    }

    /// The volume of the material.
    pub fn volume(&self) -> f64 {
        self.mesh.all_corners().zip(&self.fill).map(|(tet, fill)| fill * tet_volume(tet)).sum()
    }

    /// The skin with edges split, conformingly, until none is longer than `spacing`. Its first
    /// vertices are the skin's own.
    ///
    /// A spacing that would give over ten million vertices or so is widened until it does not.
    pub fn refined_skin(&self, spacing: f64) -> EmbeddedSurface {
        let (mesh, origins) = refine(&self.skin.mesh, spacing);
        let mut embedding = self.skin.embedding.clone();
        if !origins.is_empty() {
            let locator = Locator::along(&self.mesh, &self.passages);
            let added = mesh.vertices[embedding.len()..].par_iter().zip(origins);
            embedding.par_extend(added.map(|(&point, triangle)| {
                // Every triangle of the skin has a passage, so only overflow reaches the fallback.
                let corner = self.skin.mesh.triangles[triangle as usize][0];
                (locator.on_triangle(point, triangle, &self.passages))
                    .unwrap_or(self.skin.embedding[corner as usize])
            }));
        }
        EmbeddedSurface { mesh, embedding }
    }

    /// Embeds points of the rest shape; `None` for one outside every tet. Of coinciding tets, a
    /// point takes the one whose material is nearest.
    pub fn embed(&self, points: &[DVec3]) -> Vec<Option<Embedded>> {
        if points.is_empty() {
            return Vec::new();
        }
        let locator = Locator::round(&self.mesh, points);
        let embed = |&point: &DVec3| {
            let tet = self.carrier(&locator.holders(point), point)?;
            Some(locator.embed(tet, point))
        };
        points.par_iter().map(embed).collect()
    }

    /// The sets of tets that are in one place at rest, each with a piece of material of its own.
    pub fn twins(&self) -> Vec<Vec<u32>> {
        let place = |&tet: &u32| {
            let mut corners = self.mesh.corners(tet).map(|it| it.to_array().map(f64::to_bits));
            corners.sort_unstable();
            corners
        };
        let mut partial: Vec<u32> = self.passages.iter().map(|passage| passage.tet).collect();
        partial.dedup();
        partial.sort_by_cached_key(place);
        let sets = partial.chunk_by(|a, b| place(a) == place(b));
        sets.filter(|set| set.len() > 1).map(<[u32]>::to_vec).collect()
    }

    /// Which of some tets round `point` has the material there, or else the nearest.
    pub fn carrier(&self, tets: &[u32], point: DVec3) -> Option<u32> {
        tets.iter().copied().min_by_key(|&tet| self.foreignness(tet, point))
    }

    /// The closed parts of the skin that face inwards, with edges short enough to follow the tets.
    pub fn cavities(&self) -> Vec<EmbeddedSurface> {
        let EmbeddedSurface { mesh, embedding } = self.refined_skin(2.0 * self.cell_size);
        let mut parts = DisjointSets::new(mesh.vertices.len());
        for &[a, b, c] in &mesh.triangles {
            parts.join(a, b);
            parts.join(a, c);
        }
        let (labels, count) = parts.into_labels();
        let mut triangles = vec![Vec::new(); count];
        mesh.triangles.iter().for_each(|it| triangles[labels[it[0] as usize] as usize].push(*it));
        let cavity = |triangles: Vec<[u32; 3]>| {
            rim(triangles.iter().copied()).is_empty().then_some(())?;
            let mut mesh = TriangleMesh { vertices: mesh.vertices.clone(), triangles };
            let embedding = mesh.compact().iter().map(|&it| embedding[it as usize]).collect();
            (mesh.signed_volume() < 0.0).then_some(EmbeddedSurface { mesh, embedding })
        };
        triangles.into_iter().filter_map(cavity).collect()
    }

    /// The triangles of the skin that pass through a tet, or lie on it.
    pub(crate) fn triangles_in(&self, tet: u32) -> impl Iterator<Item = u32> {
        let first = self.passages.partition_point(|passage| passage.tet < tet);
        self.passages[first..].iter().take_while(move |it| it.tet == tet).map(|it| it.triangle)
    }

    /// How unlike a tet's material is to be at `point`: whether that is in front of the skin that
    /// passes through the tet, and then how far from it. It is least if the tet is full.
    fn foreignness(&self, tet: u32, point: DVec3) -> (bool, u64) {
        let tolerance = 1e-9 * self.cell_size;
        let measure = |triangle| {
            let corners @ [a, b, c] = self.skin.mesh.corners(triangle);
            let height = (b - a).cross(c - a).normalize_or_zero().dot(point - a);
            // Of the triangles round an edge, the one that faces the point most tells the side.
            (triangle_distance_squared(point, corners).sqrt() - 1e-6 * height.abs(), height)
        };
        let nearest = self.triangles_in(tet).map(measure).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest
            .map_or((false, 0), |(distance, height)| (height > tolerance, distance.abs().to_bits()))
    }
}

fn embed_faces(mesh: &TetMesh, faces: &[(u32, [u32; 3])]) -> EmbeddedSurface {
    let triangles = faces.iter().map(|&(_, face)| face).collect();
    let mut surface = TriangleMesh { vertices: mesh.nodes.clone(), triangles };
    let embedding = surface.compact().into_iter().map(Embedded::at_node).collect();
    EmbeddedSurface { mesh: surface, embedding }
}
