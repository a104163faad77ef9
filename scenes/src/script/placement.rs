//! The table that pins stages to a processor.

use sinew_engine::Side;

use super::Located;
use super::field::Table;
use crate::error::Result;

/// Every stage that has a Vulkan form, under any method.
const MOVABLE_STAGES: &[&str] = &[
    "rotation_update",
    "forward_substitution",
    "backward_substitution",
    "schur_update",
    "dense_cholesky",
    "dense_substitution",
    "surface_embedding",
    "subspace_projection",
    "subspace_expansion",
    "deformation_bounding",
    "medial_distance",
    "psd_projection",
    "material_projection",
    "reduced_assembly",
    "ccd",
];

/// A stage's name, and the side that it is held on.
pub(crate) type StagePin = Located<(&'static str, Side)>;

pub(super) fn read(script: &Table) -> Result<Vec<StagePin>> {
    let table = script.section("placement", MOVABLE_STAGES)?;
    let sides = [("auto", None), ("cpu", Some(Side::Cpu)), ("vulkan", Some(Side::Vulkan))];
    let mut pins = Vec::new();
    for (stage, field) in MOVABLE_STAGES.iter().filter_map(|&key| Some((key, table.get(key)?))) {
        pins.extend(field.choice(&sides)?.map(|side| field.located((stage, side))));
    }
    Ok(pins)
}
