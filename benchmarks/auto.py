"""The time that `family="auto"` takes, with and without an effect that varies.

Run: python -m benchmarks.auto
"""

from functools import partial

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, surfaces
from simulations.common import load_points, machine, timed

if __name__ == "__main__":
    print(machine())
    find = partial(gwatlas.fit, **MODEL, family="auto")
    find(load_points(surfaces(200)))
    for rows in (35, 514):
        varying = surfaces(rows)
        departures = [(varying[f"effect_{name}"] - 1) * varying[name] for name in PREDICTORS]
        constant = varying.assign(outcome=varying["outcome"] - sum(departures))
        for name, table in {"steady": constant, "varying": varying}.items():
            seconds, fit = timed(partial(find, load_points(table)), 3)
            tried = len(fit.tables["comparison"])
            print(f"{rows} rows, {name} effects: {seconds:.2f} s for {tried} models ({fit.title})")
