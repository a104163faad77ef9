"""The `subspace` method's training, with its poses spread over processes or a cluster."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ._errors import SimulationError, SinewWarning
from ._jobs import Failure, cores, locate, spread
from ._native import Trainer

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Training:
    """What `train` did."""

    __module__ = "sinew"

    model: Path
    """The model's file, in the cache."""
    poses: int
    """How many poses it is trained on."""
    solved: int
    """How many of them this call solved. The others were stored already."""


def train(
    target: str | os.PathLike[str],
    overrides: Mapping[str, object] | None = None,
    *,
    size: Literal["default", "paper"] = "default",
    cache: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    processes: int | None = None,
    threads: int | None = None,
) -> Training:
    """Precomputes a scene's `subspace` model, in `cache` or else in the `sinew` command's cache.

    The poses go to a Dask `client`, whose workers must see that same folder, or else to so many local
    `processes`. Each has so many `threads`. Poses are stored as they are solved. Those of a job that
    fails are warned of, and solved in this process. The model has the same bits however it was made.
    """
    path = locate(target)
    values = {**(overrides or {}), "solver.method": "subspace"}
    trainer = Trainer(path, values, size, cache, None)
    missing = trainer.missing()
    if missing and trainer.cache:
        folder = trainer.cache.absolute()
        slots = sum(client.nthreads().values()) if client else processes or cores() // (threads or 1)
        shares = max(1, min(slots, missing))
        jobs = {share: partial(_job, path, values, size, folder, share, shares) for share in range(shares)}
        with closing(spread(jobs, client, processes, threads)) as ends:
            for share, end in ends:
                notes = (
                    [f"share {share + 1} of {shares} failed: {end.message}"]
                    if isinstance(end, Failure)
                    else end
                )
                for note in notes:
                    warnings.warn(note, SinewWarning, stacklevel=2)
        if left := trainer.missing():
            note = f"the jobs left {left} poses missing from {folder}, so this process solves them"
            warnings.warn(note, SinewWarning, stacklevel=2)
    model, poses = trainer.finish()
    if model is None:
        raise SimulationError(f"the model could not be stored in {trainer.cache}; give another `cache`")
    return Training(model, poses, missing)


def _job(
    path: Path,
    overrides: Mapping[str, object],
    size: Literal["default", "paper"],
    cache: Path,
    share: int,
    shares: int,
    threads: int,
) -> list[str]:
    return Trainer(path, overrides, size, cache, threads).solve(share, shares)
