//! `sinew._native`, the compiled part of the Python package. Doc comments on classes and methods
//! become their docstrings, and `sinew/_native.pyi` has their types.

#![cfg(feature = "extension")]

mod arrays;
mod body;
mod collision;
mod error;
mod loading;
mod medial;
mod records;
mod session;
mod simulation;
mod stage;
mod threads;
mod training;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        body::Body,
        collision::SelfCollision,
        loading::{Mesh, gallery},
        medial::{MedialMesh, medial_mesh},
        records::{Frame, Pick, Span},
        simulation::Simulation,
        stage::Step,
        training::Trainer,
    };

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python's own name")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
