//! The layout of one patch of tets in memory.
//!
//! The local step is bound by memory, and most of what it reads is the tets' rest shapes. A lattice
//! has only a few, so tets are sorted by shape, and blocks of one shape share a single copy of it.

use glam::{DMat3, DVec3};

use crate::rest::RestShape;

/// Tets per block: the widest register, of which every other width is a divisor.
pub(crate) const BLOCK: usize = 16;
/// The most nodes in a patch. Their positions and forces together fill a 32 KiB cache.
pub(crate) const PATCH_NODES: usize = 1024;
/// A shape gets blocks of its own if it has this many tets, so that spare lanes stay few.
const COMMON: usize = 4 * BLOCK;

/// A value for each tet of a block.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct PerTet(pub [f32; BLOCK]);

/// The inverse of each tet's rest edges, by columns.
pub(crate) type Shapes = [[PerTet; 3]; 3];

/// The nodes of a block's tets, as indices into the patch's.
pub(crate) type Corners = [[u16; 4]; BLOCK];

/// Blocks of sixteen tets, a lane each. Spare lanes repeat a tet, with no volume.
#[derive(Default)]
pub(crate) struct Patch {
    pub nodes: Vec<u32>,
    /// Per block. Each list is read straight through, so that the prefetcher keeps up.
    pub corners: Vec<Corners>,
    pub volumes: Vec<PerTet>,
    pub shape_numbers: Vec<u16>,
    pub shapes: Vec<Shapes>,
    /// Per block, in a patch that can be reshaped. No two of its blocks share their shapes.
    tets: Vec<[u32; BLOCK]>,
}

#[derive(Clone, Copy)]
struct Element {
    tet: u32,
    /// The bits of the inverse edges.
    shape: [u32; 9],
    volume: f32,
    corners: [u16; 4],
}

impl Patch {
    /// One patch of `tets`, or several if they have too many nodes between them.
    pub fn pack(rest: RestShape<'_>, tets: &[u32], can_reshape: bool) -> Vec<Self> {
        let mut nodes: Vec<u32> = tets.iter().flat_map(|&tet| rest.tets[tet as usize]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        if nodes.len() > PATCH_NODES {
            let halves = tets.chunks(tets.len().div_ceil(2));
            return halves.flat_map(|half| Self::pack(rest, half, can_reshape)).collect();
        }
        let element = |&tet: &u32| {
            let (inverse, volume) = rest.element(tet as usize);
            let place = |node| nodes.partition_point(|&other| other < node) as u16;
            Element {
                tet,
                shape: snapped(inverse),
                volume: volume as f32,
                corners: rest.tets[tet as usize].map(place),
            }
        };
        let mut elements: Vec<Element> = tets.iter().map(element).collect();
        elements.sort_by_key(|element| element.shape);

        let (mut patch, mut rare) = (Self { nodes, ..Self::default() }, Vec::new());
        for alike in elements.chunk_by(|a, b| a.shape == b.shape) {
            match alike.len() {
                COMMON.. if !can_reshape => patch.add_blocks(alike, true),
                _ => rare.extend_from_slice(alike),
            }
        }
        rare.sort_by_key(|element| element.corners);
        patch.add_blocks(&rare, false);
        if !can_reshape {
            patch.tets = Vec::new();
        }
        vec![patch]
    }

    fn add_blocks(&mut self, elements: &[Element], are_alike: bool) {
        // Neighbours go to different blocks: lanes that share a node would queue to add to it.
        let stride = elements.len().div_ceil(BLOCK);
        for (first, &repeated) in elements[..stride].iter().enumerate() {
            let spare = Element { volume: 0.0, ..repeated };
            let lanes: [Element; BLOCK] = std::array::from_fn(|lane| {
                elements.get(first + lane * stride).copied().unwrap_or(spare)
            });
            if first == 0 || !are_alike {
                let entry =
                    |index: usize| PerTet(lanes.map(|lane| f32::from_bits(lane.shape[index])));
                self.shapes.push([0, 3, 6].map(|column| [0, 1, 2].map(|row| entry(column + row))));
            }
            self.shape_numbers.push(self.shapes.len() as u16 - 1);
            self.volumes.push(PerTet(lanes.map(|lane| lane.volume)));
            self.tets.push(lanes.map(|lane| lane.tet));
            self.corners.push(lanes.map(|lane| lane.corners));
        }
    }

    /// Gives each tet the `inverse` of other rest edges.
    pub fn reshape(&mut self, inverse: impl Fn(usize) -> DMat3) {
        assert_eq!(self.tets.len(), self.shapes.len(), "it was packed to be reshaped");
        for (shapes, tets) in self.shapes.iter_mut().zip(&self.tets) {
            for (lane, &tet) in tets.iter().enumerate() {
                let entries =
                    shapes.as_flattened_mut().iter_mut().zip(inverse(tet as usize).to_cols_array());
                entries.for_each(|(entry, value)| entry.0[lane] = value as f32);
            }
        }
    }

    /// Relative to one of its own nodes, a patch keeps its precision far from the origin.
    #[inline(always)]
    pub fn origin(&self, positions: &[DVec3]) -> DVec3 {
        positions[self.nodes[self.nodes.len() / 2] as usize]
    }

    /// The shapes and the volumes of one block's tets.
    #[inline(always)]
    pub fn block(&self, index: usize) -> (&Shapes, &PerTet) {
        (&self.shapes[usize::from(self.shape_numbers[index])], &self.volumes[index])
    }
}

/// Rounds every entry as coarsely as `f32` rounds the largest, so that the noise of the nodes'
/// coordinates does not tell equal tets apart.
fn snapped(matrix: DMat3) -> [u32; 9] {
    let entries = matrix.to_cols_array();
    let largest = entries.iter().fold(0.0, |most: f64, entry| most.max(entry.abs())) as f32;
    let quantum = f64::from(largest.next_up() - largest);
    // Adding zero turns −0 into 0.
    entries.map(|entry| (((entry / quantum).round() * quantum) as f32 + 0.0).to_bits())
}
