//! Self-contact: which vertices a step looks at, and when it looks again.
//!
//! The trained cubatures near the pose are blended into a weight for each vertex ([`blend`]). A
//! check on patches of skin, not on its vertices, finds those that something faces ([`check`]). A
//! cubature answers for a patch only if that is no nearer than it was in training. Any other patch
//! is evaluated in full, so contact in an untrained pose is not missed.

mod blend;
mod check;
mod patches;
mod probe;
mod skin;
mod springs;

use glam::DVec3;

pub(crate) use self::blend::{displacements, distance};
pub use self::check::Near;
pub(crate) use self::check::near_patches;
pub(crate) use self::patches::cut_into_patches;
use self::probe::Prober;
pub(crate) use self::probe::Touch;
pub(crate) use self::skin::Skin;
pub use self::springs::Springs;
use crate::model::Scheme;
use crate::points::Shape;
use crate::state::State;

// Lengths are in those of the skin.

/// A patch may be this much nearer than in training, and still be covered.
const ALLOWANCE: f64 = 0.25;
/// A blend may lack this share of its weight on a patch before any of that is made up in full.
const LACK: f64 = 0.2;
/// The check is repeated when the body has moved by the first since the last, and detection by the
/// second. Both grow by the third in each round, so that a step ends.
const STALE: (f64, f64, f64) = (0.5, 0.25, 1.4);

/// The contacts of one step.
#[derive(Default)]
pub struct Contacts {
    /// The schemes that have a say: a region, one of its schemes, and the weight of that.
    blend: Vec<(usize, usize, f64)>,
    /// Per vertex, the blend's weight; and per patch, the share that is evaluated in full.
    weights: Vec<f32>,
    shares: Vec<f32>,
    /// Per vertex, what it was over in the scheme that has most say in it, and how much say that is.
    seeds: Vec<(f32, u32)>,
    near: Vec<Near>,
    /// Ascending by vertex.
    pub(crate) touches: Vec<Touch>,
    /// Per vertex, where it is, once that has been needed.
    positions: Vec<DVec3>,
    /// The coordinates at the last check and the last detection, once the bones have moved.
    checked_at: Option<Vec<f64>>,
    detected_at: Option<Vec<f64>>,
    rounds: i32,
    is_outdated: bool,
    are_final: bool,
}

impl Contacts {
    /// Blends the cubatures for the frames of `shape`, in a step from `state`.
    pub fn begin(&mut self, shape: Shape, state: &State) {
        (self.checked_at, self.detected_at, self.rounds, self.are_final) = (None, None, 0, false);
        self.touches.clear();
        self.near.clone_from(&state.near);
        self.blend.clear();
        self.weights.clear();
        self.shares.clear();
        self.seeds.clear();
        let Some(skin) = &shape.body.skin else { return };
        self.weights.resize(skin.areas.len(), 0.0);
        self.seeds.resize(skin.areas.len(), (0.0, 0));
        self.shares.resize(skin.patches.len(), 0.0);
        for (index, region) in shape.body.model.regions.iter().enumerate() {
            for (scheme, share) in region.blend(shape.frames) {
                self.blend.push((index, scheme, share));
                let Scheme { points, seeds, .. } = &region.schemes[scheme];
                for (&(vertex, weight), &seed) in points.iter().zip(seeds) {
                    let known = &mut self.seeds[vertex as usize];
                    *known = if known.0 < share as f32 { (share as f32, seed) } else { *known };
                    self.weights[vertex as usize] += (share * weight) as f32;
                }
            }
        }
        self.cover(shape, skin);
    }

    /// Raises the share of each near patch to what the blend lacks. Returns whether any rose much.
    fn cover(&mut self, shape: Shape, skin: &Skin) -> bool {
        let (mut gaps, mut lacks) =
            (vec![f64::INFINITY; skin.patches.len()], vec![1.0; skin.patches.len()]);
        self.near.iter().for_each(|near| gaps[near.patch as usize] = near.gap);
        for &(region, scheme, share) in &self.blend {
            for &(patch, least) in &shape.body.model.regions[region].schemes[scheme].patches {
                if gaps[patch as usize] >= least - ALLOWANCE * skin.length {
                    lacks[patch as usize] -= share;
                }
            }
        }
        let mut has_risen = false;
        for patch in self.near.iter().filter(|it| it.is_close(skin)).map(|it| it.patch as usize) {
            let share = ((lacks[patch] - LACK) / (1.0 - LACK)) as f32;
            has_risen |= share > self.shares[patch] + 0.1;
            self.shares[patch] = self.shares[patch].max(share);
        }
        has_risen
    }

    /// Finds what each vertex that has weight is over, at `shape`.
    pub fn detect(&mut self, shape: Shape) {
        let Some(skin) = &shape.body.skin else { return };
        let known = std::mem::take(&mut self.touches);
        if self.near.is_empty() {
            return;
        }
        let (prober, mut known) = (Prober::new(shape, skin, &mut self.positions), &known[..]);
        for near in &self.near {
            let (patch, mut centres) = (near.patch as usize, None);
            for vertex in skin.patches[patch].vertices.clone() {
                let weight = self.weights[vertex as usize] + self.shares[patch];
                if weight == 0.0 {
                    continue;
                }
                known = &known[known.iter().take_while(|touch| touch.vertex < vertex).count()..];
                let followed = known.first().filter(|touch| touch.vertex == vertex);
                let followed = followed.and_then(|touch| prober.probe(vertex, touch.triangle));
                let trained = || {
                    let (_, seed) = self.seeds.get(vertex as usize).filter(|seed| seed.0 > 0.0)?;
                    prober.probe(vertex, *seed)
                };
                let touch = followed.or_else(trained).or_else(|| {
                    let centres = centres.get_or_insert_with(|| prober.centres(near));
                    let across = prober.probe(vertex, prober.nearest_seed(vertex, centres));
                    across.or_else(|| near.is_in_fold(skin).then(|| prober.probe_fold(vertex))?)
                });
                self.touches.extend(touch.map(|touch| Touch { weight: weight.into(), ..touch }));
            }
        }
    }

    fn has_moved(&self, shape: Shape, since: &Option<Vec<f64>>, distance: f64) -> bool {
        let allowed = distance * STALE.2.powi((self.rounds - 1).max(0));
        since
            .as_ref()
            .is_none_or(|since| shape.body.reach(|at| shape.coordinates[at] - since[at]) > allowed)
    }

    /// After a round, looks at every patch, unless the body has hardly moved since it last did.
    pub fn check(&mut self, shape: Shape) {
        self.is_outdated = false;
        let Some(skin) = &shape.body.skin else { return };
        if self.has_moved(shape, &self.checked_at, STALE.0 * skin.length) {
            self.near = near_patches(shape);
            if self.checked_at.replace(shape.coordinates.to_vec()).is_none() {
                // They were judged by the gaps of the last step.
                self.shares.fill(0.0);
            }
            self.is_outdated = self.cover(shape, skin);
        }
    }

    /// After the check, detects again if that could change the result, unless the round was the last.
    pub fn follow(&mut self, shape: Shape, is_last: bool) {
        let length = shape.body.skin.as_ref().map_or(f64::INFINITY, |skin| skin.length);
        self.are_final =
            !self.is_outdated && !self.has_moved(shape, &self.detected_at, STALE.1 * length);
        if !(self.are_final || is_last) {
            // Where there were no springs and none would press, the result stands.
            let was_idle = self.touches.is_empty();
            self.detect(shape);
            self.detected_at = Some(shape.coordinates.to_vec());
            self.are_final = was_idle && !self.touches.iter().any(Touch::presses);
        }
        self.rounds += 1;
    }

    /// Whether they are those of the last step's end, so that another round is sure to follow.
    pub(crate) fn are_provisional(&self) -> bool {
        self.detected_at.is_none() && !self.touches.is_empty()
    }

    /// Whether the last round had the contacts of its own result.
    pub fn are_final(&self) -> bool {
        self.are_final
    }

    /// The patches that something faces, as the last check found them.
    pub fn near(&self) -> &[Near] {
        &self.near
    }

    /// How many patches press although the cubature does not cover them.
    pub fn uncovered(&self, shape: Shape) -> usize {
        let ends = &shape.body.model.skin.patch_ends;
        let pressing = self.touches.iter().filter(|touch| touch.presses());
        let mut patches: Vec<usize> =
            pressing.map(|touch| ends.partition_point(|&end| end <= touch.vertex)).collect();
        patches.dedup();
        patches.iter().filter(|&&patch| self.shares[patch] > 0.0).count()
    }

    /// Every vertex of the patches `near`, at `shape`.
    pub(crate) fn in_full(shape: Shape, near: Vec<Near>) -> Self {
        let skin = &shape.body.model.skin;
        let (weights, shares) = (vec![0.0; skin.embedding.len()], vec![1.0; skin.patch_ends.len()]);
        let mut contacts = Self { weights, shares, near, ..Self::default() };
        contacts.detect(shape);
        contacts
    }
}

impl State {
    /// The gradient of contact's energy: as the blended cubature and its fallbacks have it, and from
    /// every contact. Each comes with the number of vertices that press.
    pub fn contact_gradients(&self, body: &crate::Reduced) -> [(Vec<f64>, usize); 2] {
        let (shape, mut blended) = (self.shape(body), Contacts::default());
        blended.begin(shape, self);
        blended.detect(shape);
        [blended, Contacts::in_full(shape, near_patches(shape))].map(|contacts| {
            let mut springs = Springs::new(shape, &contacts);
            springs.evaluate(body, &self.coordinates);
            (springs.gradient, contacts.touches.iter().filter(|touch| touch.presses()).count())
        })
    }
}
