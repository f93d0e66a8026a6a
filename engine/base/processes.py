"""Spread long runs of small fits over this computer's processes.

A small fit spends most of its time in Python, which runs only one thread at a time.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, wait
from typing import Any

from engine.base.messages import InputError
from engine.base.work import CORES, advance, in_place

MOST_WORKERS = 8  # each loads the engine, which takes some hundred megabytes
IDLE_SECONDS = 30  # after which a worker ends by itself, should its parent have been killed


class Processes:
    """New processes as a place to send work to."""

    least_seconds = 30.0  # they take several seconds to start

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to every item, and return the results in order."""
        # Unlike the standard library's, these workers take closures and rerun no user's script.
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(min(CORES, MOST_WORKERS), timeout=IDLE_SECONDS)
        try:
            futures = [pool.submit(in_place, function, [item]) for item in items]
            results: list[Any] = []
            while (done := len(results)) < len(items):
                advance(done / len(items))
                if wait([futures[done]], timeout=0.1).done:
                    results += futures[done].result()
            return results
        except BrokenExecutor as error:
            raise InputError(
                "A helper process was stopped, most likely for lack of memory. Close other "
                "programs, or use smaller samples."
            ) from error
        finally:
            pool.shutdown(kill_workers=True)
