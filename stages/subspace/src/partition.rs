//! A body's tets, divided among its bones. A node where domains meet has a copy in each.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;
use rayon::prelude::*;
use sinew_elastic::RestShape;
use sinew_geometry::{Embedded, Solid, distinct};

use crate::body::Anchors;

/// A nearly empty tet counts as this full wherever displacements are compared, since its outer
/// nodes still carry the skin.
const LEAST_FILL: f64 = 0.2;

/// Lists end to end.
#[derive(Clone, Default)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Puts each item in the list of its number, of which there are `count`. The order is kept.
    pub fn new(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut items = vec![T::default(); starts[count + 1] as usize];
        for (list, item) in entries {
            items[starts[list as usize + 1] as usize] = item;
            starts[list as usize + 1] += 1;
        }
        Self { starts, items }
    }

    #[inline]
    pub fn of(&self, list: u32) -> &[T] {
        &self.items[self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize]
    }
}

/// For each vertex of `elements`, those round it.
pub(crate) fn stars<const N: usize>(vertices: usize, elements: &[[u32; N]]) -> Lists<u32> {
    let corners =
        elements.iter().zip(0..).flat_map(|(corners, at)| corners.map(|vertex| (vertex, at)));
    Lists::new(vertices, corners)
}

/// The tets of one bone, as a mesh of their own.
pub(crate) struct Domain {
    /// The body's numbers for its nodes, ascending.
    pub nodes: Vec<u32>,
    pub rest: Vec<DVec3>,
    pub tets: Vec<[u32; 4]>,
    fill: Vec<f64>,
    /// Per node: its volume of material, and the weight of its displacement. The weights sum to one.
    pub volumes: Vec<f64>,
    pub weights: Vec<f64>,
}

/// A node in one domain.
#[derive(Clone, Copy, Default)]
pub(crate) struct NodeCopy {
    pub domain: u32,
    pub node: u32,
    /// The node is at the mean of its copies, with these weights.
    pub share: f64,
}

pub(crate) struct Partition {
    pub domains: Vec<Domain>,
    /// Per node of the body, by ascending domain.
    pub copies: Lists<NodeCopy>,
}

impl Domain {
    fn new(solid: &Solid, members: &[u32]) -> Self {
        let mut tets: Vec<_> = members.iter().map(|&tet| solid.mesh.tets[tet as usize]).collect();
        let nodes = distinct(tets.as_flattened().iter().copied());
        for corner in tets.as_flattened_mut() {
            *corner = nodes.partition_point(|node| node < corner) as u32;
        }
        let rest: Vec<DVec3> = nodes.iter().map(|&node| solid.mesh.nodes[node as usize]).collect();
        let fill: Vec<f64> = members.iter().map(|&tet| solid.fill[tet as usize]).collect();
        let shape = RestShape { nodes: &rest, tets: &tets, fill: &fill };
        let raised: Vec<f64> = fill.iter().map(|fill| fill.max(LEAST_FILL)).collect();
        let (volumes, mut weights) =
            (shape.lumped_volumes(), RestShape { fill: &raised, ..shape }.lumped_volumes());
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        Self { nodes, rest, tets, fill, volumes, weights }
    }

    pub fn shape(&self) -> RestShape<'_> {
        RestShape { nodes: &self.rest, tets: &self.tets, fill: &self.fill }
    }
}

impl Partition {
    /// `owners` has each tet's domain, of which there are `count`.
    pub fn new(solid: &Solid, owners: &[u32], count: usize) -> Self {
        let members = Lists::new(count, owners.iter().copied().zip(0..));
        let domain = |domain: u32| Domain::new(solid, members.of(domain));
        let domains: Vec<Domain> = (0..count as u32).into_par_iter().map(domain).collect();
        let mut totals = vec![0.0; solid.mesh.nodes.len()];
        for domain in &domains {
            for (&node, volume) in domain.nodes.iter().zip(&domain.volumes) {
                totals[node as usize] += volume;
            }
        }
        let totals = &totals;
        let copies = domains.iter().zip(0..).flat_map(|(own, domain)| {
            own.nodes.iter().zip(&own.volumes).zip(0..).map(move |((&whole, volume), node)| {
                (whole, NodeCopy { domain, node, share: volume / totals[whole as usize] })
            })
        });
        Self { copies: Lists::new(totals.len(), copies), domains }
    }

    /// A domain that has all the nodes of `point`, and the point in its numbers. It is the
    /// `preferred` one if that will do.
    pub fn locate(&self, point: &Embedded, preferred: Option<usize>) -> Option<(usize, Embedded)> {
        let within = |domain: usize| {
            let mut own = *point;
            for (node, weight) in own.nodes.iter_mut().zip(point.weights) {
                let copy = self.copies.of(*node).iter().find(|it| it.domain as usize == domain);
                *node = copy.map(|copy| copy.node).or((weight == 0.0).then_some(0))?;
            }
            Some((domain, own))
        };
        let copies = point.nodes.iter().flat_map(|&node| self.copies.of(node));
        preferred.into_iter().chain(copies.map(|copy| copy.domain as usize)).find_map(within)
    }
}

/// For each tet, the bone that is nearest by a way through the flesh. A part that no bone reaches
/// goes to the first.
pub(crate) fn nearest_bones(solid: &Solid, bones: &[Anchors]) -> Vec<usize> {
    let mesh = &solid.mesh;
    let (round, mut queue) = (stars(mesh.nodes.len(), &mesh.tets), BinaryHeap::new());
    // Each node learns of an anchor from a neighbour, and measures the straight way to it. That is
    // free of the lattice's directions. Distances are not negative, so their bits sort as they do.
    let mut nearest = vec![(f64::INFINITY, 0, DVec3::ZERO); mesh.nodes.len()];
    let offer = |nearest: &mut [(f64, usize, DVec3)],
                 queue: &mut BinaryHeap<_>,
                 node: u32,
                 (bone, anchor)| {
        let distance = mesh.nodes[node as usize].distance(anchor);
        if distance < nearest[node as usize].0 {
            nearest[node as usize] = (distance, bone, anchor);
            queue.push(Reverse((distance.to_bits(), node)));
        }
    };
    for (bone, anchors) in bones.iter().enumerate() {
        for &(flesh, anchor) in anchors.ends {
            flesh
                .nodes
                .iter()
                .for_each(|&node| offer(&mut nearest, &mut queue, node, (bone, anchor)));
        }
    }
    while let Some(Reverse((bits, node))) = queue.pop() {
        let (distance, bone, anchor) = nearest[node as usize];
        for &tet in round.of(node).iter().filter(|_| distance.to_bits() == bits) {
            for next in mesh.tets[tet as usize] {
                offer(&mut nearest, &mut queue, next, (bone, anchor));
            }
        }
    }
    let owner = |tet: &[u32; 4]| {
        let centre = tet.iter().map(|&node| mesh.nodes[node as usize]).sum::<DVec3>() / 4.0;
        let known = tet.map(|node| nearest[node as usize]).into_iter();
        known
            .min_by(|a, b| a.2.distance(centre).total_cmp(&b.2.distance(centre)))
            .map_or(0, |it| it.1)
    };
    mesh.tets.iter().map(owner).collect()
}
