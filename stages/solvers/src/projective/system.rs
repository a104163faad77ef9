//! The constant scalar matrix of projective dynamics, `A = k L + inertia M + ghosts + bones`.

use sinew_elastic::{Material, Model, RestShape};
use sinew_linear::SymmetricMatrix;

use crate::body::BodyModel;
use crate::step::Minimiser;

/// How much of `λ` the Laplacian carries. This share took the fewest iterations in creases.
const LAMBDA_SHARE: f64 = 0.7;

/// One body's matrix. A fixed node keeps its row, cut off from all others.
pub(crate) struct System {
    pub matrix: SymmetricMatrix,
    /// The entries that were cut, as `(free node, fixed node, value)`.
    pub pin_couplings: Vec<(u32, u32, f64)>,
    /// The reciprocal of the diagonal.
    pub compliances: Vec<f32>,
}

/// The Laplacian's weight `k`. For `arap` it makes `A` the exact Hessian at fixed rotations. For
/// the other models it lies between their stiffness in shear and in compression.
pub(super) fn laplacian_weight(material: &Material) -> f64 {
    let (mu, lambda) = (material.shear_modulus(), material.lambda());
    match material.model {
        Model::Arap => 2.0 * mu,
        _ => 2.0 * mu + LAMBDA_SHARE * lambda.max(0.0),
    }
}

/// A tet's weight, over that of the body's chief material. The paper's iteration takes whole steps,
/// so its matrix must be as stiff as a limit or a target can ever make the tet.
pub(super) fn relative_weight(model: &BodyModel, minimiser: Minimiser, tet: usize) -> f64 {
    let material = model.makeup.of(tet);
    let mut weight = laplacian_weight(material);
    if minimiser != Minimiser::QuasiNewton {
        let thinnest =
            model.targets.iter().map(|it| it.strains.least_stretch(tet)).product::<f64>();
        weight = (weight + material.limit.map_or(0.0, |limit| limit.stiffness)) / thinnest.powi(2);
    }
    weight / laplacian_weight(&model.material)
}

impl System {
    /// The system, and its part that is constant: inertia, ghost penalty and bones.
    pub fn new(model: &BodyModel, minimiser: Minimiser) -> (Self, SymmetricMatrix) {
        let laplacian = RestShape::from(&*model.solid)
            .weighted_laplacian(|tet| relative_weight(model, minimiser, tet));
        let weight = laplacian_weight(&model.material);
        // A stiff body's rigid motion would swamp all else in the single-precision inverse. Extra
        // inertia, too little to matter to any other mode, tames it; the coarse solve takes it back.
        let extra = match minimiser {
            Minimiser::QuasiNewton => weight / (model.material.density * model.diagonal.powi(2)),
            Minimiser::LocalGlobal { .. } => 0.0,
        };
        let inertia = model.stepping.inertia;
        let mut pin_couplings = Vec::new();
        let matrix = assemble(model, &laplacian, weight, inertia + extra, |free, fixed, value| {
            pin_couplings.push((free, fixed, value));
        });
        let compliances =
            (0..matrix.size() as u32).map(|node| matrix.diagonal(node).recip() as f32).collect();
        let inelastic = assemble(model, &laplacian, 0.0, inertia, |_, _, _| {});
        (Self { matrix, pin_couplings, compliances }, inelastic)
    }
}

fn assemble(
    model: &BodyModel,
    laplacian: &SymmetricMatrix,
    weight: f64,
    inertia: f64,
    mut cut: impl FnMut(u32, u32, f64),
) -> SymmetricMatrix {
    let is_fixed = |node: u32| model.fixed[node as usize];
    let row = |row: u32| {
        if is_fixed(row) {
            return vec![(row, weight * model.solid.cell_size)];
        }
        let elastic =
            laplacian.entries(row as usize).map(|(column, value)| (column, weight * value));
        let mut terms: Vec<_> =
            elastic.chain(model.ghosts.matrix().entries(row as usize)).collect();
        for (column, value) in terms.extract_if(.., |term| is_fixed(term.0)) {
            cut(row, column, value);
        }
        terms.push((row, inertia * model.masses[row as usize]));
        terms
    };
    let mut matrix = SymmetricMatrix::from_terms((0..laplacian.size() as u32).map(row).collect());
    model.loose.iter().for_each(|&(node, stiffness)| matrix.add(node, node, stiffness));
    for bone in &model.bones {
        bone.hessian(|row, column, value| match (is_fixed(row), is_fixed(column)) {
            (false, false) => matrix.add(row, column, value),
            (false, true) => cut(row, column, value),
            (true, _) => {}
        });
    }
    matrix
}
