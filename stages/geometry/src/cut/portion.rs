//! The material in one tet, as the triangles of the skin bound it.
//!
//! Triangles that hang together inside the tet form a *sheet*, which divides the tet in two. A
//! connected piece of material is what lies behind some of the sheets, so two sheets bound the
//! same piece if each is behind the other and no third lies between them.
//!
//! All of this is done in a tet that is shrunk a little. A skin that lies on the tet's faces, as
//! that of given tets does, then bounds nothing.

use glam::{DMat3, DVec3, DVec4, Vec4Swizzles};

use crate::locate::OVERHANG;
use crate::polygon::{area_vector, clip_to_tet, meets_tet, pierce, sides};
use crate::simplex::triangle_distance_squared;
use crate::triangle_mesh::directed_edges;
use crate::{DisjointSets, TriangleMesh};

/// By how much of its weights the tet is shrunk: more than rounding, and less than any jitter.
const SHRINKING: f64 = 1e-8;

/// Connected material within one tet. Sets of corners and of faces have a bit for each.
pub(super) struct Piece {
    /// Its share of the tet's volume.
    pub fill: f64,
    /// The corners that are in it.
    pub corners: u8,
    /// The triangles that bound it, each with the faces that it passes through.
    pub triangles: Vec<(u32, u8)>,
    /// Those, and the ones that lie on the tet's faces.
    pub carried: Vec<u32>,
}

/// A triangle clipped to the tet.
struct Fragment {
    triangle: u32,
    /// In barycentric weights, like all that follows. These are of the whole triangle.
    corners: [DVec4; 3],
    polygon: Vec<DVec4>,
    middle: DVec4,
    /// Over the last three weights.
    area: DVec3,
}

pub(super) struct Portion {
    origin: DVec3,
    edges: DMat3,
    inverse: DMat3,
    fragments: Vec<Fragment>,
}

fn mean(polygon: &[DVec4]) -> DVec4 {
    polygon.iter().sum::<DVec4>() / polygon.len() as f64
}

impl Portion {
    /// `triangles` may pass through the tet. If none does, it is full.
    pub fn new(tet: [DVec3; 4], skin: &TriangleMesh, triangles: impl Iterator<Item = u32>) -> Self {
        let centre = tet.iter().sum::<DVec3>() / 4.0;
        let [origin, a, b, c] = tet.map(|corner| corner.lerp(centre, 4.0 * SHRINKING));
        let edges = DMat3::from_cols(a - origin, b - origin, c - origin);
        let mut portion = Self { origin, edges, inverse: edges.inverse(), fragments: Vec::new() };
        let fragment = |triangle: u32| {
            let corners = skin.corners(triangle).map(|corner| portion.weights(corner));
            let polygon = clip_to_tet(&corners)?;
            let area = area_vector(&polygon.iter().map(|it| it.yzw()).collect::<Vec<_>>());
            Some(Fragment { triangle, corners, middle: mean(&polygon), polygon, area })
        };
        portion.fragments = triangles.filter_map(fragment).collect();
        portion
    }

    fn weights(&self, point: DVec3) -> DVec4 {
        let last = self.inverse * (point - self.origin);
        DVec4::from((1.0 - last.element_sum(), last))
    }

    fn point(&self, weights: DVec4) -> DVec3 {
        self.origin + self.edges * weights.yzw()
    }

    /// Whether a point of the tet is in the material.
    pub fn contains(&self, point: DVec3) -> bool {
        is_behind(self.fragments.iter(), self.weights(point))
    }

    /// A point of the material, or of its surface.
    pub fn any_point(&self) -> DVec3 {
        self.point(largest(self.fragments.iter()).map_or(DVec4::splat(0.25), |it| it.middle))
    }

    /// Each triangle that passes through the tet, and a point of it there.
    pub fn middles(&self) -> impl Iterator<Item = (u32, DVec3)> {
        self.fragments.iter().map(|fragment| (fragment.triangle, self.point(fragment.middle)))
    }

    /// The connected pieces, which share out the `triangles` that this was made from. Triangles
    /// that come within `seam` of each other count as joined.
    pub fn pieces(&self, skin: &TriangleMesh, triangles: &[u32], seam: f64) -> Vec<Piece> {
        let sheets = self.sheets(skin, seam);
        let sides = |own: usize| -> Vec<bool> {
            let point = largest(sheets[own].iter().copied()).expect("no sheet is empty").middle;
            (0..sheets.len())
                .map(|other| other == own || is_behind(sheets[other].iter().copied(), point))
                .collect()
        };
        let mut bounded: Vec<(Vec<bool>, Vec<&Fragment>)> = Vec::new();
        for (sides, sheet) in (0..sheets.len()).map(sides).zip(&sheets) {
            match bounded.iter_mut().find(|piece| piece.0 == sides) {
                Some(piece) => piece.1.extend(sheet),
                None => bounded.push((sides, sheet.clone())),
            }
        }
        let mut pieces: Vec<Piece> = bounded.iter().map(|piece| Piece::behind(&piece.1)).collect();
        let is_outside =
            |&&triangle: &&u32| self.fragments.iter().all(|it| it.triangle != triangle);
        for &triangle in triangles.iter().filter(is_outside) {
            let corners = skin.corners(triangle).map(|corner| self.weights(corner));
            // The narrowest margin that holds some of it reaches least far over a wound.
            let near =
                |margin: f64| Some(mean(&clip_to_tet(&corners.map(|it| it + margin))?) - margin);
            let Some(middle) = near(4.0 * SHRINKING).or_else(|| near(OVERHANG)) else { continue };
            let middle = middle.max(DVec4::ZERO) / middle.max(DVec4::ZERO).element_sum();
            let host = bounded.iter().position(|piece| is_behind(piece.1.iter().copied(), middle));
            if let Some(host) = host.or((pieces.len() == 1).then_some(0)) {
                pieces[host].carried.push(triangle);
            }
        }
        pieces
    }

    fn sheets(&self, skin: &TriangleMesh, seam: f64) -> Vec<Vec<&Fragment>> {
        let mut edges = Vec::new();
        for (member, fragment) in (0..).zip(&self.fragments) {
            let names = directed_edges(skin.triangles[fragment.triangle as usize]);
            for ([a, b], (from, to)) in names.into_iter().zip(sides(&fragment.corners)) {
                let (from, to) = if a < b { (from, to) } else { (to, from) };
                edges.extend(meets_tet(from, to).then_some(([a.min(b), a.max(b)], member)));
            }
        }
        edges.sort_unstable();
        let mut sets = DisjointSets::new(self.fragments.len());
        for pair in edges.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            sets.join(pair[0].1, pair[1].1);
        }
        for (own, fragment) in (0..).zip(&self.fragments).filter(|_| seam > 0.0) {
            for (other, its) in (0..).zip(&self.fragments) {
                let touches = |&corner: &DVec4| {
                    triangle_distance_squared(self.point(corner), skin.corners(its.triangle))
                        < seam * seam
                };
                if sets.find(own) != sets.find(other) && fragment.polygon.iter().any(touches) {
                    sets.join(own, other);
                }
            }
        }
        let (labels, count) = sets.into_labels();
        let mut sheets = vec![Vec::new(); count];
        self.fragments.iter().zip(labels).for_each(|(it, sheet)| sheets[sheet as usize].push(it));
        sheets
    }
}

impl Piece {
    /// Seen from corner 0, each fragment casts a shadow that ends on the opposite face. Material
    /// begins or ends with each shadow, so their signed volumes add up to the piece's.
    fn behind(fragments: &[&Fragment]) -> Self {
        let holds = |corner: usize| is_behind(fragments.iter().copied(), DVec4::AXES[corner]);
        let corners = (0..4).map(|corner| u8::from(holds(corner)) << corner).sum::<u8>();
        let (mut fill, mut triangles) = (f64::from(corners & 1), Vec::new());
        for Fragment { triangle, polygon, .. } in fragments {
            for side in polygon[1..].windows(2) {
                let [a, b, c] = [polygon[0], side[0], side[1]].map(Vec4Swizzles::yzw);
                let reach = a.element_sum() * b.element_sum() * c.element_sum();
                fill -= a.dot(b.cross(c)) * (reach.max(f64::MIN_POSITIVE).recip() - 1.0);
            }
            let faces = polygon.iter().fold(0, |faces, it| faces | it.cmpeq(DVec4::ZERO).bitmask());
            triangles.push((*triangle, faces as u8));
        }
        Self { fill, corners, carried: triangles.iter().map(|it| it.0).collect(), triangles }
    }

    /// The triangles that pass through a face.
    pub fn through(&self, face: usize) -> impl Iterator<Item = u32> {
        self.triangles.iter().filter(move |it| it.1 >> face & 1 != 0).map(|it| it.0)
    }
}

fn largest<'a>(fragments: impl Iterator<Item = &'a Fragment>) -> Option<&'a Fragment> {
    fragments.max_by(|a, b| a.area.length_squared().total_cmp(&b.area.length_squared()))
}

/// Whether `point` is on the material's side of `fragments`: the first of them on the way to the
/// one that looms largest is then seen from behind.
fn is_behind<'a>(fragments: impl Iterator<Item = &'a Fragment> + Clone, point: DVec4) -> bool {
    let looming = |fragment: &Fragment| {
        let way = (fragment.middle - point).yzw();
        fragment.area.dot(way) / (way.length().powi(3) + f64::MIN_POSITIVE)
    };
    let target = fragments.clone().max_by(|a, b| looming(a).abs().total_cmp(&looming(b).abs()));
    let Some(target) = target else { return true };
    let (ahead, distance) = (target.middle - point).yzw().normalize_and_length();
    let across = ahead.any_orthonormal_vector();
    let frame = DMat3::from_cols(ahead, across, ahead.cross(across)).transpose();
    let others = fragments.filter(|it| it.triangle != target.triangle);
    let hits =
        others.filter_map(|it| pierce(it.corners.map(|corner| frame * (corner - point).yzw())));
    let first =
        hits.filter(|hit| (0.0..distance).contains(&hit.0)).min_by(|a, b| a.0.total_cmp(&b.0));
    first.map_or(looming(target) > 0.0, |(_, step)| step < 0)
}
