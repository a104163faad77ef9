"""Sweeps, in local processes and on a cluster, with jobs that fail and workers that die."""

from functools import partial
from pathlib import Path

import jobs
import numpy as np
import pytest
import sinew
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal

from scenes import CUBE, advance, cube, fall

GRAVITIES = [1, 2, jobs.DOOMED, 4, 5]
DROPS = {"world.gravity": [[0, -gravity, 0] for gravity in GRAVITIES]}


@pytest.fixture(autouse=True)
def script(apart: None) -> None:
    Path("cube.toml").write_text(CUBE)


def falls(outcomes: list[sinew.Outcome]) -> list[float]:
    return [float(outcome.arrays.get("fall", np.nan)) for outcome in outcomes]


def test_a_grid_gives_what_each_run_alone_does() -> None:
    grid = {"time.frames": range(1, 3), "body.cube.damping": np.array([0.0, 5.0])}
    outcomes = sinew.sweep("cube.toml", grid, overrides={"time.fps": 20})
    assert [tuple(outcome.variation.values()) for outcome in outcomes] == [(1, 0), (1, 5), (2, 0), (2, 5)]
    for outcome in outcomes:
        alone = cube({"time.fps": 20, **outcome.variation})
        advance(alone, alone.frames)
        assert_array_equal(outcome.arrays["cube"], alone.body("cube").positions)
        assert outcome.report["state_hash"] == alone.report()["state_hash"]
        assert outcome.path and outcome.path.parent == Path("out/cube-sweep")
        assert_array_equal(np.load(outcome.path)["cube"], outcome.arrays["cube"])


def test_a_killed_process_loses_only_its_own_job_and_a_rerun_does_only_that(tmp_path: Path) -> None:
    run = partial(jobs.drop, log=tmp_path / "log", deaths=1)
    with pytest.warns(sinew.SinewWarning, match=r"\[0, -3, 0\].*killed by signal 9"):
        first = sinew.sweep("cube.toml", DROPS, run=run, processes=2)
    assert_allclose(falls(first), [fall(-g, 2) for g in (1, 2, np.nan, 4, 5)], atol=1e-4)

    second = sinew.sweep("cube.toml", DROPS, run=run)
    assert_allclose(falls(second), [fall(-g, 2) for g in GRAVITIES], atol=1e-4)
    assert [outcome.reused for outcome in second] == [True, True, False, True, True]
    assert jobs.starts(tmp_path / "log") == [1, 2, 3, 3, 4, 5]


def test_failures_are_told_with_their_causes() -> None:
    with pytest.warns(sinew.SinewWarning) as issued:
        bad, raised = sinew.sweep("cube.toml", [{"time.fsp": 1}, {}], run=jobs.blunder)
    assert bad.error and "did you mean `fps`" in bad.error
    assert raised.error and "ZeroDivisionError" in raised.error and "jobs.py" in raised.error
    assert len(issued) == 2 and not list(Path("out/cube-sweep").iterdir())


def test_a_job_runs_again_when_its_mesh_changes_or_its_file_is_damaged() -> None:
    Path("tet.toml").write_text('time.frames = 1\n[[body]]\nmesh = "tet.mesh"')
    medit = "MeshVersionFormatted 2\nDimension 3\nVertices 4\n0 0 0 0\n{} 0 0 0\n0 1 0 0\n0 0 1 0\nTetrahedra 1\n1 2 3 4 0\nEnd\n"
    for length in (1, 2):
        Path("tet.mesh").write_text(medit.format(length))
        [outcome] = sinew.sweep("tet.toml", [{}])
        assert outcome.arrays["tet"][1, 0] == pytest.approx(length)
    assert outcome.path
    stored = outcome.path.read_bytes()
    outcome.path.write_bytes(stored.replace(b'"complete": true', b'"complete": null'))
    with pytest.warns(sinew.SinewWarning, match="damaged"):
        [again] = sinew.sweep("tet.toml", [{}])
    assert again.report["complete"] and not again.reused


def test_mistakes_are_refused_before_any_job() -> None:
    with pytest.raises(sinew.InputError, match="no file `cub.toml`"):
        sinew.sweep("cub.toml", DROPS)
    with pytest.raises(sinew.InputError, match="give a list"):
        sinew.sweep("cube.toml", {"solver.method": "ipc"})
    with pytest.raises(sinew.InputError, match="top level of a module"):
        sinew.sweep("cube.toml", DROPS, run=lambda _: {})
    with pytest.raises(sinew.InputError, match="`processes` is 0"):
        sinew.sweep("cube.toml", DROPS, processes=0)


def test_a_cluster_finishes_although_a_worker_is_killed_midway(client: Client, tmp_path: Path) -> None:
    run = partial(jobs.drop, log=tmp_path / "log", deaths=1)
    outcomes = sinew.sweep("cube.toml", DROPS, run=run, client=client)
    assert_allclose(falls(outcomes), [fall(-g, 2) for g in GRAVITIES], atol=1e-4)
    starts = jobs.starts(tmp_path / "log")
    assert starts.count(jobs.DOOMED) == 2
    assert all(outcome.reused for outcome in sinew.sweep("cube.toml", DROPS, run=run, client=client))
    assert jobs.starts(tmp_path / "log") == starts


def test_a_job_that_kills_every_worker_loses_no_other(client: Client, tmp_path: Path) -> None:
    with pytest.warns(sinew.SinewWarning, match="KilledWorker"):
        outcomes = sinew.sweep(
            "cube.toml", DROPS, run=partial(jobs.drop, log=tmp_path / "log", deaths=99), client=client
        )
    assert_allclose(falls(outcomes), [fall(-g, 2) for g in (1, 2, np.nan, 4, 5)], atol=1e-4)
