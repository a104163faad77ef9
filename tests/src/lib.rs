//! Whole scenes, run through the public API and measured with none of the engine's own geometry.
#![cfg(test)]

mod barrier;
mod checkpoints;
mod colliders;
mod convergence;
mod devices;
mod flesh;
mod integrators;
mod known_answers;
mod measure;
mod medial;
mod paper_iteration;
mod public_meshes;
mod recovery;
mod regions;
mod run;
mod starvation;
mod steering;
mod subspace;
mod surgery;
mod threads;
mod wind;
