"""A real Dask scheduler and two workers on loopback, each with a cache and a working folder of its own."""

import socket

import pytest

from harness import InputError
from harness.runner import cluster

pytest.importorskip("distributed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(workshop):
    address = f"tcp://127.0.0.1:{free_port()}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    workshop.start("dask", "scheduler", "--port", address.rpartition(":")[2], *quiet, cache="scheduler")
    workers = {}
    for name in ("one", "two"):
        (home := workshop.folder / name).mkdir()
        options = [*quiet, "--nthreads", 1, "--no-nanny", "--local-directory", home]
        worker = workshop.start("dask", "worker", address, *options, cache=f"{name}/cache", cwd=home)
        workers[worker.pid] = worker

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) == 0

    workshop.wait_for(is_listening)
    process = workshop.bench("--scheduler", address, "--out", "remote")
    victim = workshop.waiting_worker()
    (workshop.folder / "slow.py").rename(workshop.folder / "away")  # the workers have it from the tasks alone
    workers[victim.ppid()].kill()
    workshop.wait_for(lambda: workshop.is_gone(victim))
    workshop.open_gate()
    _, err = process.communicate(timeout=180)
    assert (process.returncode, "Traceback" in err) == (0, False), err
    assert len(workshop.encoders(200)) == 2
    assert not list(workshop.folder.glob("cache/pictures/*/*"))

    (workshop.folder / "away").rename(workshop.folder / "slow.py")
    assert workshop.bench("--jobs", 0, "--out", "local", cache="local-cache").wait(120) == 0
    assert workshop.results("remote") == workshop.results("local")


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
        cluster.ClusterPool(f"tcp://127.0.0.1:{free_port()}")


def test_a_malformed_address_ends_without_a_traceback(workshop):
    process = workshop.bench("--scheduler", "127.0.0.1")
    _, err = process.communicate(timeout=120)
    assert (process.returncode, err.count("\n")) == (2, 1)
    assert "missing port" in err
