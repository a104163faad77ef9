//! What a model was trained from, as a hash of each kind of input.

use glam::DVec3;
use sinew_solvers::{BoneShape, Material, Model, Scene};
use twox_hash::XxHash3_128;

/// In the order of [`Inputs`].
const KINDS: [&str; 5] = ["mesh", "material", "bones", "gravity or contact settings", "poses"];
/// Numbers of about one are hashed to this many parts, so that their last digits do not count.
const RESOLUTION: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Inputs(pub [u64; KINDS.len()]);

fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    XxHash3_128::oneshot(&words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>()) as u64
}

fn exact(numbers: impl IntoIterator<Item = f64>) -> u64 {
    // Adding zero turns −0 into 0.
    hash(numbers.into_iter().map(|number| (number + 0.0).to_bits()))
}

fn rounded(numbers: impl IntoIterator<Item = f64>) -> u64 {
    // The offset keeps round numbers away from the border between two parts.
    exact(numbers.into_iter().map(|number| (number * RESOLUTION + 0.37).floor()))
}

fn law(material: &Material) -> [f64; 2] {
    match material.model {
        Model::NeoHookean => [0.0, 0.0],
        Model::Corotated => [1.0, 0.0],
        Model::StVenantKirchhoff => [2.0, 0.0],
        Model::MooneyRivlin { c01_share } => [3.0, c01_share],
        Model::ArrudaBoyce { locking_stretch } => [4.0, locking_stretch],
        Model::Arap => [5.0, 0.0],
    }
}

impl Inputs {
    pub fn of(scene: &Scene) -> Self {
        let (body, contact) = (&scene.bodies[0], scene.contact);
        let (solid, material, size) =
            (&body.solid, &body.makeup.chief(), body.solid.mesh.bounds().diagonal());
        let places =
            |points: &[DVec3]| rounded(points.iter().flat_map(|point| (point / size).to_array()));
        let indices = |indices: &[u32]| hash(indices.iter().copied().map(u64::from));
        let mesh = [
            rounded([size.ln()]),
            places(&solid.mesh.nodes),
            indices(solid.mesh.tets.as_flattened()),
            rounded(solid.fill.iter().copied()),
            places(&solid.skin.mesh.vertices),
        ];
        let bones = body.bones.iter().map(|bone| match &bone.shape {
            &BoneShape::Capsule { from, to, radius } => places(&[from, to, DVec3::splat(radius)]),
            BoneShape::Points(points) => hash(points.iter().map(|point| indices(&point.nodes))),
        });
        let poses = body.training_poses.iter().flatten().flat_map(|map| {
            glam::DAffine3 { translation: map.translation / size, ..*map }.to_cols_array()
        });
        let limit = material.limit.iter().flat_map(|it| [it.least, it.most, it.stiffness]);
        let settings = [f64::from(contact.self_contact), contact.friction];
        Self([
            hash(mesh),
            exact(
                [material.young, material.poisson, material.density]
                    .into_iter()
                    .chain(law(material))
                    .chain(limit),
            ),
            hash(bones),
            exact(settings.into_iter().chain(scene.gravity.to_array())),
            rounded(poses),
        ])
    }

    /// All of them in one.
    pub fn digest(&self) -> u64 {
        hash(self.0)
    }

    /// The kinds of input that differ.
    pub fn changes(&self, other: &Self) -> Vec<&'static str> {
        (0..KINDS.len())
            .filter(|&kind| self.0[kind] != other.0[kind])
            .map(|kind| KINDS[kind])
            .collect()
    }
}
