//! `material`, of a body or of one of its regions.

use sinew_solvers::{Material, Model, StrainLimit};

use super::field::{Field, Table};
use crate::error::Result;

pub(super) const DEFAULT: Material = Material {
    model: Model::NeoHookean,
    young: 1e6,
    poisson: 0.3,
    density: 1000.0,
    resists_collapse: false,
    limit: None,
};

/// Beyond its limits a material is this many times its Young's modulus stiffer, unless it is told.
const STIFFENING: f64 = 10.0;

/// Reads the `material` of `owner`. What that leaves out is as in `base`.
pub(super) fn read(owner: &Table, base: Material, warnings: &mut Vec<String>) -> Result<Material> {
    let known = ["model", "young", "poisson", "density", "c01_share", "locking_stretch", "limit"];
    let material = owner.section("material", &known)?;
    let poisson = |field: &Field| {
        field.number()?;
        field.number_that(|ratio| ratio > -1.0 && ratio < 0.5, "above -1 and below 0.5").map_err(
            |error| error.cure("use 0.3 for most solids, or 0.49 for a nearly incompressible one"),
        )
    };
    let (model, young) =
        (model(&material, base.model, warnings)?, material.or("young", base.young, young)?);
    Ok(Material {
        model,
        young,
        poisson: material.or("poisson", base.poisson, poisson)?,
        density: material.or("density", base.density, Field::positive)?,
        limit: material.optional("limit", |field| limit(field, young))?.or(base.limit),
        ..base
    })
}

fn young(field: &Field) -> Result<f64> {
    field.number()?;
    field.positive().map_err(|error| {
        error.cure("give a positive number of pascals: flesh is about 1e5, and rubber 1e7")
    })
}

fn model(material: &Table, base: Model, warnings: &mut Vec<String>) -> Result<Model> {
    let c01_share = if let Model::MooneyRivlin { c01_share } = base { c01_share } else { 0.5 };
    let c01_share = material.or("c01_share", c01_share, Field::share)?;
    let locking =
        if let Model::ArrudaBoyce { locking_stretch } = base { locking_stretch } else { 3.0 };
    let locking_stretch = material.or("locking_stretch", locking, |field| {
        field.number_that(|stretch| stretch > 1.0, "greater than 1")
    })?;
    let models = [
        ("neo-hookean", Model::NeoHookean),
        ("corotated", Model::Corotated),
        ("stvk", Model::StVenantKirchhoff),
        ("mooney-rivlin", Model::MooneyRivlin { c01_share }),
        ("arruda-boyce", Model::ArrudaBoyce { locking_stretch }),
        ("arap", Model::Arap),
    ];
    let mut choices = models.iter().map(|choice| choice.1);
    let inherited =
        choices.find(|model| std::mem::discriminant(model) == std::mem::discriminant(&base));
    let model = material.or("model", inherited.unwrap_or(base), |field| field.choice(&models))?;
    if !matches!(model, Model::MooneyRivlin { .. }) {
        material.warn_of("c01_share", "unless the model is `mooney-rivlin`", warnings);
    }
    if !matches!(model, Model::ArrudaBoyce { .. }) {
        material.warn_of("locking_stretch", "unless the model is `arruda-boyce`", warnings);
    }
    Ok(model)
}

fn limit(field: &Field, modulus: f64) -> Result<StrainLimit> {
    let limit = field.table(&["min", "max", "young"])?;
    let most = |field: &Field| field.number_that(|it| (1.0..=100.0).contains(&it), "from 1 to 100");
    Ok(StrainLimit {
        least: limit.or("min", 0.0, Field::share)?,
        most: limit.or("max", 100.0, most)?,
        stiffness: limit.or("young", STIFFENING * modulus, young)?,
    })
}
