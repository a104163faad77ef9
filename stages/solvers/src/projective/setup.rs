//! Turns a scene into the buffers of the frame graph.

use glam::DVec3;
use rayon::prelude::*;
use sinew_contact::{ColliderShape, ContactSet, Interior, Skin, SkinPose};
use sinew_engine::{Buffer, Buffers};
use sinew_geometry::{Primitive, Solid};

use super::Minimiser;
use super::approach::Approach;
use super::buffers::{BodyBuffers, ContactScene, Direction, Evaluation, SceneBuffers};
use super::coarse::CoarseLevel;
use super::convergence::{MOST_ITERATIONS, Progress};
use super::line_search::Sample;
use super::region::Region;
use super::rows::Rows;
use super::system::System;
use crate::body::BodyModel;
use crate::clock::Clock;
use crate::integrator::BodyState;
use crate::outcome::SolverError;
use crate::scene::{Body, Scene};

/// A contact spring's stiffness over that of the material under it.
const CONTACT_STIFFNESS: f64 = 10.0;
/// Handles per cube root of the node count, which keeps the coarse solve a fraction of a sweep.
const HANDLE_DENSITY: f64 = 1.0;

/// What takes time to compute for one body.
struct Prepared {
    model: BodyModel,
    system: System,
    region: Region,
    level: CoarseLevel,
    interior: Interior,
}

pub(super) fn prepare(scene: &Scene, buffers: &mut Buffers) -> Result<SceneBuffers, SolverError> {
    let minimiser = Minimiser::of(scene);
    let prepared = (0..scene.bodies.len()).into_par_iter().map(|index| prepare_body(scene, index));
    let prepared: Vec<_> = prepared.collect();
    let (prepared, skins): (Vec<_>, Vec<_>) = prepared.into_iter().collect::<Result<_, _>>()?;

    let rows = Rows::new(prepared.iter().map(|body| body.model.node_count()));
    let bodies = (prepared.into_iter().zip(&skins).enumerate())
        .map(|(index, (prepared, skin))| {
            store(index, &scene.bodies[index], prepared, skin, buffers)
        })
        .collect();
    let iteration_cap = scene.solver.iterations.unwrap_or(MOST_ITERATIONS);
    let contacts = ContactSet::new(&skins);
    let skins_collide = scene.contact.self_contact || scene.bodies.len() > 1;
    let approach = Approach::new(skins_collide && scene.solver.iterations.is_none());
    let contact_scene =
        ContactScene { skins, colliders: scene.colliders.clone(), settings: scene.contact };
    Ok(SceneBuffers {
        minimiser,
        iteration_cap,
        can_collide: skins_collide || !scene.colliders.is_empty(),
        skins_collide,
        bodies,
        contact_scene: buffers.add("contact_scene", contact_scene),
        frame: empty(buffers, "frame"),
        outcome: empty(buffers, "outcome"),
        clock: buffers.add("clock", Clock::new(scene)),
        progress: buffers.add("progress", Progress::new(iteration_cap, minimiser, approach)),
        self_contact: buffers.add("self_contact", vec![false; scene.bodies.len()]),
        carried_contacts: empty(buffers, "carried_contacts"),
        contacts: buffers.add("contacts", contacts),
        rows: buffers.add("rows", rows),
        problem: empty(buffers, "contact_problem"),
        preconditioner: empty(buffers, "schur_factor"),
        search: empty(buffers, "line_search"),
    })
}

fn prepare_body(scene: &Scene, index: usize) -> Result<(Prepared, Skin), SolverError> {
    let (body, minimiser) = (&scene.bodies[index], Minimiser::of(scene));
    let model = BodyModel::new(scene, index)?;
    let ((system, inelastic), skin) =
        rayon::join(|| System::new(&model, minimiser), || skin(scene, &model));
    let handles = match minimiser {
        Minimiser::QuasiNewton => (HANDLE_DENSITY * (model.node_count() as f64).cbrt()) as usize,
        Minimiser::LocalGlobal { .. } => 0,
    };
    let (region, (level, interior)) = rayon::join(
        || Region::new(&model, &system.matrix, &skin, &body.prone),
        || {
            let mut interior = Interior::new(body.solid.clone());
            interior.update(body.initial_positions());
            (CoarseLevel::new(&model, &system.matrix, &inelastic, handles), interior)
        },
    );
    let failed = |cause| SolverError::Factor { body: body.name.clone(), cause };
    let (region, level) = (region.map_err(failed)?, level.map_err(failed)?);
    Ok((Prepared { model, system, region, level, interior }, skin))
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

    // A nearly incompressible body still gives way in shear.
    let modulus = model.material.confined_modulus().min(8.0 * model.material.shear_modulus());
    let inertia = model.material.density * model.stepping.inertia * model.solid.cell_size * length;
    let stiffness = CONTACT_STIFFNESS * (modulus + inertia) * length;
    // The diagonal of a cell's face is left whole.
    Skin::new(&model.solid.refined_skin(1.5 * length), length, stiffness)
}

fn store(
    index: usize,
    body: &Body,
    prepared: Prepared,
    skin: &Skin,
    buffers: &mut Buffers,
) -> BodyBuffers {
    let Prepared { model, system, region, level, interior } = prepared;
    let state = BodyState::initial(body, &model);
    let (positions, triples) =
        (vec![DVec3::ZERO; model.node_count()], vec![[0.0; 3]; model.node_count()]);
    let evaluation = Evaluation { residual: triples.clone(), sample: Sample::default() };
    BodyBuffers {
        index,
        name: body.name.clone(),
        pose: buffers.add("skin_pose", SkinPose::new(skin, &state.positions)),
        model: buffers.add("model", model),
        system: buffers.add("system", system),
        committed: buffers.add("committed_state", state),
        state: empty(buffers, "state"),
        coasting: buffers.add("coasting", positions.clone()),
        positions: buffers.add("positions", positions),
        pin_jumps: empty(buffers, "pin_jumps"),
        elastic: empty(buffers, "elastic_forces"),
        load: empty(buffers, "load"),
        evaluation: buffers.add("evaluation", evaluation),
        region: buffers.add("region", region),
        level: buffers.add("coarse_level", level),
        history: empty(buffers, "history"),
        fine: empty(buffers, "fine_lift"),
        coarse: empty(buffers, "coarse_lift"),
        products: empty(buffers, "products"),
        response: empty(buffers, "response"),
        prone_elements: empty(buffers, "prone_elements"),
        weights: empty(buffers, "weights"),
        descent: empty(buffers, "descent"),
        direction: buffers.add("direction", Direction { values: triples, ..Direction::default() }),
        interior: buffers.add("interior", interior),
    }
}

fn empty<T: Default + Send + Sync + 'static>(buffers: &mut Buffers, name: &str) -> Buffer<T> {
    buffers.add(name, T::default())
}
