//! A body's prone region, as the touched sites see it.

use rayon::prelude::*;
use sinew_linear::{
    DenseSymmetric, ImpliedScratch, SampledInverse, SchurComplement, SpringRows, Triple,
};

use super::region::Region;
use super::touched::Touched;
use crate::vectors::{add, widen};

/// A displacement on its way down, as its safe and its prone part.
type Lifted<'a> = (&'a [Triple], &'a [Triple]);

#[derive(Default)]
pub(super) struct Restriction {
    /// Whether the region holds them all. If not, every product takes both sweeps.
    pub is_local: bool,
    /// Where the region has each of its [members](Region::needs) that they need.
    pub places: Vec<u32>,
    region_version: Option<u32>,
    /// `Σ⁻¹` on the sites. It is sampled if they lie between the region's members.
    is_sampled: bool,
    selected: DenseSymmetric,
    sampled: SampledInverse,
    points: SpringRows,
}

impl Restriction {
    /// For other sites than before. More of them need no such call.
    pub fn forget(&mut self) {
        self.region_version = None;
    }

    pub fn follow(&mut self, region: &Region, touched: &Touched) {
        self.is_local = region.holds(touched);
        if self.region_version.replace(region.version) != Some(region.version) || !self.is_local {
            self.places.clear();
            self.points.clear();
            self.selected.clear();
            self.sampled.clear();
        }
        if !self.is_local {
            return;
        }
        let new = &region.needs(touched)[self.places.len()..];
        self.places.extend(new.iter().filter_map(|&member| region.place(member)));
        self.is_sampled = touched.all.has_vertices && region.implied().is_none();
        if !self.is_sampled {
            return region.schur().inverse().restrict(&self.places, &mut self.selected);
        }
        for site in self.points.len()..touched.sites.len() {
            let terms = touched.terms(site).map(|(node, weight)| (self.places[node], weight));
            self.points.push(1.0, terms);
        }
        self.sampled.extend(region.schur(), &self.points);
    }

    /// `Σ⁻¹` on the touched sites.
    pub fn inverse(&self) -> &DenseSymmetric {
        if self.is_sampled { self.sampled.schur().inverse() } else { &self.selected }
    }

    /// The block that the Schur update works on.
    pub fn block<'a>(&'a self, region: &'a Region) -> &'a SchurComplement {
        if self.is_sampled { self.sampled.schur() } else { region.schur() }
    }

    /// The row that it has for the touched site at `index`.
    pub fn row(&self, index: usize) -> Option<u32> {
        self.is_local.then(|| if self.is_sampled { index as u32 } else { self.places[index] })
    }

    /// Appends a displacement's values at those touched sites that `values` lacks.
    pub fn read(
        &self,
        (region, touched): (&Region, &Touched),
        (safe, prone): Lifted<'_>,
        values: &mut Vec<Triple>,
        scratch: &mut ImpliedScratch,
    ) {
        let Some(implied) = region.implied() else {
            let blend = |site| touched.blend(site, |node| prone[self.places[node] as usize]);
            return values.extend((values.len()..touched.sites.len()).map(blend));
        };
        let new = implied.read(&region.ties, ([safe], &self.places[values.len()..]), scratch);
        values.par_extend(new.map(|[value]| value));
    }

    /// The same for two, into empty vectors. In an implied region that costs hardly more than one.
    pub fn read_both(
        &self,
        (region, touched): (&Region, &Touched),
        lifted: [Lifted<'_>; 2],
        [first, second]: [&mut Vec<Triple>; 2],
        scratch: &mut ImpliedScratch,
    ) {
        if let Some(implied) = region.implied() {
            let both = implied.read(&region.ties, (lifted.map(|it| it.0), &self.places), scratch);
            return both.map(<(_, _)>::from).unzip_into_vecs(first, second);
        }
        self.read((region, touched), lifted[0], first, scratch);
        self.read((region, touched), lifted[1], second, scratch);
    }

    /// Adds a force to a lifted one. It is given on the touched sites, and again on their nodes.
    pub fn load(
        &self,
        region: &Region,
        [on_sites, on_nodes]: [&[Triple]; 2],
        half: &mut [Triple],
        scratch: &mut ImpliedScratch,
    ) {
        if let Some(implied) = region.implied() {
            return implied.load(&region.ties, (on_sites, &self.places), half, scratch);
        }
        for (&force, &place) in on_nodes.iter().zip(&self.places) {
            add(&mut half[region.safe_count() + place as usize], widen(force));
        }
    }
}
