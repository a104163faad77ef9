"""MuJoCo flex: one three-slider body per free node."""

import os
import sys
from dataclasses import replace
from functools import partial

import mujoco
import numpy as np
from common import POISSON, Floats, Scene, Settings


def _numbers(values: np.ndarray) -> str:
    return " ".join(map(str, values.ravel().tolist()))


def _flex(scene: Scene, body: int, settings: Settings) -> str:
    nodes = np.flatnonzero(scene.body == body)
    tets = scene.tets[scene.body[scene.tets[:, 0]] == body] - nodes[0]
    pinned = np.flatnonzero(scene.fixed[nodes])
    pin = f'<pin id="{_numbers(pinned)}"/>' if len(pinned) else ""
    own = "auto" if "self" in settings.variant else "none"
    stiff = f'solref="{2 * settings.dt} 1" solimp="0.99 0.999 0.001"' * ("stiff" in settings.variant)
    return f"""<flexcomp name="b{body}" type="direct" dim="3" radius="0.001" mass="1"
        point="{_numbers(scene.x[nodes])}" element="{_numbers(tets)}">
      <elasticity young="{scene.young}" poisson="{POISSON}"/>
      <contact selfcollide="{own}" condim="1" {stiff}/>{pin}</flexcomp>"""


class Peer:
    """Variant words: discrete (else Euler), newton (else CG), snh (else StVK), self, ipc, stiff, threads."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        words = settings.variant
        mujoco.set_mju_user_warning(partial(print, file=sys.stderr))  # by default it writes a file
        if "self" in words:  # one flex, so that all contact is self-contact
            scene = replace(scene, body=np.zeros_like(scene.body))
        flexes = "".join(_flex(scene, body, settings) for body in np.unique(scene.body))
        spec = mujoco.MjSpec.from_string(f"""<mujoco><size memory="2G"/>
          <option timestep="{settings.dt}" gravity="0 -9.81 0" iterations="{settings.iterations}"
            integrator="{"discrete" if "discrete" in words else "Euler"}"
            solver="{"Newton" if "newton" in words else "CG"}">
            <flag autoreset="disable" ipc="{"enable" if "ipc" in words else "disable"}"/>
          </option><worldbody>{flexes}</worldbody></mujoco>""")
        for flex in spec.flexes:
            flex.elastic3d = int("snh" in words)
        # flexcomp spreads mass evenly over nodes; use the finite-element lumping instead.
        names = [name for flex in spec.flexes for name in flex.vertbody]
        bodies = {body.name: body for body in spec.bodies}
        for name, mass, fixed in zip(names, scene.masses(), scene.fixed, strict=True):
            if not fixed:
                bodies[name].mass = mass
        self.model = spec.compile()
        self.data = mujoco.MjData(self.model)
        if "threads" in words:
            mujoco.mju_threadpool(self.data, os.cpu_count())
        self.data.qvel[:] = scene.velocity[~scene.fixed].ravel()
        self.scene = scene

    def step(self, keep: float) -> None:
        self.data.qvel *= keep
        mujoco.mj_step(self.model, self.data)

    def positions(self) -> Floats:
        x = self.scene.x.copy()
        x[~self.scene.fixed] += self.data.qpos.reshape(-1, 3)
        return x

    def notes(self) -> dict[str, object]:
        return {"contacts": self.data.ncon, "warnings": int(self.data.warning.number.sum())}
