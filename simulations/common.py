"""What the seeded simulations and the benchmarks share."""

import os
import platform
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gwatlas
from engine.base.work import CORES, run_serially

warnings.simplefilter("ignore", gwatlas.Caution)


@cache
def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(CORES, get_context("spawn"))


def repeated(trial: Callable[[int], dict[str, Any]], times: int) -> pd.DataFrame:
    """Run a trial with each seed, a process to a core, and return a row for each."""
    seeds = [[seed] for seed in range(times)]
    return pd.DataFrame([row for [row] in _pool().map(partial(run_serially, trial), seeds)])


def show(rows: dict[Any, Any]) -> None:
    """Print one row for each case."""
    print(pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format), flush=True)


def load_points(table: pd.DataFrame, **keywords: Any) -> gwatlas.Dataset:
    """Load a table whose coordinates are `east` and `north`."""
    return gwatlas.load(tables=[table], x="east", y="north", crs="planar", **keywords)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median time in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return float(np.median(times)), result


def machine() -> str:
    """Describe the computer."""
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
