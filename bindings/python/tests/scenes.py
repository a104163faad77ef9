"""Small scenes with known answers, and measures that do not use Sinew."""

from collections.abc import Mapping

import numpy as np
import sinew
from numpy.typing import NDArray

# 64 kg, in frames of a tenth of a second.
CUBE = """
time = { fps = 10, frames = 3 }

[[body]]
name = "cube"
shape = { box = [0.4, 0.4, 0.4], cells = [4, 4, 4] }
material.young = 1e6
"""
WEIGHTLESS = {"world.gravity": [0, 0, 0]}
CLAMPED = {"body.cube.pin.0.box": {"min": [-1, -1, -1], "max": [0.01, 1, 1]}}


def cube(overrides: Mapping[str, object] | None = None) -> sinew.Simulation:
    return sinew.Simulation.from_text(CUBE, overrides, device="cpu")


def advance(simulation: sinew.Simulation, frames: int) -> None:
    for _ in range(frames):
        simulation.step()


def shift(simulation: sinew.Simulation) -> NDArray[np.float64]:
    body = simulation.bodies[0]
    return np.asarray((body.positions - body.rest_positions).mean(axis=0))


def volume(simulation: sinew.Simulation) -> float:
    body = simulation.bodies[0]
    return float(np.linalg.det(body.surface_positions[body.surface_triangles]).sum() / 6)


def fall(gravity: float, frames: int) -> float:
    """Under backward Euler, in frames of a tenth of a second."""
    return gravity * 0.01 * frames * (frames + 1) / 2
