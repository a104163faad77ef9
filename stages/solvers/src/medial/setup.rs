//! Turns a scene into the buffers of the frame graph.

use glam::DAffine3;
use sinew_contact::Skin;
use sinew_engine::Buffers;
use sinew_medial::{Enclosure, PrimitivePairs, Subspace};

use super::buffers::{BodyBuffers, ReducedState, SceneBuffers};
use super::rows::Rows;
use crate::body::BodyModel;
use crate::outcome::SolverError;
use crate::reduced::{ReducedBuffers, Stiffness};
use crate::scene::{Integrator, Scene};
use crate::step::{self, CommonBuffers, Minimiser, empty};

/// What takes time to compute for one body.
struct Prepared {
    subspace: Subspace,
    stiffness: Stiffness,
    enclosure: Enclosure,
}

/// Integrates each body's basis, and encloses its skin.
pub(crate) fn prepare(scene: &Scene, buffers: &mut Buffers) -> Result<SceneBuffers, SolverError> {
    let prepare =
        |index, model: &BodyModel, skin: &mut Skin| prepare_body(scene, index, model, skin);
    let mut unknowns = 0;
    let store = |common: CommonBuffers, prepared: Prepared, buffers: &mut Buffers| {
        let first = unknowns;
        unknowns += prepared.subspace.unknowns();
        store(scene, common, prepared, first, buffers)
    };
    let common = step::prepare(scene, buffers, prepare, store)?;
    let pairs = {
        let enclosures: Vec<_> =
            common.bodies.iter().map(|body| buffers.get(body.enclosure)).collect();
        PrimitivePairs::new(enclosures.iter().map(|enclosure| enclosure.mesh()))
    };
    let rows =
        Rows::new(common.bodies.iter().map(|body| body.reduced.unknowns.start as u32).collect());
    Ok(SceneBuffers {
        culls: common.skins_collide && scene.contact.culls,
        common,
        rows: buffers.add("rows", rows),
        model: empty(buffers, "reduced_model"),
        preconditioner: empty(buffers, "reduced_factor"),
        pairs: buffers.add("primitive_pairs", pairs),
        distances: empty(buffers, "primitive_distances"),
    })
}

fn prepare_body(
    scene: &Scene,
    index: usize,
    model: &BodyModel,
    skin: &mut Skin,
) -> Result<Prepared, SolverError> {
    let body = &scene.bodies[index];
    let medial = body
        .medial
        .as_ref()
        .ok_or_else(|| SolverError::NoMedialMesh { body: body.name.clone() })?;
    let (subspace, surface) = (Subspace::new(&body.solid, &medial.weights), skin.surface());
    let length = skin.length();
    let (stiffness, enclosure) = rayon::join(
        || match Minimiser::of(scene) {
            Minimiser::QuasiNewton => Stiffness::true_to_material(model, &subspace),
            Minimiser::LocalGlobal { .. } => {
                let can_collide = step::can_collide(scene);
                Stiffness::with_ghosts(model, &subspace, can_collide.then_some((&surface, length)))
            }
        },
        || {
            let (enclosure, holders) =
                Enclosure::new(medial.mesh.clone(), &body.solid, &subspace, &surface);
            skin.regroup(&holders, enclosure.primitives().len());
            enclosure
        },
    );
    Ok(Prepared { subspace, stiffness, enclosure })
}

fn store(
    scene: &Scene,
    common: CommonBuffers,
    prepared: Prepared,
    first: usize,
    buffers: &mut Buffers,
) -> BodyBuffers {
    let Prepared { subspace, stiffness, enclosure } = prepared;
    let duration = 1.0 / (scene.frame_rate * f64::from(scene.substeps));
    let moves = f64::from(scene.integrator != Integrator::Quasistatic);
    let drift = DAffine3::from_translation(moves * duration * scene.bodies[common.index].velocity);
    let state = ReducedState {
        coordinates: vec![[0.0; 12]; subspace.bundles()],
        change: (0..subspace.bundles())
            .map(|bundle| subspace.coefficients(bundle, &drift))
            .collect(),
    };
    BodyBuffers {
        common,
        reduced: ReducedBuffers::new(subspace, stiffness, first, buffers),
        reduced_committed: buffers.add("committed_reduced_state", state),
        reduced_state: empty(buffers, "reduced_state"),
        coordinates: empty(buffers, "coordinates"),
        enclosure: buffers.add("enclosure", enclosure),
        growths: empty(buffers, "growths"),
        envelope: empty(buffers, "envelope"),
    }
}
