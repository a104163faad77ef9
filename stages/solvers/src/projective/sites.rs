//! The points at which contact acts on a body, and in which its dense systems are set up.
//!
//! The paper uses the prone nodes. But a skin that is embedded in a lattice has about half as many
//! vertices as nodes round it, and a contact is a sum of four vertices or of a dozen nodes. So such
//! a vertex is a *site* of its own. A node is one too, for the vertices that are denser than the nodes.

use sinew_contact::Skin;
use sinew_geometry::Embedded;

use crate::body::BodyModel;

/// A vertex that has fewer nodes than this to itself, counting shared ones in part, is no site.
const LEAST_NODES: f64 = 0.75;

/// The nodes keep their numbers, and the vertices follow them.
pub(super) struct Sites {
    node_count: u32,
    /// Per vertex. Fixed nodes have no weight.
    embedding: Vec<Embedded>,
    is_site: Vec<bool>,
    /// Whether any vertex is.
    pub has_vertices: bool,
}

fn terms_of(embedded: Embedded) -> impl Iterator<Item = (u32, f64)> {
    embedded.nodes.into_iter().zip(embedded.weights).filter(|term| term.1 != 0.0)
}

impl Sites {
    pub fn new(model: &BodyModel, skin: &Skin, only_nodes: bool) -> Self {
        let (mut embedding, mut sharers) = (skin.embedding().to_vec(), vec![0; model.node_count()]);
        for Embedded { nodes, weights } in &mut embedding {
            for (&node, weight) in nodes.iter().zip(weights) {
                *weight = if model.fixed[node as usize] { 0.0 } else { *weight };
                sharers[node as usize] += u32::from(*weight != 0.0);
            }
        }
        let is_sparse = |&vertex: &Embedded| {
            let shares = terms_of(vertex).map(|term| f64::from(sharers[term.0 as usize]).recip());
            terms_of(vertex).count() > 1 && shares.sum::<f64>() >= LEAST_NODES
        };
        let sparse = embedding.iter().filter(|it| is_sparse(it)).count();
        // A few would save little, and cost the refactoring form of the Schur update.
        let has_vertices = !only_nodes && 2 * sparse > embedding.len();
        let is_site = embedding.iter().map(|it| has_vertices && is_sparse(it)).collect();
        Self { node_count: model.node_count() as u32, embedding, is_site, has_vertices }
    }

    /// One more than the highest number.
    pub fn count(&self) -> usize {
        self.node_count as usize + self.embedding.len()
    }

    /// A vertex of the skin as a sum of sites, with their weights.
    pub fn of_vertex(&self, vertex: u32) -> impl Iterator<Item = (u32, f64)> {
        terms_of(match self.is_site[vertex as usize] {
            true => Embedded::at_node(self.node_count + vertex),
            false => self.embedding[vertex as usize],
        })
    }

    /// A site as a sum of free nodes.
    pub fn nodes(&self, site: u32) -> impl Iterator<Item = (u32, f64)> {
        terms_of(match site.checked_sub(self.node_count) {
            Some(vertex) => self.embedding[vertex as usize],
            None => Embedded::at_node(site),
        })
    }
}
