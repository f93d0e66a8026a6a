"""The tests of a fit as tables, each with a one-line reading."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.design import Design
from engine.estimation.robust import DOWN_WEIGHTED
from engine.families.gamma.diagnostics import GammaEvidence
from engine.families.gamma.estimate import VARIANTS
from engine.fitting.fit import Fit
from engine.fitting.results import tabulate
from engine.inference.diagnostics.global_checks import HIGH_VIF, variance_inflation
from engine.inference.testing.significance import LEVEL

# By the start of a test's name: its title, what a small p says, and what a large one says.
READINGS = {
    "F": ("Overall F", "The predictors explain something.", "No clear effect of the predictors."),
    "F1": (
        "F1",
        "The local model's error variance is lower.",
        "No clear drop; F1 seldom finds one.",
    ),
    "F2": ("F2", "The local model fits clearly better.", "The gain in fit could be chance."),
    "F3": ("F3", "Varies, if that assumption holds.", "Its variation could be chance."),
    "F4": ("F4", "The residuals are clearly smaller.", "No clear drop; F4 seldom finds one."),
    "F_global": ("All global terms", "At least one matters.", "No clear effect."),
    "F_local": ("All local terms", "At least one matters.", "No clear effect."),
    "G2": ("Likelihood ratio", "The predictors matter.", "No clear effect of the predictors."),
    "bootstrap": (
        "Bootstrap",
        "The second model adds something.",
        "The difference could be chance.",
    ),
}
SIMILARITY = "As published. It mostly reflects the degrees of freedom."
INDEPENDENT = "Independent, even errors; no curve"
UNTESTABLE = "Cannot be tested, as the two models are almost the same."


def tests_table(fit: Fit) -> pd.DataFrame:
    """Return `fit.tests` with titles and readings."""
    table, titles, readings = fit.tests, [], []
    for name, p in table["p"].items():
        kind, _, subject = name.partition(":")
        title, small, large = READINGS[kind]
        if subject and kind != "F3":
            subject = " against ".join(subject.split("-")).replace("_", "-")
            if kind == "F":
                title, small, large = "Similarity F", SIMILARITY, SIMILARITY
        titles.append(f"{title}: {subject}" if subject else title)
        readings.append(UNTESTABLE if np.isnan(p) else small if p <= fit.spec.alpha else large)
    headings = ["Statistic", "Degrees of freedom 1", "Degrees of freedom 2", "p"]
    table = table.set_axis(headings, axis=1).set_axis(pd.Index(titles, name="Test"))
    return table.assign(Assumes=INDEPENDENT, Reading=readings)


def variation_table(fit: Fit) -> pd.DataFrame:
    """Return the test by which the verdict says that an effect varies."""
    table = fit.evidence.spatial_tests.variation.set_axis(["Statistic", "p", "Adjusted p"], axis=1)
    readings = np.where(table["Adjusted p"] <= LEVEL, "Varies.", "Not shown to vary.")
    table = table.assign(Reading=np.where(table["p"].isna(), "Not tested.", readings))
    table = table.rename_axis(["Response", "Predictor"])
    return table if len(fit.spec.responses) > 1 else table.droplevel(0)


def bootstrap_table(fit: Fit) -> pd.DataFrame:
    """Return the bootstrap's answer to "does it vary?" for the model and each term."""
    bootstrap = fit.evidence.bootstrap
    if bootstrap is None or not fit.checks:
        return pd.DataFrame()
    table = bootstrap.table.rename(columns={"statistic": "Statistic"})
    readings = np.where(
        table["p"] <= fit.spec.alpha, "Beyond chance, if that assumption holds.", "Could be chance."
    )
    measures = ["Gain over global", *["F3"] * (len(table) - 1)]
    return table.assign(Of=measures, Assumes=INDEPENDENT, Reading=readings).iloc[:, [2, 0, 1, 3, 4]]


def variants_table(fit: Fit) -> pd.DataFrame:
    """Return the deviances of a gamma model and its simpler variants."""
    if not isinstance(fit.evidence, GammaEvidence):
        return pd.DataFrame()
    return fit.evidence.deviances.rename(index=VARIANTS).rename_axis("Variant")


def inflation_table(design: Design) -> pd.DataFrame:
    """Return each predictor's VIF."""
    values = variance_inflation(design)
    readings = np.where(values > HIGH_VIF, "Largely repeats the other predictors.", "Acceptable.")
    return pd.DataFrame({"VIF": values, "Reading": readings}).rename_axis("Predictor")


def held_out_table(fit: Fit) -> pd.DataFrame:
    """Return the error on unseen rows beside the fit to the seen ones."""
    if fit.checks is None:
        return pd.DataFrame()
    models = {"This model": (fit.checks.estimate, fit.checks.held_out)}
    if not fit.estimate.is_global:
        models["Global model"] = (fit.checks.ols, fit.checks.global_held_out)
    if fit.design.is_panel:
        models = {f"{name}, whole districts held out": pair for name, pair in models.items()}
        models["This model, single rows held out"] = (fit.checks.estimate, fit.checks.held_out_rows)
    rows = {
        name: [np.nan if fit.spec.robust else estimate.r2, held.r2, held.rmse, held.median_error]
        for name, (estimate, held) in models.items()
    }
    headings = ["R² in the sample", "Held-out R²", "Held-out RMSE", "Held-out median error"]
    table = pd.DataFrame.from_dict(rows, "index", columns=headings)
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
    if fit.checks is None or not fit.spec.robust:
        return pd.DataFrame()
    spec = replace(fit.spec, robust=False)
    checks = replace(fit.checks, spec=spec, estimate=fit.checks.least_squares)
    plain, robust = tabulate(checks.estimate, spec, checks).local, fit.results.local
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
