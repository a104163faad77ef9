"""The Python side of bench/src/embedding.rs: `frames COUNT` or `session EARLY LATE`. Prints JSON."""

import json
import math
import mmap
import sys
import time
from pathlib import Path

import sinew


def press(tets: int) -> sinew.Simulation:
    return sinew.Simulation.load("press", {"body.jack.tets": tets}, threads=2, device="cpu", cache=False)


def frames(count: int) -> None:
    """Steps once for each line of the input, and starts again after `count` frames."""
    simulation = press(15_000)
    jack, start = simulation.body("jack"), simulation.checkpoint()
    for number, _ in enumerate(sys.stdin):
        if number % count == 0:
            simulation.restore(start)
        started = time.perf_counter()
        frame = simulation.step()
        positions = jack.positions
        print(json.dumps([time.perf_counter() - started, frame.seconds, positions[0, 0]]), flush=True)


def session(early: int, late: int) -> None:
    simulation, megabytes = press(1000), []
    for frame in range(1, late + 1):
        simulation.move_collider("ball", translate=[0, -0.05 * (1 - math.cos(frame / 20)), 0])
        simulation.step()
        _ = [body.surface_normals for body in simulation.bodies]
        if frame in (early, late):
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            megabytes.append(pages * mmap.PAGESIZE / 2**20)
    print(json.dumps(megabytes))


if __name__ == "__main__":
    numbers = [int(argument) for argument in sys.argv[2:]]
    if sys.argv[1] == "frames":
        frames(*numbers)
    else:
        session(*numbers)
