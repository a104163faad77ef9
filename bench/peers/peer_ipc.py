"""Frictionless IPC: backward Euler, projected Newton, ipctk contact, stable Neo-Hookean tets."""

from collections import defaultdict

import ipctk
import numba
import numpy as np
import scipy.sparse as sp
from common import GRAVITY, Clock, Floats, Ints, Scene, Settings

DHAT = 1e-3  # m
BARRIER_STIFFNESS = 1e9  # on squared distances: about 1 N per contact at 0.8 DHAT
TOLERANCE = 1e-2  # m/s, largest Newton update divided by the time step


def _add_modes(u: Floats, w: Floats, values: Floats, modes: Floats, slots: Ints, out: Floats) -> None:
    """Add value * q q^T for the nine eigenmatrices U mode V^T of each tet; w is gradients @ V."""
    q, local = np.empty(12), np.empty(144)
    for t in range(len(u)):
        local[:] = 0.0
        for m in range(9):
            q[:] = 0.0
            for i in range(3):
                for j in range(3):
                    if modes[t, m, i, j] != 0.0:
                        for k in range(12):
                            q[k] += u[t, k % 3, i] * modes[t, m, i, j] * w[t, k // 3, j]
            for a in range(12):
                for b in range(12):
                    local[12 * a + b] += values[t, m] * q[a] * q[b]
        for k in range(144):
            out[slots[t, k]] += local[k]


_assemble = numba.njit(cache=True, fastmath=True)(_add_modes)


def _cofactor(f: Floats) -> tuple[Floats, Floats]:
    cofactor = np.cross(f[:, [1, 2, 0]], f[:, [2, 0, 1]])
    return cofactor, np.einsum("ti,ti->t", f[:, 0], cofactor[:, 0])


class Elasticity:
    """Energy mu/2 (I_C - 3) - mu (J - 1) + (lambda + mu)/2 (J - 1)^2."""

    def __init__(self, scene: Scene) -> None:
        self.tets, self.volumes, self.shape = scene.tets, scene.volumes(), scene.shape_gradients()
        self.mu, self.bulk, self.size = scene.lame[0], sum(scene.lame), scene.x.size
        self.dofs = (3 * scene.tets[:, :, None] + np.arange(3)).reshape(-1, 12)
        keys = self.dofs[:, :, None] * self.size + self.dofs[:, None, :]
        keys, slots = np.unique(keys, return_inverse=True)
        self.slots, self.rows = slots.reshape(-1, 144), keys % self.size
        self.starts = np.searchsorted(keys // self.size, np.arange(self.size + 1))
        self.modes = np.zeros((len(self.tets), 9, 3, 3))
        for k, (i, j) in enumerate([(1, 2), (0, 2), (0, 1)]):  # twists, then flips
            self.modes[:, [k, k + 3, k + 3], [i, i, j], [j, j, i]] = np.sqrt(0.5)
            self.modes[:, k, j, i] = -np.sqrt(0.5)

    def energy(self, x: Floats) -> float:
        f = x[self.tets].mT @ self.shape
        swell = _cofactor(f)[1] - 1
        shear = np.einsum("tij,tij->t", f, f) / 2 - 1.5 - swell
        return float(self.volumes @ (self.mu * shear + self.bulk / 2 * swell**2))

    def derivatives(self, x: Floats) -> tuple[Floats, sp.csc_matrix]:
        """Gradient, and Hessian with each tet's negative eigenvalues clamped."""
        f = x[self.tets].mT @ self.shape
        cofactor, j = _cofactor(f)
        pressure = (self.bulk * (j - 1) - self.mu)[:, None]
        piola = self.mu * f + pressure[:, None] * cofactor
        forces = self.volumes[:, None, None] * self.shape @ piola.mT
        squares, v = np.linalg.eigh(f.mT @ f)
        v[:, :, 0] = np.cross(v[:, :, 1], v[:, :, 2])
        sigma = np.sqrt(np.maximum(squares, 1e-20))
        sigma[:, 0] *= np.sign(j)
        u = f @ v / sigma[:, None]
        pairs = sigma[:, [1, 2, 0]] * sigma[:, [2, 0, 1]]
        others = sigma[:, [[0, 2, 1], [2, 0, 0], [1, 0, 0]]] * (1 - np.eye(3))
        scaling = self.bulk * pairs[:, :, None] * pairs[:, None] + pressure[:, None] * others
        stretch, axes = np.linalg.eigh(scaling)
        self.modes[:, 6:, [0, 1, 2], [0, 1, 2]] = axes.mT
        values = self.mu + np.hstack([pressure * sigma, -pressure * sigma, stretch])
        values = np.maximum(values, 0) * self.volumes[:, None]
        data = np.zeros(len(self.rows))
        _assemble(u, self.shape @ v, values, self.modes, self.slots, data)
        hessian = sp.csc_matrix((data, self.rows, self.starts), (self.size, self.size))
        return np.bincount(self.dofs.ravel(), forces.ravel()).astype(np.float64), hessian


class Peer:
    """Variants: cholmod, pardiso. The matrix is analysed and factorised at every iteration."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self.settings, self.elasticity = settings, Elasticity(scene)
        self.x, self.v, self.mass = scene.x.copy(), scene.velocity.copy(), scene.masses()
        self.free = np.flatnonzero(np.repeat(~scene.fixed, 3))
        faces = scene.surface()
        self.mesh = ipctk.CollisionMesh.build_from_full_mesh(scene.x, ipctk.edges(faces), faces)
        self.barrier = ipctk.BarrierPotential(DHAT, BARRIER_STIFFNESS)
        self.candidates, self.contacts = ipctk.Candidates(), ipctk.NormalCollisions()
        self.candidates.build(self.mesh, self.mesh.vertices(self.x), DHAT / 2)
        self.clocks: dict[str, Clock] = defaultdict(Clock)
        self.iterations: list[int] = []
        self.most_contacts = 0
        self.elasticity.derivatives(self.x)  # compile
        if settings.variant == "pardiso":
            from pypardiso import PyPardisoSolver

            self.pardiso = PyPardisoSolver(mtype=2)

    def _objective(self, x: Floats, target: Floats) -> float:
        """Incremental potential over dt^2; also refreshes the contact set at x."""
        surface = self.mesh.vertices(x)
        self.contacts.build(self.candidates, self.mesh, surface, DHAT)
        inertia = self.mass @ ((x - target) ** 2).sum(1) / (2 * self.settings.dt**2)
        contact = self.barrier(self.contacts, self.mesh, surface)
        return float(inertia + self.elasticity.energy(x) + contact)

    def _solve(self, matrix: sp.csc_matrix, rhs: Floats) -> Floats:
        if self.settings.variant == "pardiso":
            return np.asarray(self.pardiso.solve(sp.triu(matrix, format="csr"), rhs))
        from sksparse.cholmod import cholesky

        return np.asarray(cholesky(matrix)(rhs))

    def _direction(self, x: Floats, target: Floats) -> Floats:
        with self.clocks["elasticity"].running():
            gradient, hessian = self.elasticity.derivatives(x)
        with self.clocks["barrier_and_sum"].running():
            state = (self.contacts, self.mesh, self.mesh.vertices(x))
            inertia = np.repeat(self.mass, 3) / self.settings.dt**2
            gradient += inertia * (x - target).ravel()
            gradient += self.mesh.to_full_dof(self.barrier.gradient(*state))
            contact = self.barrier.hessian(*state, ipctk.PSDProjectionMethod.CLAMP)
            hessian += sp.diags(inertia) + self.mesh.to_full_dof(contact)
            hessian = hessian[self.free][:, self.free].tocsc()
        direction = np.zeros(x.size)
        with self.clocks["solve"].running():
            direction[self.free] = self._solve(hessian, -gradient[self.free])
        return direction.reshape(-1, 3)

    def step(self, keep: float) -> None:
        dt, x = self.settings.dt, self.x
        target = x + dt * keep * self.v + dt**2 * GRAVITY
        value = self._objective(x, target)
        for iteration in range(1, self.settings.iterations + 1):
            direction = self._direction(x, target)
            if iteration > 1 and np.abs(direction).max() < TOLERANCE * dt:
                break
            with self.clocks["ccd"].running():
                path = (self.mesh, self.mesh.vertices(x), self.mesh.vertices(x + direction))
                self.candidates.build(*path, DHAT / 2)
                alpha = self.candidates.compute_collision_free_stepsize(*path, 0, ipctk.AdditiveCCD())
            with self.clocks["line_search"].running():
                while (trial := self._objective(x + alpha * direction, target)) > value:
                    alpha /= 2
                    if alpha < 1e-12:
                        raise RuntimeError("line search failed")
            x, value = x + alpha * direction, trial
        self.iterations.append(iteration)
        self.most_contacts = max(self.most_contacts, len(self.contacts))
        self.x, self.v = x, (x - self.x) / dt

    def positions(self) -> Floats:
        return self.x

    def notes(self) -> dict[str, object]:
        split = {name: clock.per(sum(self.iterations))["cpu"] for name, clock in self.clocks.items()}
        return {
            "newton": self.iterations,
            "contacts": self.most_contacts,
            "cpu_per_iteration": split,
        }
