//! Joins the pieces of a cut solid at their nodes.
//!
//! Two tets go on sharing a node only if a chain of faces round it, each with material passing
//! through, leads from one to the other. Only the nodes of tets that the tool has touched change.

use super::Fate;
use super::portion::Piece;
use crate::tet_mesh::FACES;
use crate::{DisjointSets, TetMesh};

pub(super) struct Tet<'a> {
    pub nodes: [u32; 4],
    pub parent: u32,
    /// None if the tool has not touched it.
    pub piece: Option<&'a Piece>,
}

pub(super) struct Linked<'a> {
    /// In the order of their parents.
    pub tets: Vec<Tet<'a>>,
    pub node_parents: Vec<u32>,
    /// For each former node that no touched tet has, its number now.
    pub unchanged: Vec<Option<u32>>,
}

pub(super) fn relink<'a>(mesh: &TetMesh, fates: &'a [Fate]) -> Linked<'a> {
    let (mut tets, mut is_affected) = (Vec::new(), vec![false; mesh.nodes.len()]);
    for ((parent, &nodes), fate) in (0..).zip(&mesh.tets).zip(fates) {
        match fate {
            Fate::Untouched => tets.push(Tet { nodes, parent, piece: None }),
            Fate::Pieces(pieces) => {
                nodes.iter().for_each(|&node| is_affected[node as usize] = true);
                tets.extend(pieces.iter().map(|piece| Tet { nodes, parent, piece: Some(piece) }));
            }
        }
    }
    let is_near = |tet: &&mut Tet| tet.nodes.iter().any(|&node| is_affected[node as usize]);
    let mut near: Vec<&mut Tet> = tets.iter_mut().filter(is_near).collect();
    let (groups, count) = share_corners(&near).into_labels();

    // The first group round a node keeps the node, and a node that has none is dropped.
    let mut is_taken: Vec<bool> = is_affected.iter().map(|affected| !affected).collect();
    let mut parents: Vec<u32> = (0..mesh.nodes.len() as u32).collect();
    let mut node_of_group = vec![None; count];
    for (node, group) in near.iter_mut().flat_map(|tet| &mut tet.nodes).zip(groups) {
        if is_affected[*node as usize] {
            *node = *node_of_group[group as usize].get_or_insert_with(|| {
                if !std::mem::replace(&mut is_taken[*node as usize], true) {
                    return *node;
                }
                parents.push(*node);
                parents.len() as u32 - 1
            });
        }
    }
    is_taken.resize(parents.len(), true);
    let (mut numbers, mut node_parents) = (Vec::new(), Vec::new());
    for (parent, is_taken) in parents.into_iter().zip(is_taken) {
        numbers.push(node_parents.len() as u32);
        node_parents.extend(is_taken.then_some(parent));
    }
    tets.iter_mut().for_each(|tet| tet.nodes = tet.nodes.map(|node| numbers[node as usize]));
    let unchanged = is_affected.iter().zip(numbers).map(|(affected, it)| (!affected).then_some(it));
    Linked { tets, node_parents, unchanged: unchanged.collect() }
}

/// Joins the corners of tets on each face that material crosses. Corner `c` of tet `t` is `4t + c`.
fn share_corners(tets: &[&mut Tet]) -> DisjointSets {
    let mut faces = Vec::new();
    for (index, tet) in tets.iter().enumerate() {
        for (face, mut corners) in FACES.into_iter().enumerate() {
            corners.sort_unstable_by_key(|&corner| tet.nodes[corner]);
            faces.push((
                corners.map(|corner| tet.nodes[corner]),
                Face { tet: index, face, corners },
            ));
        }
    }
    faces.sort_by_key(|face| face.0);
    let mut sets = DisjointSets::new(4 * tets.len());
    for sharing in faces.chunk_by(|a, b| a.0 == b.0) {
        for (index, (_, own)) in sharing.iter().enumerate() {
            for (_, other) in sharing[..index].iter().filter(|other| own.meets(&other.1, tets)) {
                for (first, second) in own.corners.into_iter().zip(other.corners) {
                    sets.join((4 * own.tet + first) as u32, (4 * other.tet + second) as u32);
                }
            }
        }
    }
    sets
}

struct Face {
    tet: usize,
    /// The corner that is opposite.
    face: usize,
    /// In the order of their nodes.
    corners: [usize; 3],
}

impl Face {
    /// Any region of material on a face holds a corner of it, or is bounded by a triangle.
    fn meets(&self, other: &Self, tets: &[&mut Tet]) -> bool {
        let holds =
            |piece: &Piece, face: &Self| face.corners.map(|at| piece.corners >> at & 1 != 0);
        let reaches = |piece: &Piece, face: &Self| {
            holds(piece, face).contains(&true) || piece.through(face.face).next().is_some()
        };
        match (tets[self.tet].piece, tets[other.tet].piece) {
            _ if tets[self.tet].parent == tets[other.tet].parent => false,
            (None, None) => true,
            (Some(piece), None) => reaches(piece, self),
            (None, Some(piece)) => reaches(piece, other),
            (Some(own), Some(its)) => {
                holds(own, self).into_iter().zip(holds(its, other)).any(|(a, b)| a && b)
                    || own
                        .through(self.face)
                        .any(|shared| its.through(other.face).any(|it| it == shared))
            }
        }
    }
}
