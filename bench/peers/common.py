"""Meshes, material constants and timing shared by the peer benchmarks."""

import itertools
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
DENSITY = 1000.0
POISSON = 0.3
DRAG = 35.0  # 1/s, mass-proportional: about 0.8 of critical for the beam's first mode
GRAVITY = np.array([0.0, -9.81, 0.0])


@dataclass
class Scene:
    """Tetrahedra at rest, with clamped nodes and initial velocities."""

    x: Floats
    tets: Ints
    fixed: NDArray[np.bool_]
    velocity: Floats
    body: Ints
    young: float

    @property
    def lame(self) -> tuple[float, float]:
        """Lame parameters (mu, lambda)."""
        mu = self.young / (2 * (1 + POISSON))
        return mu, 2 * mu * POISSON / (1 - 2 * POISSON)

    def volumes(self) -> Floats:
        return np.asarray(np.linalg.det(self.x[self.tets[:, 1:]] - self.x[self.tets[:, :1]]) / 6)

    def shape_gradients(self) -> Floats:
        inverse = np.linalg.inv(self.x[self.tets[:, 1:]] - self.x[self.tets[:, :1]]).mT
        return np.concatenate([-inverse.sum(1, keepdims=True), inverse], axis=1)

    def masses(self) -> Floats:
        """A quarter of each tetrahedron's mass on each of its nodes."""
        shares = np.repeat(self.volumes() * DENSITY / 4, 4)
        return np.bincount(self.tets.ravel(), shares).astype(np.float64)

    def surface(self) -> Ints:
        faces = self.tets[:, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]].reshape(-1, 3)
        _, first, count = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
        return np.asarray(faces[first[count == 1]])


@dataclass
class Settings:
    variant: str
    dt: float
    iterations: int


class Simulator(Protocol):
    def step(self, keep: float) -> None:
        """Scale velocities by `keep`, then advance one time step."""

    def positions(self) -> Floats: ...

    def notes(self) -> dict[str, object]: ...


def cantilever(n: int) -> Scene:
    """A 1 x 0.2 x 0.2 m beam; each cube is six Kuhn tets round its (0,0,0)-(1,1,1) diagonal."""
    shape = (5 * n + 1, n + 1, n + 1)
    x = (np.indices(shape).reshape(3, -1).T * (0.2 / n)).astype(np.float64)
    corners = np.arange(len(x)).reshape(shape)[:-1, :-1, :-1].ravel()
    strides = (shape[1] * shape[2], shape[2], 1)
    paths = np.array([np.cumsum((0, *order)) for order in itertools.permutations(strides)])
    tets = (corners[:, None, None] + paths).reshape(-1, 4)
    scene = Scene(x, tets, x[:, 0] == 0, np.zeros_like(x), np.zeros(len(x), np.int64), 1e7)
    flipped = scene.volumes() < 0
    tets[flipped] = tets[flipped][:, [0, 1, 3, 2]]
    return scene


def crossed_beams(n: int) -> Scene:
    """One soft beam falling at 1 m/s from 1 cm, at 60 degrees, on another glued to the floor."""
    beam = cantilever(n)
    lower = beam.x - [0.5, 0.0, 0.1]
    cos, sin = np.cos(np.pi / 3), np.sin(np.pi / 3)
    upper = lower @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]) + [0.003, 0.21, 0.002]
    x = np.vstack([lower, upper])
    body = np.repeat([0, 1], len(lower))
    tets = np.vstack([beam.tets, beam.tets + len(lower)])
    return Scene(x, tets, x[:, 1] == 0, np.outer(body, [0.0, -1.0, 0.0]), body, 1e5)


@dataclass
class Clock:
    """Accumulated wall and process CPU seconds."""

    wall: float = 0.0
    cpu: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        wall, cpu = time.perf_counter(), time.process_time()
        yield
        self.wall += time.perf_counter() - wall
        self.cpu += time.process_time() - cpu

    def per(self, count: float = 1.0) -> dict[str, float]:
        return {"cpu": float(f"{self.cpu / count:.3g}"), "wall": float(f"{self.wall / count:.3g}")}


def emit(record: dict[str, object]) -> None:
    print(json.dumps({**record, "load": round(os.getloadavg()[0], 1)}), flush=True)
