//! One body's buffers in its subspace, and the nodes that work on them alone.

use std::any::Any;
use std::ops::Range;

use sinew_elastic::CoarseStiffness;
use sinew_engine::{
    Array, Buffer, Buffers, GraphBuilder, Loop, Pass, Read, Refusal, Workload, Write,
};
use sinew_linear::{Segment, Triple};
use sinew_medial::{Subspace, TransferScratch};

use super::Stiffness;
use crate::step::{CoreBuffers, LineSearch, empty};

#[derive(Clone)]
pub(crate) struct ReducedBuffers {
    /// The body's bundles of unknowns, among those of all bodies.
    pub unknowns: Range<usize>,
    pub subspace: Buffer<Subspace>,
    /// Of the smooth energy.
    pub gradient: Buffer<Array<Segment>>,
    pub stiffness: Buffer<Stiffness>,
    has_clusters: bool,
    /// The stiffness times the body's part of a search direction.
    pub product: Buffer<Vec<Segment>>,
    /// The body's part of the iteration's direction, and what that does to the nodes.
    pub step: Buffer<Vec<Segment>>,
    pub moves: Buffer<Array<Triple>>,
    pub scratch: Buffer<TransferScratch>,
}

impl ReducedBuffers {
    /// `first` is the body's first bundle.
    pub fn new(
        subspace: Subspace,
        stiffness: Stiffness,
        first: usize,
        buffers: &mut Buffers,
    ) -> Self {
        let zeros = vec![[0.0; 12]; subspace.unknowns()];
        Self {
            unknowns: first..first + subspace.unknowns(),
            subspace: buffers.add("subspace", subspace),
            gradient: empty(buffers, "reduced_gradient"),
            has_clusters: stiffness.clusters().is_some(),
            stiffness: buffers.add("reduced_stiffness", stiffness),
            product: buffers.add("stiffness_product", zeros.clone()),
            step: buffers.add("reduced_step", zeros),
            moves: empty(buffers, "moves"),
            scratch: empty(buffers, "transfer_scratch"),
        }
    }

    /// Puts the body's hooks and sutures into its matrix.
    pub fn follow_ties(&self, buffers: &mut Buffers, body: &CoreBuffers) {
        let springs = buffers.get(body.model).tie_springs();
        let (stiffness, subspace) = buffers.get_both(self.stiffness, self.subspace);
        stiffness.tie(subspace, &springs);
    }

    /// Takes the gradient into the subspace.
    pub fn project(&self, graph: &mut GraphBuilder, body: &CoreBuffers) {
        graph
            .movable_stage(
                "subspace_projection",
                (
                    Read(self.subspace),
                    Read(body.evaluation),
                    Write(self.gradient),
                    Write(self.scratch),
                ),
                |(subspace, evaluation, mut gradient, mut scratch)| {
                    let gradient = gradient.overwrite(subspace.unknowns());
                    subspace.restrict(&evaluation.residual, gradient, &mut scratch);
                    Ok(())
                },
            )
            .on_vulkan(
                Subspace::check_restriction,
                |(subspace, ..)| subspace.workloads()[0],
                |(subspace, evaluation, mut gradient, _), pass| {
                    subspace.record_restriction(&evaluation.residual, &mut gradient, pass)
                },
            );
    }

    /// Brings the matrix up to the body's positions.
    pub fn follow(&self, graph: &mut GraphBuilder, body: &CoreBuffers) {
        graph.stage(
            "stiffness_drift",
            (Read(body.positions), Write(self.stiffness)),
            |(positions, mut stiffness)| {
                stiffness.follow(&positions);
                Ok(())
            },
        );
        let mut assembly = GraphBuilder::new();
        if self.has_clusters {
            self.cluster_stage(
                &mut assembly,
                ("material_projection", 0),
                CoarseStiffness::project,
                CoarseStiffness::record_projection,
            );
            self.cluster_stage(
                &mut assembly,
                ("reduced_assembly", 1),
                CoarseStiffness::sum_up,
                CoarseStiffness::record_sum,
            );
        }
        assembly.stage("reduced_stiffness", Write(self.stiffness), |mut stiffness| {
            stiffness.end_assembly();
            Ok(())
        });
        let assembling = Loop::until(Read(self.stiffness), |stiffness| !stiffness.is_due, assembly);
        graph.repeat("assembling", assembling.cap(1));
    }

    /// `step` is its place among the clusters' workloads.
    fn cluster_stage(
        &self,
        graph: &mut GraphBuilder,
        (name, step): (&'static str, usize),
        on_cpu: fn(&mut CoarseStiffness),
        record: fn(&mut CoarseStiffness, &mut Pass) -> Result<(), Refusal>,
    ) {
        graph
            .movable_stage(name, Write(self.stiffness), move |mut stiffness| {
                stiffness.clusters_mut().map(on_cpu);
                Ok(())
            })
            .on_vulkan(
                CoarseStiffness::check,
                move |stiffness| {
                    stiffness.clusters().map_or(Workload::new(0, 0, 0), |it| it.workloads()[step])
                },
                move |mut stiffness, pass| {
                    stiffness.clusters_mut().map_or(Ok(()), |it| record(it, pass))
                },
            );
    }

    /// Learns from the last line search.
    pub fn learn(&self, graph: &mut GraphBuilder, body: &CoreBuffers, search: Buffer<LineSearch>) {
        graph.stage(
            "history_update",
            (
                (Read(body.model), Read(search), Read(body.direction)),
                (Read(self.step), Read(self.gradient), Write(self.stiffness)),
            ),
            |((model, search, direction), (step, gradient, mut stiffness))| {
                if search.was_misled() {
                    stiffness.unlearn();
                }
                stiffness.learn(
                    &step,
                    search.instructive_length(direction.size, model.tolerance),
                    &gradient,
                );
                Ok(())
            },
        );
    }

    /// Multiplies the stiffness by the body's part of a vector over all bodies.
    pub fn multiply<T: Any>(
        &self,
        graph: &mut GraphBuilder,
        source: Buffer<T>,
        vector: fn(&T) -> &[Segment],
    ) {
        let unknowns = self.unknowns.clone();
        graph.stage(
            "stiffness_product",
            (Read(self.stiffness), Read(source), Write(self.product)),
            move |(stiffness, source, mut product)| {
                stiffness.multiply(&vector(&source)[unknowns.clone()], &mut product);
                Ok(())
            },
        );
    }

    /// Takes the body's part of a vector over all bodies as its step, and expands that.
    pub fn expand<T: Any>(
        &self,
        graph: &mut GraphBuilder,
        source: Buffer<T>,
        vector: fn(&T) -> &[Segment],
    ) {
        let unknowns = self.unknowns.clone();
        graph.stage("reduced_step", (Read(source), Write(self.step)), move |(source, mut step)| {
            step.copy_from_slice(&vector(&source)[unknowns.clone()]);
            Ok(())
        });
        graph
            .movable_stage(
                "subspace_expansion",
                (Read(self.subspace), Read(self.step), Write(self.moves), Write(self.scratch)),
                |(subspace, step, mut moves, mut scratch)| {
                    subspace.expand(&step, moves.overwrite(subspace.nodes()), &mut scratch);
                    Ok(())
                },
            )
            .on_vulkan(
                Subspace::check_expansion,
                |(subspace, ..)| subspace.workloads()[1],
                |(subspace, step, mut moves, _), pass| {
                    subspace.record_expansion(&step, &mut moves, pass)
                },
            );
    }
}
