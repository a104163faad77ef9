"""Training that is spread out, against training in one process."""

import warnings
from pathlib import Path

import jobs
import pytest
import sinew
from distributed import Client

BAR = Path(__file__).parents[3] / "scenes/tests/models/bar.toml"


@pytest.fixture(scope="module")
def model(tmp_path_factory: pytest.TempPathFactory) -> bytes:
    """The one that a load trains by itself."""
    cache = tmp_path_factory.mktemp("alone")
    sinew.Simulation.load(BAR, cache=cache, device="cpu").step()
    [file] = cache.iterdir()
    return file.read_bytes()


def test_processes_give_the_same_model_and_it_is_kept(model: bytes) -> None:
    training = sinew.train(BAR, processes=2)
    assert training.model.read_bytes() == model and training.solved == training.poses > 24
    assert sinew.train(BAR) == sinew.Training(training.model, training.poses, solved=0)


def test_a_cluster_gives_the_same_model_although_a_worker_is_killed_midway(
    client: Client, model: bytes, tmp_path: Path
) -> None:
    cache = tmp_path / "shared"
    client.run(jobs.die_at_first_file, cache, workers=[min(client.nthreads())])
    with warnings.catch_warnings():
        # There would be one if this process had to solve any pose itself.
        warnings.simplefilter("error", sinew.SinewWarning)
        training = sinew.train(BAR, cache=cache, client=client)
    assert (tmp_path / "killed").exists() and training.model.read_bytes() == model


def test_the_poses_of_failed_jobs_are_solved_by_the_caller(model: bytes) -> None:
    with pytest.warns(sinew.SinewWarning) as issued:
        training = sinew.train(BAR, processes=1, threads=5000)
    assert "share 1 of 1 failed: `threads` is 5000" in str(issued[0].message)
    assert "this process solves them" in str(issued[1].message) and training.model.read_bytes() == model


def test_there_must_be_somewhere_to_keep_it(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SINEW_CACHE", "off")
    with pytest.raises(sinew.InputError, match="no cache"):
        sinew.train(BAR)
