//! How a factorisation can fail.

/// Why a matrix could not be factored.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinearError {
    /// A pivot was negative, not finite, or too small to tell from zero.
    #[error("the matrix is not positive definite: elimination broke down at row {row}")]
    NotPositiveDefinite {
        /// Where it happened, in the caller's numbering.
        row: usize,
    },
    /// Nested dissection failed, in practice for want of memory.
    #[error("METIS could not order the matrix (status {status})")]
    Ordering {
        /// What `METIS_NodeND` returned.
        status: i32,
    },
}
