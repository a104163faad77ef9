//! All the pieces of a solid, and which of them meet.

use rayon::prelude::*;

use super::cut::{Piece, pieces_in};
use super::grid::{Cell, Grid, GridTet};

/// A graph whose vertices are pieces, linked where material crosses the face between their tets.
pub(super) struct Pieces {
    /// In the order of their tets' keys.
    pub all: Vec<Piece>,
    /// Where each piece's entries in `links` start, and where the last one's end.
    starts: Vec<usize>,
    links: Vec<u32>,
}

impl Pieces {
    pub fn new(grid: &Grid) -> Self {
        let pieces_in_cell = |cell: Cell| {
            (0..6).flat_map(move |path| {
                let tet = GridTet { cell: cell.index, path };
                match cell.triangles.is_empty() {
                    true => vec![Piece::full(tet)],
                    false => pieces_in(grid, tet, &cell.triangles),
                }
            })
        };
        let all: Vec<Piece> = grid.cells().into_par_iter().flat_map_iter(pieces_in_cell).collect();
        let keys: Vec<u64> = all.par_iter().map(|piece| piece.tet.key()).collect();

        // Each face is looked through from one side only, so rounding cannot make a link one-way.
        let links_of = |(index, piece): (usize, &Piece)| {
            let (all, keys, tet) = (&all, &keys, piece.tet);
            let is_looked_through =
                move |&face: &usize| face == 0 || tet.neighbour(face).path > tet.path;
            (0..3).filter(is_looked_through).flat_map(move |face| {
                let key = tet.neighbour(face).key();
                (keys.partition_point(|&other| other < key)..keys.len())
                    .take_while(move |&other| keys[other] == key)
                    .filter(move |&other| meet(&all[index], face, &all[other]))
                    .flat_map(move |other| [[index, other], [other, index]])
                    .map(|link| link.map(|piece| piece as u32))
            })
        };
        let mut links: Vec<[u32; 2]> = all.par_iter().enumerate().flat_map_iter(links_of).collect();
        links.par_sort_unstable();
        let mut starts = vec![0; all.len() + 1];
        for &[from, _] in &links {
            starts[from as usize + 1] += 1;
        }
        for index in 0..all.len() {
            starts[index + 1] += starts[index];
        }
        Self { all, starts, links: links.iter().map(|&[_, to]| to).collect() }
    }

    /// The pieces that one meets.
    pub fn linked(&self, piece: usize) -> impl Iterator<Item = usize> {
        self.links[self.starts[piece]..self.starts[piece + 1]].iter().map(|&other| other as usize)
    }

    /// Every link once.
    pub fn links(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.all.len()).flat_map(|piece| {
            self.linked(piece).filter(move |&other| other > piece).map(move |other| [piece, other])
        })
    }
}

/// Whether material passes from a piece through one of its faces 0 to 2 to a piece beyond. Any
/// region of material on a face holds a corner of it or is bounded by a triangle.
fn meet(piece: &Piece, face: usize, beyond: &Piece) -> bool {
    // Across face 0, corners 1 to 3 become corners 0 to 2. Across the others none changes.
    let shared = if face == 0 { piece.corners >> 1 } else { piece.corners & !(1 << face) };
    shared & beyond.corners != 0
        || piece.triangles.iter().any(|&(triangle, faces)| {
            faces >> face & 1 != 0
                && beyond.triangles.binary_search_by_key(&triangle, |entry| entry.0).is_ok()
        })
}
