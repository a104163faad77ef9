//! The factor as a Vulkan device sweeps it.
//!
//! Supernodes of equal height in the tree do not depend on each other, so each such *level* is one
//! dispatch, or several *pages* if the device cannot bind its values at once. A supernode's matrix
//! is a plain column-major rectangle, cut into tiles that are a workgroup each.
//!
//! Going forward, an entry of a front gathers from the entries of its children's fronts, in a fixed
//! order, so nothing needs atomics. Going backward it reads the solution at its node.

use sinew_engine::{DeviceArray, Pass, Refusal};
use sinew_spirv::{BACKWARD_SUBSTITUTION, FORWARD_SUBSTITUTION};

use super::supernodes::{Supernode, Supernodes};
use super::tasks::Task;
use crate::simd::Lanes;

/// The rows of a forward tile and the columns of a backward one, as the kernels have them.
const TILE_ROWS: usize = 64;
const TILE_COLUMNS: usize = 16;
/// Keeps a page's tiles within the 65,535 workgroups that every device can start.
const MOST_TILES: usize = 1 << 15;

pub(super) struct Levels {
    /// From the leaves up. The last is the prone block.
    pages: Vec<Page>,
    /// For each entry of each front: its node, and a range of `sources`.
    nodes: DeviceArray,
    offsets: DeviceArray,
    sources: DeviceArray,
    entry_count: usize,
}

struct Page {
    values: DeviceArray,
    /// The tiles of each sweep, and how many they are.
    forward: (DeviceArray, usize),
    backward: (DeviceArray, usize),
}

/// A supernode with its packed values, and the first entry of its front.
type Member<'a> = (&'a Supernode, &'a [Lanes<f32>], usize);

fn height(supernode: &Supernode) -> usize {
    supernode.columns.len() + supernode.rows.len()
}

impl Levels {
    /// A page has at most `longest` values, unless a single supernode has more.
    pub fn new(supernodes: &Supernodes, tasks: &[Task], longest: usize) -> Self {
        let list = &supernodes.list;
        let mut packed = vec![&[][..]; list.len()];
        Task::walk(tasks, &mut |task| {
            let mut rest = &task.values[..];
            for (packed, shape) in packed[task.supernodes.clone()].iter_mut().zip(&task.shapes) {
                (*packed, rest) = rest.split_at(shape.length());
            }
        });

        let (mut fronts, mut depths, mut levels) = (vec![], vec![], Vec::<Vec<Member>>::new());
        let (mut nodes, mut offsets, mut sources) = (vec![], vec![], vec![]);
        for (supernode, packed) in list.iter().zip(packed) {
            let children = supernode.children.iter().map(|&child| child as usize);
            let depth = children.clone().map(|child| depths[child] + 1).max().unwrap_or(0);
            levels.resize(levels.len().max(depth + 1), Vec::new());
            levels[depth].push((supernode, packed, nodes.len()));
            depths.push(depth);
            fronts.push(nodes.len() as u32);

            let rows = supernode.rows.iter().map(|&row| row as usize);
            nodes
                .extend(supernode.columns.clone().chain(rows).map(|at| supernodes.order.nodes[at]));
            let boundary = |child: usize| {
                list[child].places.iter().zip(fronts[child] + list[child].columns.len() as u32..)
            };
            let mut links: Vec<(&u32, u32)> = children.flat_map(boundary).collect();
            links.sort_unstable();
            let before = |place| sources.len() + links.partition_point(|link| *link.0 < place);
            offsets.extend((0..height(supernode) as u32).map(|place| before(place) as u32));
            sources.extend(links.iter().map(|link| link.1));
        }
        offsets.push(sources.len() as u32);

        let pages = levels.iter().flat_map(|level| {
            let (mut values, mut tiles) = (0, 0);
            let mut pages = vec![Vec::new()];
            for &member in level {
                let own = height(member.0) * member.0.columns.len();
                let own_tiles = height(member.0).div_ceil(TILE_COLUMNS);
                if values > 0 && (values + own > longest || tiles + own_tiles > MOST_TILES) {
                    pages.push(Vec::new());
                    (values, tiles) = (0, 0);
                }
                (values, tiles) = (values + own, tiles + own_tiles);
                pages.last_mut().into_iter().for_each(|page| page.push(member));
            }
            pages
        });
        Self {
            pages: pages.map(|members| Page::new(&members)).collect(),
            entry_count: nodes.len(),
            nodes: DeviceArray::constant(&nodes),
            offsets: DeviceArray::constant(&offsets),
            sources: DeviceArray::constant(&sources),
        }
    }

    /// The pages, each with whether it is the prone block.
    fn pages(&self) -> impl DoubleEndedIterator<Item = (&Page, u32)> {
        let pages = self.pages.iter().enumerate();
        pages.map(|(index, page)| (page, u32::from(index + 1 == self.pages.len())))
    }

    pub fn forward(
        &self,
        rhs: &DeviceArray,
        half: &DeviceArray,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let Self { nodes, offsets, sources, .. } = self;
        let fronts = pass.scratch::<[f32; 4]>(self.entry_count);
        self.pages().try_for_each(|(Page { values, forward: (tiles, count), .. }, is_prone)| {
            let arrays = [tiles, values, nodes, offsets, sources, rhs, &fronts, half];
            pass.dispatch(&FORWARD_SUBSTITUTION, &arrays, &[is_prone], [*count, 1])
        })
    }

    pub fn backward(
        &self,
        half: &DeviceArray,
        solution: &DeviceArray,
        pass: &mut Pass,
    ) -> Result<(), Refusal> {
        let mut pages = self.pages().rev();
        pages.try_for_each(|(Page { values, backward: (tiles, count), .. }, is_prone)| {
            let arrays = [tiles, values, &self.nodes, half, solution];
            pass.dispatch(&BACKWARD_SUBSTITUTION, &arrays, &[is_prone], [*count, 1])
        })
    }
}

impl Page {
    fn new(members: &[Member]) -> Self {
        let (mut values, mut forward, mut backward) = (Vec::new(), Vec::new(), Vec::new());
        for &(supernode, packed, front) in members {
            let (start, width, height) = (values.len(), supernode.columns.len(), height(supernode));
            let tile = |first| {
                [start, front, supernode.columns.start, width, height, first].map(|at| at as u32)
            };
            forward.extend((0..height).step_by(TILE_ROWS).map(tile));
            backward.extend((0..width).step_by(TILE_COLUMNS).map(tile));
            // The prone block has no values.
            if !packed.is_empty() {
                values.resize(start + height * width, 0.0);
                supernode.shape().unpack(packed, &mut values[start..]);
            }
        }
        let counted = |tiles: Vec<[u32; 6]>| (DeviceArray::constant(&tiles), tiles.len());
        let values = DeviceArray::constant(&values);
        Self { values, forward: counted(forward), backward: counted(backward) }
    }
}
