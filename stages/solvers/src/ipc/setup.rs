//! Turns a scene into the buffers of the frame graph, and refuses one that starts crossed.

use glam::DVec3;
use rayon::prelude::*;
use sinew_barrier::{BodySurface, Owner, Search, World};
use sinew_elastic::Kernel;
use sinew_engine::Buffers;
use sinew_geometry::Embedded;
use sinew_medial::Subspace;

use super::buffers::{BodyBuffers, Pull, SceneBuffers, Surfaces};
use super::drive::Drive;
use super::ghosts::{GhostBuffer, Ghosts};
use super::rest::Rest;
use crate::body::BodyModel;
use crate::outcome::SolverError;
use crate::reduced::{Factor, ReducedBuffers, Row, Stiffness};
use crate::scene::{Body, Scene};
use crate::step::{CoreBuffers, FrameBuffers, Progress, empty};

/// The default gap, and the speed below which friction sticks, in the smallest body's diagonals.
const GAP: f64 = 1e-3;
const CREEP: f64 = 1e-3;

struct Prepared {
    model: BodyModel,
    subspace: Subspace,
    stiffness: Stiffness,
    pull: Pull,
}

/// A scene that `is_revised` does not start where its bodies do, so that start is not checked.
pub(crate) fn prepare(
    scene: &Scene,
    is_revised: bool,
    buffers: &mut Buffers,
) -> Result<SceneBuffers, SolverError> {
    let prepared: Vec<_> =
        (0..scene.bodies.len()).into_par_iter().map(|index| prepare_body(scene, index)).collect();
    let prepared = prepared.into_iter().collect::<Result<Vec<_>, _>>()?;
    let size = prepared.iter().map(|body| body.model.diagonal).fold(f64::INFINITY, f64::min);
    let surfaces = surfaces(scene, &prepared, CREEP * size);
    let mut pairs = Search::new(
        &surfaces.world,
        scene.contact.gap.unwrap_or(GAP * size),
        scene.contact.self_contact,
    );
    let starts: Vec<_> = scene.bodies.iter().map(Body::initial_positions).collect();
    let exempted = match scene.contact.exempts_crossings {
        true => pairs.crossings(&surfaces.world, &surfaces.points(&starts, 0.0), true).len(),
        false => 0,
    };
    if !is_revised {
        check_clearance(&surfaces, &mut pairs, &starts, 0.0)?;
    }

    let is_medial = scene.solver.method.is_medial();
    let store = |(index, Prepared { model, subspace, stiffness, pull }): (usize, Prepared)| {
        let common = CoreBuffers::new(scene, index, model, buffers);
        let ghosts = is_medial.then(|| Ghosts::take(buffers.get_mut(common.model), &subspace));
        let ghosts = ghosts.flatten().map(|ghosts| GhostBuffer(buffers.add("ghosts", ghosts)));
        let reduced =
            ReducedBuffers::new(subspace, stiffness, surfaces.starts[index] as usize, buffers);
        (common.clone(), BodyBuffers { common, reduced, pull: buffers.add("pull", pull), ghosts })
    };
    let bodies = prepared.into_iter().enumerate().map(store).collect();
    let factor = if is_medial { Factor::lagging() } else { Factor::of_diagonal() };
    Ok(SceneBuffers {
        common: FrameBuffers::new(scene, bodies, buffers),
        has_primitives: surfaces.world.has_primitives(),
        lets_rest: is_medial && scene.bodies.len() > 1,
        rest: buffers.add("rest", Rest::new(scene.bodies.len())),
        surfaces: buffers.add("surfaces", surfaces),
        points: empty(buffers, "points"),
        pairs: buffers.add("pairs", pairs),
        fractions: empty(buffers, "free_fractions"),
        contacts: empty(buffers, "contacts"),
        hessians: empty(buffers, "contact_hessians"),
        drive: buffers.add("drive", Drive::new(scene.solver.iterations, exempted)),
        progress: buffers.add("progress", Progress::of_newton()),
        newton: empty(buffers, "newton_system"),
        factor: buffers.add("factor", factor),
        preview: empty(buffers, "preview"),
        search: empty(buffers, "line_search"),
    })
}

fn prepare_body(scene: &Scene, index: usize) -> Result<Prepared, SolverError> {
    let (body, model, mut pull) =
        (&scene.bodies[index], BodyModel::new(scene, index)?, Pull::default());
    if !scene.solver.method.is_medial() {
        let model = model.with_kernel(Kernel::Scalar);
        let subspace = Subspace::of_nodes(&body.solid.mesh.nodes, &model.fixed);
        for (pin, held) in (0..).zip(&body.pins) {
            pull.weights.extend(held.nodes.iter().map(|&node| (node, pin, 1.0)));
        }
        return Ok(Prepared {
            stiffness: Stiffness::of_every_tet(&model, &subspace),
            model,
            subspace,
            pull,
        });
    }
    let weights = &body
        .medial
        .as_ref()
        .ok_or_else(|| SolverError::NoMedialMesh { body: body.name.clone() })?
        .weights;
    for node in 0..model.node_count() {
        let pins = weights
            .at(node)
            .filter_map(|(owner, weight)| Some((owner.checked_sub(weights.handles())?, weight)));
        pull.weights.extend(pins.map(|(pin, weight)| (node as u32, pin as u32, f64::from(weight))));
    }
    let subspace = Subspace::new(&body.solid, weights);
    Ok(Prepared {
        stiffness: Stiffness::true_to_material(&model, &subspace),
        model,
        subspace,
        pull,
    })
}

fn surfaces(scene: &Scene, bodies: &[Prepared], creep: f64) -> Surfaces {
    let surfaces: Vec<_> = (bodies.iter().map(|body| &body.model).zip(&scene.bodies))
        .map(|(model, body)| BodySurface {
            medial: body
                .medial
                .as_ref()
                .filter(|_| scene.contact.on_primitives)
                .map(|it| (&it.mesh, &it.anchors[..])),
            solid: &model.solid,
            stiffness: model.surface_stiffness(model.solid.cell_size),
            // A subspace cannot put one tet right, and would seize on it.
            is_guarded: !scene.solver.method.is_medial(),
        })
        .collect();
    let world = World::new(&surfaces, &scene.colliders);
    let ends = bodies
        .iter()
        .scan(0, |end, body| Some(std::mem::replace(end, *end + body.subspace.unknowns() as u32)));
    let starts: Vec<u32> = ends.collect();
    let row = |point: u32| {
        let mut row = Row::default();
        if let Some((body, place)) = world.place(point) {
            for (node, weight) in
                place.nodes.into_iter().zip(place.weights).filter(|term| term.1 != 0.0)
            {
                row.add_node(&bodies[body].subspace, starts[body], node, weight);
            }
        }
        row
    };
    Surfaces {
        rows: (0..world.points() as u32).into_par_iter().map(row).collect(),
        world,
        starts,
        names: scene.bodies.iter().map(|body| body.name.clone()).collect(),
        friction: scene.contact.friction,
        creep,
    }
}

impl Surfaces {
    /// Where the world's points are at `time`, when each body has these `nodes`.
    fn points(&self, nodes: &[impl AsRef<[DVec3]> + Sync], time: f64) -> Vec<DVec3> {
        let mut points = Vec::new();
        self.world.fill(
            &mut points,
            |body| move |place: &Embedded| place.position(nodes[body].as_ref()),
            |collider| {
                let placement = self.world.motions()[collider].at(time);
                move |_, rest| placement.transform_point3(rest)
            },
        );
        points
    }

    /// As in "body `arm`".
    pub fn name(&self, owner: Owner) -> String {
        match owner {
            Owner::Body(body) => format!("body `{}`", self.names[body as usize]),
            Owner::Collider(collider) => format!("collider {collider}"),
        }
    }
}

/// Fails if anything that is not exempt touches or crosses at `time`.
pub(super) fn check_clearance(
    surfaces: &Surfaces,
    pairs: &mut Search,
    nodes: &[impl AsRef<[DVec3]> + Sync],
    time: f64,
) -> Result<(), SolverError> {
    let (world, positions) = (&surfaces.world, surfaces.points(nodes, time));
    let short = |point: DVec3| format!("{:?}", point.as_vec3().to_array());
    {
        let mut crossings = pairs.crossings(world, &positions, false);
        let count = crossings.len();
        if let Some(first) = crossings.next() {
            let [a, b] = first.map(|(owner, triangle, _)| {
                format!("triangle {triangle} of {}", surfaces.name(owner))
            });
            let what = format!(
                "{count} pairs of triangles cross or touch; the first is {a} and {b}, near {}",
                short(first[0].2.iter().sum::<DVec3>() / 3.0)
            );
            let triangles =
                [first].into_iter().chain(crossings).flatten().map(|it| it.2.map(Into::into));
            return Err(SolverError::StartsCrossed { what, triangles: triangles.collect() });
        }
    }
    pairs.forget();
    let (still, primitives) = (vec![DVec3::ZERO; positions.len()], &mut pairs.primitives);
    primitives.hash(world, &positions, &still);
    primitives.candidates.measure(&mut primitives.distances);
    pairs.cover(world, &positions, &still);
    match pairs.pairs().iter().find(|pair| pair.clearance(&positions) <= 0.0) {
        None => Ok(()),
        Some(pair) => {
            let [a, b] = [0, 3].map(|corner| surfaces.name(world.owner(pair.points[corner])));
            let on_body = pair
                .points
                .into_iter()
                .find(|&point| world.place(point).is_some())
                .unwrap_or_default();
            let parts = if world.is_sphere(on_body) { "the medial primitives of " } else { "" };
            let what = format!(
                "{parts}{a} and {b} overlap or touch, near {}",
                short(positions[on_body as usize])
            );
            Err(SolverError::StartsCrossed { what, triangles: Vec::new() })
        }
    }
}
