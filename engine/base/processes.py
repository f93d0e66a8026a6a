"""Spread long runs of small fits over this computer's processes.

A small fit spends most of its time in Python, which runs only one thread at a time.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress
from typing import Any

from engine.base.messages import InputError
from engine.base.work import CORES, advance, run_serially

MOST_WORKERS = 8  # each loads the engine, which takes some hundred megabytes
IDLE_SECONDS = 30  # after which a worker ends by itself, should its parent have been killed


class Processes:
    """An executor that runs work in new processes on this computer."""

    least_seconds = 30.0  # they take several seconds to start

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply `function` to every item, and return the results in order."""
        results: dict[int, Any] = {}
        # Lack of memory is the usual cause, so after a loss half as many processes carry on.
        for workers in (most := min(CORES, MOST_WORKERS), max(1, most // 2)):
            with suppress(BrokenExecutor):
                _fill(results, function, items, workers)
                return [results[number] for number in range(len(items))]
        raise InputError(
            "A helper process was stopped, most likely for lack of memory. Close other "
            "programs, or use smaller samples."
        )


def _fill(results: dict[int, Any], function: Callable, items: Sequence[Any], workers: int) -> None:
    """Compute the items that `results` lacks, in a new pool of processes."""
    # Unlike the standard library's, these workers take closures and rerun no user's script.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=IDLE_SECONDS)
    try:
        futures = {
            pool.submit(run_serially, function, [item]): number
            for number, item in enumerate(items)
            if number not in results
        }
        while futures:
            advance(len(results) / len(items))
            done = wait(futures, timeout=0.1).done
            for future in sorted(done, key=lambda future: future.exception() is not None):
                [results[futures.pop(future)]] = future.result()
    finally:
        pool.shutdown(kill_workers=True)
