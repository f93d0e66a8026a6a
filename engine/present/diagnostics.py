"""The tests of a fit as tables, each with a one-line reading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.estimation.robust import DOWN_WEIGHTED
from engine.fitting.fit import Fit
from engine.fitting.results import tabulate
from engine.inference.diagnostics import global_checks
from engine.inference.testing.significance import LEVEL

INDEPENDENT = "Independent, even errors; no curve"
UNTESTABLE = "Cannot be tested, as the two models are almost the same."


def tests_table(fit: Fit) -> pd.DataFrame:
    """Return `fit.tests` with titles, assumptions and readings."""
    table = fit.tests
    words = [fit.diagnostics.reading(name) for name in table.index]
    readings = [
        UNTESTABLE if np.isnan(p) else said.if_small if p <= fit.spec.alpha else said.if_large
        for said, p in zip(words, table["p"], strict=True)
    ]
    table.columns = ["Statistic", "Degrees of freedom 1", "Degrees of freedom 2", "p"]
    table.index = pd.Index([said.title for said in words], name="Test")
    return table.assign(Assumes=INDEPENDENT, Reading=readings)


def variation_table(fit: Fit) -> pd.DataFrame:
    """Return the test by which the verdict says that an effect varies."""
    table = fit.diagnostics.spatial_tests.variation.rename_axis(["Response", "Predictor"])
    table = table.set_axis(["Statistic", "p", "Adjusted p"], axis=1)
    readings = np.where(table["Adjusted p"] <= LEVEL, "Varies.", "Not shown to vary.")
    table = table.assign(Reading=np.where(table["p"].isna(), "Not tested.", readings))
    return table if len(fit.spec.responses) > 1 else table.droplevel(0)


def bootstrap_table(fit: Fit) -> pd.DataFrame:
    """Return the bootstrap under independent errors, if it tests single terms too."""
    if (bootstrap := fit.diagnostics.bootstrap) is None or len(bootstrap.table) == 1:
        return pd.DataFrame()
    table = bootstrap.table.rename(columns={"statistic": "Statistic"})
    table.insert(0, "Of", ["Gain over global", *["F3"] * (len(table) - 1)])
    is_small = table["p"] <= fit.spec.alpha
    readings = np.where(is_small, "Beyond chance, if that assumption holds.", "Could be chance.")
    return table.assign(Assumes=INDEPENDENT, Reading=readings)


def inflation_table(fit: Fit) -> pd.DataFrame:
    """Return each predictor's VIF."""
    values = global_checks.variance_inflation(fit.design)
    is_high = values > global_checks.HIGH_VIF
    readings = np.where(is_high, "Largely repeats the other predictors.", "Acceptable.")
    return pd.DataFrame({"VIF": values, "Reading": readings}).rename_axis("Predictor")


def assumptions_table(fit: Fit) -> pd.DataFrame:
    """Return the tests of the global regression's assumptions."""
    ols, neighbours = fit.diagnostics.ols, fit.diagnostics.neighbours
    return global_checks.assumption_tests(ols, neighbours) if ols else pd.DataFrame()


def influence_table(fit: Fit) -> pd.DataFrame:
    """Return the districts that sway the global regression."""
    ols = fit.diagnostics.ols
    return global_checks.influential(ols).reset_index(drop=True) if ols else pd.DataFrame()


def held_out_table(fit: Fit) -> pd.DataFrame:
    """Return the error on unseen rows beside the fit to the seen ones."""
    rows = {
        name: [np.nan if fit.spec.robust else estimate.r2, held.r2, held.rmse, held.median_error]
        for name, (estimate, held) in fit.diagnostics.validations().items()
    }
    headings = ["R² in the sample", "Held-out R²", "Held-out RMSE", "Held-out median error"]
    table = pd.DataFrame.from_dict(rows, "index", columns=headings)
    table["Method"] = [held.method for _, held in fit.diagnostics.validations().values()]
    return table.dropna(axis=1, how="all").rename_axis("Model")


def down_weighted_table(fit: Fit) -> pd.DataFrame:
    """Return the rows that a robust fit gave under half weight."""
    if not fit.spec.robust:
        return pd.DataFrame()
    columns = {"District": fit.design.names, "Weight": fit.design.weights, "Observed": fit.design.y}
    table = pd.DataFrame(columns | {"Fitted": fit.estimate.fitted})
    return table[table["Weight"] < DOWN_WEIGHTED].sort_values("Weight")


def robust_changes_table(fit: Fit) -> pd.DataFrame:
    """Return how a robust fit's conclusions differ from those of least squares."""
    if (unweighted := fit.diagnostics.unweighted) is None:
        return pd.DataFrame()
    plain, robust = tabulate(unweighted, replace(fit.spec, robust=False)).local, fit.results.local
    rows = {}
    for term in fit.estimate.terms:
        before, after = (
            np.sign(t[f"coef_{term}"]) * t[f"significant_{term}"] for t in (plain, robust)
        )
        rows[term] = {
            "Median, least squares": plain[f"coef_{term}"].median(),
            "Median, robust": robust[f"coef_{term}"].median(),
            "Significant in, least squares": int(np.count_nonzero(before)),
            "Significant in, robust": int(np.count_nonzero(after)),
            "Conclusion changes in": int((before != after).sum()),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Term")
