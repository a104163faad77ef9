"""A sweep's finished jobs on disk, each under a hash of all that decides its result."""

import contextlib
import functools
import hashlib
import inspect
import json
import os
import re
import uuid
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import __version__

REPORT = "report.json"


@dataclass(frozen=True)
class Finished:
    arrays: dict[str, NDArray[Any]]
    report: dict[str, Any]


class Damaged(Exception):
    """A file is there, but is not as it was written."""


class Store:
    def __init__(self, folder: Path, target: Path, size: str, run: object, pickled_run: bytes) -> None:
        self._folder = folder
        self._target = target
        self._digest = functools.cache(_file_digest)
        self._shared = [__version__, size, _source(run), hashlib.sha256(pickled_run).hexdigest()]
        if target.is_file():
            self._shared += self._digests([target])
        else:
            self._shared.append(str(target))
        if target.is_file() and target.suffix == ".toml":
            # Without its zeros, a script in UTF-16 reads as one in UTF-8 does.
            self._shared += self._named_in(target.read_bytes().replace(b"\0", b"").decode(errors="replace"))
        folder.mkdir(parents=True, exist_ok=True)

    def path(self, assignments: list[str]) -> Path:
        inputs = [self._shared, assignments, self._named_in("\n".join(assignments))]
        return self._folder / f"{hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:24]}.npz"

    def _named_in(self, toml: str) -> list[str]:
        """The digests of the files that any quoted text names."""
        quoted = re.findall(r'"([^"\n]+)"', toml) + re.findall(r"'([^'\n]+)'", toml)
        paths = (self._target.parent / text.replace("\\\\", "\\") for text in quoted)
        return self._digests(path for path in paths if os.path.isfile(path))

    def _digests(self, paths: Iterable[Path]) -> list[str]:
        # TetGen and glTF keep a part of a mesh in a second file.
        parts = (
            path.with_suffix(suffix) for path in paths for suffix in (path.suffix, ".node", ".ele", ".bin")
        )
        return [self._digest(part) for part in parts if part.is_file()]


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _source(function: Any) -> str:  # noqa: ANN401
    while isinstance(function, functools.partial):
        function = function.func
    try:
        return inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        # Typed at a prompt, it has none, but its instructions tell one version from another.
        code = getattr(function, "__code__", None)
        return repr(code and (code.co_code, code.co_consts, code.co_names))


def write(path: Path, finished: Finished) -> None:
    """Writes a file that `numpy.load` reads, whole or not at all."""
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with zipfile.ZipFile(partial, "x") as archive:
            archive.writestr(REPORT, json.dumps(finished.report))
            for name, array in finished.arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)
        partial.replace(path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            partial.unlink()


def read(path: Path) -> Finished | None:
    if not path.exists():
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if member := archive.testzip():
                raise ValueError(f"the checksum of {member} is wrong")
            names = [name for name in archive.namelist() if name != REPORT]
            arrays = {name.removesuffix(".npy"): np.load(archive.open(name)) for name in names}
            return Finished(arrays, json.loads(archive.read(REPORT)))
    except (zipfile.BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValueError) as error:
        raise Damaged(f"{path} is damaged ({error}), so its job runs again") from error
