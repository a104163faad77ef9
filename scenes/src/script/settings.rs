//! The tables that concern the whole scene.

use glam::DVec3;
use sinew_solvers::{ContactSettings, Integrator, Method, Model, SolverSettings, Wind};

use super::BodyScript;
use super::field::{Field, Table};
use crate::error::Result;
use crate::render::Viewpoint;

const METHODS: &[(&str, Method)] = &[
    ("projective", Method::Projective),
    ("medial", Method::Medial),
    ("subspace", Method::Subspace),
    ("ipc", Method::Ipc),
    ("medial-ipc", Method::MedialIpc),
];

pub(super) const WHEN_QUASISTATIC: &str = "in a quasistatic scene";

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub frames: u32,
    pub frame_rate: f64,
    pub substeps: u32,
    pub integrator: Integrator,
    pub gravity: DVec3,
    pub wind: Option<Wind>,
    pub solver: SolverSettings,
    pub contact: ContactSettings,
    pub viewpoint: Viewpoint,
}

impl Settings {
    pub(super) fn read(script: &Table, warnings: &mut Vec<String>) -> Result<Self> {
        let time = script.section("time", &["frames", "fps", "substeps", "mode", "integrator"])?;
        let world = script.section("world", &["gravity", "wind"])?;
        let frame_rate = |field: &Field| {
            field.number_that(|rate| (1e-6..=1e9).contains(&rate), "from 1e-6 to 1e9")
        };
        let solver = solver(script)?;
        Ok(Self {
            frames: time.or("frames", 60, |field| field.whole(0..=1_000_000))?,
            frame_rate: time.or("fps", 30.0, frame_rate)?,
            substeps: time.or("substeps", 1, |field| field.whole(1..=100_000))?,
            integrator: integrator(&time, warnings)?,
            gravity: world.or("gravity", DVec3::new(0.0, -9.81, 0.0), Field::vector)?,
            wind: world.optional("wind", wind)?,
            solver,
            contact: contact(script, solver.method, warnings)?,
            viewpoint: viewpoint(script)?,
        })
    }

    /// Only the fixed-count iteration of `arap` has an inner loop.
    pub(super) fn warn_of_idle_inner_loop(
        &self,
        script: &Table,
        bodies: &[BodyScript],
        warnings: &mut Vec<String>,
    ) {
        let all_arap = bodies
            .iter()
            .all(|body| body.material.model == Model::Arap && body.flesh.is_all(Model::Arap));
        let when = match self.solver.method {
            Method::Projective if all_arap && self.solver.iterations.is_some() => return,
            Method::Projective => {
                "unless `solver.iterations` is set and every body is `arap`".into()
            }
            other => under(other),
        };
        let field = script.get("solver").and_then(|solver| solver.get("inner_iterations"));
        warnings.extend(field.map(|field| field.no_effect(&when)));
    }
}

/// As in "under the `medial` method".
pub(super) fn under(method: Method) -> String {
    let name = METHODS.iter().find(|entry| entry.1 == method).map_or("", |entry| entry.0);
    format!("under the `{name}` method")
}

fn integrator(time: &Table, warnings: &mut Vec<String>) -> Result<Integrator> {
    let integrators = [("euler", Integrator::Euler), ("newmark", Integrator::Newmark)];
    let integrator =
        time.or("integrator", Integrator::Euler, |field| field.choice(&integrators))?;
    if time.or("mode", true, |field| field.choice(&[("dynamic", true), ("quasistatic", false)]))? {
        return Ok(integrator);
    }
    if integrator != Integrator::Euler {
        time.warn_of("integrator", WHEN_QUASISTATIC, warnings);
    }
    Ok(Integrator::Quasistatic)
}

/// A velocity, or a table that holds one.
fn wind(field: &Field) -> Result<Wind> {
    let steady = |velocity| Wind { velocity, gust: 0.0, period: 2.0, density: 1.2 };
    if !field.is_table() {
        return field.vector().map(steady);
    }
    let wind = field.table(&["velocity", "gust", "period", "density"])?;
    let defaults = steady(wind.required("velocity", Field::vector)?);
    Ok(Wind {
        gust: wind.or("gust", defaults.gust, Field::non_negative)?,
        period: wind.or("period", defaults.period, Field::positive)?,
        density: wind.or("density", defaults.density, Field::positive)?,
        ..defaults
    })
}

fn solver(script: &Table) -> Result<SolverSettings> {
    let known = ["method", "iterations", "inner_iterations", "tolerance"];
    let solver = script.section("solver", &known)?;
    let defaults = SolverSettings::default();
    let count = |field: &Field| field.whole(1..=1_000_000);
    let tolerance = |field: &Field| {
        field.number_that(|share| (1e-12..=0.1).contains(&share), "from 1e-12 to 0.1")
    };
    Ok(SolverSettings {
        method: solver.or("method", defaults.method, |field| field.choice(METHODS))?,
        iterations: solver.optional("iterations", count)?,
        inner_iterations: solver.or("inner_iterations", defaults.inner_iterations, count)?,
        tolerance: solver.or("tolerance", defaults.tolerance, tolerance)?,
    })
}

fn contact(script: &Table, method: Method, warnings: &mut Vec<String>) -> Result<ContactSettings> {
    let contact =
        script.section("contact", &["self", "friction", "gap", "exempt_crossings", "barrier"])?;
    if method != Method::MedialIpc {
        contact.warn_of("barrier", &under(method), warnings);
    }
    let barriers = [("triangles", false), ("primitives", method == Method::MedialIpc)];
    if !method.has_barrier() {
        ["gap", "exempt_crossings"]
            .iter()
            .for_each(|key| contact.warn_of(key, &under(method), warnings));
    }
    let defaults = ContactSettings::default();
    Ok(ContactSettings {
        self_contact: contact.or("self", defaults.self_contact, Field::boolean)?,
        friction: contact.or("friction", defaults.friction, Field::non_negative)?,
        gap: contact.optional("gap", Field::positive)?,
        on_primitives: contact.or("barrier", false, |field| field.choice(&barriers))?,
        exempts_crossings: contact.or(
            "exempt_crossings",
            defaults.exempts_crossings,
            Field::boolean,
        )?,
        ..defaults
    })
}

fn viewpoint(script: &Table) -> Result<Viewpoint> {
    let camera = script.section("camera", &["azimuth", "elevation"])?;
    let defaults = Viewpoint::default();
    let elevation =
        |field: &Field| field.number_that(|angle| angle.abs() <= 90.0, "from -90 to 90");
    Ok(Viewpoint {
        azimuth: camera.or("azimuth", defaults.azimuth, Field::number)?,
        elevation: camera.or("elevation", defaults.elevation, elevation)?,
    })
}
