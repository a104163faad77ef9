"""Newton on Warp's CPU device (one thread, float32)."""

import numpy as np
import warp as wp
from common import DENSITY, Floats, Scene, Settings

wp.config.enable_backward = False  # adjoint kernels only lengthen the first compilation

import newton


class Peer:
    """Variants: vbd, vbd-self, xpbd, explicit, explicit-remap."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        mu, lam = scene.lame
        if "remap" in settings.variant:  # Smith et al. 2018, section 3.4
            mu, lam = 4 * mu / 3, lam + 5 * mu / 6
        builder = newton.ModelBuilder(up_axis=newton.Axis.Y)
        builder.add_soft_mesh(
            pos=wp.vec3(), rot=wp.quat_identity(), scale=1.0, vel=wp.vec3(),
            vertices=scene.x.tolist(), indices=scene.tets.ravel().tolist(),
            density=DENSITY, k_mu=mu, k_lambda=lam, k_damp=0.0, particle_radius=0.001,
            add_surface_mesh_edges="self" in settings.variant,
        )  # fmt: skip
        builder.particle_mass = np.where(scene.fixed, 0.0, scene.masses()).tolist()
        builder.particle_qd = scene.velocity.tolist()
        builder.color()
        model = builder.finalize(device="cpu")
        model.particle_grid, model.particle_max_radius = None, 0.0  # no particle-particle contact
        model.soft_contact_ke, model.soft_contact_kd, model.soft_contact_mu = 1e4, 0.0, 0.0
        if "vbd" in settings.variant:
            self.solver = newton.solvers.SolverVBD(
                model, iterations=settings.iterations, particle_enable_tile_solve=False,
                particle_enable_self_contact="self" in settings.variant,
                particle_self_contact_margin=0.003, particle_self_contact_gap=0.003,
            )  # fmt: skip
        elif settings.variant == "xpbd":
            self.solver = newton.solvers.SolverXPBD(model, iterations=settings.iterations)
        else:
            self.solver = newton.solvers.SolverSemiImplicit(model, enable_tri_contact=False)
        self.now, self.next, self.control = model.state(), model.state(), model.control()
        self.contacts = newton.CollisionPipeline(model).contacts()
        self.dt = settings.dt
        self.solver.step(model.state(), self.next, self.control, self.contacts, self.dt)  # compile

    def step(self, keep: float) -> None:
        self.now.particle_qd.numpy()[:] *= keep
        self.now.clear_forces()
        self.solver.step(self.now, self.next, self.control, self.contacts, self.dt)
        self.now, self.next = self.next, self.now

    def positions(self) -> Floats:
        return np.asarray(self.now.particle_q.numpy(), np.float64)

    def notes(self) -> dict[str, object]:
        return {}
