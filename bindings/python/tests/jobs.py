"""What the sweeps' processes run, and therefore have to import."""

import os
import signal
import threading
import time
from pathlib import Path

import sinew

from scenes import shift

# The jobs with this gravity are the ones that meet with an accident.
DOOMED = 3


def drop(simulation: sinew.Simulation, log: Path, deaths: int = 0) -> dict[str, float]:
    """Notes its start in `log`. A doomed job kills its own process midway, the first `deaths` times."""
    simulation.step()
    gravity = round(-shift(simulation)[1] / 0.01)
    with log.open("a") as file:
        print(gravity, file=file)
    if gravity == DOOMED and starts(log).count(DOOMED) <= deaths:
        os.kill(os.getpid(), signal.SIGKILL)
    simulation.step()
    return {"fall": shift(simulation)[1]}


def die_at_first_file(folder: Path) -> None:
    """Has the worker that calls this killed as soon as any poses are stored."""

    def watch() -> None:
        while not any(folder.glob("*.poses")):
            time.sleep(0.005)
        (folder.parent / "killed").touch()
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def starts(log: Path) -> list[int]:
    return sorted(map(int, log.read_text().split()))


def blunder(simulation: sinew.Simulation) -> dict[str, float]:
    return {"rate": 1 / simulation.frame}
