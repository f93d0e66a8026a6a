"""GWR bandwidth search plus fit, beside mgwr on the same data.

Run: python -m benchmarks.gwr [--rows 1000 5000] [--kernel gaussian] [--fixed]
"""

import argparse
from functools import partial

import pandas as pd

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, load_points, machine, surfaces, timed


def ours(table: pd.DataFrame, kernel: str, adaptive: bool) -> tuple[float, float]:
    """Load, search, fit and test; return the bandwidth and AICc."""
    fit = gwatlas.fit(load_points(table), **MODEL, kernel=kernel, adaptive=adaptive)
    assert len(fit.local) == len(table)
    return fit.summary["bandwidth"], fit.summary["aicc"]


def mgwr(table: pd.DataFrame, kernel: str, adaptive: bool, jobs: int) -> tuple[float, float]:
    """Do the same with mgwr."""
    from mgwr.gwr import GWR
    from mgwr.sel_bw import Sel_BW

    arrays = [table[names].to_numpy() for names in (["east", "north"], ["outcome"], PREDICTORS)]
    settings = {"kernel": kernel, "fixed": not adaptive, "n_jobs": jobs}
    bandwidth = Sel_BW(*arrays, **settings).search()
    return bandwidth, GWR(*arrays, bandwidth, **settings).fit().aicc


def main() -> None:
    """Print one line for each program and size."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[1000, 5000])
    parser.add_argument("--kernel", default="bisquare")
    parser.add_argument("--fixed", action="store_true")
    options = parser.parse_args()
    setting = (options.kernel, not options.fixed)
    peers = {"mgwr, 1 job": partial(mgwr, jobs=1), "mgwr, all cores": partial(mgwr, jobs=-1)}
    print(machine())
    for program in (ours, *peers.values()):
        program(surfaces(200), *setting)  # compile, import and start workers off the clock
    print(f"{'rows':>6} {'program':<16} {'seconds':>8} {'ratio':>6} {'bandwidth':>9} {'AICc':>11}")
    for rows in options.rows:
        table = surfaces(rows)
        for name, program in {"GW Atlas": ours, **peers}.items():
            seconds, (bandwidth, aicc) = timed(
                partial(program, table, *setting), 3 if program is ours else 1
            )
            if program is ours:
                own = seconds
            ratio = seconds / own
            print(f"{rows:6} {name:<16} {seconds:8.3f} {ratio:6.1f} {bandwidth:9.4g} {aicc:11.3f}")


if __name__ == "__main__":
    main()
