"""How often variation and significance are claimed on maps of hundreds or thousands of points.

Run: python -m simulations.dense_maps ROWS SETS [SCENARIO[:RISE] ...]
The response is (1 + rise × east) a − b + error, and `idle` has no effect.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import gwatlas
from engine.base.arrays import Floats
from simulations.common import load_points, repeated, show
from simulations.districts import PREDICTORS

SCENARIOS = ["fields", "smooth", "towns", "provinces", "hidden_provinces"]
FIRST_SEED = 40_000  # the tests were tuned on other seeds
WAVES, TOWNS, PROVINCES = 40, 30, 38


def points(scenario: str, rows: int, seed: int, rise: float = 0.0) -> pd.DataFrame:
    """Draw one synthetic data set on the unit square."""
    random = np.random.default_rng(seed)
    xy, noise, labels = random.uniform(size=(rows, 2)), partial(random.normal, size=rows), {}

    def field(frequency: float) -> Floats:
        angles = xy @ random.normal(0, frequency, (2, WAVES)) + random.uniform(0, 6.283, WAVES)
        return np.sqrt(2 / WAVES) * np.cos(angles).sum(axis=1)

    if scenario == "fields":  # an omitted predictor, a curve, autocorrelation, heteroscedasticity
        missing = field(8)
        a, b, idle = (v + noise() for v in (0.6 * missing + 0.5 * field(5), field(4), field(6)))
        error = 0.2 * a**2 + missing + 0.7 * field(120) + (0.5 + xy[:, 0]) * noise()
    elif scenario == "smooth":  # predictors that change little between neighbours, as climate does
        a, b, idle = field(10) + 0.3 * field(80), field(5) + 0.05 * noise(), field(20)
        error = 0.7 * field(8) + 0.4 * field(40) + 0.7 * noise()
    elif scenario == "towns":  # two points in three lie in a town, which has a level of its own
        centres, town = random.uniform(size=(TOWNS, 2)), random.integers(TOWNS, size=rows)
        xy[rows // 3 :] = (centres[town] + random.normal(0, 0.02, (rows, 2)))[rows // 3 :]
        away, town = KDTree(centres).query(xy)
        urban = np.exp(-((away / 0.04) ** 2))
        a = urban + 0.5 * field(6) + 0.5 * noise()
        idle = urban * random.normal(size=TOWNS)[town] + 0.5 * field(6) + 0.5 * noise()
        b = np.exp(0.5 * field(15) + 0.3 * noise())
        error = urban * random.normal(1, 1, TOWNS)[town] + 0.4 * field(60) + np.log(b)
        error += 0.6 * random.standard_t(4, rows)
    else:  # every figure jumps at the same borders; only `provinces` has them in its codes
        province = KDTree(random.uniform(size=(PROVINCES, 2))).query(xy)[1]
        a, b, idle, error = (
            0.7 * random.normal(size=PROVINCES)[province] + 0.4 * field(10) + 0.6 * noise()
            for _ in range(4)
        )
        if scenario == "provinces":
            labels["code"] = [f"{11 + number}{row:06}" for row, number in enumerate(province)]
    table = pd.DataFrame(xy, columns=["east", "north"]).assign(a=a, b=b, idle=idle, **labels)
    return table.assign(y=(1 + rise * xy[:, 0]) * a - b + error)


def trial(scenario: str, rows: int, rise: float, number: int) -> dict[str, float]:
    """Fit one data set globally, which changes nothing in the test of variation."""
    data = load_points(points(scenario, rows, FIRST_SEED + number, rise))
    fit = gwatlas.fit(data, response="y", predictors=PREDICTORS, family="ols")
    varying = fit.summary["varying"]
    claims = {"a found": "a" in varying} if rise else {"any varying": bool(varying)}
    flagged = fit.with_rule(0.05, "spatial_bootstrap").local["significant_idle"]
    return claims | {"idle flagged": flagged.any()}


if __name__ == "__main__":
    size, sets = map(int, sys.argv[1:3])
    print(f"{size} points, % of {sets} data sets")
    cases = {case: case.partition(":") for case in sys.argv[3:] or SCENARIOS}
    trials = {c: partial(trial, h, size, float(rise or 0)) for c, (h, _, rise) in cases.items()}
    show({case: 100 * repeated(run, sets).mean() for case, run in trials.items()})
