//! The contact-prone region: the nodes on which contact costs only dense products.
//!
//! Its *members* are the nodes that the factor leaves for last. Or else they are [sites](super::sites),
//! and it is [implied](ImpliedRegion) by a factor that leaves none.

mod growth;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sinew_contact::Skin;
use sinew_geometry::distinct;
use sinew_linear::{
    AddedSprings, Dissection, ImpliedRegion, LinearError, PartialCholesky, SchurComplement,
    SpringRows, SymmetricMatrix,
};

use self::growth::{LARGEST_REGION, LIFETIME};
pub(super) use self::growth::{WIDEST_CONTACT, may_be_implied};
use super::sites::Sites;
use super::touched::Touched;
use crate::body::BodyModel;
use crate::step::Minimiser;
use crate::ties::TieSpring;

/// The region, and the factor that goes with it.
pub(super) struct Region {
    pub factor: PartialCholesky,
    /// If the region is that, the factor has no prone nodes.
    implied: Option<ImpliedRegion>,
    implied_sites: Vec<u32>,
    pub sites: Arc<Sites>,
    may_be_implied: bool,
    /// The hooks and sutures, which may be anywhere, and what they add to that factor.
    springs: Vec<TieSpring>,
    pub ties: AddedSprings,
    /// Per site, its place in the region.
    places: Vec<Option<u32>>,
    /// Per node, whether it carries a proxy.
    is_near_skin: Vec<bool>,
    /// The user's choice, which is never given up while it fits.
    marked: Vec<u32>,
    /// Iterations since the last factor, and the scale of the pieces and the budget.
    age: u32,
    generosity: f64,
    is_abandoned: bool,
    /// Counts the factors made, so that what was derived from an old one can tell.
    pub version: u32,
}

/// What a region has learnt.
#[derive(Serialize, Deserialize)]
pub(super) struct RegionMemory {
    /// Its members.
    nodes: Vec<u32>,
    age: u32,
    generosity: f64,
    is_abandoned: bool,
    is_implied: bool,
}

impl Region {
    /// It starts as the nodes that are `marked`, with those that are `inherited` if they fit.
    pub fn new(
        (model, minimiser): (&BodyModel, Minimiser),
        matrix: &SymmetricMatrix,
        skin: &Skin,
        dissection: Dissection,
        [marked, inherited]: [&[u32]; 2],
    ) -> Result<Self, LinearError> {
        let mut is_near_skin = vec![false; model.node_count()];
        for embedded in skin.embedding() {
            for (node, weight) in embedded.nodes.into_iter().zip(embedded.weights) {
                is_near_skin[node as usize] |= weight != 0.0;
            }
        }
        let fitting = |mut nodes: Vec<u32>| {
            nodes.retain(|&node| !model.fixed[node as usize]);
            Some(distinct(nodes)).filter(|nodes| nodes.len() <= LARGEST_REGION)
        };
        let (nodes, marked) =
            (fitting([marked, inherited].concat()), fitting(marked.to_vec()).unwrap_or_default());
        let factor =
            PartialCholesky::in_order(dissection, matrix, nodes.as_ref().unwrap_or(&marked))?;
        let mut region = Self {
            factor,
            implied: None,
            implied_sites: Vec::new(),
            sites: Arc::new(Sites::new(model, skin, minimiser.has_inner_loop())),
            may_be_implied: may_be_implied(model, minimiser),
            springs: Vec::new(),
            ties: AddedSprings::default(),
            places: Vec::new(),
            is_near_skin,
            marked,
            age: LIFETIME,
            generosity: 1.0,
            is_abandoned: false,
            version: 0,
        };
        region.index();
        Ok(region)
    }

    pub fn memory(&self) -> RegionMemory {
        let &Self { age, generosity, is_abandoned, .. } = self;
        let is_implied = self.implied.is_some();
        RegionMemory { nodes: self.members().to_vec(), age, generosity, is_abandoned, is_implied }
    }

    pub fn recall(
        &mut self,
        matrix: &SymmetricMatrix,
        memory: RegionMemory,
    ) -> Result<(), LinearError> {
        (self.age, self.generosity, self.is_abandoned) =
            (memory.age, memory.generosity, memory.is_abandoned);
        if (&memory.nodes[..], memory.is_implied) == (self.members(), self.implied.is_some()) {
            Ok(())
        } else if memory.is_implied {
            self.imply(matrix, &memory.nodes)
        } else {
            self.replace(matrix, &memory.nodes)
        }
    }

    /// Replaces the hooks and sutures. Each that is new costs a forward substitution, and so does each
    /// that stays when another goes.
    pub fn tie(&mut self, springs: Vec<TieSpring>) {
        let mut outdated = None;
        if !springs.starts_with(&self.springs) {
            self.ties = AddedSprings::default();
            outdated = self.implied.take().map(|_| std::mem::take(&mut self.implied_sites));
        }
        self.springs = springs;
        self.add_ties();
        outdated.inspect(|sites| self.extend(sites));
    }

    fn add_ties(&mut self) {
        for spring in &self.springs[self.ties.count()..] {
            self.ties.push(&self.factor, &spring.weights, spring.stiffness);
        }
        self.implied.iter_mut().for_each(|implied| implied.add_springs(&self.ties));
        self.version += 1;
    }

    fn replace(&mut self, matrix: &SymmetricMatrix, nodes: &[u32]) -> Result<(), LinearError> {
        self.implied = None;
        self.implied_sites.clear();
        if nodes != self.factor.prone() {
            self.factor = self.factor.with_prone(matrix, nodes)?;
            self.ties = AddedSprings::default();
        }
        self.add_ties();
        self.index();
        Ok(())
    }

    /// Starts an implied region afresh.
    fn imply(&mut self, matrix: &SymmetricMatrix, sites: &[u32]) -> Result<(), LinearError> {
        self.replace(matrix, &[])?;
        self.extend(sites);
        Ok(())
    }

    fn extend(&mut self, sites: &[u32]) {
        let mut points = SpringRows::default();
        for &site in sites {
            self.places[site as usize] = Some(self.implied_sites.len() as u32);
            self.implied_sites.push(site);
            points.push(1.0, self.sites.nodes(site).map(|(node, weight)| (node, weight as f32)));
        }
        self.implied.get_or_insert_default().extend(&self.factor, &self.ties, &points);
    }

    pub fn implied(&self) -> Option<&ImpliedRegion> {
        self.implied.as_ref()
    }

    /// The matrix that elimination leaves on the factor's own prone nodes, ties included.
    pub fn remainder(&self) -> &SchurComplement {
        self.ties.schur(&self.factor)
    }

    /// That of the region, whichever kind it is.
    pub fn schur(&self) -> &SchurComplement {
        self.implied.as_ref().map_or(self.remainder(), ImpliedRegion::schur)
    }

    fn index(&mut self) {
        self.places.clear();
        self.places.resize(self.sites.count(), None);
        (0..)
            .zip(self.factor.prone())
            .for_each(|(place, &node)| self.places[node as usize] = Some(place));
    }

    pub fn members(&self) -> &[u32] {
        if self.implied.is_some() { &self.implied_sites } else { self.factor.prone() }
    }

    /// How many entries of a half-solved vector come before those of the factor's prone nodes.
    pub fn safe_count(&self) -> usize {
        self.factor.size() - self.factor.prone().len()
    }

    pub fn place(&self, member: u32) -> Option<u32> {
        self.places[member as usize]
    }

    /// The members that it has to have, for contact on the `touched` sites.
    pub fn needs<'a>(&self, touched: &'a Touched) -> &'a [u32] {
        if self.implied.is_some() { &touched.sites } else { &touched.nodes }
    }

    pub fn holds(&self, touched: &Touched) -> bool {
        self.needs(touched).iter().all(|&member| self.place(member).is_some())
    }
}
