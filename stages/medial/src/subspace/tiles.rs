//! The basis, laid out for the ways to the subspace and back.
//!
//! Nodes are sorted by the bundles that move them, and lie side by side in tiles. So both ways fill their
//! registers, and read straight through memory. Quadratic functions are not stored, but made from the
//! affine ones.

use rayon::prelude::*;

use super::table::Table;

/// Nodes in a tile, and tiles in a batch.
pub(super) const LANES: usize = 8;
pub(super) const TILES: usize = 256;

/// The four functions of one bundle, at the nodes of one tile.
pub(super) type Functions = [[f32; LANES]; 4];

/// What one handle does to one tile.
pub(super) struct Term {
    /// The place of its first bundle among those of the batch.
    pub place: u32,
    /// Whether two more bundles follow that.
    pub is_quadratic: bool,
    pub functions: Functions,
}

/// One task's tiles.
pub(super) struct Batch {
    /// Ascending.
    pub bundles: Vec<u32>,
    /// Per tile: its nodes, and where its terms end. A lane that is left over has no functions.
    tiles: Vec<([u32; LANES], u32)>,
    terms: Vec<Term>,
}

pub(crate) struct Tiles {
    pub(super) batches: Vec<Batch>,
    /// Per node, its lane among those of all tiles.
    pub(super) lanes: Vec<u32>,
}

/// `w ξᵢ ξⱼ` from `w`, `w ξᵢ` and `w ξⱼ`. The table is made with this too, so both have the same bits.
#[inline(always)]
pub(super) fn quadratic(weight: f32, first: f32, second: f32) -> f32 {
    first * second / (weight + f32::MIN_POSITIVE)
}

impl Term {
    /// Those of its second bundle and of its third. The fourth function of each is zero.
    #[inline(always)]
    pub fn quadratic_functions(&self) -> [[[f32; LANES]; 3]; 2] {
        let ([weights, affine @ ..], mut bundles) = (&self.functions, [[[0.0; LANES]; 3]; 2]);
        for (turn, functions) in bundles.iter_mut().enumerate() {
            for (axis, function) in functions.iter_mut().enumerate() {
                let (own, other) = (&affine[axis], &affine[(axis + turn) % 3]);
                for lane in 0..LANES {
                    function[lane] = quadratic(weights[lane], own[lane], other[lane]);
                }
            }
        }
        bundles
    }
}

impl Batch {
    fn new(table: &Table, nodes: &[u32], is_quadratic: impl Fn(usize) -> bool) -> Self {
        let entries = nodes.iter().flat_map(|&node| table.row(node as usize));
        let mut bundles: Vec<u32> = entries.map(|entry| entry.0 as u32).collect();
        bundles.sort_unstable();
        bundles.dedup();
        bundles.shrink_to_fit();
        let (mut tiles, mut terms) = (Vec::new(), Vec::<Term>::new());
        for members in nodes.chunks(LANES) {
            let (first, mut nodes) = (terms.len(), [members[0]; LANES]);
            for (lane, &node) in members.iter().enumerate() {
                nodes[lane] = node;
                for (bundle, values) in table.row(node as usize).filter(|it| !is_quadratic(it.0)) {
                    let place = bundles.partition_point(|&it| (it as usize) < bundle) as u32;
                    let known = (first..terms.len()).find(|&term| terms[term].place == place);
                    let term = known.unwrap_or_else(|| {
                        let (is_quadratic, functions) =
                            (is_quadratic(bundle + 1), Functions::default());
                        terms.push(Term { place, is_quadratic, functions });
                        terms.len() - 1
                    });
                    (0..4).for_each(|it| terms[term].functions[it][lane] = values[it]);
                }
            }
            tiles.push((nodes, terms.len() as u32));
        }
        Self { bundles, tiles, terms }
    }

    /// The nodes and the terms of each tile.
    #[inline(always)]
    pub fn tiles(&self) -> impl Iterator<Item = (&[u32; LANES], &[Term])> {
        let mut start = 0;
        self.tiles.iter().map(move |(nodes, end)| {
            (nodes, &self.terms[std::mem::replace(&mut start, *end) as usize..*end as usize])
        })
    }
}

impl Tiles {
    /// `table` has a row for each node. Two bundles that are quadratic follow their affine one.
    pub fn new(table: &Table, is_quadratic: impl Fn(usize) -> bool + Sync) -> Self {
        let mut order = Vec::from_iter(0..table.rows() as u32);
        order.par_sort_by_cached_key(|&node| {
            let mut bundles: Vec<usize> = table.row(node as usize).map(|entry| entry.0).collect();
            bundles.sort_unstable();
            bundles
        });
        let mut lanes = vec![0; order.len()];
        (0..).zip(&order).for_each(|(lane, &node)| lanes[node as usize] = lane);
        let batches =
            order.par_chunks(TILES * LANES).map(|it| Batch::new(table, it, &is_quadratic));
        Self { batches: batches.collect(), lanes }
    }
}
