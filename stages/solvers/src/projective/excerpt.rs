//! Some of a body's tets, as a mesh of their own.

use glam::DVec3;
use rayon::prelude::*;
use sinew_elastic::{Flesh, RestShape};

use crate::body::BodyModel;

pub(super) struct Excerpt {
    /// The body's number for each node, and for each tet.
    pub nodes: Vec<u32>,
    pub members: Vec<u32>,
    /// For each of the body's nodes, its number here.
    pub places: Vec<Option<u32>>,
    rest: Vec<DVec3>,
    tets: Vec<[u32; 4]>,
    fill: Vec<f64>,
}

impl Excerpt {
    /// It starts with the `leading` nodes. A tet `belongs` by its nodes, each with whether it leads.
    pub fn new(
        model: &BodyModel,
        leading: &[u32],
        belongs: impl Fn([(u32, bool); 4]) -> bool + Sync,
    ) -> Self {
        let (mesh, mut nodes) = (&model.solid.mesh, leading.to_vec());
        let mut places = vec![None; model.node_count()];
        (0..).zip(leading).for_each(|(place, &node)| places[node as usize] = Some(place));
        let is_member = |&tet: &u32| {
            belongs(mesh.tets[tet as usize].map(|node| (node, places[node as usize].is_some())))
        };
        let members: Vec<u32> =
            (0..mesh.tets.len() as u32).into_par_iter().filter(is_member).collect();
        let mut place = |node: u32| {
            *places[node as usize].get_or_insert_with(|| {
                nodes.push(node);
                nodes.len() as u32 - 1
            })
        };
        let tets = members.iter().map(|&tet| mesh.tets[tet as usize].map(&mut place)).collect();
        let rest = nodes.iter().map(|&node| mesh.nodes[node as usize]).collect();
        let fill = members.iter().map(|&tet| model.solid.fill[tet as usize]).collect();
        Self { nodes, members, places, rest, tets, fill }
    }

    pub fn rest(&self) -> RestShape<'_> {
        RestShape { nodes: &self.rest, tets: &self.tets, fill: &self.fill }
    }

    /// Its tets, packed for the local step.
    pub fn flesh(&self, model: &BodyModel, can_reshape: bool) -> Flesh {
        Flesh::new(self.rest(), &model.makeup.inherited(&self.members), can_reshape)
    }
}
