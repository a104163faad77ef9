//! The outer product, which glam lacks.

use glam::{DMat3, DVec3};

/// `first secondᵀ`.
#[inline]
pub fn outer(first: DVec3, second: DVec3) -> DMat3 {
    DMat3::from_cols(first * second.x, first * second.y, first * second.z)
}
