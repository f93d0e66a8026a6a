"""The wide example with its response replaced by noise: what selection makes of nothing.

Run: python -m simulations.noise
"""

from functools import partial

import numpy as np

import gwatlas
from engine.synthetic import GROUP_SIZES, wide_table
from simulations.common import load_points, repeated, show

GROUPS = {name: [f"{name}_{i + 1}" for i in range(size)] for name, size in GROUP_SIZES.items()}


def trial(selection: str, seed: int) -> dict[str, float]:
    """Select from the 143 predictors, then fit multiscale GWR."""
    table = wide_table()
    table["income"] = np.random.default_rng([1, seed]).normal(size=len(table))
    settings = {"family": "multiscale", "selection": selection, "seed": seed}
    summary = gwatlas.fit(load_points(table), response="income", groups=GROUPS, **settings).summary
    return {
        "predictors": len(summary["predictors"]),
        "R²": summary["r2"],
        "held-out R²": summary["held_out_r2"],
        "endorsed": summary["favours"] != "neither",
    }


if __name__ == "__main__":
    for selection in ("lasso", "group_lasso", "stepwise"):
        results = repeated(partial(trial, selection), 20)
        show({selection: {**results.mean(), "highest R²": results["R²"].max()}})
