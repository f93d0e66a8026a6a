"""Bandwidth search plus fit, beside the peers on the same data.

Run: python -m benchmarks.peers [--rows 1000 5000] [--kernel gaussian] [--fixed] [--multiscale]
Add --others pygwrx gwlearn for those two, which must be installed by hand.
"""

import argparse
import contextlib
import io
import warnings
from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, surfaces
from simulations.common import load_points, machine, timed

Options = argparse.Namespace
Result = tuple[object, float]  # the bandwidth and the AICc


def ours(data: gwatlas.Dataset, options: Options) -> Result:
    """Search, fit and test with GW Atlas, and return the bandwidth and the AICc."""
    family = "multiscale" if options.multiscale else "gwr"
    fit = gwatlas.fit(
        data, **MODEL, family=family, kernel=options.kernel, adaptive=not options.fixed
    )
    assert len(fit.local) == len(data.frame)
    bandwidth = fit.summary["bandwidth"]
    return list(bandwidth.values()) if options.multiscale else bandwidth, fit.summary["aicc"]


def _arrays(data: gwatlas.Dataset) -> list[np.ndarray]:
    """Return the coordinates, the response and the predictors as arrays."""
    return [data.frame[names].to_numpy() for names in (["east", "north"], ["outcome"], PREDICTORS)]


def mgwr(data: gwatlas.Dataset, options: Options, jobs: int) -> Result:
    """Search and fit with mgwr, and return the bandwidth and the AICc."""
    from mgwr.gwr import GWR, MGWR
    from mgwr.sel_bw import Sel_BW

    points, y, x = _arrays(data)
    settings = {"kernel": options.kernel, "fixed": options.fixed, "n_jobs": jobs}
    if not options.multiscale:
        bandwidth = Sel_BW(points, y, x, **settings).search()
        return bandwidth, GWR(points, y, x, bandwidth, **settings).fit().aicc
    y, x = y - y.mean(), (x - x.mean(axis=0)) / x.std(axis=0)
    with contextlib.redirect_stderr(io.StringIO()):
        selector = Sel_BW(points, y, x, multi=True, **settings)
        return selector.search(), MGWR(points, y, x, selector, **settings).fit().aicc


def pygwrx(data: gwatlas.Dataset, options: Options) -> Result:
    """Search and fit with pygwrx, and return the bandwidth and the AICc."""
    from pygwrx import GWR

    points, y, x = _arrays(data)
    model = GWR(options.kernel, "aicc", adaptive=not options.fixed)
    model.fit(x, y[:, 0], points, compute_hat_matrix=False)
    return model.bandwidth_, model.diagnostics_["aicc"]


def gwlearn(data: gwatlas.Dataset, options: Options) -> Result:
    """Run only the search with gwlearn, which already takes longest."""
    from gwlearn.linear_model import GWLinearRegression
    from gwlearn.search import BandwidthSearch

    frame = data.frame.reset_index(drop=True)
    search = BandwidthSearch(GWLinearRegression, fixed=options.fixed, kernel=options.kernel)
    points = gpd.GeoSeries.from_xy(frame["east"], frame["north"])
    search.fit(frame[PREDICTORS], frame["outcome"], points)
    return search.optimal_bandwidth_, search.scores_.min()


def _compare(data: gwatlas.Dataset, peers: dict[str, Callable], options: Options) -> None:
    """Time each peer, and ourselves before and after each, since a shared machine's pace drifts."""
    rows, run_ours, results = len(data.frame), partial(ours, data, options), {}
    runs = [timed(run_ours) for _ in range(5)]
    for name, program in peers.items():
        is_short = rows <= 1000 and not options.multiscale and "mgwr" in name
        results[name] = timed(partial(program, data, options), 3 if is_short else 1)
        runs += [timed(run_ours) for _ in range(5)]
    times = [seconds for seconds, _ in runs]
    median = float(np.median(times))
    for name, (seconds, (bandwidth, aicc)) in (
        {"GW Atlas": (median, runs[0][1])} | results
    ).items():
        print(
            f"{rows:6} {name:<16} {seconds:8.3f} s {seconds / median:7.1f} ×"
            f"  AICc {aicc:.3f}  bandwidth {np.round(bandwidth, 4)}"
        )
    print(f"Our {len(times)} runs took {min(times):.3f} to {max(times):.3f} s.", flush=True)


def main() -> None:
    """Print one line for each program and size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1000, 5000])
    parser.add_argument("--kernel", default="bisquare")
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, -1], help="mgwr's n_jobs")
    others = {"pygwrx": pygwrx, "gwlearn": gwlearn}
    parser.add_argument("--others", nargs="+", choices=others, default=[])
    for flag in ("--fixed", "--multiscale"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    peers: dict[str, Callable] = {
        f"mgwr, n_jobs={jobs}": partial(mgwr, jobs=jobs) for jobs in options.jobs
    }
    peers |= {name: others[name] for name in options.others}
    warnings.simplefilter("ignore")
    print(machine())
    for program in (ours, *peers.values()):
        program(load_points(surfaces(200)), options)  # compile and start workers off the clock
    for rows in options.rows:
        _compare(load_points(surfaces(rows)), peers, options)


if __name__ == "__main__":
    main()
