//! Measures energies for each query, and learns where that does not pay.

use glam::DMat3;
use rayon::prelude::*;

use super::Certificates;
use super::moments::{Measurement, Scratch, moment_count};
use crate::boxes::WIDTH;
use crate::hierarchy::Hierarchy;
use crate::sweep::Poses;

/// Regions per task.
const GRAIN: usize = 16;
/// Measuring a region pays if it culls at least one patch in so many.
const LEAST_SHARE: usize = 8;
/// The most queries that a region sits out before it is tried again.
const LONGEST_PAUSE: u8 = 8;
/// A region keeps moments for each of its patches, and then their sum.
const SLOTS: usize = WIDTH + 1;

#[derive(Clone)]
pub(crate) struct Culler {
    certificates: Certificates,
    regions: Vec<Region>,
    moments: Vec<DMat3>,
}

#[derive(Clone, Copy)]
struct Region {
    rest_energy: f64,
    /// Queries still to sit out, and how many it will be if the next try fails too.
    pause: u8,
    next_pause: u8,
    /// Its patches that this query has not culled.
    failures: u8,
}

impl Culler {
    pub fn new(hierarchy: &Hierarchy, certificates: Certificates) -> Self {
        let region = |region: usize| {
            let energies = &certificates.laplacians.rest_energies[hierarchy.levels[1].get(region)];
            Region { rest_energy: energies.iter().sum(), pause: 0, next_pause: 0, failures: 0 }
        };
        let regions = (0..hierarchy.levels[1].len()).map(region).collect();
        Self { certificates, regions, moments: Vec::new() }
    }

    /// Measures each region right after `refit` has brought its vertices into the cache.
    pub fn measure<const ENDS: usize, Node: Send>(
        &mut self,
        hierarchy: &Hierarchy,
        poses: Poses<'_, ENDS>,
        nodes: &mut [Node],
        refit: impl Fn(usize, &mut Node) + Sync,
    ) {
        let (count, laplacians) = (moment_count(ENDS), &self.certificates.laplacians);
        let length = self.moments.len().max(self.regions.len() * SLOTS * count);
        self.moments.resize(length, DMat3::ZERO);
        let regions = self.moments.par_chunks_mut(SLOTS * count).zip(nodes).enumerate();
        let task = |scratch: &mut Scratch,
                    (region, (moments, node)): (usize, (&mut [DMat3], _))| {
            refit(region, node);
            if self.regions[region].pause > 0 {
                return;
            }
            let (slots, sums) = moments.split_at_mut(WIDTH * count);
            sums.fill(DMat3::ZERO);
            for (patch, slot) in hierarchy.levels[1].get(region).zip(slots.chunks_mut(count)) {
                let (vertices, edges) = (hierarchy.patch_vertices(patch), laplacians.edges(patch));
                let at_rest = laplacians.at_rest(hierarchy, patch);
                Measurement { poses, vertices, edges, at_rest, scratch, moments: slot }.run();
                sums.iter_mut().zip(slot).for_each(|(sum, term)| *sum += *term);
            }
        };
        regions.with_min_len(GRAIN).for_each_init(Scratch::new, task);
    }

    pub fn has_measured(&self, regions: [u32; 2]) -> bool {
        regions.iter().all(|&region| self.regions[region as usize].pause == 0)
    }

    pub fn culls_regions<const ENDS: usize>(&self, regions: [u32; 2], margin: f64) -> bool {
        let energies = regions.map(|region| self.regions[region as usize].rest_energy);
        let slots = regions.map(|region| region as usize * SLOTS + WIDTH);
        self.culls::<ENDS>(1, regions, slots, energies, margin)
    }

    /// `lanes` are the places of `patches` in their `regions`.
    pub fn culls_patches<const ENDS: usize>(
        &self,
        regions: [u32; 2],
        lanes: [usize; 2],
        patches: [u32; 2],
        margin: f64,
    ) -> bool {
        let energies = patches.map(|it| self.certificates.laplacians.rest_energies[it as usize]);
        let slots = [0, 1].map(|side| regions[side] as usize * SLOTS + lanes[side]);
        self.culls::<ENDS>(0, patches, slots, energies, margin)
    }

    #[inline]
    fn culls<const ENDS: usize>(
        &self,
        level: usize,
        nodes: [u32; 2],
        slots: [usize; 2],
        rest_energies: [f64; 2],
        margin: f64,
    ) -> bool {
        let Some(certificate) = self.certificates.get(level, nodes) else { return false };
        let [first, second] = slots.map(|slot| &self.moments[slot * moment_count(ENDS)..]);
        let other = f64::from(nodes[0] != nodes[1]);
        let moment = |index: usize| first[index] + other * second[index];
        certificate.holds::<ENDS>(moment, rest_energies[0] + other * rest_energies[1], margin)
    }

    /// Takes note of the pairs of patches that were left. A region that keeps failing is tried ever
    /// more rarely. Returns how many triangles were measured.
    pub fn learn(&mut self, hierarchy: &Hierarchy, left: &[[u32; 2]]) -> usize {
        let mut measured = 0;
        for pair in left.iter().filter(|pair| pair[0] == pair[1]) {
            self.regions[hierarchy.levels[1].holding(pair[0] as usize)].failures += 1;
        }
        for (index, region) in self.regions.iter_mut().enumerate() {
            let failures = usize::from(std::mem::take(&mut region.failures));
            if region.pause > 0 {
                region.pause -= 1;
                continue;
            }
            let patches = hierarchy.levels[1].get(index);
            measured += patches.clone().map(|it| hierarchy.levels[0].get(it).len()).sum::<usize>();
            (region.pause, region.next_pause) =
                if (patches.len() - failures) * LEAST_SHARE >= patches.len() {
                    (0, 0)
                } else {
                    (region.next_pause, (2 * region.next_pause).clamp(1, LONGEST_PAUSE))
                };
        }
        measured
    }
}
