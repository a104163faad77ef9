"""Step one peer through the cantilever or the drop and report its cost."""

import argparse
import importlib
from pathlib import Path

import numpy as np
from common import (
    DRAG,
    Clock,
    Floats,
    Scene,
    Settings,
    Simulator,
    cantilever,
    crossed_beams,
    emit,
)

FRAME = 0.01


def settle(
    peer: Simulator, scene: Scene, args: argparse.Namespace, frames: list[Floats]
) -> dict[str, object]:
    tip, clock, trace = np.isclose(scene.x[:, 0], 1.0), Clock(), list[float]()
    steps = max(1, round(FRAME / args.dt))
    while len(trace) * steps * args.dt < args.seconds - 1e-9 and clock.wall < args.cap:
        with clock.running():
            for _ in range(steps):
                peer.step(1 / (1 + DRAG * args.dt))
        frames.append(peer.positions().copy())
        trace.append(float((frames[-1] - scene.x)[tip, 1].mean()))
        if not abs(trace[-1]) < 1:
            break
    elapsed = len(trace) * steps * args.dt
    return {
        "simulated": round(elapsed, 4),
        "per_frame": clock.per(len(trace)),
        "per_simulated_second": clock.per(elapsed),
        "tip_mm": round(1e3 * trace[-1], 3),
        "tip_mm_every_tenth_frame": [round(1e3 * y, 2) for y in trace[9::10]],
    }


def drop(peer: Simulator, scene: Scene, args: argparse.Namespace, frames: list[Floats]) -> dict[str, object]:
    import ipctk

    faces = scene.surface()
    mesh = ipctk.CollisionMesh.build_from_full_mesh(scene.x, ipctk.edges(faces), faces)
    clock, heights, intersecting = Clock(), list[float](), 0
    while len(heights) < round(args.seconds / FRAME) and clock.wall < args.cap:
        with clock.running():
            for _ in range(round(FRAME / args.dt)):
                peer.step(1.0)
        frames.append(x := peer.positions().copy())
        heights.append(float(np.average(x[:, 1], weights=scene.masses() * scene.body)))
        if not np.abs(x).max() < 10:
            return {"diverged_in_frame": len(heights)}
        intersecting += ipctk.has_intersections(mesh, mesh.vertices(x))
    return {
        "frames": len(heights),
        "per_frame": clock.per(len(heights)),
        "intersecting_frames": intersecting,
        "upper_height_every_fifth_frame": np.round(heights[4::5], 4).tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["cantilever", "drop"])
    parser.add_argument("peer", choices=["mujoco", "newton", "ipc"])
    parser.add_argument("variant", help="see the peer's class")
    parser.add_argument("n", type=int, help="cubes across a beam")
    parser.add_argument("dt", type=float)
    parser.add_argument("iterations", type=int)
    parser.add_argument("--seconds", type=float, default=0.4, help="simulated time")
    parser.add_argument("--cap", type=float, default=95.0, help="wall seconds of stepping")
    parser.add_argument("--trajectory", help="a file for the nodes of every frame from 0, as raw f64")
    args = parser.parse_args()
    build, run = (cantilever, settle) if args.case == "cantilever" else (crossed_beams, drop)
    scene, module = build(args.n), importlib.import_module(f"peer_{args.peer}")
    with (setup := Clock()).running():
        peer = module.Peer(scene, Settings(args.variant, args.dt, args.iterations))
    frames = [scene.x]
    outcome = run(peer, scene, args, frames)
    if args.trajectory:
        Path(args.trajectory).write_bytes(np.stack(frames).tobytes())
    emit(vars(args) | {"setup": setup.per()} | outcome | peer.notes())


if __name__ == "__main__":
    main()
