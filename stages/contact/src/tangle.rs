//! Tells which proxies of a body may be inside that same body.
//!
//! A skin gets into its body only by crossing itself. So the triangles that cross cut it into
//! stretches, each of which is inside as a whole or not at all, and a few proxies speak for each.

use glam::DVec3;
use sinew_culling::{Certificates, SurfaceTree, Sweep};
use sinew_geometry::distinct;

use crate::skin::Skin;

/// The proxies that are asked for a stretch. One alone might be too shallow to tell.
const WITNESSES: usize = 4;

/// What is known of a proxy.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Open,
    Outside,
    Suspect,
}

pub(crate) struct Tangle {
    tree: SurfaceTree,
    /// One part of a skin can be inside another without crossing it.
    is_in_one_piece: bool,
    /// The neighbours of all proxies end to end, and where each one's begin.
    neighbours: Vec<u32>,
    starts: Vec<u32>,
    /// Whether no proxy at all is inside.
    is_undone: bool,
    crossings: Vec<[u32; 2]>,
    verdicts: Vec<Verdict>,
    stretch: Vec<u32>,
}

impl Tangle {
    /// It suspects every proxy, until it is first updated.
    pub fn new(skin: &Skin, with_certificates: bool) -> Self {
        let mut tree = SurfaceTree::new(skin.rest(), skin.triangles());
        let is_in_one_piece = skin.level_set.mesh().facts().components == 1;
        if with_certificates && is_in_one_piece && tree.crossings(Sweep::At(skin.rest())).is_empty()
        {
            tree.cull_with(Certificates::new(&tree, skin.rest(), |_, _| ()));
        }
        let (mut neighbours, mut starts) = (Vec::new(), vec![0]);
        for fan in &skin.fans {
            neighbours.extend(distinct(fan.iter().flat_map(|&it| skin.triangles()[it as usize])));
            starts.push(neighbours.len() as u32);
        }
        Self {
            tree,
            neighbours,
            starts,
            is_in_one_piece,
            is_undone: false,
            crossings: Vec::new(),
            verdicts: vec![Verdict::Suspect; skin.rest().len()],
            stretch: Vec::with_capacity(skin.rest().len()),
        }
    }

    /// Follows `skin` to `vertices`. `is_inside` looks one proxy up in the body.
    pub fn update(&mut self, skin: &Skin, vertices: &[DVec3], is_inside: impl Fn(usize) -> bool) {
        self.tree.list_crossings(Sweep::At(vertices), &mut self.crossings);
        self.is_undone = self.is_in_one_piece && self.crossings.is_empty();
        if self.is_undone {
            return;
        }
        self.verdicts.fill(Verdict::Open);
        for &triangle in self.crossings.as_flattened() {
            for corner in skin.triangles()[triangle as usize] {
                self.verdicts[corner as usize] = Verdict::Suspect;
            }
        }
        for first in 0..vertices.len() {
            if self.verdicts[first] == Verdict::Open {
                self.gather_stretch(first);
                let mut witnesses = self.stretch.chunks(self.stretch.len().div_ceil(WITNESSES));
                if witnesses.any(|part| is_inside(part[part.len() / 2] as usize)) {
                    self.stretch
                        .iter()
                        .for_each(|&it| self.verdicts[it as usize] = Verdict::Suspect);
                }
            }
        }
    }

    /// Lists the open proxies that `first` is joined to, and takes them to be outside.
    fn gather_stretch(&mut self, first: usize) {
        self.stretch.clear();
        self.stretch.push(first as u32);
        self.verdicts[first] = Verdict::Outside;
        let mut done = 0;
        while let Some(&vertex) = self.stretch.get(done) {
            let [start, end] = [0, 1].map(|it| self.starts[vertex as usize + it] as usize);
            for &next in &self.neighbours[start..end] {
                if self.verdicts[next as usize] == Verdict::Open {
                    self.verdicts[next as usize] = Verdict::Outside;
                    self.stretch.push(next);
                }
            }
            done += 1;
        }
    }

    /// Whether a proxy has to be looked up. Tets bend the flat triangles in them a little, so one
    /// that `is_close` to a skin can be inside without any crossing nearby.
    pub fn suspects(&self, proxy: usize, is_close: bool) -> bool {
        !self.is_undone && (is_close || self.verdicts[proxy] == Verdict::Suspect)
    }
}
