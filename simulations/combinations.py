"""Robust multiscale GWR and GTWR under outliers, and gamma predictions, against a known truth."""

import numpy as np
import pandas as pd

import gwatlas
from engine.families.gamma.likelihood import draw_responses
from simulations.common import load_points

REPLICATES = 20
MODEL = {"response": "y", "predictors": ["a", "b"]}


def robust(family: str, share: float, seed: int) -> dict[str, float]:
    """Shift a share of 150 rows up by 12 standard deviations, and measure the slopes' errors."""
    random, periods = np.random.default_rng(seed), 3 if family == "gtwr" else 1
    table = pd.DataFrame(random.uniform(size=(150 // periods, 2)), columns=["east", "north"])
    table = table.assign(name=table.index.map("D{}".format))
    table = table.merge(pd.DataFrame({"year": 2020 + np.arange(periods)}), "cross")
    table[["a", "b"]] = random.normal(size=(150, 2))
    table["effect"] = 1 + table["east"] + 0.2 * (table["year"] - 2020)
    table["y"] = 2 + table["effect"] * table["a"] - table["b"] + random.normal(0, 0.5, 150)
    table.loc[random.permutation(150)[: round(150 * share)], "y"] += 6
    data = load_points(table, time="year") if periods > 1 else load_points(table)
    truth, row = np.column_stack([data.frame["effect"], -np.ones(150)]), {}
    for name, is_robust in {"least squares": False, "robust": True}.items():
        local = gwatlas.fit(data, **MODEL, family=family, robust=is_robust).local
        errors = local[["coef_a", "coef_b"]].to_numpy() - truth
        row[f"RMSE, {name}"] = np.sqrt(np.mean(errors**2))
        row[f"coverage, {name}"] = np.mean(np.abs(errors) < 1.96 * local[["se_a", "se_b"]])
    return row


def gamma(seed: int) -> dict[str, float]:
    """Fit 150 rows, and see how often the 95% intervals hold 100 other rows and the total."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.uniform(size=(250, 4)), columns=["east", "north", "a", "b"])
    means = np.exp(2 + (0.5 + table["east"]) * table["a"] - 0.5 * table["b"]).to_numpy()
    y = draw_responses(means[:, None], 4.0, 1.0, np.zeros(1), random)[:, 0]
    data = load_points(table.assign(y=np.where(np.arange(250) < 150, y, np.nan)))
    fit = gwatlas.fit(data, **MODEL, family="gamma", bandwidth=100, shape="global")
    rows, total = fit.predict(), fit.total().loc["model"]
    return {
        "coverage of rows": np.mean((rows["lower"] <= y[150:]) & (y[150:] <= rows["upper"])),
        "coverage of the total": total["total_lower"] <= y.sum() <= total["total_upper"],
        "bias of the total": total["total"] / y.sum() - 1,
    }


if __name__ == "__main__":
    print(pd.DataFrame([gamma(seed) for seed in range(5 * REPLICATES)]).mean().round(3))
    for family in ("multiscale", "gtwr"):
        for share in (0.0, 0.1):
            results = pd.DataFrame([robust(family, share, seed) for seed in range(REPLICATES)])
            print(family, share, results.mean().round(3).to_dict(), flush=True)
