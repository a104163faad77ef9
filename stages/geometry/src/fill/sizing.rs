//! Finds the spacing that gives the number of tets asked for.

use glam::DVec3;

use super::boundary::Boundary;
use super::grid::Grid;
use super::lattice::Lattice;
use crate::GeometryError;

/// The tets that a surface adds, per cell face of its area, to those that its volume would fill:
/// half of those it cuts, which is six per cell times a tet's mean width of about 1.15 cells.
const TETS_PER_AREA: f64 = 3.45;

/// The spacing's range, as fractions of the diagonal. The finest keeps cells far larger than the
/// nudge, and their coordinates within sixteen bits.
const SPACINGS: (f64, f64) = (1e-4, 1.0);

/// A count within this fraction of the target ends the search.
const TOLERANCE: f64 = 0.07;

/// Lattices built for each clearance. The first nearly always serves, unless the shape is a box.
const ATTEMPTS: usize = 5;

/// Enough cells to spare to change a count, while a box still fills a fifth of its outer layers.
const CLEARANCE: f64 = 0.6;

/// The lattice whose count is nearest to `tets`, of those tried.
///
/// An axis-aligned box gains whole layers of cells at once, so some counts have no spacing. Room
/// to spare along its shortest axes moves the jumps elsewhere.
pub(super) fn lattice_of_about(boundary: &Boundary, tets: usize) -> Result<Lattice, GeometryError> {
    let target = tets as f64;
    let miss = |lattice: &Lattice| (lattice.fill.len() as f64 / target - 1.0).abs();
    let size = boundary.mesh.bounds().size();
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| size[a].total_cmp(&size[b]));
    let ideal = |tets: f64| spacing_for(boundary.volume, boundary.area, tets);

    let mut best: Option<Lattice> = None;
    let mut clearance = DVec3::ZERO;
    for axis in axes {
        // No connected solid is longer than its tets laid end to end.
        let mut spacing = ideal(target).max(1.0 / target).clamp(SPACINGS.0, SPACINGS.1);
        let (mut too_fine, mut too_coarse) = (None, None);
        for _ in 0..ATTEMPTS {
            let lattice = Lattice::new(&Grid::new(boundary, spacing, clearance));
            if miss(&lattice) <= TOLERANCE {
                return Ok(lattice);
            }
            let count = lattice.fill.len();
            if count > 0 && best.as_ref().is_none_or(|best| miss(&lattice) < miss(best)) {
                best = Some(lattice);
            }
            *(if count > tets { &mut too_fine } else { &mut too_coarse }) = Some(spacing);
            spacing = match (too_fine, too_coarse) {
                (Some(fine), Some(coarse)) => f64::sqrt(fine * coarse),
                _ => spacing * ideal(target) / ideal(count.max(1) as f64),
            }
            .clamp(SPACINGS.0, SPACINGS.1);
        }
        clearance[axis] = CLEARANCE;
    }
    best.ok_or(GeometryError::EnclosesNothing)
}

/// The spacing h at which 6 V / h³ + [`TETS_PER_AREA`] A / h² is `tets`.
pub(super) fn spacing_for(volume: f64, area: f64, tets: f64) -> f64 {
    // The map contracts by a factor of at least three, and starts below its fixed point.
    let improve = |spacing: f64| ((6.0 * volume + TETS_PER_AREA * area * spacing) / tets).cbrt();
    (0..16).fold(0.0, |spacing, _| improve(spacing))
}
