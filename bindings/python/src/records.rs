//! Small results, which never change once they are made.

use pyo3::prelude::*;
use sinew::{FrameReport, Lane};

/// What one frame took.
#[pyclass(frozen, get_all, module = "sinew")]
#[derive(Debug)]
pub struct Frame {
    /// On the clock.
    seconds: f64,
    /// Summed over substeps.
    iterations: u32,
    /// False if a step stopped short of the tolerance.
    converged: bool,
    /// How many contacts are active.
    contacts: usize,
    /// The depth of the deepest, in metres.
    penetration: f64,
}

impl From<&FrameReport> for Frame {
    fn from(report: &FrameReport) -> Self {
        let &FrameReport { seconds, iterations, converged, contacts, penetration, .. } = report;
        Self { seconds, iterations, converged, contacts, penetration }
    }
}

/// One call of a stage.
#[pyclass(frozen, get_all, module = "sinew")]
#[derive(Debug)]
pub struct Span {
    /// The stage's name.
    name: String,
    /// In seconds from the start of the frame.
    start: f64,
    /// How long it took.
    seconds: f64,
    /// Whether it ran on a Vulkan device.
    on_vulkan: bool,
    /// Whether it is on the critical path.
    is_critical: bool,
}

impl From<&sinew::Span> for Span {
    fn from(span: &sinew::Span) -> Self {
        let &sinew::Span { start, seconds, is_critical, lane, .. } = span;
        let on_vulkan = lane == Lane::Vulkan;
        Self { name: span.name.to_string(), start, seconds, on_vulkan, is_critical }
    }
}

/// Where a ray first meets a body.
#[pyclass(frozen, get_all, module = "sinew")]
#[derive(Debug)]
pub struct Pick {
    /// The body's name.
    body: String,
    /// The point that was hit, by its place at rest. Hooks, forces and cuts take this.
    point: (f64, f64, f64),
    /// Where that point is now.
    position: (f64, f64, f64),
    /// How far that is from the ray's origin.
    distance: f64,
}

impl From<sinew::Pick> for Pick {
    fn from(sinew::Pick { body, point, position, distance, .. }: sinew::Pick) -> Self {
        Self { body, point: point.into(), position: position.into(), distance }
    }
}

macro_rules! show_fields {
    ($($record:ty),*) => {$(
        #[pymethods]
        impl $record {
            fn __repr__(&self) -> String {
                format!("<{self:?}>")
            }
        }
    )*};
}

show_fields!(Frame, Span, Pick);
