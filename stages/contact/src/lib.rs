//! Internal to Sinew: contact detection, penalty springs and friction.
//!
//! Every vertex of a body's [`Skin`] is a proxy. A [`Contact`] holds one proxy on one side of a
//! plane, which is tangent to a collider or to a triangle of a skin. Three searches find them:
//!
//! - against colliders, along each proxy's path through the step ([`collider`]);
//! - against the triangles that face a proxy, along the same path ([`sweep`]), so that a fast
//!   proxy is pushed back out on the side where it came in;
//! - through the rest-pose level set of whatever tet a proxy lies in ([`interior`]), which needs no
//!   history, and so untangles a start that is tangled already.
//!
//! A skin is cut into patches of sixteen triangles, and those are gathered into bundles of sixteen.
//! The [`sieve`] spares the second search nearly every proxy, and the [`tangle`] the third.

mod bundle;
mod carry;
mod collider;
mod contact;
mod corners;
mod detection;
mod facets;
mod interior;
mod lanes;
mod patching;
mod pose;
mod search;
mod sieve;
mod skin;
mod spring;
mod sweep;
mod tangle;

pub use carry::carry_over;
pub use collider::{Collider, ColliderShape};
pub use contact::{Contact, Obstacle};
pub use detection::{ContactSet, Surroundings};
pub use interior::Interior;
pub use pose::SkinPose;
pub use sieve::GroupPair;
pub use skin::Skin;
pub use spring::{LinearSpring, Spring};
