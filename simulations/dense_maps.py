"""How often variation is claimed on many points, when every effect is constant.

The data have a missing predictor, a curve, finely clustered errors and an uneven spread.
Run: python -m simulations.dense_maps ROWS [SETS]
"""

import sys

import numpy as np
import pandas as pd

import gwatlas
from benchmarks.common import load_points
from engine.base.arrays import Floats

WAVES = 40


def claims_variation(rows: int, seed: int) -> bool:
    """Fit one data set."""
    random = np.random.default_rng(seed)
    xy = random.uniform(size=(rows, 2))

    def field(frequency: float) -> Floats:
        angles = xy @ random.normal(0, frequency, (2, WAVES)) + random.uniform(0, 6.283, WAVES)
        return np.sqrt(2 / WAVES) * np.cos(angles).sum(axis=1)

    missing = field(8)
    a = 0.6 * missing + 0.5 * field(5) + random.normal(size=rows)
    b = field(4) + random.normal(size=rows)
    errors = 0.7 * field(120) + (0.5 + xy[:, 0]) * random.normal(size=rows)
    table = pd.DataFrame(xy, columns=["east", "north"]).assign(a=a, b=b)
    data = load_points(table.assign(y=a + 0.2 * a**2 - b + missing + errors))
    fit = gwatlas.fit(data, response="y", predictors=["a", "b"], family="ols")
    return bool(fit.summary["varying"])


if __name__ == "__main__":
    size, sets = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 40
    print(f"{sum(claims_variation(size, seed) for seed in range(sets))} of {sets} data sets")
