//! The `Simulation` class: each method's arguments, checked and passed on.

#![expect(clippy::too_many_arguments, reason = "in Python, most of them are keywords")]

use std::path::PathBuf;
use std::time::Duration;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};
use sinew::{Devices, Excision, Pose, Scene, Stroke};

use crate::arrays::{Array, rows, to_numpy, vector};
use crate::body::Body;
use crate::error::InputError;
use crate::loading::{self, CacheChoice, Meshes};
use crate::records::{Frame, Pick, Span};
use crate::session::Session;

type Given<'a, 'py> = &'a Bound<'py, PyAny>;

/// A running scene, with threads of its own. Make one with `load` or `from_text`.
///
/// A *point* of a body is always given by its place at rest, as in a script; `pick` finds the one
/// under a ray. A call that raises InputError has changed nothing.
#[pyclass(frozen, weakref, module = "sinew")]
pub struct Simulation(pub Session);

fn pose(translate: Option<Given>, rotate: Option<Given>, about: Option<Given>) -> PyResult<Pose> {
    let or_zero = |given: Option<Given>, name| given.map_or(Ok([0.0; 3]), |it| vector(it, name));
    let rotation = rotate.map_or(Ok([0.0, 0.0, 0.0, 1.0]), |it| vector(it, "rotate"))?;
    let pose = Pose::new().translate(or_zero(translate, "translate")?);
    Ok(pose.rotate(rotation).about(or_zero(about, "about")?))
}

fn stroke(path: Given, direction: Option<Given>, depth: Option<f64>) -> PyResult<Stroke> {
    let mut stroke = Stroke::along(&rows(path, "path")?);
    if let Some(direction) = direction {
        stroke = stroke.direction(vector(direction, "direction")?);
    }
    Ok(depth.into_iter().fold(stroke, Stroke::depth))
}

#[pymethods]
impl Simulation {
    /// Loads a script, a mesh, a rigged glTF or a gallery scene by name.
    ///
    /// `overrides` maps dotted keys to values, as in {"time.fps": 60}. With `meshes`, the script can
    /// say `mesh = "NAME"` for a Mesh. The cache is the `sinew` command's, unless `cache` is a folder
    /// or False.
    #[staticmethod]
    #[pyo3(signature = (
        target, overrides = None, *, meshes = None, size = "default", threads = None,
        device = "auto", cache = None
    ))]
    fn load(
        py: Python<'_>,
        target: PathBuf,
        overrides: Option<Given>,
        meshes: Option<Meshes>,
        size: &str,
        threads: Option<i64>,
        device: &str,
        cache: Option<CacheChoice>,
    ) -> PyResult<Self> {
        let (cache, size) = (loading::cache(cache), loading::size(size)?);
        let options = loading::options(overrides, meshes)?.size(size).cache(cache.clone());
        let devices = Devices::new(loading::device(device)?).cache(cache);
        Session::start(py, threads, &devices, || Scene::load(target, &options)).map(Self)
    }

    /// Loads a script from its text. Its paths are relative to the working directory.
    #[staticmethod]
    #[pyo3(signature = (
        script, overrides = None, *, meshes = None, threads = None, device = "auto",
        cache = None
    ))]
    fn from_text(
        py: Python<'_>,
        script: &str,
        overrides: Option<Given>,
        meshes: Option<Meshes>,
        threads: Option<i64>,
        device: &str,
        cache: Option<CacheChoice>,
    ) -> PyResult<Self> {
        let cache = loading::cache(cache);
        let options = loading::options(overrides, meshes)?.cache(cache.clone());
        let devices = Devices::new(loading::device(device)?).cache(cache);
        Session::start(py, threads, &devices, || Scene::from_text(script, &options)).map(Self)
    }

    /// Advances by one frame, and ends with the iteration in which `budget` seconds run out.
    ///
    /// Other Python threads run meanwhile. After Ctrl-C or an error, the last good frame stands.
    #[pyo3(signature = (budget = None))]
    fn step(&self, py: Python<'_>, budget: Option<f64>) -> PyResult<Frame> {
        if let Some(budget) = budget.filter(|budget| budget.is_nan() || *budget < 0.0) {
            let message = format!("the budget is {budget}; give seconds, or None for no limit");
            return Err(InputError::new_err(message));
        }
        self.0.step(py, budget.and_then(|budget| Duration::try_from_secs_f64(budget).ok()))
    }

    /// From any thread, makes the step that is running, or else the next, raise SimulationError.
    fn interrupt(&self) {
        self.0.interrupter.interrupt();
    }

    /// How many frames have been stepped.
    #[getter]
    fn frame(&self) -> PyResult<usize> {
        Ok(self.0.read()?.frame())
    }

    /// How many frames the script asks for. Stepping may go on past them.
    #[getter]
    fn frames(&self) -> u32 {
        self.0.frames
    }

    /// Frames per second.
    #[getter]
    fn frame_rate(&self) -> f64 {
        self.0.frame_rate
    }

    /// The time of the latest frame, in seconds.
    #[getter]
    fn time(&self) -> PyResult<f64> {
        Ok(self.0.read()?.time())
    }

    /// How often a body has been cut, added or removed. Counts and indices change only with this.
    #[getter]
    fn revision(&self) -> PyResult<usize> {
        Ok(self.0.read()?.revision())
    }

    /// The bodies, in the script's order, and then those that were added.
    #[getter]
    fn bodies(this: &Bound<'_, Self>) -> PyResult<Vec<Body>> {
        let view = |body: sinew::Body| Body {
            simulation: this.clone().unbind(),
            name: body.name().to_owned(),
        };
        Ok(this.get().0.read()?.bodies().map(view).collect())
    }

    /// The body of that name.
    fn body(this: Py<Self>, name: String) -> PyResult<Body> {
        let body = Body { simulation: this, name };
        body.read(|_| Ok(())).map(|()| body)
    }

    /// Where surfaces touch in the latest frame, (contacts, 3).
    #[getter]
    fn contact_points<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        to_numpy(py, self.0.read()?.contact_points())
    }

    /// Each call of a stage in the latest frame, in program order.
    #[getter]
    fn timeline(&self) -> PyResult<Vec<Span>> {
        Ok(self.0.read()?.timeline().spans.iter().map(Span::from).collect())
    }

    /// The record of the frames so far, as `report.json` has it.
    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let json = self.0.study(py, |simulation| simulation.report().to_json())?;
        py.import("json")?.call_method1("loads", (json,))
    }

    /// All that the simulation needs to go on from the latest frame, besides its scene.
    fn checkpoint(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.0.study(py, sinew::Simulation::checkpoint)
    }

    /// Goes to a checkpoint of this simulation or of another of the same scene, bit for bit.
    fn restore(&self, py: Python<'_>, checkpoint: &[u8]) -> PyResult<()> {
        self.0.change(py, |simulation| simulation.restore(checkpoint))
    }

    /// Moves the nodes that a pin holds, steadily during the next frame. Its keys no longer count.
    ///
    /// From rest, they turn by the quaternion `rotate` (x, y, z, w) round `about`, and then move by
    /// `translate`. What the script has not named is called by its number, as in "0".
    #[pyo3(signature = (body, pin, *, translate = None, rotate = None, about = None))]
    fn move_pin(
        &self,
        py: Python<'_>,
        body: &str,
        pin: &str,
        translate: Option<Given>,
        rotate: Option<Given>,
        about: Option<Given>,
    ) -> PyResult<()> {
        let pose = pose(translate, rotate, about)?;
        self.0.change(py, |simulation| simulation.move_pin(body, pin, pose))
    }

    /// Moves one bone, as `move_pin` does. The bones that hang on it do not follow.
    #[pyo3(signature = (body, bone, *, translate = None, rotate = None, about = None))]
    fn move_bone(
        &self,
        py: Python<'_>,
        body: &str,
        bone: &str,
        translate: Option<Given>,
        rotate: Option<Given>,
        about: Option<Given>,
    ) -> PyResult<()> {
        let pose = pose(translate, rotate, about)?;
        self.0.change(py, |simulation| simulation.move_bone(body, bone, pose))
    }

    /// Moves a collider, as `move_pin` does.
    #[pyo3(signature = (collider, *, translate = None, rotate = None, about = None))]
    fn move_collider(
        &self,
        py: Python<'_>,
        collider: &str,
        translate: Option<Given>,
        rotate: Option<Given>,
        about: Option<Given>,
    ) -> PyResult<()> {
        let pose = pose(translate, rotate, about)?;
        self.0.change(py, |simulation| simulation.move_collider(collider, pose))
    }

    /// Takes one of a body's `[[body.pressure]]` to a new value during the next frame.
    fn set_pressure(
        &self,
        py: Python<'_>,
        body: &str,
        pressure: &str,
        pascals: f64,
    ) -> PyResult<()> {
        self.0.change(py, |simulation| simulation.set_pressure(body, pressure, pascals))
    }

    /// Takes one of a body's `[[body.target]]` to a weight from 0 to 1 during the next frame.
    fn set_target(&self, py: Python<'_>, body: &str, target: &str, weight: f64) -> PyResult<()> {
        self.0.change(py, |simulation| simulation.set_target(body, target, weight))
    }

    /// Pushes on a point of a body during the next frame, in newtons. Forces add up.
    fn apply_force(&self, py: Python<'_>, body: &str, point: Given, force: Given) -> PyResult<()> {
        let (point, force) = (vector(point, "point")?, vector(force, "force")?);
        self.0.change(py, |simulation| simulation.apply_force(body, point, force))
    }

    /// Where a ray first meets a body, or None. Colliders do not stop it.
    fn pick(&self, py: Python<'_>, origin: Given, direction: Given) -> PyResult<Option<Pick>> {
        let (origin, direction) = (vector(origin, "origin")?, vector(direction, "direction")?);
        self.0.study(py, |simulation| simulation.pick(origin, direction).map(Pick::from))
    }

    /// Holds a point of a body where it is now, with a stiff spring called `name`.
    fn hook(&self, py: Python<'_>, name: &str, body: &str, point: Given) -> PyResult<()> {
        let point = vector(point, "point")?;
        self.0.change(py, |simulation| simulation.hook(name, body, point))
    }

    /// Takes a hook to `position` in the world, steadily during the next frame.
    fn drag(&self, py: Python<'_>, hook: &str, position: Given) -> PyResult<()> {
        let position = vector(position, "position")?;
        self.0.change(py, |simulation| simulation.drag(hook, position))
    }

    /// Draws two points of a body together within `duration` seconds, and holds them so.
    fn suture(
        &self,
        py: Python<'_>,
        name: &str,
        body: &str,
        start: Given,
        end: Given,
        duration: f64,
    ) -> PyResult<()> {
        let (start, end) = (vector(start, "start")?, vector(end, "end")?);
        self.0.change(py, |simulation| simulation.suture(name, body, start, end, duration))
    }

    /// Takes a hook or a suture out.
    fn release(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.0.change(py, |simulation| simulation.release(name))
    }

    /// Makes an incision along `path`, (points, 3), under the `projective` method.
    ///
    /// By default it goes right through, against the surface's mean normal along the path.
    #[pyo3(signature = (body, path, *, direction = None, depth = None))]
    fn cut(
        &self,
        py: Python<'_>,
        body: &str,
        path: Given,
        direction: Option<Given>,
        depth: Option<f64>,
    ) -> PyResult<()> {
        let stroke = stroke(path, direction, depth)?;
        self.0.change(py, |simulation| simulation.cut(body, stroke))
    }

    /// Takes out what a cut along `path` encloses, when that is closed.
    #[pyo3(signature = (body, path, *, direction = None, depth = None))]
    fn excise_within(
        &self,
        py: Python<'_>,
        body: &str,
        path: Given,
        direction: Option<Given>,
        depth: Option<f64>,
    ) -> PyResult<()> {
        let part = Excision::within(stroke(path, direction, depth)?);
        self.0.change(py, |simulation| simulation.excise(body, part))
    }

    /// Takes out a box between two opposite corners.
    fn excise_box(
        &self,
        py: Python<'_>,
        body: &str,
        corner: Given,
        opposite: Given,
    ) -> PyResult<()> {
        let part = Excision::cuboid(vector(corner, "corner")?, vector(opposite, "opposite")?);
        self.0.change(py, |simulation| simulation.excise(body, part))
    }

    /// Takes out a ball.
    fn excise_sphere(
        &self,
        py: Python<'_>,
        body: &str,
        centre: Given,
        radius: f64,
    ) -> PyResult<()> {
        let part = Excision::sphere(vector(centre, "centre")?, radius);
        self.0.change(py, |simulation| simulation.excise(body, part))
    }

    /// Takes out all within `radius` of a segment.
    fn excise_capsule(
        &self,
        py: Python<'_>,
        body: &str,
        start: Given,
        end: Given,
        radius: f64,
    ) -> PyResult<()> {
        let part = Excision::capsule(vector(start, "start")?, vector(end, "end")?, radius);
        self.0.change(py, |simulation| simulation.excise(body, part))
    }

    /// Adds the bodies of a script that has nothing but `[[body]]` tables.
    #[pyo3(signature = (script, overrides = None, *, meshes = None))]
    fn add_bodies(
        &self,
        py: Python<'_>,
        script: &str,
        overrides: Option<Given>,
        meshes: Option<Meshes>,
    ) -> PyResult<()> {
        let options = loading::options(overrides, meshes)?;
        self.0.change(py, |simulation| simulation.add_bodies(script, &options))
    }

    /// Takes a body away, with its hooks, sutures and stages. One must be left.
    fn remove_body(&self, py: Python<'_>, body: &str) -> PyResult<()> {
        self.0.change(py, |simulation| simulation.remove_body(body))
    }

    /// Adds a node to the frame graph. Once in each step, `forces` is given a Step of `body`, on
    /// another thread, and returns newtons, (nodes, 3). What it raises is the cause of step's error.
    fn add_stage(&self, py: Python<'_>, name: &str, body: &str, forces: Given) -> PyResult<()> {
        if !forces.is_callable() {
            return Err(PyTypeError::new_err("`forces` must be a function that takes a Step"));
        }
        let work = self.0.stages.adopt(forces.clone().unbind());
        self.0.change(py, |simulation| simulation.add_stage(name, body, work))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.0.stages.traverse(&visit)
    }
}
