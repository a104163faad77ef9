//! Divides the material in one tet into connected pieces.
//!
//! The winding number changes across every triangle, so each *fragment* (a triangle clipped to the
//! tet) touches material. Fragments and inside corners are joined only on evidence found within
//! the tet: a shared edge or vertex, a crossing, or a straight *probe* that runs from one to the
//! other through material. A gap is therefore never bridged, however thin. The tet's six edges are
//! probed first. If several groups remain, each is probed from all four corners, which finds the
//! two walls of a tube or a cavity that touches no edge.
//!
//! A piece's volume comes from the divergence theorem, applied three times: cones from corner 0 to
//! the exposed surface and to the material on face 0; that area as fans from corner 1 to the
//! surface's trace and to the material on edge 2–3; and that length from the edge's probe.

use glam::{DMat3, DVec3, DVec4, Vec4Swizzles};

use super::grid::{Grid, GridTet};
use crate::disjoint_sets::DisjointSets;
use crate::locate::WEIGHT_ROUNDING;
use crate::polygon::{clip_to_tet, meets_tet, pierce, sides};
use crate::tet_mesh::is_mirrored;

/// How many of a group's fragments are probed.
const PROBES: usize = 4;

/// Connected material within one tet. Sets of corners and of faces have a bit for each.
pub(super) struct Piece {
    pub tet: GridTet,
    /// Its share of the tet's volume.
    pub fill: f64,
    /// The corners that are in it.
    pub corners: u8,
    /// Whether it is only a film against a face, and holds no vertex.
    pub is_film: bool,
    /// Ascending: the triangles in it, each with the faces that it passes through.
    pub triangles: Vec<(u32, u8)>,
}

impl Piece {
    pub fn full(tet: GridTet) -> Self {
        Self { tet, fill: 1.0, corners: 0b1111, is_film: false, triangles: Vec::new() }
    }
}

/// The pieces in a tet, given the triangles, ascending, that may pass through it.
pub(super) fn pieces_in(grid: &Grid, tet: GridTet, triangles: &[u32]) -> Vec<Piece> {
    let fragment = |&triangle: &u32| {
        let corners = grid.triangle(triangle);
        let polygon = clip_to_tet(&corners.map(|corner| tet.weights(corner)))?;
        Some(Fragment { triangle, corners, polygon })
    };
    let fragments: Vec<Fragment> = triangles.iter().filter_map(fragment).collect();
    if fragments.is_empty() {
        return Vec::from_iter((grid.winding(tet.cell) != 0).then(|| Piece::full(tet)));
    }
    let mut cut = Cut {
        grid,
        tet,
        windings: tet.corners().map(|node| grid.winding(node)),
        groups: DisjointSets::new(fragments.len() + 4),
        fragments,
    };
    cut.join_along_surface();
    for [from, to] in [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3]] {
        cut.probe_edge(from, to);
    }
    let on_last_edge = cut.probe_edge(2, 3);
    cut.probe_groups();
    cut.into_pieces(&on_last_edge)
}

struct Fragment {
    triangle: u32,
    /// Of the whole triangle, in lattice coordinates.
    corners: [DVec3; 3],
    /// In barycentric weights, of which those for a face that a corner is on are exactly zero.
    polygon: Vec<DVec4>,
}

/// A stretch of a probe that is in material.
struct Span {
    /// The member of [`Cut::groups`] at its start.
    member: u32,
    /// As a fraction of the probe.
    length: f64,
}

struct Cut<'a> {
    grid: &'a Grid<'a>,
    tet: GridTet,
    windings: [i32; 4],
    fragments: Vec<Fragment>,
    /// Over the fragments, then the four corners.
    groups: DisjointSets,
}

impl Cut<'_> {
    fn corner_member(&self, corner: usize) -> u32 {
        (self.fragments.len() + corner) as u32
    }

    /// Joins fragments that share a vertex or an edge, or that cross, within the tet.
    fn join_along_surface(&mut self) {
        let boundary = self.grid.boundary;
        let mut shared = Vec::new();
        for (member, fragment) in (0..).zip(&self.fragments) {
            let vertices = boundary.mesh.triangles[fragment.triangle as usize];
            let weights = fragment.corners.map(|corner| self.tet.weights(corner));
            for (from, to) in sides(&[0, 1, 2]) {
                let (a, b) = (vertices[from], vertices[to]);
                if weights[from].min_element() >= 0.0 {
                    shared.push(([a, a], member));
                }
                if meets_tet(weights[from], weights[to]) {
                    shared.push(([a.min(b), a.max(b)], member));
                }
            }
            for crossing in &boundary.crossings[fragment.triangle as usize] {
                let [from, to] = crossing.ends.map(|end| self.tet.weights(self.grid.place(end)));
                if meets_tet(from, to)
                    && let Ok(other) =
                        self.fragments.binary_search_by_key(&crossing.other, |at| at.triangle)
                {
                    self.groups.join(member, other as u32);
                }
            }
        }
        shared.sort_unstable();
        for pair in shared.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            self.groups.join(pair[0].1, pair[1].1);
        }
    }

    fn probe_edge(&mut self, from: usize, to: usize) -> Vec<Span> {
        self.probe(from, DVec4::AXES[to], (self.windings[to] != 0).then(|| self.corner_member(to)))
    }

    /// Probes through a few fragments of each group, unless there is only one group.
    fn probe_groups(&mut self) {
        let members = self.members_by_group();
        let groups = || members.chunk_by(|a, b| a.0 == b.0);
        if groups().count() == 1 {
            return;
        }
        for group in groups() {
            for &(_, member) in group.iter().step_by(group.len().div_ceil(PROBES)) {
                let Some(fragment) = self.fragments.get(member as usize) else { continue };
                let target: DVec4 = fragment.polygon.iter().sum();
                for corner in 0..4 {
                    let mut exit = target;
                    exit[corner] = 0.0;
                    self.probe(corner, exit / exit.element_sum(), None);
                }
            }
        }
    }

    /// Walks from a corner to the point `exit` of the opposite face, where the member `last` may
    /// be, and joins what is met with only material in between.
    fn probe(&mut self, corner: usize, exit: DVec4, last: Option<u32>) -> Vec<Span> {
        let nodes = self.tet.corners();
        let origin = nodes[corner].as_dvec3();
        let along: DVec3 = (0..4).map(|at| exit[at] * (nodes[at] - nodes[corner]).as_dvec3()).sum();
        let Some(direction) = along.try_normalize() else { return Vec::new() };
        let across = direction.any_orthonormal_vector();
        let frame =
            DMat3::from_cols(along / along.length_squared(), across, direction.cross(across))
                .transpose();
        let mut hits: Vec<(f64, i32, Option<u32>)> = ((0..).zip(&self.fragments))
            .filter_map(|(member, fragment)| {
                let (distance, step) = pierce(fragment.corners.map(|at| frame * (at - origin)))?;
                (0.0..1.0).contains(&distance).then_some((distance, step, Some(member)))
            })
            .collect();
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        hits.push((1.0, 0, last));

        let mut spans = Vec::new();
        let (mut start, mut member) = (0.0, self.corner_member(corner));
        let mut winding = self.windings[corner];
        for (distance, step, met) in hits {
            let met = met.unwrap_or(member);
            if winding != 0 {
                self.groups.join(member, met);
                spans.push(Span { member, length: distance - start });
            }
            (start, member, winding) = (distance, met, winding + step);
        }
        spans
    }

    /// Each fragment and inside corner, after its group, sorted.
    fn members_by_group(&mut self) -> Vec<(u32, u32)> {
        let first_corner = self.corner_member(0);
        let inside = (0..4).filter(|&corner| self.windings[corner as usize] != 0);
        let members = (0..first_corner).chain(inside.map(|corner| first_corner + corner));
        let mut members: Vec<_> =
            members.map(|member| (self.groups.find(member), member)).collect();
        members.sort_unstable();
        members
    }

    fn into_pieces(mut self, on_last_edge: &[Span]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for group in self.members_by_group().chunk_by(|a, b| a.0 == b.0) {
            let own =
                on_last_edge.iter().filter(|span| self.groups.find(span.member) == group[0].0);
            let fill = own.map(|span| span.length).sum();
            let mut piece = Piece { fill, corners: 0, ..Piece::full(self.tet) };
            let mut reach = DVec4::ZERO;
            for &(_, member) in group {
                if let Some(fragment) = self.fragments.get(member as usize) {
                    let mut faces = 0;
                    for &corner in &fragment.polygon {
                        faces |= corner.cmpeq(DVec4::ZERO).bitmask() as u8;
                        reach = reach.max(corner);
                    }
                    piece.triangles.push((fragment.triangle, faces));
                    piece.fill += self.volume_behind(fragment.triangle);
                } else {
                    let corner = member as usize - self.fragments.len();
                    piece.corners |= 1 << corner;
                    reach[corner] = 1.0;
                }
            }
            piece.is_film = reach.min_element() < self.grid.film()
                && !piece.triangles.iter().any(|&(triangle, _)| self.holds_vertex_of(triangle));
            pieces.push(piece);
        }
        pieces
    }

    /// A triangle's terms in the volume of its piece, as a share of the tet's.
    fn volume_behind(&self, triangle: u32) -> f64 {
        let mut volume = 0.0;
        for facet in &self.grid.boundary.exposed[triangle as usize] {
            let weights = facet.iter().map(|&corner| self.tet.weights(self.grid.place(corner)));
            let Some(polygon) = clip_to_tet(&weights.collect::<Vec<_>>()) else { continue };
            for (from, to) in sides(&polygon) {
                let normal = from.yzw().cross(to.yzw());
                volume += polygon[0].yzw().dot(normal);
                if from.x == 0.0 && to.x == 0.0 {
                    // The material on face 0 runs along this side in the other direction.
                    volume -= normal.x;
                }
            }
        }
        if is_mirrored(self.tet.axes()) { -volume } else { volume }
    }

    /// Whether a corner of the triangle, without its nudge, is in this tet and no other.
    fn holds_vertex_of(&self, triangle: u32) -> bool {
        self.grid.boundary.mesh.triangles[triangle as usize].iter().any(|&vertex| {
            self.tet.weights(self.grid.true_vertex(vertex)).min_element() > WEIGHT_ROUNDING
        })
    }
}
