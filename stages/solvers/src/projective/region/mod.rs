//! The contact-prone region: the nodes on which contact costs only dense products.
//!
//! It is the nodes that the factor leaves for last, or else it is [implied](ImpliedRegion) by a factor
//! that leaves none.

mod growth;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sinew_contact::Skin;
use sinew_geometry::distinct;
use sinew_linear::{
    AddedSprings, Dissection, ImpliedRegion, ImpliedScratch, LinearError, PartialCholesky,
    SchurComplement, SymmetricMatrix, Triple,
};

use self::growth::{LARGEST_REGION, LIFETIME};
pub(super) use self::growth::{WIDEST_CONTACT, may_be_implied};
use crate::body::BodyModel;
use crate::step::Minimiser;
use crate::ties::TieSpring;
use crate::vectors::{add, widen};

type Lifted<'a> = (&'a [Triple], &'a [Triple]);

/// The region, and the factor that goes with it.
pub(super) struct Region {
    pub factor: PartialCholesky,
    /// If the region is that, the factor has no prone nodes.
    implied: Option<ImpliedRegion>,
    may_be_implied: bool,
    /// The hooks and sutures, which may be anywhere, and what they add to that factor.
    springs: Vec<TieSpring>,
    pub ties: AddedSprings,
    /// Per node, its place in the region.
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
        RegionMemory { nodes: self.nodes().to_vec(), age, generosity, is_abandoned, is_implied }
    }

    pub fn recall(
        &mut self,
        matrix: &SymmetricMatrix,
        memory: RegionMemory,
    ) -> Result<(), LinearError> {
        (self.age, self.generosity, self.is_abandoned) =
            (memory.age, memory.generosity, memory.is_abandoned);
        if (&memory.nodes[..], memory.is_implied) == (self.nodes(), self.implied.is_some()) {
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
            (self.ties, outdated) = (AddedSprings::default(), self.implied.take());
        }
        self.springs = springs;
        self.add_ties();
        outdated.inspect(|former| self.extend(former.nodes()));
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
        if nodes != self.factor.prone() {
            self.factor = self.factor.with_prone(matrix, nodes)?;
            self.ties = AddedSprings::default();
        }
        self.add_ties();
        self.index();
        Ok(())
    }

    /// Starts an implied region afresh.
    fn imply(&mut self, matrix: &SymmetricMatrix, nodes: &[u32]) -> Result<(), LinearError> {
        self.replace(matrix, &[])?;
        self.extend(nodes);
        Ok(())
    }

    fn extend(&mut self, nodes: &[u32]) {
        let (implied, places) = (self.implied.get_or_insert_default(), &mut self.places);
        let numbered = (implied.nodes().len() as u32..).zip(nodes);
        numbered.for_each(|(place, &node)| places[node as usize] = Some(place));
        implied.extend(&self.factor, &self.ties, nodes);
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
        self.places.resize(self.factor.size(), None);
        (0..)
            .zip(self.factor.prone())
            .for_each(|(place, &node)| self.places[node as usize] = Some(place));
    }

    pub fn nodes(&self) -> &[u32] {
        self.implied.as_ref().map_or(self.factor.prone(), ImpliedRegion::nodes)
    }

    /// How many entries of a half-solved vector come before those of the factor's prone nodes.
    pub fn safe_count(&self) -> usize {
        self.factor.size() - self.factor.prone().len()
    }

    pub fn place(&self, node: u32) -> Option<u32> {
        self.places[node as usize]
    }

    pub fn holds(&self, nodes: &[u32]) -> bool {
        nodes.iter().all(|&node| self.place(node).is_some())
    }

    /// Appends the values at `places` of a displacement that is lifted, as its safe and its prone part.
    pub fn read(
        &self,
        (safe, prone): Lifted<'_>,
        places: &[u32],
        values: &mut Vec<Triple>,
        scratch: &mut ImpliedScratch,
    ) {
        match &self.implied {
            Some(it) => values
                .par_extend(it.read(&self.ties, ([safe], places), scratch).map(|[value]| value)),
            None => values.extend(places.iter().map(|&place| prone[place as usize])),
        }
    }

    /// The same for two, into empty vectors. In an implied region that costs hardly more than one.
    pub fn read_both(
        &self,
        lifted: [Lifted<'_>; 2],
        places: &[u32],
        [first, second]: [&mut Vec<Triple>; 2],
        scratch: &mut ImpliedScratch,
    ) {
        if let Some(implied) = &self.implied {
            let both = implied.read(&self.ties, (lifted.map(|it| it.0), places), scratch);
            return both.map(<(_, _)>::from).unzip_into_vecs(first, second);
        }
        self.read(lifted[0], places, first, scratch);
        self.read(lifted[1], places, second, scratch);
    }

    /// Adds `forces`, which are at `places`, to a lifted force.
    pub fn load(
        &self,
        (forces, places): (&[Triple], &[u32]),
        half: &mut [Triple],
        scratch: &mut ImpliedScratch,
    ) {
        match &self.implied {
            Some(implied) => implied.load(&self.ties, (forces, places), half, scratch),
            None => {
                for (&force, &place) in forces.iter().zip(places) {
                    add(&mut half[self.safe_count() + place as usize], widen(force));
                }
            }
        }
    }
}
