//! Elements of every shape, as polygons and tets.
//!
//! A solid is split into the cones from its lowest-numbered corner to the faces that lack it, and
//! a face into a fan round its own lowest corner. A face's diagonal then depends on that face
//! alone, so neighbours agree on it (Dompierre, Labbé, Vallet and Camarero 1999).

use std::ops::Range;

use sinew_geometry::tet_volume;

use super::MeshFile;

/// Corners are in the order that Gmsh, VTK, Medit, Vega and Abaqus share: round the base, and then
/// round the top.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    PointOrLine,
    Triangle,
    Quadrangle,
    Tet,
    Pyramid,
    Prism,
    Hexahedron,
}

const PYRAMID: &[&[usize]] = &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]];
const PRISM: &[&[usize]] = &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]];
const HEXAHEDRON: &[&[usize]] =
    &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]];

impl Shape {
    pub fn corners(self) -> usize {
        match self {
            Self::PointOrLine => 0,
            Self::Triangle => 3,
            Self::Quadrangle | Self::Tet => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }
}

impl MeshFile {
    /// Adds an element whose `nodes`, all read already, start with its corners. Returns its tets.
    pub(super) fn add(&mut self, shape: Shape, nodes: &[u32]) -> Range<u32> {
        let (first, corners) = (self.tets.len() as u32, &nodes[..shape.corners()]);
        match shape {
            Shape::PointOrLine => {}
            Shape::Triangle | Shape::Quadrangle => self.polygons.push_untextured(corners),
            Shape::Tet => self.tets.push([corners[0], corners[1], corners[2], corners[3]]),
            Shape::Pyramid => self.split(corners, PYRAMID),
            Shape::Prism => self.split(corners, PRISM),
            Shape::Hexahedron => self.split(corners, HEXAHEDRON),
        }
        first..self.tets.len() as u32
    }

    fn split(&mut self, corners: &[u32], faces: &[&[usize]]) {
        let (first, apex) = (self.tets.len(), corners.iter().copied().fold(u32::MAX, u32::min));
        for face in faces.iter().filter(|face| face.iter().all(|&at| corners[at] != apex)) {
            let lowest = (0..face.len()).min_by_key(|&at| corners[face[at]]).unwrap_or(0);
            let corner = |step: usize| corners[face[(lowest + step) % face.len()]];
            let cones =
                (2..face.len()).map(|step| [apex, corner(0), corner(step - 1), corner(step)]);
            // A prism is often written as a hexahedron with corners repeated.
            self.tets.extend(cones.filter(|[_, a, b, c]| a != b && b != c && c != a));
        }
        // Programs differ in which way a base runs, above all a prism's.
        let tets = &mut self.tets[first..];
        let volume = |tet: &[u32; 4]| tet_volume(tet.map(|node| self.vertices[node as usize]));
        if tets.iter().map(volume).sum::<f64>() < 0.0 {
            tets.iter_mut().for_each(|tet| tet.swap(2, 3));
        }
        self.split_cells += 1;
        self.split_tets += tets.len();
    }

    /// Puts tets in the group of that name.
    pub(super) fn label(&mut self, group: &str, tets: Range<u32>) {
        match self.groups.get_mut(group) {
            Some(members) => members.extend(tets),
            None if tets.is_empty() => {}
            None => drop(self.groups.insert(group.to_owned(), tets.collect())),
        }
    }
}
