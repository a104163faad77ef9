//! Chooses the pieces that deserve a tet.
//!
//! A surface on a lattice plane leaves a film in the tets beyond it. A film is dropped, and the
//! pieces that it coats *host* its triangles, unless it coats nothing or is all that connects two
//! others. Whole components without volume, such as a stray polygon, are dropped too.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::pieces::Pieces;
use crate::disjoint_sets::DisjointSets;

pub(super) struct Selection {
    /// For each piece, whether it becomes a tet.
    pub kept: Vec<bool>,
    /// Each dropped film, with the kept pieces that host its triangles.
    pub hosted: Vec<(usize, Vec<usize>)>,
    /// The number of components dropped.
    pub specks: usize,
}

/// `film` is the mean fill below which a component has no volume.
pub(super) fn select(pieces: &Pieces, film: f64) -> Selection {
    let (components, count) = connected(pieces, |_| true).into_labels();
    let mut surplus = vec![0.0; count];
    for (piece, &component) in pieces.all.iter().zip(&components) {
        surplus[component as usize] += piece.fill - film;
    }
    let has_volume = |piece: usize| surplus[components[piece] as usize] > 0.0;

    let mut kept: Vec<bool> = (0..pieces.all.len()).map(has_volume).collect();
    let hosted: Vec<(usize, Vec<usize>)> = (0..pieces.all.len())
        .into_par_iter()
        .filter(|&piece| kept[piece] && pieces.all[piece].is_film)
        .map(|piece| (piece, hosts(pieces, piece)))
        .filter(|(_, hosts)| !hosts.is_empty())
        .collect();
    for &(piece, _) in &hosted {
        kept[piece] = false;
    }
    reconnect(pieces, &mut kept);
    Selection { kept, hosted, specks: surplus.iter().filter(|&&surplus| surplus <= 0.0).count() }
}

fn connected(pieces: &Pieces, include: impl Fn(usize) -> bool) -> DisjointSets {
    let mut sets = DisjointSets::new(pieces.all.len());
    for [first, second] in pieces.links().filter(|link| link.iter().all(|&piece| include(piece))) {
        sets.join(first as u32, second as u32);
    }
    sets
}

/// The solid pieces that a film reaches through other films, among tets that touch its own.
fn hosts(pieces: &Pieces, film: usize) -> Vec<usize> {
    let corners = pieces.all[film].tet.corners();
    let mut reached = vec![film];
    let mut visited = 0;
    while let Some(&piece) = reached.get(visited) {
        visited += 1;
        if !pieces.all[piece].is_film {
            continue;
        }
        for next in pieces.linked(piece) {
            let touches = pieces.all[next].tet.corners().iter().any(|node| corners.contains(node));
            if touches && !reached.contains(&next) {
                reached.push(next);
            }
        }
    }
    reached.retain(|&piece| !pieces.all[piece].is_film);
    reached
}

/// Restores short chains of dropped pieces until all that was connected is so again. Searches
/// outward from every kept piece at once, and builds a bridge where two components' fronts meet.
fn reconnect(pieces: &Pieces, kept: &mut [bool]) {
    let mut sets = connected(pieces, |piece| kept[piece]);
    let mut came_from: Vec<Option<usize>> = vec![None; kept.len()];
    let mut front: VecDeque<usize> = (0..kept.len()).filter(|&piece| kept[piece]).collect();
    while let Some(piece) = front.pop_front() {
        for next in pieces.linked(piece) {
            let were_apart = sets.join(piece as u32, next as u32);
            if !kept[next] && came_from[next].is_none() {
                came_from[next] = Some(piece);
                front.push_back(next);
            } else if were_apart {
                for end in [piece, next] {
                    for step in std::iter::successors(Some(end), |&step| came_from[step]) {
                        kept[step] = true;
                    }
                }
            }
        }
    }
}
