"""The synthetic data that the benchmarks share."""

from typing import Any

import numpy as np
import pandas as pd

import gwatlas
from simulations.common import load_points

PREDICTORS = ["x1", "x2", "x3", "x4"]
MODEL: dict[str, Any] = {"response": "outcome", "predictors": PREDICTORS}


def surfaces(rows: int, seed: int = 0, varying: bool = True) -> pd.DataFrame:
    """Return random points with four effects that vary at different scales, or not at all."""
    random = np.random.default_rng(seed)
    east, north = random.uniform(size=(2, rows))
    x = random.normal(size=(rows, 4))
    effects = np.column_stack(
        [
            np.full(rows, 1.5),
            1 + east + north,
            1 + np.sin(np.pi * east) * np.sin(np.pi * north),
            np.sin(2 * np.pi * east) * np.cos(2 * np.pi * north),
        ]
    )
    if not varying:
        effects[:] = effects.mean(axis=0)
    outcome = 3 + east * varying + (effects * x).sum(axis=1) + random.normal(size=rows)
    table = pd.DataFrame(x, columns=PREDICTORS).assign(east=east, north=north, outcome=outcome)
    table[[f"effect_{name}" for name in PREDICTORS]] = effects
    return table


def panel(rows: int, seed: int = 0, varying: bool = True) -> gwatlas.Dataset:
    """Return districts in five periods, with the effects of `surfaces` and a drifting intercept."""
    districts, random = surfaces(rows // 5, seed, varying), np.random.default_rng(seed + 1)
    table = districts.assign(code=[f"d{number}" for number in districts.index])
    table = table.merge(pd.DataFrame({"year": range(2020, 2025)}), "cross")
    table[PREDICTORS] = x = random.normal(size=(len(table), 4))
    level = 3 + varying * (table["east"] + 0.3 * (table["year"] - 2020))
    effects = table.filter(like="effect_").to_numpy()
    table["outcome"] = level + (effects * x).sum(axis=1) + random.normal(size=len(table))
    return load_points(table, table_key="code", time="year")


def study(family: str, rows: int, seed: int = 0, varying: bool = True) -> gwatlas.Dataset:
    """Return a data set that suits a family."""
    if family in ("gtwr", "panel"):
        return panel(rows, seed, varying)
    return load_points(surfaces(rows, seed, varying))
