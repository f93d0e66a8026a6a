"""Work on threads: its order, its errors, its progress and Cancel."""

import gc
import threading
import time
import weakref

import numpy as np
import pytest

from engine.base import work
from engine.base.work import Cancelled, Progress, on_threads, stage, watched


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(work, "CORES", 4)


def test_every_thread_works_and_the_results_keep_their_order():
    together, progress = threading.Barrier(4, timeout=30), Progress()

    def square(number):
        together.wait()
        return on_threads(lambda own: own * number, [number, 1])[0]

    with watched(progress), stage("Squares", 0.2, 0.6):
        assert on_threads(square, range(40)) == [number**2 for number in range(40)]
        assert progress.fraction == pytest.approx(0.6)


def test_the_earliest_item_gives_the_error_and_the_rest_are_not_started():
    started = []

    def fail(number):
        started.append(number)
        time.sleep(0.05 if number == 0 else 0)
        raise ValueError(number)

    with pytest.raises(ValueError, match=r"^0$"):
        on_threads(fail, range(100))
    assert len(started) <= 4


def test_cancel_stops_every_thread():
    progress, done = Progress(), []

    def cancel(number):
        progress.stop.set()
        done.append(number)

    with watched(progress), pytest.raises(Cancelled):
        on_threads(cancel, range(100))
    assert len(done) <= 4


def test_failed_work_frees_its_arrays_without_the_collector():
    made = []

    def fail(_):
        array = np.ones(3)
        made.append(weakref.ref(array))
        raise ValueError

    gc.disable()
    try:
        try:
            on_threads(fail, range(8))
        except ValueError:
            assert any(own() is not None for own in made)
        assert all(own() is None for own in made)
    finally:
        gc.enable()
