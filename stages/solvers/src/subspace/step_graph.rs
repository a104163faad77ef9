//! The graph of a step, from the last state to the next.

use sinew_engine::{GraphBuilder, Loop, Read, Write};
use sinew_geometry::Pose;
use sinew_subspace::Springs;

use super::SceneBuffers;
use crate::body::BodyModel;
use crate::clock::Clock;
use crate::step::FrameMethod;

/// A vertex deeper than this, in cells, could not be pushed out.
const TRAPPED: f64 = 0.5;

impl FrameMethod for SceneBuffers {
    fn begin_frame(&self, graph: &mut GraphBuilder) {
        let states = (Read(self.committed), Write(self.state));
        graph.stage("load_coordinates", states, |(committed, mut state)| {
            state.clone_from(&committed);
            Ok(())
        });
    }

    fn solve(&self, graph: &mut GraphBuilder) {
        self.begin_step(graph);
        let is_over = (Read(self.contacts), Read(self.newton));
        let rounds = Loop::until(
            is_over,
            |(contacts, newton)| contacts.are_final() || newton.is_capped(),
            self.round(),
        );
        graph.repeat("contact_rounds", rounds);
        self.end_step(graph);
    }

    fn commit(&self, graph: &mut GraphBuilder) {
        let states = (Write(self.state), Write(self.committed));
        graph.commit("commit_coordinates", states, |(mut state, mut committed)| {
            std::mem::swap(&mut *state, &mut *committed);
            Ok(())
        });
    }
}

fn pose(model: &BodyModel, clock: &Clock) -> Pose {
    model.bones.iter().map(|bone| bone.motion.at(clock.end())).collect()
}

impl SceneBuffers {
    fn begin_step(&self, graph: &mut GraphBuilder) {
        let (inertia, cap) = (self.inertia, self.iteration_cap);
        let start =
            || (Read(self.cores[0].model), Read(self.clock), Read(self.reduced), Read(self.state));
        graph.stage(
            "prediction",
            (start(), Write(self.newton)),
            move |((model, clock, body, state), mut newton)| {
                let ahead =
                    if inertia.rate > 0.0 { clock.duration() } else { clock.continuation() };
                newton.begin(
                    &state,
                    ahead,
                    body.frames(&pose(&model, &clock)),
                    (model.tolerance, cap),
                );
                Ok(())
            },
        );
        graph.stage(
            "domain_coupling",
            (start(), Read(self.cores[0].wind), Write(self.quadratic)),
            move |((model, clock, body, state), load, mut quadratic)| {
                let pose = pose(&model, &clock);
                quadratic.assemble(&body, &state, &pose, &inertia);
                quadratic.add_forces(&body, &pose, load.forces());
                Ok(())
            },
        );
        graph.stage(
            "pose_blend",
            (Read(self.reduced), Read(self.state), Read(self.newton), Write(self.contacts)),
            |(body, state, newton, mut contacts)| {
                contacts.begin(newton.shape(&body), &state);
                Ok(())
            },
        );
        graph.stage(
            "contact_detection",
            (Read(self.reduced), Read(self.state), Write(self.contacts)),
            |(body, state, mut contacts)| {
                contacts.detect(state.shape(&body));
                Ok(())
            },
        );
    }

    fn round(&self) -> GraphBuilder {
        let (mut graph, shape) = (GraphBuilder::new(), || (Read(self.reduced), Read(self.newton)));
        graph.stage(
            "begin_round",
            (Read(self.contacts), Write(self.newton)),
            |(contacts, mut newton)| {
                newton.begin_round(&contacts);
                Ok(())
            },
        );
        graph.stage(
            "contact_springs",
            (shape(), Read(self.contacts), Write(self.springs)),
            |((body, newton), contacts, mut springs)| {
                *springs = Springs::new(newton.shape(&body), &contacts);
                Ok(())
            },
        );
        self.trial(&mut graph);
        graph.repeat(
            "minimisation",
            Loop::until(Read(self.newton), |newton| newton.is_over(), self.iteration()),
        );
        graph.stage(
            "contact_check",
            (shape(), Write(self.contacts)),
            |((body, newton), mut contacts)| {
                contacts.check(newton.shape(&body));
                Ok(())
            },
        );
        graph.stage(
            "contact_detection",
            (shape(), Write(self.contacts)),
            |((body, newton), mut contacts)| {
                // A step that ends here is reported with the contacts that it was solved for.
                contacts.follow(newton.shape(&body), newton.is_capped());
                Ok(())
            },
        );
        graph
    }

    fn iteration(&self) -> GraphBuilder {
        let mut graph = GraphBuilder::new();
        graph.stage(
            "material_stiffness",
            (Read(self.reduced), Read(self.newton), Write(self.elastic)),
            |(body, newton, mut elastic)| {
                if newton.needs_stiffness() {
                    elastic.stiffen(&body, newton.coordinates());
                }
                Ok(())
            },
        );
        graph.stage("contact_stiffness", Write(self.springs), |mut springs| {
            springs.stiffen();
            Ok(())
        });
        graph.stage(
            "reduced_solve",
            (
                Read(self.reduced),
                (Read(self.quadratic), Read(self.elastic), Read(self.springs)),
                Write(self.newton),
            ),
            |(body, (quadratic, elastic, springs), mut newton)| {
                Ok(newton.direct(&body, (&quadratic, &elastic, &springs))?)
            },
        );
        graph.stage("budget", (Read(self.clock), Write(self.newton)), |(clock, mut newton)| {
            if clock.is_out_of_time()? {
                newton.stop();
            }
            Ok(())
        });
        let mut trial = GraphBuilder::new();
        self.trial(&mut trial);
        graph.repeat(
            "line_search",
            Loop::until(Read(self.newton), |newton| !newton.has_trial(), trial),
        );
        graph
    }

    fn trial(&self, graph: &mut GraphBuilder) {
        let shape = || (Read(self.reduced), Read(self.newton));
        graph.stage(
            "material_cubature",
            (shape(), Write(self.elastic)),
            |((body, newton), mut elastic)| {
                elastic.evaluate(&body, newton.coordinates());
                Ok(())
            },
        );
        graph.stage(
            "contact_forces",
            (shape(), Write(self.springs)),
            |((body, newton), mut springs)| {
                springs.evaluate(&body, newton.coordinates());
                Ok(())
            },
        );
        graph.stage(
            "judge_step",
            (
                Read(self.reduced),
                (Read(self.quadratic), Read(self.elastic), Read(self.springs)),
                Write(self.newton),
            ),
            |(body, (quadratic, elastic, springs), mut newton)| {
                newton.judge(&body, (&quadratic, &elastic, &springs));
                Ok(())
            },
        );
    }

    fn end_step(&self, graph: &mut GraphBuilder) {
        let (core, inertia) = (&self.cores[0], self.inertia);
        let shape = || (Read(self.reduced), Read(self.newton));
        graph.stage(
            "domain_expansion",
            (shape(), Write(core.positions)),
            |((body, newton), mut positions)| {
                newton.shape(&body).expand(&mut positions);
                Ok(())
            },
        );
        graph.stage(
            "end_step",
            (
                (shape(), Read(core.model), Read(self.contacts), Read(self.springs)),
                (Write(self.state), Write(core.load), Write(self.outcome)),
            ),
            move |(
                ((body, newton), model, contacts, springs),
                (mut state, mut load, mut outcome),
            )| {
                let shape = newton.shape(&body);
                state.advance(shape, &inertia, springs.gradient(), contacts.near());
                load.clear();
                (outcome.contact_points, outcome.penetration) =
                    springs.report(shape, &contacts, &mut load);
                outcome.iterations += newton.iterations();
                outcome.converged &= newton.has_settled() && contacts.are_final();
                outcome.uncovered_patches += contacts.uncovered(shape);
                if outcome.penetration > TRAPPED * model.solid.cell_size {
                    outcome.notice(format!(
                        "part of body `{}` cannot be pushed out of itself in its subspace; \
                         train it on poses like these, or look for bones that leave it no room",
                        model.name
                    ));
                }
                Ok(())
            },
        );
    }
}
