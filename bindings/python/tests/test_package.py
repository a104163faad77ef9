"""The package as it is installed."""

import doctest
import tomllib
from importlib import metadata
from pathlib import Path

import sinew


def test_the_docstring_runs() -> None:
    results = doctest.testmod(sinew)
    assert results.attempted and not results.failed


def test_it_ships_its_types() -> None:
    files = {file.name for file in metadata.files("sinew") or []}
    assert {"py.typed", "_native.pyi"} <= files and metadata.version("sinew") == sinew.__version__


def test_both_ways_to_build_it_agree() -> None:
    folders = Path(__file__).parents
    own, root = (tomllib.loads((folders[up] / "pyproject.toml").read_text()) for up in (1, 3))
    del root["tool"]["maturin"]["manifest-path"], root["tool"]["maturin"]["python-source"]
    assert own == root
