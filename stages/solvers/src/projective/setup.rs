//! Turns a scene into the buffers of the frame graph.

use sinew_contact::Skin;
use sinew_elastic::{EdgeGraph, HandleBasis};
use sinew_engine::Buffers;
use sinew_linear::Dissection;

use super::buffers::{BodyBuffers, SceneBuffers};
use super::coarse::CoarseLevel;
use super::focus::Focus;
use super::region::{Region, may_be_implied};
use super::rows::Rows;
use super::system::System;
use super::touched::Touched;
use super::upkeep::Heritage;
use crate::body::BodyModel;
use crate::outcome::SolverError;
use crate::scene::Scene;
use crate::step::{self, CommonBuffers, Minimiser, empty};

/// Handles per cube root of the node count, which keeps the coarse solve a fraction of a sweep.
const HANDLE_DENSITY: f64 = 1.0;

/// What takes time to compute for one body.
struct Prepared {
    system: System,
    region: Region,
    level: CoarseLevel,
    focus: Focus,
}

/// Factors the bodies' matrices. In a revised scene, some have a `heritage`.
pub(crate) fn prepare(
    scene: &Scene,
    heritage: &[Option<Heritage<'_>>],
    buffers: &mut Buffers,
) -> Result<SceneBuffers, SolverError> {
    let prepare = |index: usize, model: &BodyModel, skin: &mut Skin| {
        prepare_body(scene, index, model, skin, heritage.get(index).and_then(Option::as_ref))
    };
    let common = step::prepare(scene, buffers, prepare, store)?;
    let touched = |body: &BodyBuffers| Touched::new(buffers.get(body.region).sites.clone());
    let rows = Rows::new(common.bodies.iter().map(touched).collect());
    Ok(SceneBuffers {
        common,
        rows: buffers.add("rows", rows),
        problem: empty(buffers, "contact_problem"),
        preconditioner: empty(buffers, "schur_factor"),
    })
}

fn prepare_body(
    scene: &Scene,
    index: usize,
    model: &BodyModel,
    skin: &Skin,
    heritage: Option<&Heritage<'_>>,
) -> Result<Prepared, SolverError> {
    let (body, minimiser) = (&scene.bodies[index], Minimiser::of(scene));
    let (system, inelastic) = System::new(model, minimiser);
    let handles = match minimiser {
        Minimiser::QuasiNewton => (HANDLE_DENSITY * (model.node_count() as f64).cbrt()) as usize,
        Minimiser::LocalGlobal { .. } => 0,
    };
    let (matrix, rest) = (&system.matrix, &model.solid.mesh.nodes[..]);
    let region = || {
        let (dissection, inherited) = match heritage {
            Some(heritage) => (heritage.dissection(matrix), heritage.region()),
            None => (Dissection::new(matrix)?, Vec::new()),
        };
        // A wound lies outside whatever was marked, and a cut has to be quick.
        let is_wounded = body.is_cut && may_be_implied(model, minimiser);
        let prone = if is_wounded { [&[][..]; 2] } else { [&body.prone[..], &inherited] };
        Region::new((model, minimiser), matrix, skin, dissection, prone)
    };
    let level = || {
        let basis =
            match heritage.map(Heritage::basis).filter(|it| it.0.is_empty() == (handles == 0)) {
                Some((former, parents)) => {
                    former.inherited(&EdgeGraph { rest, edges: matrix }, &model.fixed, parents)
                }
                None => HandleBasis::new(rest, matrix, &model.fixed, handles),
            };
        CoarseLevel::new(model, matrix, &inelastic, basis)
    };
    let (region, level) = rayon::join(region, level);
    let failed = |cause| SolverError::Factor { body: body.name.clone(), cause };
    let (region, level) = (region.map_err(failed)?, level.map_err(failed)?);
    Ok(Prepared { system, region, level, focus: Focus::new(inelastic) })
}

fn store(common: CommonBuffers, prepared: Prepared, buffers: &mut Buffers) -> BodyBuffers {
    BodyBuffers {
        common,
        system: buffers.add("system", prepared.system),
        pin_jumps: empty(buffers, "pin_jumps"),
        region: buffers.add("region", prepared.region),
        level: buffers.add("coarse_level", prepared.level),
        history: empty(buffers, "history"),
        fine: empty(buffers, "fine_lift"),
        coarse: empty(buffers, "coarse_lift"),
        products: empty(buffers, "products"),
        restriction: empty(buffers, "restriction"),
        loading: empty(buffers, "loading"),
        response: empty(buffers, "response"),
        prone_elements: empty(buffers, "prone_elements"),
        weights: empty(buffers, "weights"),
        descent: empty(buffers, "descent"),
        focus: buffers.add("focus", prepared.focus),
    }
}
