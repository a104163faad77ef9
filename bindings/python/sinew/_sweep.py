"""One scene, run many times with different values."""

import itertools
import os
import pickle
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _store
from ._errors import InputError, SinewWarning
from ._jobs import Failure, locate, spread
from ._native import Simulation
from ._overrides import assignments

if TYPE_CHECKING:
    from distributed import Client

Run = Callable[[Simulation], Mapping[str, ArrayLike]]
Variations = Mapping[str, Iterable[object]] | Iterable[Mapping[str, object]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one job of a sweep ended."""

    __module__ = "sinew"

    variation: dict[str, object]
    """The values that set this job apart."""
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    """What `run` returned; by default, each body's last positions."""
    report: dict[str, Any] = field(default_factory=dict, repr=False)
    """The simulation's report, with its warnings."""
    error: str | None = None
    """Why the job failed, if it did. It then has no arrays, report or path."""
    path: Path | None = None
    """Where it is kept."""
    reused: bool = False
    """Whether an earlier sweep had finished it."""


def sweep(
    target: str | os.PathLike[str],
    variations: Variations,
    *,
    overrides: Mapping[str, object] | None = None,
    run: Run | None = None,
    out: str | os.PathLike[str] | None = None,
    size: Literal["default", "paper"] = "default",
    client: "Client | None" = None,
    processes: int | None = None,
    threads: int | None = None,
) -> list[Outcome]:
    """Runs a scene once for each variation, and returns the outcomes in their order.

    `variations` is a list of overrides, or a mapping from keys to lists of values, of which every
    combination is run. `overrides` apply to all. `run` is given each simulation at frame 0, and returns
    arrays by name; by default it steps to the script's last frame, and returns each body's positions.

    Jobs go to a Dask `client`, or else to so many local `processes`, and each has so many `threads`.
    Each is kept in `out` when it ends, by default in `out/NAME-sweep`, and is not run again unless its
    inputs change. Jobs that fail are warned of, and have an `error`.
    """
    path, run = locate(target), run or _to_the_end
    folder = Path("out", f"{path.stem}-sweep") if out is None else Path(out)
    store = _store.Store(folder, path, size, run, _pickled(run))
    listed = _listed(variations)
    merged = [{**(overrides or {}), **variation} for variation in listed]
    files = [store.path(assignments(values)) for values in merged]

    outcomes: dict[int, Outcome] = {}
    for number, file in enumerate(files):
        try:
            if kept := _store.read(file):
                outcomes[number] = Outcome(listed[number], kept.arrays, kept.report, path=file, reused=True)
        except _store.Damaged as damage:
            warnings.warn(str(damage), SinewWarning, stacklevel=2)

    jobs = {n: partial(_job, path, values, size, run) for n, values in enumerate(merged) if n not in outcomes}
    with closing(spread(jobs, client, processes, threads)) as ends:
        for number, end in ends:
            if isinstance(end, Failure):
                outcomes[number] = Outcome(listed[number], error=end.message)
                warnings.warn(
                    f"the job of {listed[number]} failed: {end.message}", SinewWarning, stacklevel=2
                )
            else:
                _store.write(files[number], end)
                outcomes[number] = Outcome(listed[number], end.arrays, end.report, path=files[number])
    return [outcomes[number] for number in range(len(listed))]


def _listed(variations: Variations) -> list[dict[str, object]]:
    if not isinstance(variations, Mapping):
        return [dict(variation) for variation in variations]
    for key, values in variations.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"`{key}` is swept over {values!r}; give a list, or put it in `overrides`")
    return [dict(zip(variations, values, strict=True)) for values in itertools.product(*variations.values())]


def _pickled(run: Run) -> bytes:
    try:
        return pickle.dumps(run)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"`run` cannot be sent to another process: {error}\n"
            "  help: give a function from the top level of a module, or a functools.partial of one"
        ) from error


def _to_the_end(simulation: Simulation) -> Mapping[str, ArrayLike]:
    for _ in range(simulation.frames):
        simulation.step()
    return {body.name: body.positions for body in simulation.bodies}


def _job(
    path: Path, overrides: Mapping[str, object], size: Literal["default", "paper"], run: Run, threads: int
) -> _store.Finished:
    simulation = Simulation.load(path, overrides, size=size, threads=threads)
    returned: object = run(simulation)
    if not isinstance(returned, Mapping):
        raise InputError(f"`run` returned {type(returned).__name__}; return a dict of arrays or numbers")
    arrays = {str(name): np.asarray(value) for name, value in returned.items()}
    for name, array in arrays.items():
        if array.dtype.hasobject:
            raise InputError(f"`run` returned objects as `{name}`; return arrays, numbers or text")
    return _store.Finished(arrays, simulation.report())
