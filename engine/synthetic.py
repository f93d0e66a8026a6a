"""Synthetic data with a known truth, for the examples and the simulations."""

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.families.gamma.likelihood import draw_responses

GROUP_SIZES = {
    **{"land": 3, "prices": 12, "work": 5, "age": 9, "school": 7, "health": 14, "births": 2},
    **{"energy": 8, "crime": 6, "floods": 10, "trade": 4, "crops": 13, "cattle": 9, "fish": 6},
    **{"roads": 8, "output": 11, "tourism": 7, "credit": 5, "housing": 4},
}
GAMMA_SHAPE = (1.5, 3.75, np.array([3.0, 10.0, 8.0]))  # λ, τ and δ of Yasin and others


def _scattered(
    columns: int, rows: int, districts: int, random: np.random.Generator
) -> pd.DataFrame:
    """Return named places on a jittered grid, which looks like a province."""
    table = grid(columns, rows).iloc[:districts].copy()
    table[["east", "north"]] = 20 * (
        table[["east", "north"]] + random.uniform(-0.35, 0.35, (districts, 2))
    )
    return table


def grid(columns: int, rows: int) -> pd.DataFrame:
    """Return named places in a lattice."""
    north, east = np.divmod(np.arange(columns * rows), columns)
    names = [f"District {number + 1}" for number in range(len(east))]
    return pd.DataFrame({"name": names, "east": east + 1.0, "north": north + 1.0})


def wide_table(seed: int = 0) -> pd.DataFrame:
    """Return 27 districts with 143 predictors in 19 groups, of which `work` and `trade` matter."""
    random = np.random.default_rng(seed)
    table = _scattered(7, 4, 27, random)
    columns: dict[str, Floats] = {}
    for group, size in GROUP_SIZES.items():
        values = 0.8 * random.normal(size=(27, 1)) + 0.6 * random.normal(size=(27, size))
        columns |= {f"{group}_{i + 1}": 50 + 10 * values[:, i] for i in range(size)}
    x = pd.DataFrame(columns) - 50
    effect = 0.2 + table["east"] / 250
    income = 100 + effect * (x["work_1"] + x["work_2"]) - 0.4 * (x["trade_1"] + x["trade_2"])
    income += random.normal(0, 3, 27)
    return pd.concat([table.assign(income=income), x + 50], axis=1).round(3)


def varying_table(seed: int = 0) -> pd.DataFrame:
    """Return 150 districts in which the effect of `schooling` rises eastwards, and no other."""
    random = np.random.default_rng(seed)
    table = _scattered(15, 10, 150, random)
    east, north = table["east"] / 300, table["north"] / 200
    table["schooling"] = random.normal(9, 1.5, 150) + north
    table["distance_to_market"] = random.uniform(2, 30, 150)
    table["rainfall"] = random.normal(200, 30, 150) + 40 * east
    gain = (4 * east - 0.5) * (table["schooling"] - 9) - 0.2 * table["distance_to_market"]
    return table.assign(income=40 + gain + random.normal(0, 2, 150)).round(2)


def population(varying: bool = True, seed: int = 0) -> pd.DataFrame:
    """Return a 20 x 20 population whose surfaces have exponential variograms.

    The four predictors have mean 10, partial sill 4, nugget 1 and range 4 cells; `x4` has no
    effect. If `varying`, the intercept has sill 16 and the slopes of the centred `x1` and `x2`
    sill 1, all with range 10. The error is independent, with variance 4.
    """
    random, table = np.random.default_rng(seed), grid(20, 20)
    points = table[["east", "north"]].to_numpy()
    distances = np.linalg.norm(points[:, None] - points, axis=2)

    def fields(length: float, number: int) -> Floats:
        return np.linalg.cholesky(np.exp(-distances / length)) @ random.normal(size=(400, number))

    x = 2 * fields(4, 4) + random.normal(size=(400, 4))
    effects = np.array([50, 2, 1.5, -1, 0]) + varying * fields(10, 5) * [4, 1, 1, 0, 0]
    table[["x1", "x2", "x3", "x4"]] = 10 + x
    harvest = effects[:, 0] + np.sum(effects[:, 1:] * x, axis=1) + random.normal(0, 2, 400)
    return table.assign(harvest=harvest).round(3)


def survey(seed: int = 0) -> pd.DataFrame:
    """Return a 20 x 20 population with varying effects, and a response in 120 of its 400 units."""
    table = population(seed=seed)
    table.loc[np.random.default_rng(seed).permutation(400)[120:], "harvest"] = np.nan
    across = np.where(table["east"] > 10, "east", "west")
    return table.assign(region=np.where(table["north"] > 10, "North-", "South-") + across)


def gamma_panel(predictors: int = 2, seed: int = 0) -> pd.DataFrame:
    """Return 35 districts over 5 years with three responses. The effect of `x1` rises eastwards."""
    random = np.random.default_rng(seed)
    table = _scattered(7, 5, 35, random).merge(pd.DataFrame({"year": range(2017, 2022)}), "cross")
    x = random.uniform(0, 10, (175, predictors))
    effect = 0.06 * table["east"] / table["east"].max() + 0.004 * (table["year"] - 2017)
    linear = effect.to_numpy() * x[:, 0] - 0.015 * x[:, 1]
    table[[f"x{number + 1}" for number in range(predictors)]] = x
    means = np.exp(linear[:, None] + [2.5, 3.5, 4.1])
    table[["primary", "secondary", "tertiary"]] = draw_responses(means, *GAMMA_SHAPE, random)
    return table.round(3)
