"""Data and plain calculations that many tests share."""

import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import gwatlas

REFERENCE = Path(__file__).parent / "reference"
# libpysal's copy, which has GWR4's results beside it
GEORGIA = Path(find_spec("libpysal").origin).parent / "examples" / "georgia"
PREDICTORS = ["PctFB", "PctPov", "PctBlack", "PctEld"]
TERMS = ["Intercept", *PREDICTORS]
MODEL = {"response": "PctBach", "predictors": PREDICTORS}
KERNELS = ["bisquare", "gaussian", "exponential", "tricube", "boxcar"]
HOSTILE = ["<script>alert(1)</script>", "{{7*7}}", "=1+1", "$x$", "a\"b'c", "../x/y", "Жук 北京"]


def reference(name):
    if name.endswith(".json"):
        return json.loads((REFERENCE / name).read_text())
    table = pd.read_csv(REFERENCE / name, dtype={"AreaKey": str})
    return table.set_index("AreaKey") if "AreaKey" in table else table


def assert_close(actual, expected, tolerance=1e-7):
    """Relative to each value, or near zero to a hundredth of the values' usual size."""
    expected = np.asarray(expected, dtype=float)
    floor = tolerance * np.nanmean(np.abs(expected)) / 100
    np.testing.assert_allclose(np.asarray(actual, dtype=float), expected, tolerance, floor)


def synthetic(rows, seed, slope=1.0, noise=0.5):
    """A table on the unit square in which the effect of `a` rises by `slope` from west to east."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(size=(rows, 2)), columns=["east", "north"])
    table[["a", "b"]] = random.normal(size=(rows, 2))
    effect = 1 + slope * table["east"]
    table["outcome"] = 2 + effect * table["a"] - table["b"] + noise * random.normal(size=rows)
    return table


def load_points(table, **keywords):
    return gwatlas.load(tables=[table], x="east", y="north", crs="planar", **keywords)


def fit_points(table, **settings):
    settings = {"response": "outcome", "predictors": ["a", "b"]} | settings
    return gwatlas.fit(load_points(table), **settings)


def dense_weights(at, points, kernel, adaptive, bandwidth):
    distances = np.linalg.norm(at[:, None] - points, axis=2)
    radius = np.sort(distances, axis=1)[:, [bandwidth - 1]] if adaptive else bandwidth
    u = distances / radius
    return {
        "bisquare": np.clip(1 - u**2, 0, None) ** 2,
        "tricube": np.clip(1 - u**3, 0, None) ** 3,
        "boxcar": (u <= 1) * 1.0,
        "gaussian": np.exp(-(u**2) / 2),
        "exponential": np.exp(-u),
    }[kernel]


def dense_operators(x, weights):
    """The textbook (X'WX)^-1 X'W at each place: places by terms by rows."""
    return np.array([np.linalg.solve(x.T * w @ x, x.T * w) for w in weights])
