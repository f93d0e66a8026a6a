"""The tests of a fit as tables, each with a one-line reading."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels, renamed, rows_of, table_of
from engine.base.messages import Message
from engine.estimation.robust import DOWN_WEIGHTED
from engine.fitting.fit import Fit
from engine.fitting.results import tabulate
from engine.inference.diagnostics import global_checks
from engine.inference.testing.lagrange import lagrange_tests
from engine.inference.testing.moran import Moran, moran
from engine.inference.testing.significance import LEVEL
from engine.present.periods import with_row_periods
from engine.present.text import RowId

HIGH_CONDITION = 30
INDEPENDENT = Message("Independent errors of equal variance; no curve")
UNTESTABLE = Message("Cannot be tested, as the two models are almost the same.")
# Each Lagrange multiplier test, with what a small p-value says.
DEPENDENCE: dict[str, str] = {
    RowId("LM_lag", Message("Lagrange multiplier, spatial lag")): Message(
        "The response is like its neighbours'."
    ),
    RowId("LM_error", Message("Lagrange multiplier, spatial error")): Message(
        "The errors are like their neighbours'."
    ),
    RowId("robust_LM_lag", Message("Robust Lagrange multiplier, spatial lag")): Message(
        "The spatial lag model adds something to the error model."
    ),
    RowId("robust_LM_error", Message("Robust Lagrange multiplier, spatial error")): Message(
        "The spatial error model adds something to the lag model."
    ),
}


def tests_table(fit: Fit) -> pd.DataFrame:
    """Return `fit.tests` with titles, assumptions and readings."""
    table = fit.tests.drop(list(fit.diagnostics.unshown_tests))
    wordings = [fit.diagnostics.reading(name) for name in table.index]
    readings = [
        UNTESTABLE if np.isnan(p) else wording.if_small if p <= fit.spec.alpha else wording.if_large
        for wording, p in zip(wordings, table["p"], strict=True)
    ]
    table.columns = labels(
        [
            Message("Statistic"),
            Message("Degrees of freedom 1"),
            Message("Degrees of freedom 2"),
            "p",
        ]
    )
    table.index = labels([wording.title for wording in wordings], Message("Test"))
    table = _with_readings(table, readings)
    table["Assumes"] = labels(wording.assumes or INDEPENDENT for wording in wordings)
    return table


def _with_readings(table: pd.DataFrame, readings: Sequence[str]) -> pd.DataFrame:
    """Add to a table of tests the columns that say what each assumes and what it shows."""
    table[Message("Assumes")] = labels([INDEPENDENT] * len(table))
    table[Message("Reading")] = labels(readings)
    return table


def variation_table(fit: Fit) -> pd.DataFrame:
    """Return the test of whether each effect varies over the map, on which the verdict rests."""
    tests = fit.diagnostics.spatial_tests.variation
    table = tests[["statistic", "p", "adjusted"]]
    table = table.set_axis(labels([Message("Statistic"), "p", Message("Adjusted p")]), axis=1)
    table = table.rename_axis([Message("Response"), Message("Predictor")])
    table[Message("Reading")] = labels(
        Message("Not tested: {cause}.", cause=cause)
        if np.isnan(adjusted)
        else Message("Varies.")
        if adjusted <= LEVEL
        else Message("Not shown to vary.")
        for adjusted, cause in zip(tests["adjusted"], tests["withheld"], strict=True)
    )
    return table if len(fit.spec.responses) > 1 else table.droplevel(0)


def bootstrap_table(fit: Fit) -> pd.DataFrame:
    """Return the bootstrap tests of the local model against the global, for independent errors."""
    if (bootstrap := fit.diagnostics.bootstrap) is None:
        return pd.DataFrame()
    table = renamed(bootstrap.table, {"statistic": Message("Statistic")})
    table.insert(
        0, Message("Of"), labels([Message("Gain over global"), *["F3"] * (len(table) - 1)])
    )
    small, large = Message("Beyond chance, if that assumption holds."), Message("Could be chance.")
    return _with_readings(table, [small if p <= fit.spec.alpha else large for p in table["p"]])


def inflation_table(fit: Fit) -> pd.DataFrame:
    """Return each predictor's variance inflation factor (VIF), with its reading."""
    values = global_checks.variance_inflation(fit.design)
    high, low = Message("Largely repeats the other predictors."), Message("Acceptable.")
    readings = [high if value > global_checks.HIGH_VIF else low for value in values]
    return table_of({"VIF": values, Message("Reading"): readings}).rename_axis(Message("Predictor"))


def assumptions_table(fit: Fit) -> pd.DataFrame:
    """Return the tests of the global regression's assumptions."""
    ols, neighbours = fit.diagnostics.ols, fit.diagnostics.neighbours
    return global_checks.assumption_tests(ols, neighbours) if ols else pd.DataFrame()


def dependence_table(fit: Fit) -> pd.DataFrame:
    """Return the Lagrange multiplier tests for a spatial lag and for spatial errors."""
    tests = lagrange_tests(fit.design.y, fit.design.x, fit.diagnostics.neighbours)
    readings = [
        DEPENDENCE[name] if p <= fit.spec.alpha else Message("No clear sign of it.")
        for name, p in tests["p"].items()
    ]
    columns = {Message("Statistic"): tests["statistic"], "p": tests["p"]}
    table = table_of(columns | {Message("Reading"): readings}, tests.index.rename(Message("Test")))
    return renamed(table, {name: name for name in DEPENDENCE}, axis=0)


def influence_table(fit: Fit) -> pd.DataFrame:
    """Return the global model's rows that leverage, DFFITS or Cook's distance flags."""
    if (ols := fit.diagnostics.ols) is None:
        return pd.DataFrame()
    table = global_checks.influential(ols)
    return with_row_periods(table, table.index).reset_index(drop=True)


def leverage_table(fit: Fit) -> pd.DataFrame:
    """Return every row's leverage and influence in the global regression."""
    assert fit.diagnostics.ols is not None
    return global_checks.influence(fit.diagnostics.ols)


def local_collinearity_table(fit: Fit) -> pd.DataFrame:
    """Return each row's condition number and local VIFs."""
    measures = fit.diagnostics.collinearity
    names = {"condition_number": Message("Condition number")}
    names |= {f"vif_{name}": Message("VIF of {name}", name=name) for name in fit.design.predictors}
    table = renamed(measures[[name for name in names if name in measures]], names)
    table.insert(0, Message("District"), fit.design.names)
    return table


def collinearity_table(fit: Fit) -> pd.DataFrame:
    """Return the range of the local condition numbers and VIFs, and how many rows are too high."""
    values = local_collinearity_table(fit).drop(columns="District")
    limits = [HIGH_CONDITION, *[global_checks.HIGH_VIF] * (values.shape[1] - 1)]
    table = table_of(
        {
            Message("Minimum"): values.min(),
            Message("Median"): values.median(),
            Message("Maximum"): values.max(),
        }
    )
    table[Message("Warning above")] = limits
    table[Message("Rows above it")] = (values > limits).sum()
    return table.set_axis(labels(values.columns, Message("Measure")))


def moran_rows(fit: Fit, columns: dict[str, Floats]) -> pd.DataFrame:
    """Return Moran's I of some values of the fitted rows."""
    return _moran_table({n: moran(v, fit.diagnostics.neighbours) for n, v in columns.items()})


def _moran_table(tests: dict[str, Moran]) -> pd.DataFrame:
    """Return a row for each of some Moran tests, with its statistic, p-value and reading."""
    rows = {name: [t.index, t.expectation, t.p, t.reading] for name, t in tests.items()}
    return rows_of(
        rows, headings=[Message("Moran's I"), Message("Expected"), "p", Message("Reading")]
    )


def residual_moran_table(fit: Fit) -> pd.DataFrame:
    """Return Moran's I of the residuals, beside the global model's."""
    models: dict[str, Fit] = {Message("Global model"): fit.baseline, Message("This model"): fit}
    if fit.baseline is fit:
        del models["Global model"]
    tests = {name: model.diagnostics.residual_moran for name, model in models.items()}
    return _moran_table(tests).rename_axis(Message("Model"))


def held_out_table(fit: Fit) -> pd.DataFrame:
    """Return each model's cross-validated R² and errors, beside its R² in the sample."""
    rows = {
        name: [
            estimate.measures()["within_r2" if held_out.within else "r2"],
            *(held_out.r2, held_out.rmse, held_out.median_absolute_error),
        ]
        for name, (estimate, held_out) in fit.diagnostics.validations().items()
    }
    headings = [
        Message("R² in the sample"),
        Message("Held-out R²"),
        Message("Held-out RMSE"),
        Message("Held-out median error"),
    ]
    table = rows_of(rows, headings=headings)
    if fit.spec.robust:  # its weighted R² in the sample cannot be compared with the others
        table = table.drop(columns=headings[0])
    table[Message("Method")] = labels(
        held_out.method for _, held_out in fit.diagnostics.validations().values()
    )
    return table.dropna(axis=1, how="all").rename_axis(Message("Model"))


def down_weighted_table(fit: Fit) -> pd.DataFrame:
    """Return the rows that a robust fit gave under half weight."""
    if not fit.spec.robust:
        return pd.DataFrame()
    columns = {
        Message("District"): fit.design.names,
        Message("Weight"): fit.design.weights,
        Message("Observed"): fit.design.y,
    }
    table = table_of(columns | {Message("Fitted"): fit.estimate.fitted})
    table = with_row_periods(table, fit.design.index)
    return table[table["Weight"] < DOWN_WEIGHTED].sort_values("Weight")


def robust_changes_table(fit: Fit) -> pd.DataFrame:
    """Return how a robust fit's conclusions differ from those of least squares."""
    if (unweighted := fit.diagnostics.unweighted) is None:
        return pd.DataFrame()
    least_squares = tabulate(unweighted, replace(fit.spec, robust=False)).local
    robust = fit.results.local
    rows = {}
    for term in fit.estimate.terms:
        before, after = (
            np.sign(t[f"coef_{term}"]) * t[f"significant_{term}"] for t in (least_squares, robust)
        )
        rows[term] = {
            Message("Median, least squares"): least_squares[f"coef_{term}"].median(),
            Message("Median, robust"): robust[f"coef_{term}"].median(),
            Message("Significant in, least squares"): int(np.count_nonzero(before)),
            Message("Significant in, robust"): int(np.count_nonzero(after)),
            Message("Conclusion changes in"): int((before != after).sum()),
        }
    return rows_of(rows, Message("Term"))
