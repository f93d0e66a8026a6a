"""The time of the panel models, with four predictors over ten periods.

Run: python -m benchmarks.panels
"""

from functools import partial

import numpy as np
import pandas as pd

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, surfaces
from simulations.common import load_points, machine, timed

SIZES, PERIODS = (35, 514, 3000), 10


def years(districts: int) -> pd.DataFrame:
    """Return a panel of the same points in every period, each with its own district effect."""
    random, places = np.random.default_rng(1), surfaces(districts).rename_axis("code")
    places["level"] = random.normal(size=districts)
    table = pd.concat([places.assign(year=2010 + year) for year in range(PERIODS)]).reset_index()
    table[PREDICTORS] = x = random.normal(size=(len(table), len(PREDICTORS)))
    signal = np.vecdot(x, table.filter(like="effect_").to_numpy())
    return table.assign(outcome=table["level"] + signal + random.normal(size=len(table)))


if __name__ == "__main__":
    print(machine())
    for size in SIZES:
        data = load_points(years(size), table_key="code", time="year")
        fit = partial(gwatlas.fit, data, family="panel", **MODEL)
        random_effects = timed(partial(fit, variant="global", effects="random"), 3)[0]
        local, local_fit = timed(fit, 3)
        verdict = timed(partial(local_fit.summary.get, "verdict"))[0]
        print(
            f"{size:>5,} districts: random effects {random_effects:.2f} s, local {local:.2f} s, "
            f"its verdict {verdict:.1f} s",
            flush=True,
        )
