//! Forks that small problems skip.
//!
//! Callers decide `parallel` from the size of their data. Either way the same pieces are
//! computed, so the choice shows only in the time taken.

use rayon::prelude::*;

/// Runs both closures, side by side if `parallel`.
pub(crate) fn join<A: Send, B: Send>(
    parallel: bool,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if parallel { rayon::join(first, second) } else { (first(), second()) }
}

/// Calls `work` with the index and contents of each chunk, as a job of its own if `parallel`.
pub(crate) fn for_each_chunk<T: Send>(
    parallel: bool,
    values: &mut [T],
    chunk_length: usize,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    if values.is_empty() {
        return;
    }
    let work = |(index, chunk)| work(index, chunk);
    if parallel {
        values.par_chunks_mut(chunk_length).with_max_len(1).enumerate().for_each(work);
    } else {
        values.chunks_mut(chunk_length).enumerate().for_each(work);
    }
}
