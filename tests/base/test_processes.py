"""Helper processes give what the threads give, and none is left behind."""

import os
import threading
import time

import pandas as pd
import psutil
import pytest

import gwatlas
from engine.base.processes import Processes
from engine.base.work import Cancelled, Progress, watched
from tests.support import load_points, synthetic


def test_a_design_study_is_the_same_on_processes(monkeypatch):
    data, model = load_points(synthetic(60, 1)), {"response": "outcome", "predictors": ["a", "b"]}
    threaded = gwatlas.design_study(data, **model, sizes=[20, 30], replicates=15)
    sent, send = [], Processes.map
    monkeypatch.setattr(Processes, "least_seconds", 0.0)
    monkeypatch.setattr(Processes, "map", lambda *given: (sent.append(1), send(*given))[1])
    helped = gwatlas.design_study(data, **model, sizes=[20, 30], replicates=15)
    assert sent
    pd.testing.assert_frame_equal(helped, threaded, rtol=1e-10)
    alone = gwatlas.design_study(data, **model, sizes=[30], replicates=2)
    both = gwatlas.design_study(data, **model, sizes=[20, 30], replicates=2)
    pd.testing.assert_frame_equal(both.loc[[30]], alone)


def test_cancel_ends_the_workers(tmp_path):
    progress = Progress()

    def linger(_):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    def cancel():
        while not any(tmp_path.iterdir()):
            time.sleep(0.05)
        progress.stop.set()

    threading.Thread(target=cancel, daemon=True).start()
    with watched(progress), pytest.raises(Cancelled):
        Processes().map(linger, range(20))
    assert not any(psutil.pid_exists(int(path.name)) for path in tmp_path.iterdir())


def test_cancel_is_heard_between_quick_items(tmp_path):
    progress = Progress()

    def mark(number):
        (tmp_path / str(number)).touch()
        time.sleep(0.02)

    def cancel():
        while not (tmp_path / "50").exists():
            time.sleep(0.01)
        progress.stop.set()

    threading.Thread(target=cancel, daemon=True).start()
    with watched(progress), pytest.raises(Cancelled):
        Processes().map(mark, range(1000))
    assert not (tmp_path / "999").exists()


def test_a_lost_worker_gets_a_message():
    with pytest.raises(gwatlas.InputError, match="helper process was stopped"):
        Processes().map(os._exit, [1, 1])


def test_a_lost_worker_costs_only_what_was_unfinished(tmp_path):
    def square(number):
        with (tmp_path / "begun").open("a") as file:
            print(number, file=file)
        if number == 15 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        time.sleep(0.02)
        return number**2

    assert Processes().map(square, range(20)) == [number**2 for number in range(20)]
    assert 21 <= len((tmp_path / "begun").read_text().split()) < 35
