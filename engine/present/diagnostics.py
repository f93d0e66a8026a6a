"""The tests of a fit as tables, each with a one-line reading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import table_of
from engine.base.messages import Message
from engine.estimation.robust import DOWN_WEIGHTED
from engine.fitting.fit import Fit
from engine.fitting.results import tabulate
from engine.inference.diagnostics import global_checks
from engine.inference.testing.lagrange import lagrange_tests
from engine.inference.testing.moran import Moran, moran
from engine.inference.testing.significance import LEVEL

HIGH_CONDITION = 30
INDEPENDENT = "Independent, even errors; no curve"
UNTESTABLE = "Cannot be tested, as the two models are almost the same."
DEPENDENCE = {
    "LM_lag": Message("The response is like its neighbours'."),
    "LM_error": Message("The errors are like their neighbours'."),
    "robust_LM_lag": Message("The spatial lag model adds something to the error model."),
    "robust_LM_error": Message("The spatial error model adds something to the lag model."),
}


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
    """Return the bootstrap under independent errors."""
    if (bootstrap := fit.diagnostics.bootstrap) is None:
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


def dependence_table(fit: Fit) -> pd.DataFrame:
    """Return the tests that choose between the spatial lag and the spatial error model."""
    tests = lagrange_tests(fit.design.y, fit.design.x, fit.diagnostics.neighbours)
    readings = [
        DEPENDENCE[name] if p <= fit.spec.alpha else Message("No clear sign of it.")
        for name, p in tests["p"].items()
    ]
    columns = {Message("Statistic"): tests["statistic"], "p": tests["p"]}
    return table_of(columns | {Message("Reading"): readings}, tests.index.rename(Message("Test")))


def influence_table(fit: Fit) -> pd.DataFrame:
    """Return the districts that sway the global regression."""
    ols = fit.diagnostics.ols
    return global_checks.influential(ols).reset_index(drop=True) if ols else pd.DataFrame()


def leverage_table(fit: Fit) -> pd.DataFrame:
    """Return every row's leverage and influence in the global regression."""
    assert fit.diagnostics.ols is not None
    return global_checks.influence(fit.diagnostics.ols)


def local_collinearity_table(fit: Fit) -> pd.DataFrame:
    """Return each row's condition number and local VIFs."""
    found = fit.diagnostics.collinearity
    names = {"condition_number": Message("Condition number")}
    names |= {f"vif_{name}": Message("VIF of {name}", name=name) for name in fit.design.predictors}
    table = found[[name for name in names if name in found]].rename(columns=names)
    table.insert(0, "District", fit.design.names)
    return table


def collinearity_table(fit: Fit) -> pd.DataFrame:
    """Return how those range over the rows, and how many pass the usual warning level."""
    values = local_collinearity_table(fit).drop(columns="District")
    limits = [HIGH_CONDITION, *[global_checks.HIGH_VIF] * (values.shape[1] - 1)]
    table = values.agg(["min", "median", "max"]).T.set_axis(
        ["Minimum", "Median", "Maximum"], axis=1
    )
    table["Warning above"], table["Rows above it"] = limits, (values > limits).sum()
    return table.rename_axis("Measure")


def moran_rows(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return Moran's I of some values of the fitted rows."""
    return _moran_table({n: moran(v, fit.diagnostics.neighbours) for n, v in columns.items()})


def _moran_table(tests: dict[str, Moran]) -> pd.DataFrame:
    rows = {name: [t.index, t.expectation, t.p, t.reading] for name, t in tests.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["Moran's I", "Expected", "p", "Reading"])


def residual_moran_table(fit: Fit) -> pd.DataFrame:
    """Return Moran's I of the residuals, beside the global model's."""
    models = {"Global model": fit.baseline, "This model": fit}
    if fit.baseline is fit:
        del models["Global model"]
    tests = {name: model.diagnostics.residual_moran for name, model in models.items()}
    return _moran_table(tests).rename_axis("Model")


def held_out_table(fit: Fit) -> pd.DataFrame:
    """Return the error on unseen rows beside the fit to the seen ones."""
    rows = {
        name: [estimate.measures()["r2"], held.r2, held.rmse, held.median_error]
        for name, (estimate, held) in fit.diagnostics.validations().items()
    }
    headings = ["R² in the sample", "Held-out R²", "Held-out RMSE", "Held-out median error"]
    table = pd.DataFrame.from_dict(rows, "index", columns=headings)
    table = table.drop(columns=headings[: fit.spec.robust])  # its weighted R² would not compare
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
