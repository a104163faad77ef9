//! The sites of one body that contact has touched in this step, and their nodes.

use std::sync::Arc;

use glam::Vec3;
use sinew_linear::Triple;

use super::sites::Sites;

/// Both lists only grow during a step, so that what is derived from them grows too. While all sites
/// are nodes, they are the same.
pub(super) struct Touched {
    pub all: Arc<Sites>,
    pub sites: Vec<u32>,
    pub nodes: Vec<u32>,
    /// Per site and per node of the body, its index in those.
    site_indices: Vec<Option<u32>>,
    node_indices: Vec<Option<u32>>,
    /// Per touched site, a range of `(index of a node, weight)`.
    offsets: Vec<usize>,
    terms: Vec<(u32, f32)>,
}

impl Touched {
    pub fn new(all: Arc<Sites>) -> Self {
        Self {
            sites: Vec::new(),
            nodes: Vec::new(),
            site_indices: vec![None; all.count()],
            node_indices: vec![None; all.count()],
            offsets: vec![0],
            terms: Vec::new(),
            all,
        }
    }

    pub fn clear(&mut self) {
        self.sites.drain(..).for_each(|site| self.site_indices[site as usize] = None);
        self.nodes.drain(..).for_each(|node| self.node_indices[node as usize] = None);
        self.offsets.truncate(1);
        self.terms.clear();
    }

    /// Appends those of `sites` that are new, sorted.
    pub fn extend(&mut self, sites: impl Iterator<Item = u32>) {
        let known = self.sites.len();
        self.sites.extend(sites.filter(|&site| {
            let index = &mut self.site_indices[site as usize];
            index.is_none() && index.replace(0).is_none()
        }));
        self.sites[known..].sort_unstable();
        for (index, &site) in (0..).zip(&self.sites).skip(known) {
            self.site_indices[site as usize] = Some(index);
            for (node, weight) in self.all.nodes(site) {
                let index = *self.node_indices[node as usize].get_or_insert_with(|| {
                    self.nodes.push(node);
                    self.nodes.len() as u32 - 1
                });
                self.terms.push((index, weight as f32));
            }
            self.offsets.push(self.terms.len());
        }
    }

    pub fn index_of(&self, site: u32) -> usize {
        self.site_indices[site as usize].expect("it is touched") as usize
    }

    /// The site at `index` as a sum of touched nodes, by their indices.
    pub fn terms(&self, index: usize) -> impl Iterator<Item = (usize, f32)> {
        let terms = &self.terms[self.offsets[index]..self.offsets[index + 1]];
        terms.iter().map(|&(node, weight)| (node as usize, weight))
    }

    /// The displacement of the site at `index`, given that of each touched node by its index.
    pub fn blend(&self, index: usize, of_node: impl Fn(usize) -> Triple) -> Triple {
        let term = |(node, weight)| Vec3::from(of_node(node)) * weight;
        self.terms(index).map::<Vec3, _>(term).sum::<Vec3>().into()
    }

    /// The same, given that of all nodes of the body.
    pub fn sample(&self, index: usize, whole: &[Triple]) -> Triple {
        self.blend(index, |node| whole[self.nodes[node] as usize])
    }

    /// Turns `forces` on the touched sites into forces on the touched nodes.
    pub fn spread(&self, forces: &[Triple], nodal: &mut Vec<Triple>) {
        nodal.clear();
        nodal.resize(self.nodes.len(), [0.0; 3]);
        for (index, &force) in forces.iter().enumerate() {
            for (node, weight) in self.terms(index) {
                nodal[node] = (Vec3::from(nodal[node]) + weight * Vec3::from(force)).into();
            }
        }
    }
}
