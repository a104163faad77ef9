//! The false position method, with the Illinois rule against an end that never moves.

const MOST_TRIALS: usize = 40;

/// Where the rising `slope` is zero: between 0, where it is `first`, and `most`. The share `flat` of
/// `first` counts as zero.
pub(crate) fn root(mut slope: impl FnMut(f64) -> f64, first: f64, most: f64, flat: f64) -> f64 {
    // With a good factor the root is near one.
    let (mut low, mut high) = ((0.0, first), None::<(f64, f64)>);
    let (mut length, mut was_low) = (most.min(1.0), None);
    for _ in 0..MOST_TRIALS {
        let value = slope(length);
        if value.abs() <= -flat * first {
            return length;
        }
        let (is_low, before) = (value < 0.0, low);
        let stuck = if was_low.replace(is_low) == Some(is_low) { 0.5 } else { 1.0 };
        match is_low {
            true => (low, high) = ((length, value), high.map(|high| (high.0, stuck * high.1))),
            false => (low, high) = ((low.0, stuck * low.1), Some((length, value))),
        }
        let (a, b) = high.map_or((before, low), |high| (low, high));
        length = (a.0 - a.1 * (b.0 - a.0) / (b.1 - a.1)).min(most).max(low.0);
    }
    low.0
}
