"""A Dask cluster of two processes on this computer gives what the threads give."""

import os
import signal as signals
import subprocess
import sys

import pandas as pd
import pytest
from distributed import LocalCluster

import gwatlas
from engine.base import cluster as module
from engine.base.cluster import connected
from engine.base.work import Progress, parallel_map, watched
from gwatlas.command import main
from tests.dashboard.driver import ROOT, free_port
from tests.support import fit_points, load_points, synthetic

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
MODEL = {"response": "outcome", "predictors": ["a", "b"]}


@pytest.fixture(scope="module")
def address():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local:
        yield local.scheduler_address


@pytest.fixture
def sent(monkeypatch):
    """Sends even the shortest work, and lists how many items each call had."""
    calls, send = [], module.Cluster.map
    monkeypatch.setattr(module.Cluster, "least_seconds", 0.0)
    monkeypatch.setattr(
        module.Cluster, "map", lambda *given: (calls.append(len(given[2])), send(*given))[1]
    )
    return calls


def results():
    small = fit_points(synthetic(40, seed=0, slope=3))
    study = gwatlas.design_study(load_points(synthetic(60, 1)), **MODEL, sizes=[30], replicates=12)
    return [
        fit_points(synthetic(2600, seed=0, slope=9)).local,
        small.diagnostics.bootstrap.table,
        pd.DataFrame(small.diagnostics.held_out.predicted),
        study,
    ]


def test_blocks_and_replicates_equal_the_threaded_ones(address, sent):
    with connected(address):
        remote = results()
    assert len(sent) >= 6
    for theirs, ours in zip(remote, results(), strict=True):
        pd.testing.assert_frame_equal(theirs, ours, rtol=1e-10)


def test_the_command_takes_a_scheduler(address, sent, tmp_path):
    synthetic(30, seed=0).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "a.toml").write_text(
        'format = 1\ndata = {tables = "t.csv", x = "east", y = "north", crs = "planar"}\n'
        'model = {response = "outcome", predictors = ["a"]}\nexport = {pictures = []}'
    )
    flags = ["--out", str(tmp_path), "--scheduler", address]
    assert main(["run", str(tmp_path / "a.toml"), *flags]) == 0
    assert sent


def test_a_message_from_a_worker_arrives_as_it_is(address, sent):
    with connected(address), pytest.raises(gwatlas.InputError, match="No response is chosen"):
        parallel_map(lambda number: number and gwatlas.fit(None), range(3))


def test_a_worker_may_die(address, sent, tmp_path):
    data, home, mark = load_points(synthetic(50, seed=0)), os.getpid(), tmp_path / "died"

    def fit(bandwidth):
        if bandwidth == 30 and os.getpid() != home and not mark.exists():
            mark.touch()
            os._exit(1)
        return gwatlas.fit(data, **MODEL, bandwidth=bandwidth).summary["aicc"]

    with connected(address):
        remote = parallel_map(fit, range(20, 40))
    assert mark.exists()
    assert remote == pytest.approx(parallel_map(fit, range(20, 40)), rel=1e-12)


def test_a_cluster_with_no_workers_or_no_scheduler_is_explained(sent, monkeypatch):
    monkeypatch.setattr(module, "TIMEOUT_SECONDS", 1.0)
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        closed = empty.scheduler_address
        with connected(closed), watched(progress := Progress()):
            assert parallel_map(abs, [-1, -2, -3]) == [1, 2, 3]
        assert "this computer is doing the work" in progress.notices[0]
    with pytest.raises(gwatlas.InputError, match="No Dask scheduler"), connected(closed):
        pass


@pytest.mark.parametrize("signal", ["SIGKILL", "SIGSTOP"])
def test_work_is_finished_here_when_the_scheduler_dies_or_hangs(signal, sent, monkeypatch):
    monkeypatch.setattr(module, "TIMEOUT_SECONDS", 5.0)
    port, home, done_here = free_port(), os.getpid(), []
    code = (
        "import time, distributed\n"
        f"with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, "
        f"protocol='tcp', scheduler_port={port}, **{LOOPBACK}):\n"
        "    print(flush=True)\n    time.sleep(600)"
    )

    def square(number):
        if os.getpid() == home:
            done_here.append(number)
        elif number == 30:
            os.kill(os.getpid(), getattr(signals, signal))
        return number**2

    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as scheduler:
        try:
            scheduler.stdout.readline()
            with connected(f"tcp://127.0.0.1:{port}"), watched(progress := Progress()):
                for _ in range(2):
                    assert parallel_map(square, range(40)) == [n**2 for n in range(40)]
        finally:
            scheduler.kill()
    assert done_here.count(30) == 2
    assert ["cluster stopped answering" in notice for notice in progress.notices] == [True]
