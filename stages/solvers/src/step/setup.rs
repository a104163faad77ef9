//! Turns a scene into the buffers that every method with contact springs has.

use rayon::prelude::*;
use sinew_contact::{ColliderShape, ContactSet, Interior, Skin, SkinPose};
use sinew_engine::{Buffer, Buffers};
use sinew_geometry::{Primitive, Solid};

use super::Minimiser;
use super::approach::Approach;
use super::buffers::{CommonBuffers, ContactScene, StepBuffers};
use super::convergence::{MOST_ITERATIONS, Progress};
use super::frame::{CoreBuffers, FrameBuffers};
use crate::body::BodyModel;
use crate::outcome::SolverError;
use crate::scene::{Method, Scene};

/// A contact spring's stiffness over that of the material under it.
const CONTACT_STIFFNESS: f64 = 10.0;

/// What takes time to compute for one body.
struct Prepared<Own> {
    model: BodyModel,
    interior: Interior,
    own: Own,
}

/// Prepares the bodies side by side. `prepare_own` computes what the method adds to one, given its
/// index, and `store_own` puts that in buffers.
pub(crate) fn prepare<Own: Send, Body>(
    scene: &Scene,
    buffers: &mut Buffers,
    prepare_own: impl Fn(usize, &BodyModel, &mut Skin) -> Result<Own, SolverError> + Sync,
    mut store_own: impl FnMut(CommonBuffers, Own, &mut Buffers) -> Body,
) -> Result<StepBuffers<Body>, SolverError> {
    let prepare_body = |index| {
        let (body, model) = (&scene.bodies[index], BodyModel::new(scene, index)?);
        let (mut skin, mut interior) = rayon::join(
            || skin(scene, &model),
            || {
                let mut interior = Interior::new(body.solid.clone());
                interior.update(body.initial_positions());
                interior
            },
        );
        let own = prepare_own(index, &model, &mut skin)?;
        // The medial methods cull by their own primitives, and a cut cannot wait for certificates.
        if scene.contact.self_contact && scene.solver.method == Method::Projective {
            interior.watch_skin(&skin, !body.is_cut);
        }
        Ok((Prepared { model, interior, own }, skin))
    };
    let prepared: Vec<_> = (0..scene.bodies.len()).into_par_iter().map(prepare_body).collect();
    let (prepared, skins): (Vec<_>, Vec<_>) =
        prepared.into_iter().collect::<Result<_, SolverError>>()?;

    let store = |(index, (Prepared { model, interior, own }, skin)): (usize, _)| {
        let body = &scene.bodies[index];
        let pose = buffers.add("skin_pose", SkinPose::new(skin, body.initial_positions()));
        let (core, interior) =
            (CoreBuffers::new(scene, index, model, buffers), buffers.add("interior", interior));
        (core.clone(), store_own(CommonBuffers { core, pose, interior }, own, buffers))
    };
    let bodies = prepared.into_iter().zip(&skins).enumerate().map(store).collect();
    let minimiser = Minimiser::of(scene);
    let iteration_cap = scene.solver.iterations.unwrap_or(MOST_ITERATIONS);
    let contacts = ContactSet::new(&skins);
    let skins_collide = skins_collide(scene);
    let approach = Approach::new(skins_collide && scene.solver.iterations.is_none());
    let contact_scene =
        ContactScene { skins, colliders: scene.colliders.clone(), settings: scene.contact };
    Ok(StepBuffers {
        minimiser,
        iteration_cap,
        can_collide: can_collide(scene),
        skins_collide,
        frame_buffers: FrameBuffers::new(scene, bodies, buffers),
        contact_scene: buffers.add("contact_scene", contact_scene),
        progress: buffers.add("progress", Progress::new(iteration_cap, minimiser, approach)),
        self_contact: buffers.add("self_contact", vec![false; scene.bodies.len()]),
        committed_contacts: empty(buffers, "committed_contacts"),
        carried_contacts: empty(buffers, "carried_contacts"),
        contacts: buffers.add("contacts", contacts),
        search: empty(buffers, "line_search"),
    })
}

fn skins_collide(scene: &Scene) -> bool {
    scene.contact.self_contact || scene.bodies.len() > 1
}

/// Whether a skin can touch anything.
pub(crate) fn can_collide(scene: &Scene) -> bool {
    skins_collide(scene) || !scene.colliders.is_empty()
}

/// A body's contact surface, with proxies close enough that nothing in the scene slips between
/// them, down to a quarter of the body's own resolution.
fn skin(scene: &Scene, model: &BodyModel) -> Skin {
    let resolution = |solid: &Solid| solid.cell_size.min(0.1 * solid.skin.mesh.bounds().diagonal());
    let bodies = scene.bodies.iter().map(|body| 2.0 * resolution(&body.solid));
    let colliders = scene.colliders.iter().map(|collider| match &collider.shape {
        ColliderShape::Plane { .. } => f64::INFINITY,
        ColliderShape::Primitive(
            Primitive::Sphere { radius, .. } | Primitive::Capsule { radius, .. },
        ) => 0.5 * radius,
        ColliderShape::Primitive(Primitive::Box { bounds }) => 0.1 * bounds.diagonal(),
        ColliderShape::Mesh(field) => 0.1 * field.bounds().diagonal(),
    });
    let own = resolution(&model.solid);
    let length = bodies.chain(colliders).fold(own, f64::min).max(0.25 * own);

    let stiffness = CONTACT_STIFFNESS * model.surface_stiffness(length);
    // The diagonal of a cell's face is left whole.
    Skin::new(&model.solid.refined_skin(1.5 * length), length, stiffness)
}

/// Adds a buffer that starts at its default.
pub(crate) fn empty<T: Default + Send + Sync + 'static>(
    buffers: &mut Buffers,
    name: &str,
) -> Buffer<T> {
    buffers.add(name, T::default())
}
