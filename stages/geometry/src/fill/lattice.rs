//! Turns pieces into a tet mesh.

use rayon::prelude::*;

use super::grid::Grid;
use super::pieces::Pieces;
use super::prune::{Selection, select};
use crate::TetMesh;
use crate::disjoint_sets::DisjointSets;
use crate::locate::Passage;
use crate::tet_mesh::is_mirrored;

/// No tet is lighter than this, so that every node has mass.
const LEAST_FILL: f64 = 1e-4;

/// The tets that hold a boundary's material.
#[derive(Default)]
pub(super) struct Lattice {
    /// Tets follow a Z-order curve, and nodes their first use.
    pub mesh: TetMesh,
    pub fill: Vec<f64>,
    pub cell_size: f64,
    /// Of the boundary's triangles, sorted.
    pub passages: Vec<Passage>,
    /// The number of components left out for having no volume.
    pub specks: usize,
}

impl Lattice {
    pub fn new(grid: &Grid) -> Self {
        let pieces = Pieces::new(grid);
        let Selection { kept, hosted, specks } = select(&pieces, grid.film());
        let mut lattice = Self { cell_size: grid.cell_size(), specks, ..Self::default() };
        let tet_of_piece = lattice.add_tets(grid, &pieces, &kept);

        let own = (0..kept.len()).filter(|&piece| kept[piece]).map(|piece| (piece, piece));
        let guests =
            hosted.iter().flat_map(|(film, hosts)| hosts.iter().map(|&host| (*film, host)));
        for (piece, host) in own.chain(guests) {
            let passage =
                |&(triangle, _): &(u32, u8)| Passage { tet: tet_of_piece[host], triangle };
            lattice.passages.extend(pieces.all[piece].triangles.iter().map(passage));
        }
        lattice.passages.par_sort_unstable();
        lattice.passages.dedup();
        lattice
    }

    /// Adds the kept pieces' nodes and tets, and returns the tet of each.
    fn add_tets(&mut self, grid: &Grid, pieces: &Pieces, kept: &[bool]) -> Vec<u32> {
        let (copies, count) = share_corners(pieces, kept).into_labels();
        let mut node_of_copy = vec![None; count];
        let mut tet_of_piece = vec![0; kept.len()];
        let mut in_place = (None, 0);
        for (index, piece) in pieces.all.iter().enumerate().filter(|&(index, _)| kept[index]) {
            let corners = piece.tet.corners();
            let mut nodes: [u32; 4] = std::array::from_fn(|corner| {
                *node_of_copy[copies[4 * index + corner] as usize].get_or_insert_with(|| {
                    self.mesh.nodes.push(grid.node_position(corners[corner]));
                    self.mesh.nodes.len() as u32 - 1
                })
            });
            if is_mirrored(piece.tet.axes()) {
                nodes.swap(2, 3);
            }
            // Pieces that connect just outside their tet can end up on the same four nodes.
            if in_place.0 != Some(piece.tet) {
                in_place = (Some(piece.tet), self.fill.len());
            }
            let twin = (in_place.1..self.fill.len()).find(|&tet| self.mesh.tets[tet] == nodes);
            let tet = twin.unwrap_or_else(|| {
                self.mesh.tets.push(nodes);
                self.fill.push(0.0);
                self.fill.len() - 1
            });
            self.fill[tet] += piece.fill;
            tet_of_piece[index] = tet as u32;
        }
        self.fill.iter_mut().for_each(|fill| *fill = fill.clamp(LEAST_FILL, 1.0));
        tet_of_piece
    }
}

/// Joins the corners of linked pieces on their common face. Corner `c` of piece `p` is `4p + c`.
fn share_corners(pieces: &Pieces, kept: &[bool]) -> DisjointSets {
    let mut copies = DisjointSets::new(4 * kept.len());
    for [first, second] in pieces.links().filter(|&[first, second]| kept[first] && kept[second]) {
        let others = pieces.all[second].tet.corners();
        for (corner, node) in pieces.all[first].tet.corners().into_iter().enumerate() {
            if let Some(other) = others.iter().position(|&other| other == node) {
                copies.join((4 * first + corner) as u32, (4 * second + other) as u32);
            }
        }
    }
    copies
}
