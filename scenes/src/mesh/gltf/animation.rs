//! Clips: how the nodes of a glTF file move.

use glam::{DQuat, DVec3, DVec4};
use gltf_json::animation::{Interpolation, Property, Sampler};
use gltf_json::validation::Checked::Valid;

use super::document::Document;
use crate::error::Result;
use crate::limits;
use crate::mesh::number::bounded;

/// Times are stored in single precision, so a key is reached a little early.
const ROUNDING: f64 = 1e-6;

/// A node's place in its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Parts {
    pub scale: DVec3,
    pub rotation: DQuat,
    pub translation: DVec3,
}

/// One animation.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Clip {
    /// The file's, or else its index.
    pub name: String,
    pub(super) channels: Vec<Channel>,
}

/// The keys of one property of one node.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Channel {
    pub node: usize,
    property: Property,
    interpolation: Interpolation,
    /// One at least, in order.
    times: Vec<f64>,
    /// One for each time; for a spline the tangent in, the value and the tangent out.
    values: Vec<DVec4>,
}

impl Clip {
    /// The time of its last key.
    pub fn duration(&self) -> f64 {
        self.channels.iter().filter_map(|channel| channel.times.last()).fold(0.0, |a, &b| b.max(a))
    }
}

/// Every animation of the file. Channels of morph targets get a note.
pub(super) fn read(document: &Document, notes: &mut Vec<String>) -> Result<Vec<Clip>> {
    let (mut clips, mut bytes, mut has_morphs) = (Vec::new(), 0, false);
    for (index, animation) in document.root.animations.iter().enumerate() {
        let mut channels = Vec::new();
        for (number, channel) in animation.channels.iter().enumerate() {
            let part = format!("animation {index}, channel {number}");
            let property = match channel.target.path {
                Valid(Property::MorphTargetWeights) => {
                    has_morphs = true;
                    continue;
                }
                Valid(property) => property,
                _ => return Err(document.error(&part, "the property that it moves is unknown")),
            };
            document.get("node", channel.target.node)?;
            let sampler = (animation.samplers.get(channel.sampler.value()))
                .ok_or_else(|| document.error(&part, "its sampler does not exist"))?;
            let target = (channel.target.node.value(), property);
            let channel = Channel::read(document, &part, target, sampler)?;
            // Any number of channels can share their keys.
            bytes += size_of_val(&*channel.values);
            if !limits::can_read(bytes as f64) {
                return Err(document.error(&part, "the keys are too many for the memory"));
            }
            channels.push(channel);
        }
        let name = animation.name.clone().filter(|name| !name.is_empty());
        clips.push(Clip { name: name.unwrap_or_else(|| index.to_string()), channels });
    }
    notes.extend(has_morphs.then(|| "its morph targets are animated, and not played".into()));
    Ok(clips)
}

impl Channel {
    fn read(
        document: &Document,
        part: &str,
        (node, property): (usize, Property),
        sampler: &Sampler,
    ) -> Result<Self> {
        let fault = |cause: &str| document.error(part, cause);
        let Valid(interpolation) = sampler.interpolation else {
            return Err(fault("its interpolation is unknown"));
        };
        let times = document.read::<1>(sampler.input)?.into_flattened();
        let values: Vec<DVec4> = if property == Property::Rotation {
            document.read(sampler.output)?.into_iter().map(DVec4::from_array).collect()
        } else {
            let vectors = document.read(sampler.output)?.into_iter();
            vectors.map(|vector| DVec3::from_array(vector).extend(0.0)).collect()
        };
        for number in times.iter().copied().chain(values.iter().flat_map(DVec4::to_array)) {
            bounded(number).map_err(|cause| document.error(part, cause))?;
        }
        let per_key = if interpolation == Interpolation::CubicSpline { 3 } else { 1 };
        if times.is_empty() || values.len() != per_key * times.len() {
            return Err(fault(&format!(
                "it has {} times for {} values",
                times.len(),
                values.len()
            )));
        }
        if !times.is_sorted() {
            return Err(fault("its times are out of order"));
        }
        Ok(Self { node, property, interpolation, times, values })
    }

    /// Sets its property to what that is at `time`. It holds before the first key and after the last.
    pub fn apply(&self, time: f64, parts: &mut Parts) {
        let value = self.value(time);
        match self.property {
            Property::Translation => parts.translation = value.truncate(),
            Property::Scale => parts.scale = value.truncate(),
            _ => parts.rotation = rotation(value),
        }
    }

    /// Appendix C of the glTF 2.0 specification.
    fn value(&self, time: f64) -> DVec4 {
        let is_spline = self.interpolation == Interpolation::CubicSpline;
        let key = |index: usize| self.values[if is_spline { 3 * index + 1 } else { index }];
        let next = self.times.partition_point(|&key| key <= time + ROUNDING * time.abs());
        if next == 0 || next == self.times.len() || self.interpolation == Interpolation::Step {
            return key(next.saturating_sub(1));
        }
        let (from, to, span) = (key(next - 1), key(next), self.times[next] - self.times[next - 1]);
        let share = ((time - self.times[next - 1]) / span).max(0.0);
        if is_spline {
            let (leaving, arriving) = (self.values[3 * next - 1], self.values[3 * next]);
            let tangents = (1.0 - share) * leaving - share * arriving;
            from.lerp(to, share * share * (3.0 - 2.0 * share))
                + span * share * (1.0 - share) * tangents
        } else if self.property == Property::Rotation {
            rotation(from).slerp(rotation(to), share).into()
        } else {
            from.lerp(to, share)
        }
    }
}

pub(super) fn rotation(components: DVec4) -> DQuat {
    DQuat::from_vec4(components.normalize_or(DVec4::W))
}
