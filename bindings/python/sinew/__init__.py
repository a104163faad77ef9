"""Large soft bodies that collide with themselves.

>>> import sinew
>>> simulation = sinew.Simulation.load("press", overrides={"body.jack.tets": 1000})
>>> simulation.step().converged
True
>>> simulation.body("jack").positions.shape[1]
3
"""

from ._errors import Error, InputError, SimulationError, SinewWarning
from ._native import (
    Body,
    Frame,
    MedialMesh,
    Mesh,
    Pick,
    SelfCollision,
    Simulation,
    Span,
    Step,
    __version__,
    gallery,
    medial_mesh,
)
from ._sweep import Outcome, sweep
from ._train import Training, train

__all__ = [
    "Body",
    "Error",
    "Frame",
    "InputError",
    "MedialMesh",
    "Mesh",
    "Outcome",
    "Pick",
    "SelfCollision",
    "Simulation",
    "SimulationError",
    "SinewWarning",
    "Span",
    "Step",
    "Training",
    "__version__",
    "gallery",
    "medial_mesh",
    "sweep",
    "train",
]
