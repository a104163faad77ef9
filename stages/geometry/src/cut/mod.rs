//! Cuts a solid, without changing the shape of any tet.
//!
//! An incision and an excision are one operation, since a blade is a very thin solid:
//!
//! 1. [`tool`] meshes what is to be taken away.
//! 2. [`subtract`] takes that from the skin, which stays closed: the tool's faces become the walls
//!    of the wound.
//! 3. [`portion`] divides what is left in each tet into connected pieces of exactly known volume.
//! 4. [`relink`] gives each piece a copy of its tet, and each node a copy for every group of
//!    pieces that still hang together round it.
//!
//! The last step is the virtual node algorithm of Molino, Bao and Fedkiw (2004), with any number
//! of pieces in a tet. So a wound opens within a cell, and no small or flat tet is ever made.

mod portion;
mod relink;
mod subtract;
mod tool;

use std::collections::HashMap;

use glam::DVec3;
use rayon::prelude::*;

use self::portion::{Piece, Portion};
use self::subtract::Remainder;
pub use self::tool::{Stroke, Tool};
use crate::locate::{Locator, Passage};
use crate::simplex::{point_on_triangle, triangle_distance_squared};
use crate::triangle_mesh::rim;
use crate::{Aabb, Embedded, EmbeddedSurface, Solid, SurfaceField, TetMesh, Tree};
use crate::{barycentric_in_tet, closest_on_triangle, tet_volume};

/// The tool is shaken anew this many times if rounding leaves a hole in a closed skin.
const ATTEMPTS: u64 = 4;
/// No piece is lighter than this, so that every node has mass.
const LEAST_FILL: f64 = 1e-4;

/// Why a cut cannot be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CutError {
    /// The tool meets no material.
    #[error("misses the body")]
    Misses,
    /// No material would be left.
    #[error("would leave nothing of the body")]
    LeavesNothing,
    /// The path has no extent across the blade's direction.
    #[error("has a path that runs along its direction, or has too few distinct points")]
    Degenerate,
    /// An outline crosses itself.
    #[error("has an outline that crosses itself, as seen along its direction")]
    OutlineCrosses,
    /// The skin could not be closed again.
    #[error("passes where the surface crosses itself, so the wound cannot be closed")]
    Unclosed,
}

/// A solid after a cut.
pub struct Carved {
    /// Its surface is its skin. Nodes keep their order, and copies follow them.
    pub solid: Solid,
    /// For each node, and for each tet, which of the uncut solid's it is a copy of.
    pub node_parents: Vec<u32>,
    /// Ascending.
    pub tet_parents: Vec<u32>,
}

/// What the tool has done to one tet.
enum Fate {
    Untouched,
    /// There are none if it is gone.
    Pieces(Vec<Piece>),
}

impl Solid {
    /// Cuts the rest shape. An incision keeps the volume exactly.
    pub fn cut(&self, tool: &Tool) -> Result<Carved, CutError> {
        let (field, is_closed) = rayon::join(
            || SurfaceField::new(self.skin.mesh.clone()),
            || rim(self.skin.mesh.triangles.iter().copied()).is_empty(),
        );
        for attempt in 0..ATTEMPTS {
            let parts = tool.parts(&field, self.cell_size, attempt)?;
            let remainder = Remainder::new(&field, &parts)?;
            if !is_closed || rim(remainder.mesh.triangles.iter().copied()).is_empty() {
                let seam = if is_closed { 0.0 } else { tool::SEAM * self.cell_size };
                let mut fates = self.fates(&remainder, &parts, seam);
                self.weigh(&mut fates, tool.keeps_volume());
                return self.rebuilt(remainder, &fates);
            }
        }
        Err(CutError::Unclosed)
    }

    /// The point of the material that is nearest to `point`, and how far away that is.
    pub fn anchor(&self, point: DVec3) -> (Embedded, f64) {
        let embed = |tet: u32, point: DVec3| {
            let weights = barycentric_in_tet(point, self.mesh.corners(tet))?;
            Some(Embedded { nodes: self.mesh.tets[tet as usize], weights })
        };
        let depth = |embedded: &Embedded| embedded.weights.into_iter().fold(1.0, f64::min);
        let inside = (0..self.mesh.tets.len() as u32).into_par_iter().find_map_first(|tet| {
            Aabb::from_points(self.mesh.corners(tet)).contains(point).then_some(())?;
            let embedded = embed(tet, point).filter(|embedded| depth(embedded) >= -1e-12)?;
            self.portion(tet).contains(point).then_some((embedded, 0.0))
        });
        inside.unwrap_or_else(|| {
            let skin = &self.skin.mesh;
            let distance =
                |it: &Passage| triangle_distance_squared(point, skin.corners(it.triangle));
            let nearest =
                self.passages.par_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let triangle = nearest.expect("a solid has a skin").triangle;
            let corners = skin.corners(triangle);
            let foot = point_on_triangle(corners, closest_on_triangle(point, corners));
            let passed = self.passages.iter().filter(|it| it.triangle == triangle);
            let deepest = passed.filter_map(|it| embed(it.tet, foot));
            let deepest = deepest.max_by(|a, b| depth(a).total_cmp(&depth(b)));
            (deepest.expect("no tet is flat"), foot.distance(point))
        })
    }

    /// The material in a tet.
    fn portion(&self, tet: u32) -> Portion {
        Portion::new(self.mesh.corners(tet), &self.skin.mesh, self.triangles_in(tet))
    }

    fn fates(&self, remainder: &Remainder, parts: &[SurfaceField], seam: f64) -> Vec<Fate> {
        let bounds = |tet: u32| Aabb::from_points(self.mesh.corners(tet));
        let is_near = |&tet: &u32| parts.iter().any(|part| part.bounds().overlaps(&bounds(tet)));
        let near: Vec<u32> =
            (0..self.mesh.tets.len() as u32).into_par_iter().filter(is_near).collect();
        let place = |tet: u32| self.mesh.corners(tet).map(|at| at.to_array().map(f64::to_bits));
        let mut copies = HashMap::<_, u32>::new();
        near.iter().for_each(|&tet| *copies.entry(place(tet)).or_default() += 1);

        let walls: Vec<u32> = remainder.walls().collect();
        let wall_bounds = |&wall: &u32| Aabb::from_points(remainder.mesh.corners(wall));
        let tree = Tree::new(&walls.iter().map(wall_bounds).collect::<Vec<_>>());
        let fate = |&tet: &u32| {
            let (corners, mut met) = (self.mesh.corners(tet), Vec::new());
            tree.for_each_overlap(&bounds(tet), |wall| met.push(walls[wall as usize]));
            let (before, wound) =
                (self.portion(tet), Portion::new(corners, &remainder.mesh, met.into_iter()));
            // Where tets coincide, a wall is in the material of only one of them.
            let is_alone = copies[&place(tet)] == 1;
            let own = wound.middles().filter(|wall| is_alone || before.contains(wall.1));
            let own: Vec<u32> = own.map(|wall| wall.0).collect();
            if own.is_empty() {
                let is_gone = parts.iter().any(|part| part.contains(before.any_point()));
                return if is_gone { Fate::Pieces(Vec::new()) } else { Fate::Untouched };
            }
            let kept = self.triangles_in(tet).flat_map(|old| remainder.children(old));
            let triangles: Vec<u32> = kept.chain(own).collect();
            let after = Portion::new(corners, &remainder.mesh, triangles.iter().copied());
            Fate::Pieces(after.pieces(&remainder.mesh, &triangles, seam))
        };
        let mut fates: Vec<Fate> = self.mesh.tets.iter().map(|_| Fate::Untouched).collect();
        let changed: Vec<Fate> = near.par_iter().map(fate).collect();
        near.into_iter().zip(changed).for_each(|(tet, fate)| fates[tet as usize] = fate);
        fates
    }

    /// Makes the pieces of each tet add up to no more than it had, or to just that.
    fn weigh(&self, fates: &mut [Fate], keeps_volume: bool) {
        let volume = |tet: usize| tet_volume(self.mesh.corners(tet as u32));
        let (mut lost, mut light) = (0.0, Vec::new());
        for (tet, fate) in fates.iter_mut().enumerate() {
            let Fate::Pieces(pieces) = fate else { continue };
            pieces.iter_mut().for_each(|piece| piece.fill = piece.fill.clamp(LEAST_FILL, 1.0));
            let scale = self.fill[tet] / pieces.iter().map(|piece| piece.fill).sum::<f64>();
            lost += if pieces.is_empty() { self.fill[tet] * volume(tet) } else { 0.0 };
            for piece in pieces {
                piece.fill *= if keeps_volume { scale } else { scale.min(1.0) };
                light.extend((piece.fill < 0.9).then_some((volume(tet), &mut piece.fill)));
            }
        }
        // A sliver can lie wholly in the blade's way. The pieces round the wound take its mass.
        if keeps_volume {
            let room: f64 = light.iter().map(|(volume, fill)| volume * (1.0 - **fill)).sum();
            let share = (lost / room).min(1.0);
            light.into_iter().for_each(|(_, fill)| *fill += share * (1.0 - *fill));
        }
    }

    fn rebuilt(&self, mut remainder: Remainder, fates: &[Fate]) -> Result<Carved, CutError> {
        let linked = relink::relink(&self.mesh, fates);
        if linked.tets.is_empty() {
            return Err(CutError::LeavesNothing);
        }
        let nodes = linked.node_parents.iter().map(|&old| self.mesh.nodes[old as usize]).collect();
        let mut mesh = TetMesh { nodes, tets: Vec::new() };
        let (mut fill, mut passages, mut tet_parents) = (Vec::new(), Vec::new(), Vec::new());
        let mut uncut = self.passages.iter().peekable();
        for relink::Tet { nodes, parent, piece } in linked.tets {
            // Pieces that hang together just outside their tet end up on the same four nodes.
            let first = tet_parents.len()
                - tet_parents.iter().rev().take_while(|&&it| it == parent).count();
            let tet =
                (first..fill.len()).find(|&twin| mesh.tets[twin] == nodes).unwrap_or_else(|| {
                    mesh.tets.push(nodes);
                    tet_parents.push(parent);
                    fill.push(0.0);
                    fill.len() - 1
                });
            fill[tet] += piece.map_or(self.fill[parent as usize], |piece| piece.fill);
            let passage = |triangle| Passage { tet: tet as u32, triangle };
            passages
                .extend(piece.iter().flat_map(|piece| piece.carried.iter().copied().map(passage)));
            while let Some(old) = uncut.next_if(|old| old.tet <= parent) {
                if old.tet == parent && piece.is_none() {
                    passages.extend(remainder.children(old.triangle).map(passage));
                }
            }
        }
        passages.par_sort_unstable();

        let former = remainder.mesh.compact();
        let inherit = |&vertex: &u32| {
            let old = self.skin.embedding.get(vertex as usize)?;
            let [a, b, c, d] = old.nodes.map(|node| linked.unchanged[node as usize]);
            Some(Embedded { nodes: [a?, b?, c?, d?], ..*old })
        };
        let inherited = former.iter().map(inherit).collect();
        let embedding = embed_rest(&mesh, &remainder.mesh, &passages, inherited);
        let skin = EmbeddedSurface { mesh: remainder.mesh, embedding };
        let (surface, cell_size) = (skin.clone(), self.cell_size);
        let solid = Solid { mesh, fill, cell_size, surface, skin, passages };
        Ok(Carved { solid, node_parents: linked.node_parents, tet_parents })
    }
}

/// Embeds each vertex that has no place yet, in a tet that one of its triangles passes through.
fn embed_rest(
    mesh: &TetMesh,
    skin: &crate::TriangleMesh,
    passages: &[Passage],
    known: Vec<Option<Embedded>>,
) -> Vec<Embedded> {
    let (mut hosts, mut nearby) = (vec![Vec::new(); known.len()], Vec::new());
    for passage in passages {
        let corners = skin.triangles[passage.triangle as usize].map(|vertex| vertex as usize);
        for vertex in corners.into_iter().filter(|&vertex| known[vertex].is_none()) {
            hosts[vertex].push(passage.tet);
            nearby.push(*passage);
        }
    }
    let (locator, everywhere) = (Locator::along(mesh, &nearby), std::sync::OnceLock::new());
    let embed = |(known, hosts, &point): (Option<Embedded>, Vec<u32>, &DVec3)| {
        known
            .or_else(|| locator.among(point, |tet| hosts.contains(&tet)))
            .or_else(|| everywhere.get_or_init(|| Locator::all(mesh)).nearest(point, |_| true))
            .expect("there is a tet")
    };
    (known, hosts, &skin.vertices).into_par_iter().map(embed).collect()
}
