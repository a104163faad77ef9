//! Finds proxies that are inside a body, by its level set at rest (McAdams et al. 2011).
//!
//! A proxy inside a deformed tet is carried back to the rest pose with that tet. There the nearest
//! surface point is well defined, however tangled the body is now.

use std::collections::HashMap;
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;
use sinew_geometry::{Aabb, Embedded, Solid, Tree, barycentric_in_tet, tet_volume};

use crate::contact::{FACING, Proxy, Touch};
use crate::pose::SkinPose;
use crate::skin::Skin;
use crate::sweep::Target;
use crate::tangle::Tangle;

/// Tets per leaf of the tree.
const LEAF_TETS: usize = 8;
/// A shallower proxy, in skin lengths, is taken to be on the surface.
const LEAST_DEPTH: f64 = 0.01;
/// How deep a proxy may be, and how well a normal of its own may agree with the surface's, for it
/// to have slipped in sideways.
const SLIPPED: f64 = 0.5;
const SIDEWAYS: f64 = 0.5;
/// With more of its volume inverted than this, a body's surface has no meaningful outside.
const MOST_INVERTED: f64 = 0.02;

/// A body's tets, arranged for point location.
pub struct Interior {
    solid: Arc<Solid>,
    /// The tets, each with its share of the body's volume, in leaf order.
    tets: Vec<([u32; 4], f32)>,
    /// For each tet that has twins: its number, and all of theirs.
    twins: HashMap<[u32; 4], (u32, Vec<u32>)>,
    boxes: Vec<Aabb>,
    inverted_shares: Vec<f32>,
    tree: Tree,
    tangle: Option<Tangle>,
}

/// A proxy inside a body.
#[derive(Clone, Copy)]
pub(crate) struct Intrusion {
    pub depth: f64,
    /// Where it came in, if that can be told.
    pub exit: Option<Touch>,
}

#[inline]
fn extent_of([a, b, c, d]: [DVec3; 4]) -> Aabb {
    Aabb { min: a.min(b).min(c.min(d)), max: a.max(b).max(c.max(d)) }
}

#[inline]
fn corners(nodes: &[DVec3], [a, b, c, d]: [u32; 4]) -> [DVec3; 4] {
    [nodes[a as usize], nodes[b as usize], nodes[c as usize], nodes[d as usize]]
}

/// Halves `tets` by their middles, and only ever between two leaves, so that each leaf is compact.
fn gather_into_leaves(tets: &mut [(DVec3, u32)]) {
    if tets.len() > LEAF_TETS {
        let axis = Aabb::from_points(tets.iter().map(|tet| tet.0)).size().max_position();
        let middle = (tets.len() / 2).next_multiple_of(LEAF_TETS);
        tets.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (first, second) = tets.split_at_mut(middle);
        rayon::join(|| gather_into_leaves(first), || gather_into_leaves(second));
    }
}

impl Interior {
    /// Arranges the tets of `solid`, at rest.
    pub fn new(solid: Arc<Solid>) -> Self {
        let (mesh, total) = (&solid.mesh, solid.volume());
        let bound = |&tet: &[u32; 4]| Aabb::from_points(corners(&mesh.nodes, tet));
        let mut order: Vec<_> = mesh
            .tets
            .par_iter()
            .enumerate()
            .map(|(tet, it)| (bound(it).centre(), tet as u32))
            .collect();
        gather_into_leaves(&mut order);
        let entry = |&(_, tet): &(DVec3, u32)| {
            let volume = tet_volume(mesh.corners(tet)) * solid.fill[tet as usize];
            (mesh.tets[tet as usize], (volume / total) as f32)
        };
        let tets: Vec<_> = order.par_iter().map(entry).collect();
        let leaf = |tets: &[([u32; 4], f32)]| {
            tets.iter().fold(Aabb::EMPTY, |extent, tet| extent.union(bound(&tet.0)))
        };
        let boxes: Vec<Aabb> = tets.par_chunks(LEAF_TETS).map(leaf).collect();
        let (tree, inverted_shares) = (Tree::new(&boxes), Vec::new());
        let mut twins = HashMap::new();
        for set in solid.twins() {
            twins.extend(set.iter().map(|&tet| (mesh.tets[tet as usize], (tet, set.clone()))));
        }
        Self { solid, tets, twins, boxes, inverted_shares, tree, tangle: None }
    }

    /// Precomputes what [`Self::check_skin`] needs. Certificates take long, and make that faster.
    pub fn watch_skin(&mut self, skin: &Skin, with_certificates: bool) {
        self.tangle = Some(Tangle::new(skin, with_certificates));
    }

    /// Finds which of the body's own proxies need not be looked up in it, with the tets at `nodes`.
    pub fn check_skin(&mut self, skin: &Skin, pose: &SkinPose, nodes: &[DVec3]) {
        let Some(mut tangle) = self.tangle.take() else { return };
        let target = Target { body: 0, skin, pose, length: skin.length };
        tangle.update(skin, &pose.now.vertices, |vertex| {
            let (proxy, mut is_inside) = (pose.proxy(skin, target.body, vertex), false);
            self.for_each_place(nodes, &target, &proxy, |rest| {
                is_inside |= skin.level_set.contains(rest)
            });
            is_inside
        });
        self.tangle = Some(tangle);
    }

    /// Whether one of the body's own proxies may be inside it. It `is_close` to a skin, or not.
    pub(crate) fn suspects(&self, proxy: usize, is_close: bool) -> bool {
        self.tangle.as_ref().is_none_or(|tangle| tangle.suspects(proxy, is_close))
    }

    /// Follows the tets to `nodes`.
    pub fn update(&mut self, nodes: &[DVec3]) {
        let leaf = |tets: &[([u32; 4], f32)]| {
            tets.iter().fold((Aabb::EMPTY, 0.0), |(extent, inverted), &(tet, share)| {
                let corners = corners(nodes, tet);
                let share = if tet_volume(corners) > 0.0 { 0.0 } else { share };
                (extent.union(extent_of(corners)), inverted + share)
            })
        };
        let leaves = self.tets.par_chunks(LEAF_TETS).with_min_len(256);
        leaves.map(leaf).unzip_into_vecs(&mut self.boxes, &mut self.inverted_shares);
        self.tree.refit(&self.boxes);
    }

    /// Whether so much is inverted that self-contact would hold the body inside out.
    pub fn is_inside_out(&self) -> bool {
        f64::from(self.inverted_shares.iter().sum::<f32>()) > MOST_INVERTED
    }

    /// The way out for `proxy`, if it is inside `target`, whose nodes are at `nodes`.
    pub(crate) fn way_out(
        &self,
        nodes: &[DVec3],
        target: &Target<'_>,
        proxy: &Proxy,
    ) -> Option<Intrusion> {
        let mut found: Option<Intrusion> = None;
        self.for_each_place(nodes, target, proxy, |rest| {
            if found.is_none_or(|found| found.exit.is_none()) {
                found = surface_from(rest, target, proxy).or(found);
            }
        });
        found
    }

    /// Whether the tets reach into `extent`.
    pub(crate) fn may_overlap(&self, extent: &Aabb) -> bool {
        self.tree.bounds().overlaps(extent)
    }

    /// Visits the places at rest, other than its own, that the tets round `proxy` carry it back to.
    fn for_each_place(
        &self,
        nodes: &[DVec3],
        target: &Target<'_>,
        proxy: &Proxy,
        mut visit: impl FnMut(DVec3),
    ) {
        self.tree.for_each_overlap(&Aabb { min: proxy.point, max: proxy.point }, |leaf| {
            for &(tet, _) in self.tets[leaf as usize * LEAF_TETS..].iter().take(LEAF_TETS) {
                let corners = corners(nodes, tet);
                if !extent_of(corners).contains(proxy.point) {
                    continue;
                }
                let Some(weights) = barycentric_in_tet(proxy.point, corners) else { continue };
                if weights.iter().all(|&weight| weight >= -1e-9) && tet_volume(corners) > 0.0 {
                    let rest = Embedded { nodes: tet, weights }.position(&self.solid.mesh.nodes);
                    // Where a twin has the material, this tet has air: the wound, or the gap between fingers.
                    let is_own = |(own, twins): &(u32, Vec<u32>)| {
                        self.solid.carrier(twins, rest) == Some(*own)
                    };
                    if !is_at_home(rest, target, proxy) && self.twins.get(&tet).is_none_or(is_own) {
                        visit(rest);
                    }
                }
            }
        });
    }
}

/// How far inside `target` a proxy has to be, to count.
fn least_depth(target: &Target<'_>, proxy: &Proxy) -> f64 {
    LEAST_DEPTH * target.length + proxy.slack
}

/// Whether `rest` is where `proxy` belongs, so that it has only been found in its own tet.
fn is_at_home(rest: DVec3, target: &Target<'_>, proxy: &Proxy) -> bool {
    proxy.body == target.body
        && target.skin.rest()[proxy.vertex as usize].distance(rest) < least_depth(target, proxy)
}

/// Whether `proxy`, carried back to `rest`, is inside; and whether it came in at the nearest surface.
fn surface_from(rest: DVec3, target: &Target<'_>, proxy: &Proxy) -> Option<Intrusion> {
    let (skin, least_depth) = (target.skin, least_depth(target, proxy));
    let home = (proxy.body == target.body).then(|| skin.rest()[proxy.vertex as usize]);

    let closest = skin.level_set.closest(rest);
    let touch = target.pose.touch(skin, target.body, closest.triangle, closest.weights);
    let [a, b, c] = skin.level_set.mesh().corners(closest.triangle);
    // A thin part that is crushed has its own far side behind it, and no need to pass through.
    let is_far_side = home.is_some_and(|home| {
        let is_behind =
            (b - a).cross(c - a).normalize().dot((home - closest.point).normalize()) < -0.5;
        is_behind && home.distance(rest) < 2.0 * target.length
    });
    // Deep in a tangle, the nearest surface may be one that the proxy has yet to reach. But a
    // proxy on an edge can slip a little way in through a surface that it does not face.
    let faces = touch.normal.dot(proxy.fan_normals().sum::<DVec3>().normalize_or_zero()) < FACING;
    let has_slipped_in = closest.distance < SLIPPED * target.length
        && home.is_none_or(|home| home.distance(closest.point) > SLIPPED * target.length)
        && proxy.fan_normals().any(|own| own.dot(touch.normal) < SIDEWAYS);
    let depth = touch.normal.dot(touch.point - proxy.point);
    let is_deep = depth > LEAST_DEPTH * target.length && closest.distance > least_depth;
    let intrusion = if is_deep && (faces || has_slipped_in) {
        Intrusion { depth, exit: Some(touch) }
    } else if closest.distance > SLIPPED * target.length {
        Intrusion { depth: closest.distance, exit: None }
    } else {
        return None;
    };
    (!is_far_side && skin.level_set.contains(rest)).then_some(intrusion)
}

#[cfg(test)]
mod tests {
    use glam::DQuat;
    use sinew_geometry::TetMesh;

    use super::*;
    use crate::{ContactSet, Surroundings};

    #[test]
    fn a_bar_is_looked_into_only_once_it_is_curled_through_itself() {
        let bar = TetMesh::box_lattice(DVec3::new(6.0, 0.4, 0.4), [30, 2, 2]);
        let solid = Arc::new(Solid::from_tets(bar).unwrap().0);
        let skins = [Skin::new(&solid.refined_skin(0.3), 0.2, 1.0)];
        for (turn, is_tangled) in [(6.0, false), (6.37, true)] {
            let curl = |it: &DVec3| {
                let ring = DVec3::new(0.0, it.y + 1.0, it.z) + 0.01 * it.x;
                DQuat::from_rotation_z(-turn * it.x / 6.0) * ring
            };
            let nodes: Vec<DVec3> = solid.mesh.nodes.iter().map(curl).collect();
            let (pose, mut interior) =
                (SkinPose::new(&skins[0], &nodes), Interior::new(solid.clone()));
            interior.watch_skin(&skins[0], true);
            interior.update(&nodes);
            interior.check_skin(&skins[0], &pose, &nodes);
            assert_eq!(interior.suspects(0, true), is_tangled);

            let (poses, self_contact, times) = (&[&pose], &[true], [0.0, 1.0]);
            let world = Surroundings { skins: &skins, poses, self_contact, colliders: &[], times };
            let mut contacts = ContactSet::new(&skins);
            assert_eq!(contacts.search_interiors(&world, &[(&interior, &nodes)]), is_tangled);
        }
    }

    #[test]
    fn sparing_the_stretches_outside_changes_no_contact() {
        // A bar, and apart from it a block that is small enough to be swallowed.
        let mut mesh = TetMesh::box_lattice(DVec3::new(6.0, 0.8, 0.8), [30, 4, 4]);
        let (block, first) = (TetMesh::box_lattice(DVec3::splat(0.2), [1; 3]), mesh.nodes.len());
        mesh.tets.extend(block.tets.iter().map(|tet| tet.map(|node| node + first as u32)));
        mesh.nodes.extend(block.nodes.iter().map(|node| node + DVec3::new(0.0, 0.3, 5.3)));
        let solid = Arc::new(Solid::from_tets(mesh).unwrap().0);
        let skins = [Skin::new(&solid.refined_skin(0.3), 0.2, 1.0)];
        let mut interiors = [(); 2].map(|()| Interior::new(solid.clone()));
        interiors[0].watch_skin(&skins[0], false);
        let (mut random, mut spared, mut found) = (fastrand::Rng::with_seed(2), 0, 0);
        for _ in 0..30 {
            let [turn, taper, along] = [(); 3].map(|()| random.f64());
            let curl = |it: &DVec3| {
                let it = if it.z > 5.0 { it + DVec3::new(5.0 * along, 0.0, -5.0) } else { *it };
                let across = (it - 0.4) * (1.0 - 0.12 * taper * it.x);
                DQuat::from_rotation_z(-(1.0 + 0.3 * turn) * it.x)
                    * DVec3::new(0.0, across.y + 1.2, across.z)
            };
            let nodes: Vec<DVec3> = solid.mesh.nodes.iter().map(curl).collect();
            let pose = SkinPose::new(&skins[0], &nodes);
            let (poses, self_contact, times) = (&[&pose], &[true], [0.0, 1.0]);
            let world = Surroundings { skins: &skins, poses, self_contact, colliders: &[], times };
            let [watched, whole] = interiors.each_mut().map(|interior| {
                interior.update(&nodes);
                interior.check_skin(&skins[0], &pose, &nodes);
                let mut contacts = ContactSet::new(&skins);
                contacts.search_interiors(&world, &[(interior, &nodes)]);
                let names = contacts.contacts().iter().map(|it| (it.proxy, it.obstacle));
                (Vec::from_iter(names), contacts.depth(0))
            });
            assert_eq!(watched, whole);
            found += whole.0.len();
            spared +=
                (0..skins[0].rest().len()).filter(|&it| !interiors[0].suspects(it, false)).count();
        }
        assert!(found > 300 && spared > 20 * skins[0].rest().len(), "{found} {spared}");
    }
}
