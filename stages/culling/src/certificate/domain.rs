//! The patches of one node, or of two that touch, cut out of the mesh and numbered afresh.

use std::ops::Range;

use glam::DVec3;
use sinew_geometry::distinct;

use super::green::Green;
use super::laplacian::Laplacians;
use crate::hierarchy::Hierarchy;

pub(super) struct Domain {
    /// The mesh's number for each vertex, in breadth-first order.
    pub vertices: Vec<u32>,
    pub rest: Vec<DVec3>,
    /// The triangles of each of the one or two nodes.
    pub sides: Vec<Vec<[usize; 3]>>,
}

impl Domain {
    /// Leaves the stiffness in `green`. `None` if the domain is in pieces.
    pub fn new(
        (hierarchy, laplacians): (&Hierarchy, &Laplacians),
        rest: &[DVec3],
        nodes: &[Range<usize>],
        green: &mut Green,
    ) -> Option<Self> {
        let patches = || nodes.iter().cloned().flatten();
        let sorted = distinct(patches().flat_map(|it| hierarchy.patch_vertices(it)));
        let places = |patch: usize| -> Vec<usize> {
            let place = |vertex| sorted.partition_point(|&it| it < vertex);
            hierarchy.patch_vertices(patch).iter().map(place).collect()
        };
        let mut places: Vec<(usize, Vec<usize>)> = patches().map(|it| (it, places(it))).collect();

        let mut neighbours = vec![Vec::new(); sorted.len()];
        for (patch, places) in &places {
            for edge in laplacians.edges(*patch) {
                let [from, to] = edge.ends.map(|end| places[usize::from(end)]);
                neighbours[from].push(to);
                neighbours[to].push(from);
            }
        }
        // A second search, from where the first one ended, runs the long way through the domain.
        let order = breadth_first(&neighbours, breadth_first(&neighbours, 0).pop()?);
        if order.len() < sorted.len() {
            return None;
        }
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &place)| ranks[place] = rank);
        places.iter_mut().flat_map(|it| &mut it.1).for_each(|place| *place = ranks[*place]);

        green.clear(order.len());
        for (patch, places) in &places {
            let mut rows: Vec<_> = places.iter().map(|&place| vec![(place, 0.0)]).collect();
            for edge in laplacians.edges(*patch) {
                let ([from, to], weight) = (edge.ends.map(usize::from), f64::from(edge.weight));
                for (row, other) in [(from, to), (to, from)] {
                    rows[row][0].1 -= weight;
                    rows[row].push((places[other], weight));
                }
            }
            rows.iter().for_each(|row| green.add_square(row));
        }

        let side = |patches: &Range<usize>| {
            let triangles = patches.clone().flat_map(|patch| hierarchy.levels[0].get(patch));
            let rank = |corner: u32| ranks[sorted.partition_point(|&&it| it < corner)];
            triangles.map(|triangle| hierarchy.triangles[triangle].map(rank)).collect()
        };
        let vertices: Vec<u32> = order.iter().map(|&place| *sorted[place]).collect();
        Some(Self {
            rest: vertices.iter().map(|&vertex| rest[vertex as usize]).collect(),
            sides: nodes.iter().map(side).collect(),
            vertices,
        })
    }

    /// Whether a triangle has no area, as far as rounding can tell.
    pub fn has_flat_triangle(&self) -> bool {
        self.sides.iter().flatten().any(|&[a, b, c]| {
            let (first, second) = (self.rest[b] - self.rest[a], self.rest[c] - self.rest[a]);
            first.cross(second).length() <= 1e-12 * first.length() * second.length()
        })
    }
}

fn breadth_first(neighbours: &[Vec<usize>], start: usize) -> Vec<usize> {
    let (mut order, mut is_seen, mut next) = (vec![start], vec![false; neighbours.len()], 0);
    is_seen[start] = true;
    while let Some(&vertex) = order.get(next) {
        let is_new = |&other: &usize| !std::mem::replace(&mut is_seen[other], true);
        order.extend(neighbours[vertex].iter().copied().filter(is_new));
        next += 1;
    }
    order
}
