"""Independent jobs, on a Dask cluster or in local processes, where one's end costs no other."""

import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from ._errors import Error, InputError
from ._native import gallery

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")
# It can be pickled, and is told how many threads it may use.
Job = Callable[[int], Result]


@dataclass(frozen=True)
class Failure:
    """Why a job has no result."""

    message: str


def spread(
    jobs: Mapping[int, Job[Result]], client: "Client | None", processes: int | None, threads: int | None
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Yields each job's number and its end, as that comes. Closing the generator stops the rest."""
    for name, count in (("processes", processes), ("threads", threads)):
        if count is not None and count < 1:
            raise InputError(f"`{name}` is {count}; give 1 or more, or None")
    if client is None:
        processes = min(processes or max(cores() // (threads or 1), 1), max(len(jobs), 1))
        return _in_processes(jobs, processes, threads or max(cores() // processes, 1))
    if processes is not None:
        raise InputError("a cluster has its own workers; give `client` or `processes`, not both")
    # Dask gives a task one core, unless its user has arranged otherwise.
    return _on_cluster(jobs, client, threads or 1)


def locate(target: str | os.PathLike[str]) -> Path:
    """A gallery scene's name, or a path that holds in any working directory."""
    path = Path(target)
    if path.is_file():
        return path.absolute()
    if str(path) not in gallery():
        raise InputError(f"there is no file `{path}`\n  help: give a path, or one of {', '.join(gallery())}")
    return path


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _attempt(job: Job[Result], threads: int) -> Result | Failure:
    try:
        return job(threads)
    except Error as error:
        return Failure(str(error))
    except Exception:  # noqa: BLE001 (it is reported)
        return Failure(traceback.format_exc().rstrip())


def _serve(job: Job[object], threads: int, pipe: Connection) -> None:
    # Ctrl-C reaches every process of the terminal, and the parent is the one to act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe.send(_attempt(job, threads))


def _in_processes(
    jobs: Mapping[int, Job[Result]], processes: int, threads: int
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Starts a process for each job, since the standard pools break when one worker is killed."""
    context = multiprocessing.get_context("spawn")
    waiting = list(reversed(list(jobs)))
    running: dict[Connection, tuple[int, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < processes:
                number = waiting.pop()
                receiver, sender = context.Pipe(duplex=False)
                started = context.Process(target=_serve, args=(jobs[number], threads, sender), daemon=True)
                started.start()
                sender.close()
                running[receiver] = (number, started)
            pipe = cast(Connection, wait(list(running))[0])
            number, process = running[pipe]
            end = _receive(pipe, process)
            del running[pipe]
            yield number, cast("Result | Failure", end)
    finally:
        for pipe, (_, process) in running.items():
            process.kill()
            process.join()
            pipe.close()


def _receive(pipe: Connection, process: BaseProcess) -> object:
    try:
        return pipe.recv()
    except (EOFError, OSError):
        process.join()
        status = process.exitcode or 0
        if status < 0:
            return Failure(f"its process was killed by signal {-status}; it may have run out of memory")
        return Failure(
            f"its process ended with status {status}, and said why on standard error\n  help: a script"
            ' calls this under `if __name__ == "__main__":`, and a notebook takes `run` from a module'
        )
    finally:
        pipe.close()
        process.join()


def _on_cluster(
    jobs: Mapping[int, Job[Result]], client: "Client", threads: int
) -> Generator[tuple[int, Result | Failure], None, None]:
    # Dask gives a job up after a few workers have died with it, even if it was only queued there
    # behind the culprit. So each such job gets one more turn, alone.
    suspects: list[int] = []
    yield from _submit(jobs, client, threads, suspects.append)
    for number in suspects:
        yield from _submit({number: jobs[number]}, client, threads, None)


def _submit(
    jobs: Mapping[int, Job[Result]], client: "Client", threads: int, defer: Callable[[int], None] | None
) -> Generator[tuple[int, Result | Failure], None, None]:
    from distributed import KilledWorker, as_completed

    numbers = {client.submit(_attempt, job, threads, pure=False): number for number, job in jobs.items()}
    try:
        for future in as_completed(list(numbers), loop=client.loop):
            try:
                end = future.result()
            except Exception as error:  # noqa: BLE001 (it is reported)
                if defer and isinstance(error, KilledWorker):
                    defer(numbers.pop(future))
                    continue
                end = Failure(f"{type(error).__name__}: {error}")
            # The cluster need not hold it any longer, nor make it again if its worker dies.
            future.release()
            yield numbers.pop(future), end
    finally:
        if numbers and client.status == "running":
            client.cancel(list(numbers))
