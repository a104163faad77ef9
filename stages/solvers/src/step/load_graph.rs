//! The nodes that set what acts on a body throughout a step: targets, wind and the host's forces.

use glam::DVec3;
use sinew_engine::{Buffer, GraphBuilder, Read, Write};

use super::frame::CoreBuffers;
use crate::applied::ForceStep;
use crate::clock::Clock;
use crate::scene::Integrator;

pub(super) fn loads(graph: &mut GraphBuilder, clock: Buffer<Clock>, body: &CoreBuffers) {
    if body.has_targets {
        graph.stage("shape_targets", (Read(clock), Write(body.model)), |(clock, mut model)| {
            model.actuate(clock.end());
            Ok(())
        });
    }
    let access = || (Read(body.model), Read(clock), Read(body.state), Write(body.wind));
    graph.stage("outer_forces", access(), |(model, clock, state, mut load)| {
        load.blow(&model, &clock, &state);
        for (point, force) in &model.pushes {
            let shares = point.nodes.into_iter().zip(point.weights.map(|weight| weight * force));
            load.add_steady(&model, &state, shares);
        }
        Ok(())
    });
    for stage in &body.stages {
        let work = stage.work.clone();
        graph.stage(&stage.name, access(), move |(model, clock, state, mut load)| {
            let mut forces = vec![DVec3::ZERO; model.node_count()];
            let still =
                (model.stepping.integrator == Integrator::Quasistatic).then(|| forces.clone());
            work(ForceStep {
                times: [clock.start(), clock.end()],
                positions: &state.positions,
                velocities: still.as_deref().unwrap_or(&state.velocities),
                masses: &model.masses,
                forces: &mut forces,
            })?;
            if let Some(node) = forces.iter().position(|force| !force.is_finite()) {
                return Err(format!("its force on node {node} is not finite").into());
            }
            load.add_steady(&model, &state, (0..).zip(forces));
            Ok(())
        });
    }
}
