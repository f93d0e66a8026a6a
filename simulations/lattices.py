"""The synthetic designs of Yasin and others."""

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.families.gamma.likelihood import draw_responses
from engine.synthetic import GAMMA_SHAPE, grid


def gamma_lattice(design: int, seed: int) -> tuple[pd.DataFrame, Floats]:
    """Return design 1, 2 or 3 of Yasin and others, and its true coefficients, shape (225, 6)."""
    random, table = np.random.default_rng([design, seed]), grid(15, 15)
    u, v = table["east"].to_numpy(), table["north"].to_numpy()
    slopes = np.tile([0.0044, 0.0011, 0.0013], (225, 1))
    if design > 1:
        hill = (36 - (6 - u / 2) ** 2) * (36 - (6 - v / 2) ** 2) / 324
        slopes = np.log1p((u + v) / 12 if design == 2 else hill)[:, None] / [100, 75, 85]
    table["x"], intercepts = random.uniform(5, 30, 225), np.tile([2.5, 3.5, 4.0], (225, 1))
    means = np.exp(intercepts + slopes * table[["x"]].to_numpy())
    table[["y1", "y2", "y3"]] = draw_responses(means, *GAMMA_SHAPE, random)
    return table, np.stack([intercepts, slopes], axis=2).reshape(225, 6)
