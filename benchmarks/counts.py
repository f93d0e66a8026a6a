"""Poisson bandwidth search plus fit, beside mgwr on the same data.

Run: python -m benchmarks.counts [--rows 1000 5000] [--jobs 1 -1]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import gammaln, xlogy

import gwatlas
from benchmarks.common import PREDICTORS, surfaces
from simulations.common import load_points, machine, timed

SETTINGS = {"response": "cases", "predictors": PREDICTORS, "exposure": "expected"}


def counts(rows: int) -> gwatlas.Dataset:
    """Return Poisson counts whose effects are a fifth of those of `surfaces`."""
    table, random = surfaces(rows), np.random.default_rng(1)
    effects = table[[f"effect_{name}" for name in PREDICTORS]].to_numpy()
    eta = 0.2 * (table["east"] + (effects * table[PREDICTORS].to_numpy()).sum(axis=1))
    table["expected"] = random.uniform(5, 25, rows)
    return load_points(table.assign(cases=random.poisson(table["expected"] * np.exp(eta))))


def ours(data: gwatlas.Dataset, **settings: float) -> tuple[float, float]:
    """Search, fit and test every coefficient, and return the bandwidth and the AICc."""
    fit = gwatlas.fit(data, family="poisson", **SETTINGS, **settings)
    assert len(fit.local) == len(data.frame)
    return fit.summary["bandwidth"], fit.summary["aicc"]


def mgwr(data: gwatlas.Dataset, jobs: int) -> tuple[float, float]:
    """Search and fit with mgwr at its own tolerance, and return the bandwidth and the AICc.

    The AICc gets the saturated log-likelihood that mgwr leaves out.
    """
    from mgwr.gwr import GWR
    from mgwr.sel_bw import Sel_BW
    from spglm.family import Poisson

    columns = (["east", "north"], ["cases"], PREDICTORS, ["expected"])
    points, y, x, exposure = (data.frame[names].to_numpy(float) for names in columns)
    settings = {"family": Poisson(), "offset": exposure, "n_jobs": jobs}
    bandwidth = Sel_BW(points, y, x, **settings).search()
    saturated = np.sum(xlogy(y, y) - y - gammaln(y + 1))
    return bandwidth, GWR(points, y, x, bandwidth, **settings).fit().aicc - 2 * saturated


def clocked(work: Callable[[], tuple[float, float]]) -> tuple[float, float, tuple[float, float]]:
    """Return wall-clock seconds, CPU seconds (which other load hardly sways) and the result."""
    start = time.process_time()
    seconds, result = timed(work)
    return seconds, time.process_time() - start, result


def main() -> None:
    """Print one line for each program and size. Ours is timed before and after each of mgwr's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1000, 5000])
    parser.add_argument("--jobs", type=int, nargs="*", default=[1, -1], help="mgwr's n_jobs")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(machine())
    peers = {f"mgwr, n_jobs={jobs}": partial(mgwr, jobs=jobs) for jobs in options.jobs}
    for program in (ours, *peers.values()):
        program(counts(200))  # compile and start workers off the clock
    for rows in options.rows:
        data, results = counts(rows), {}
        runs = [clocked(partial(ours, data)) for _ in range(3)]
        for name, program in peers.items():
            results[name] = clocked(partial(program, data))
            runs += [clocked(partial(ours, data)) for _ in range(3)]
        median, median_cpu = np.median([run[:2] for run in runs], axis=0)
        results = {"GW Atlas": (median, median_cpu, runs[0][2])} | results
        for name, (seconds, cpu, (bandwidth, aicc)) in results.items():
            converged = ours(data, bandwidth=bandwidth)[1]
            print(
                f"{rows:6} {name:<16} {seconds:8.3f} s {seconds / median:6.1f} ×  CPU {cpu:.3f} s"
                f"  AICc {aicc:.3f}"
                f"  bandwidth {bandwidth:.0f} (converged there: {converged:.3f})",
                flush=True,
            )


if __name__ == "__main__":
    main()
