"""The tables that describe a fit, with headings fit to publish."""

import numpy as np
import pandas as pd

from engine.inference.significance import p_values
from engine.models.families import family_of
from engine.models.fit import Fit
from engine.models.spec import INTERCEPT
from engine.present.text import rounded

FIGURES = {
    "aicc": "AICc",
    "r2": "R²",
    "adj_r2": "Adjusted R²",
    "effective_parameters": "Effective parameters",
    "rss": "Residual sum of squares",
    "aic": "AIC",
    "bic": "BIC",
    "cv": "Leave-one-out sum of squares",
}
FIVE_NUMBERS = ["Minimum", "Lower quartile", "Median", "Upper quartile", "Maximum"]


def figures_table(fit: Fit) -> pd.DataFrame:
    """Return the measures of fit, beside those of the global regression."""
    models = {family_of(fit.spec).short_title: fit.estimate.figures()}
    if fit.compares_with_ols:
        models = {"OLS": fit.baseline.figures()} | models
    table = pd.DataFrame(models, dtype=float).reindex(list(FIGURES)).dropna(how="all")
    return table.rename(index=FIGURES).rename_axis("Measure")


def coefficients_table(fit: Fit) -> pd.DataFrame:
    """Return the five-number summary of each local coefficient, and where it is significant."""
    local, terms = fit.local, list(fit.design.terms)
    values = local[[f"coef_{term}" for term in terms]].to_numpy()
    table = pd.DataFrame(
        np.nanquantile(values, [0, 0.25, 0.5, 0.75, 1], axis=0).T,
        pd.Index(terms, name="Term"),
        FIVE_NUMBERS,
    )
    table.insert(0, "OLS", fit.baseline.local.coefficients[0])
    table["Significant in"] = [
        f"{local[f'significant_{term}'].sum():,} of {len(local):,}" for term in terms
    ]
    return table.drop(list(fit.estimate.global_terms))


def global_table(fit: Fit) -> pd.DataFrame:
    """Return each global coefficient as one number, with its interval and test."""
    from scipy.special import stdtrit

    estimate = fit.estimate
    coefficients, errors = estimate.local.coefficients[0], estimate.standard_errors[0]
    reach = stdtrit(estimate.residual_df, 1 - fit.spec.alpha / 2) * errors
    level = f"{100 * (1 - fit.spec.alpha):g}%"
    table = pd.DataFrame(
        {
            "Coefficient": coefficients,
            "Standard error": errors,
            f"Lower {level}": coefficients - reach,
            f"Upper {level}": coefficients + reach,
            "t": coefficients / errors,
            "p": p_values(coefficients / errors, estimate.residual_df),
        },
        pd.Index(fit.design.terms, name="Term"),
    )
    return table.loc[list(estimate.global_terms)]


def clusters_table(fit: Fit) -> pd.DataFrame:
    """Return the clusters with their significant predictors and their districts."""
    headings = {"predictors": "Significant predictors", "size": "Size", "districts": "Districts"}
    return fit.clusters.rename(columns=headings).rename_axis("Cluster")


def district_table(fit: Fit, key: object) -> pd.DataFrame:
    """Return one district's own coefficients and tests."""
    row = fit.local.loc[key]
    headings = {"coef": "Coefficient", "se": "Standard error", "t": "t", "p": "p"}
    columns = {
        heading: [row[f"{prefix}_{term}"] for term in fit.design.terms]
        for prefix, heading in (headings | {"significant": "Significant"}).items()
    }
    return pd.DataFrame(columns, pd.Index(fit.design.terms, name="Term"))


def district_equation(fit: Fit, key: object) -> str:
    """Return one district's own regression equation."""
    row = fit.local.loc[key]
    parts = [f"`{fit.spec.response}` = {rounded(row[f'coef_{INTERCEPT}'])}"]
    for term in fit.design.predictors:
        value = row[f"coef_{term}"]
        parts.append(f"{'−' if value < 0 else '+'} {rounded(abs(value))} × `{term}`")
    return " ".join(parts)
