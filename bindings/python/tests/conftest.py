"""Keeps the tests out of the user's cache and folders, and gives them a cluster."""

from collections.abc import Iterator
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, LocalCluster


@pytest.fixture(autouse=True)
def apart(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SINEW_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def client(tmp_path: Path, apart: None) -> Iterator[Client]:
    """Two workers, which Dask restarts when they die. Nothing listens beyond this machine."""
    # Even with no dashboard, the scheduler serves HTTP, by default on a fixed port.
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1, "temporary-directory": str(tmp_path)}),
        LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs=scheduler,
            n_workers=2,
            threads_per_worker=1,
        ) as cluster,
        Client(cluster) as client,
    ):
        own = psutil.Process()
        sockets = [one for process in (own, *own.children()) for one in process.net_connections()]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        yield client
