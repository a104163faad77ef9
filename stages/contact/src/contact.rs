//! One proxy against one plane.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::pose::Snapshot;
use crate::skin::Skin;
use crate::spring::Spring;
use crate::sweep::MARGIN;

/// What a proxy touches.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Obstacle {
    /// A collider, by its index.
    Collider(u32),
    /// A point of a skin, which may be the proxy's own.
    Skin {
        /// The body's index.
        body: u32,
        /// The triangle.
        triangle: u32,
        /// Barycentric weights in the triangle.
        weights: [f64; 3],
    },
}

/// A proxy that touches something, or is about to.
///
/// Its normal and weights stay fixed until the surfaces have drifted apart, so that the minimiser
/// sees a convex energy rather than one that jumps at every edge of the mesh.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Contact {
    /// The proxy's body.
    pub body: u32,
    /// The proxy's vertex in that body's skin.
    pub proxy: u32,
    /// The other side.
    pub obstacle: Obstacle,
    /// Its law.
    pub spring: Spring,
    /// The argument of the law, at the positions of the last detection.
    pub separation: DVec3,
    /// The solver's estimate of the force on the proxy.
    pub force: DVec3,
    /// The solver's mark, which follows the contact as it slides.
    pub row: Option<u32>,
    /// Where the proxy is.
    pub point: DVec3,
    /// The separation is the proxy, less the other skin's point if any, less this.
    pub(crate) origin: DVec3,
    /// The tangential separation at which the proxy is right over the point of tangency.
    pub(crate) centred_slip: DVec3,
    /// The elastic slip that friction carried over from the last step.
    pub(crate) shear: DVec3,
    /// The depth at which the spring is relaxed.
    pub(crate) slack: f64,
    /// The part of that by which the proxy is behind the plane at rest, as at the end of a wound.
    pub(crate) excused: f64,
}

/// A point of tangency, as a search reports it.
#[derive(Clone, Copy)]
pub(crate) struct Touch {
    pub obstacle: Obstacle,
    pub normal: DVec3,
    /// Where the point is now.
    pub point: DVec3,
    /// Where it was when the step began.
    pub start: DVec3,
}

/// A proxy and its path through the step.
#[derive(Clone, Copy)]
pub(crate) struct Proxy<'a> {
    pub body: u32,
    pub vertex: u32,
    pub start: DVec3,
    /// Where its path against skins begins.
    pub departure: DVec3,
    pub point: DVec3,
    /// The triangles round it, among all of its skin's; and where that skin is.
    pub fan: &'a [u32],
    pub triangles: &'a [[u32; 3]],
    pub now: &'a Snapshot,
    /// The depth that it is allowed before it counts as touching.
    pub slack: f64,
}

/// Two surfaces face each other when the product of their normals is below this.
pub(crate) const FACING: f64 = -0.1;

/// Two walls of one object get a contact each if their normals agree less than this.
pub(crate) const CORNER: f64 = 0.9;

/// Whether a plane with this normal adds something to the contacts that a proxy has.
pub(crate) fn is_new_wall(contacts: &[Contact], normal: DVec3) -> bool {
    contacts.iter().all(|contact| contact.spring.normal.dot(normal) < CORNER)
}

impl Proxy<'_> {
    /// One with slack does not, and looks ahead by nothing, so that it is rarely listed.
    pub fn leads(&self) -> bool {
        self.slack == 0.0
    }

    /// How far it looks ahead, at this skin `length`.
    pub fn margin(&self, length: f64) -> f64 {
        if self.leads() { MARGIN * length } else { 0.0 }
    }

    /// The normal of a triangle of its own skin.
    pub fn normal_of(&self, triangle: u32) -> DVec3 {
        self.now.normal(self.triangles[triangle as usize])
    }

    /// The normals of the triangles round the proxy.
    pub fn fan_normals(&self) -> impl Iterator<Item = DVec3> {
        self.fan.iter().map(|&triangle| self.normal_of(triangle))
    }

    /// Whether any of them faces a surface with this normal.
    pub fn faces(&self, normal: DVec3) -> bool {
        self.fan_normals().any(|own| own.dot(normal) < FACING)
    }
}

impl Obstacle {
    /// Whether both are the same collider, or on the same body.
    pub(crate) fn is_on_same_object(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Skin { body, .. }, Self::Skin { body: other, .. }) => body == other,
            _ => self == other,
        }
    }
}

impl Contact {
    /// A contact at `touch`, which takes over the state of the one that it `replaces`.
    pub(crate) fn new(
        proxy: &Proxy,
        touch: Touch,
        stiffness: f64,
        replaces: Option<&Self>,
    ) -> Self {
        let spring = match replaces {
            Some(old) => Spring { normal: touch.normal, ..old.spring },
            None => Spring { normal: touch.normal, stiffness, friction_limit: 0.0 },
        };
        let shear = replaces.map_or(DVec3::ZERO, |old| old.shear);
        let (_, stuck_at) = spring.split(proxy.start - touch.start - shear);
        let relaxed = stuck_at - proxy.slack * touch.normal;
        let force = replaces.map_or(DVec3::ZERO, |old| {
            let (push, drag) = old.spring.split(old.force);
            push * touch.normal + spring.split(drag).1
        });
        Self {
            body: proxy.body,
            proxy: proxy.vertex,
            obstacle: touch.obstacle,
            spring,
            separation: proxy.point - touch.point - relaxed,
            force,
            row: replaces.and_then(|old| old.row),
            point: proxy.point,
            origin: match touch.obstacle {
                Obstacle::Collider(_) => touch.point + relaxed,
                Obstacle::Skin { .. } => relaxed,
            },
            centred_slip: -stuck_at,
            shear,
            slack: proxy.slack,
            excused: 0.0,
        }
    }

    /// Negative when the spring is compressed.
    pub fn gap(&self) -> f64 {
        self.spring.normal.dot(self.separation)
    }

    /// Whether the spring is compressed.
    pub fn presses(&self) -> bool {
        self.gap() < 0.0
    }

    /// How far the proxy is behind the plane.
    pub fn depth(&self) -> f64 {
        self.slack - self.gap()
    }

    /// The solver's estimate of the normal force.
    pub fn push(&self) -> f64 {
        self.spring.normal.dot(self.force)
    }

    /// How far the proxy has slid from the point of tangency.
    pub(crate) fn drift(&self) -> f64 {
        self.spring.split(self.separation).1.distance(self.centred_slip)
    }

    /// Calls `visit(body, vertex, weight)` for each term of the separation as a sum over vertices.
    pub fn for_each_vertex(&self, skins: &[Skin], mut visit: impl FnMut(u32, u32, f64)) {
        visit(self.body, self.proxy, 1.0);
        if let Obstacle::Skin { body, triangle, weights } = self.obstacle {
            let corners = skins[body as usize].triangles()[triangle as usize];
            for (vertex, weight) in corners.into_iter().zip(weights).filter(|it| it.1 != 0.0) {
                visit(body, vertex, -weight);
            }
        }
    }

    /// The same as a sum over nodes. A node may come more than once.
    pub fn for_each_node(&self, skins: &[Skin], mut visit: impl FnMut(u32, u32, f64)) {
        self.for_each_vertex(skins, |body, vertex, scale| {
            let embedded = &skins[body as usize].embedding()[vertex as usize];
            for (node, weight) in embedded.nodes.into_iter().zip(embedded.weights) {
                if weight * scale != 0.0 {
                    visit(body, node, weight * scale);
                }
            }
        });
    }
}
