//! How the method fills in the graph of a step: its guess, and what it reports.

use glam::DVec3;
use sinew_engine::{GraphBuilder, Loop, Read, Write};

use super::buffers::{BodyBuffers, PinJumps, SceneBuffers};
use super::region::WIDEST_CONTACT;
use super::{focus_graph, iteration_graph, region_graph};
use crate::body::BodyModel;
use crate::step::{Minimiser, StepMethod, search_graph};
use crate::vectors::{add, copy, narrow, widen};

/// A pin that jumps further than this from the guess, in cells, takes the body with it.
const SMALL_JUMP: f64 = 0.2;

impl StepMethod for SceneBuffers {
    fn guess(&self, graph: &mut GraphBuilder) {
        region_graph::reload(graph, self);
        self.per_body(graph, |graph, body| guess(graph, self, body));
    }

    fn direction(&self, graph: &mut GraphBuilder) {
        iteration_graph::directions(graph, self);
    }

    fn refine(&self, graph: &mut GraphBuilder) {
        if self.minimiser == Minimiser::QuasiNewton {
            focus_graph::relax(graph, self);
        }
    }

    fn end_step(&self, graph: &mut GraphBuilder) {
        graph.stage(
            "report_regions",
            (
                (self.read_each(|body| body.model), self.read_each(|body| body.region)),
                (self.read_each(|body| body.restriction), Write(self.outcome)),
            ),
            |((models, regions), (restrictions, mut outcome))| {
                outcome.prone_nodes = regions.iter().map(|region| region.members().len()).sum();
                for (model, _) in
                    models.iter().zip(restrictions.iter()).filter(|body| !body.1.is_local)
                {
                    outcome.notice(format!(
                        "contact touches more than {} nodes of body `{}`, \
                         so it is solved with sparse sweeps, which is slower",
                        WIDEST_CONTACT.0, model.name
                    ));
                }
                Ok(())
            },
        );
    }
}

/// Extrapolates the last step and puts the pins on their keys. If that is a jump, the body follows
/// as a harmonic function does, so that the tets at the pins do not start inside out.
fn guess(graph: &mut GraphBuilder, scene: &SceneBuffers, body: &BodyBuffers) {
    graph.stage(
        "prediction",
        (
            (Read(body.model), Read(scene.clock), Read(body.state), Read(scene.progress)),
            (Write(body.positions), Write(body.pin_jumps), Write(body.history)),
        ),
        |((model, clock, state, progress), (mut positions, mut jumps, mut history))| {
            match progress.approach.is_walking() {
                true => copy(&mut positions, &state.positions),
                false => state.extrapolate(&model, &clock, &mut positions),
            }
            place_pins(&model, clock.end(), &mut positions, &mut jumps);
            history.clear();
            Ok(())
        },
    );

    graph.stage("forget_focus", Write(body.focus), |mut focus| {
        focus.begin_step();
        Ok(())
    });

    let mut spread = GraphBuilder::new();
    spread.instance(&body.name, |graph| {
        graph.stage(
            "pin_forces",
            (Read(body.system), Write(body.pin_jumps), Write(body.evaluation)),
            |(system, mut pins, mut evaluation)| {
                evaluation.residual.fill([0.0; 3]);
                for &(free, fixed, value) in &system.pin_couplings {
                    add(
                        &mut evaluation.residual[free as usize],
                        value * widen(pins.jumps[fixed as usize]),
                    );
                }
                pins.are_large = false;
                Ok(())
            },
        );
        iteration_graph::forward_substitution(graph, body);
        iteration_graph::schur_solve(graph, body);
        graph.stage("descent", (Read(body.fine), Write(body.descent)), |(fine, mut descent)| {
            descent.start(&fine, &[]);
            Ok(())
        });
        iteration_graph::backward_substitution(graph, body);
        graph.stage(
            "advance",
            (Read(body.direction), Write(body.positions)),
            |(direction, mut positions)| {
                search_graph::advance(&mut positions, -1.0, &direction.values);
                Ok(())
            },
        );
    });
    graph.repeat("follow_pins", Loop::until(Read(body.pin_jumps), |pins| !pins.are_large, spread));
}

fn place_pins(model: &BodyModel, time: f64, positions: &mut [DVec3], pins: &mut PinJumps) {
    pins.jumps.resize(positions.len(), [0.0; 3]);
    pins.are_large = false;
    for pin in &model.pins {
        let placement = pin.motion.at(time);
        for &(node, start) in &pin.nodes {
            let target = placement.transform_point3(start);
            let jump = target - std::mem::replace(&mut positions[node as usize], target);
            pins.jumps[node as usize] = narrow(jump);
            pins.are_large |= jump.length() > SMALL_JUMP * model.solid.cell_size;
        }
    }
}
