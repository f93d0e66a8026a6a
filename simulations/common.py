"""What the seeded simulations share."""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from typing import Any

import pandas as pd

import gwatlas
from engine.base.work import CORES, in_place

warnings.simplefilter("ignore", gwatlas.Caution)


@cache
def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(CORES, get_context("spawn"))


def repeated(trial: Callable[[int], dict[str, Any]], times: int) -> pd.DataFrame:
    """Run a trial with each seed, a process to a core, and return a row for each."""
    seeds = [[seed] for seed in range(times)]
    return pd.DataFrame([row for [row] in _pool().map(partial(in_place, trial), seeds)])


def show(rows: dict[Any, Any]) -> None:
    """Print one row for each case."""
    print(pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format), flush=True)
