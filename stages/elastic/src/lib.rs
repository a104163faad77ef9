//! Internal to Sinew: materials, the local step and the coarse space.

mod coarse;
mod constitutive;
mod device;
mod elements;
mod geodesic;
mod ghost;
mod handles;
mod kernel;
mod lanes;
mod limit;
mod makeup;
mod material;
mod nodal;
mod patch;
mod polar;
mod rest;
mod stress;
mod svd;
mod tangent;
mod target;

pub use coarse::{Basis, CoarseStiffness};
pub use constitutive::Constitutive;
pub use elements::{ElementForces, Elements};
pub use geodesic::EdgeGraph;
pub use ghost::GhostPenalty;
pub use handles::{HandleBasis, RestrictionScratch};
pub use kernel::Kernel;
pub use lanes::{Lanes, Wide};
pub use limit::StrainLimit;
pub use makeup::{Flesh, FleshForces, Makeup};
pub use material::{Material, Model};
pub use nodal::NodalStiffness;
pub use rest::RestShape;
pub use svd::symmetric_eigen;
pub use tangent::outer;
pub use target::Strains;
