//! The contact-prone region: the nodes that the factor leaves for last.
//!
//! Contact inside the region costs dense products of the region's size. When contact appears
//! elsewhere, the region grows over the skin from there and the matrix is factored again. It grows
//! by a generous piece at a time, so that this is rare. If contact is too widespread for any
//! region, there is none, and every product is a pair of sparse sweeps: slower, and as right.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use sinew_contact::Skin;
use sinew_linear::{
    AddedSprings, Dissection, LinearError, PartialCholesky, SchurComplement, SymmetricMatrix,
};

use crate::body::BodyModel;
use crate::ties::TieSpring;

/// The dense matrices of a larger region would take too much time and memory to make.
const LARGEST_REGION: usize = 6000;
/// Contact on more nodes than the first would outgrow that at once, and so gets no region. It gets
/// one again when it has shrunk to the second.
pub(super) const WIDEST_CONTACT: (usize, usize) = (5000, 3000);
/// A region of `√nonzeros` nodes costs as much as the sparse factor does. In that unit, these are
/// the size of a new piece, and the size beyond which old pieces are given up.
const PIECE: f64 = 0.5;
const BUDGET: f64 = 1.0;
/// A region that lasts fewer iterations than this has not paid for its factor, so the next one is
/// more generous by the second, twice at most. One that lasts longer takes that back.
const LIFETIME: u32 = 100;
const GENEROSITY: f64 = 1.4;
/// Any region of this size is cheap.
const SMALL_REGION: usize = 400;

/// The region, and the factor that goes with it.
pub(super) struct Region {
    pub factor: PartialCholesky,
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
}

impl Region {
    /// It starts as the nodes that are `marked`, with those that are `inherited` if they fit.
    pub fn new(
        model: &BodyModel,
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
            Some(sorted(nodes)).filter(|nodes| nodes.len() <= LARGEST_REGION)
        };
        let (nodes, marked) =
            (fitting([marked, inherited].concat()), fitting(marked.to_vec()).unwrap_or_default());
        let factor =
            PartialCholesky::in_order(dissection, matrix, nodes.as_ref().unwrap_or(&marked))?;
        let mut region = Self {
            factor,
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
        RegionMemory { nodes: self.nodes().to_vec(), age, generosity, is_abandoned }
    }

    pub fn recall(
        &mut self,
        matrix: &SymmetricMatrix,
        memory: RegionMemory,
    ) -> Result<(), LinearError> {
        (self.age, self.generosity, self.is_abandoned) =
            (memory.age, memory.generosity, memory.is_abandoned);
        if memory.nodes == self.nodes() { Ok(()) } else { self.replace(matrix, &memory.nodes) }
    }

    /// Replaces the hooks and sutures. Each that is new costs a forward substitution, and so does each
    /// that stays when another goes.
    pub fn tie(&mut self, springs: Vec<TieSpring>) {
        if !springs.starts_with(&self.springs) {
            self.ties = AddedSprings::default();
        }
        self.springs = springs;
        self.add_ties();
    }

    fn add_ties(&mut self) {
        for spring in &self.springs[self.ties.count()..] {
            self.ties.push(&self.factor, &spring.weights, spring.stiffness);
        }
        self.version += 1;
    }

    fn replace(&mut self, matrix: &SymmetricMatrix, nodes: &[u32]) -> Result<(), LinearError> {
        self.factor = self.factor.with_prone(matrix, nodes)?;
        self.ties = AddedSprings::default();
        self.add_ties();
        self.index();
        Ok(())
    }

    /// The matrix that elimination leaves on the region, ties included.
    pub fn schur(&self) -> &SchurComplement {
        self.ties.schur(&self.factor)
    }

    fn index(&mut self) {
        self.places.clear();
        self.places.resize(self.factor.size(), None);
        (0..)
            .zip(self.factor.prone())
            .for_each(|(place, &node)| self.places[node as usize] = Some(place));
    }

    pub fn nodes(&self) -> &[u32] {
        self.factor.prone()
    }

    /// How many entries of a half-solved vector come before the region's.
    pub fn safe_count(&self) -> usize {
        self.factor.size() - self.nodes().len()
    }

    pub fn place(&self, node: u32) -> Option<u32> {
        self.places[node as usize]
    }

    pub fn holds(&self, nodes: &[u32]) -> bool {
        nodes.iter().all(|&node| self.place(node).is_some())
    }

    /// Makes the region hold `touched`, or makes it empty if none can.
    pub fn cover(&mut self, matrix: &SymmetricMatrix, touched: &[u32]) -> Result<(), LinearError> {
        self.age = self.age.saturating_add(1);
        if self.holds(touched) || (self.is_abandoned && touched.len() > WIDEST_CONTACT.1) {
            return Ok(());
        }
        let change =
            if std::mem::take(&mut self.age) < LIFETIME { GENEROSITY } else { GENEROSITY.recip() };
        self.generosity = (self.generosity * change).clamp(1.0, GENEROSITY.powi(2));
        self.is_abandoned = touched.len() > WIDEST_CONTACT.0;
        let nodes = if self.is_abandoned { Vec::new() } else { self.grown(matrix, touched) };
        self.replace(matrix, &nodes)
    }

    fn grown(&self, matrix: &SymmetricMatrix, touched: &[u32]) -> Vec<u32> {
        let dense_nonzeros = self.nodes().len().pow(2) / 2;
        let sparse_nonzeros = self.factor.nonzeros().saturating_sub(dense_nonzeros);
        let unit = (sparse_nonzeros.max(matrix.size()) as f64).sqrt();
        let piece = (PIECE * unit * self.generosity.sqrt()) as usize;
        let piece = piece.max(touched.len() / 2).max(SMALL_REGION);
        let budget = (BUDGET * unit).max((touched.len() + self.marked.len() + piece) as f64);
        let budget = (budget * self.generosity) as usize;
        let fits = |kept: &&[u32]| {
            let added = touched.iter().filter(|node| kept.binary_search(node).is_err());
            kept.len() + added.count() + piece / 2 <= budget.min(LARGEST_REGION)
        };
        let kept = [self.nodes(), &self.marked].into_iter().find(fits).unwrap_or_default();

        // Breadth first from the contact, through what is kept, until a piece has been added.
        let size = (kept.len().max(touched.len()) + piece).min(LARGEST_REGION);
        let mut nodes = sorted([kept, touched].concat());
        let mut is_reached = vec![false; matrix.size()];
        touched.iter().for_each(|&node| is_reached[node as usize] = true);
        let mut frontier: VecDeque<u32> = touched.iter().copied().collect();
        while let Some(node) = frontier.pop_front() {
            for &next in matrix.row(node as usize).0 {
                let is_new = !std::mem::replace(&mut is_reached[next as usize], true);
                if is_new && self.is_near_skin[next as usize] && nodes.len() < size {
                    frontier.push_back(next);
                    nodes.extend(kept.binary_search(&next).is_err().then_some(next));
                }
            }
        }
        sorted(nodes)
    }
}

fn sorted(mut nodes: Vec<u32>) -> Vec<u32> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}
