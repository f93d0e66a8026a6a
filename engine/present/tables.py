"""The tables that describe a fit, with headings fit to publish."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.base.messages import Message
from engine.core.spec import SPATIAL_BOOTSTRAP
from engine.fitting.fit import Fit
from engine.inference.testing.significance import p_values
from engine.present.text import rounded
from engine.spatial.kernels import describe_bandwidth

MEASURES = {
    "aicc": "AICc",
    "r2": "R²",
    "adj_r2": "Adjusted R²",
    "effective_parameters": "Effective parameters",
    "rss": "Residual sum of squares",
    "aic": "AIC",
    "bic": "BIC",
    "cv": "Leave-one-out sum of squares",
    "log_likelihood": "Log-likelihood",
    "deviance": "Deviance",
    "scale": "Robust scale",
}
FIVE_NUMBERS = ["Minimum", "Lower quartile", "Median", "Upper quartile", "Maximum"]


def _baseline_name(fit: Fit) -> str:
    return "OLS" if fit.diagnostics.ols else "Global"


def measures_table(fit: Fit) -> pd.DataFrame:
    """Return the measures of fit, beside the global model's if they are the same measures."""
    models = {fit.family.label(fit.estimate): fit.estimate.measures()}
    if not fit.estimate.is_global and not fit.spec.robust:
        models = {_baseline_name(fit): fit.diagnostics.baseline.measures()} | models
    table = pd.DataFrame(models, dtype=float).reindex(list(MEASURES)).dropna(how="all")
    table = table.rename(index=MEASURES).rename_axis("Measure")
    if fit.spec.robust:
        weighted = table.index[table.index.str.contains("R²|squares")]
        return table.rename({name: Message("{name}, weighted", name=name) for name in weighted})
    return table


def coefficients_table(fit: Fit) -> pd.DataFrame:
    """Return the five-number summary of each local coefficient, and where it is significant."""
    local, terms = fit.results.local, list(fit.estimate.terms)
    table = pd.DataFrame(
        np.nanquantile(fit.estimate.coefficients, [0, 0.25, 0.5, 0.75, 1], axis=0).T,
        pd.Index(terms, name="Term"),
        FIVE_NUMBERS,
    )
    table.insert(0, _baseline_name(fit), fit.diagnostics.baseline.coefficients[0])
    if fit.estimate.link == "log":
        table["Median change, %"] = [local.get(f"percent_{t}", pd.Series()).median() for t in terms]
    table["Significant in"] = [
        Message("{some:,} of {rows:,}", some=local[f"significant_{t}"].sum(), rows=len(local))
        for t in terms
    ]
    return table.drop(list(fit.estimate.global_terms))


def global_table(fit: Fit) -> pd.DataFrame:
    """Return each global coefficient as one number, with its interval and test."""
    estimate, alpha = fit.estimate, fit.spec.alpha
    coefficients, errors = estimate.coefficients[0], estimate.standard_errors[0]
    margin = stdtrit(estimate.residual_df, 1 - alpha / 2) * errors
    level = 100 * (1 - alpha)
    table = pd.DataFrame(
        {
            "Coefficient": coefficients,
            "Standard error": errors,
            Message("Lower {level:g}%", level=level): coefficients - margin,
            Message("Upper {level:g}%", level=level): coefficients + margin,
            "t": coefficients / errors,
            "p": p_values(coefficients / errors, estimate.residual_df),
        },
        pd.Index(estimate.terms, name="Term"),
    )
    if fit.spec.correction == SPATIAL_BOOTSTRAP:
        table["Spatial bootstrap p"] = fit.results.adjusted[0]
    if estimate.link == "log":
        is_slope = np.arange(len(table)) % len(estimate.design.terms) > 0
        table["Change per unit, %"] = 100 * np.expm1(table["Coefficient"].where(is_slope))
    return table.loc[list(estimate.global_terms)]


def bandwidths_table(fit: Fit) -> pd.DataFrame:
    """Return each searched bandwidth with its interval, and each given one."""
    estimate, rows = fit.estimate, {}
    if estimate.term_bandwidths:
        for term, used in zip(estimate.terms, estimate.term_parameters, strict=True):
            text = describe_bandwidth(estimate.term_bandwidths[term], fit.bandwidth_unit)
            level = fit.spec.alpha / max(1.0, used)
            rows[term] = {"Bandwidth": text, "Effective parameters": used, "Corrected level": level}
    for name, curve in estimate.curves.items():
        low, high = (describe_bandwidth(end, "") for end in curve.interval())
        row = rows.setdefault(name, {"Bandwidth": describe_bandwidth(curve.best, curve.unit)})
        row["95% interval"] = Message("{low} to {high}", low=low, high=high)
    return pd.DataFrame.from_dict(rows, "index").rename_axis("For")


def clusters_table(fit: Fit, column: str = "cluster") -> pd.DataFrame:
    """Return the clusters with their significant predictors and their districts."""
    table = fit.results.clusters[column]
    headings = {"predictors": "Significant groups" if column == "group_cluster" else "Significant"}
    headings |= {"global": "Significant, global", "local": "Significant, local"}
    if "district_count" in table:
        headings |= {"size": "District-periods", "district_count": "Number of districts"}
    table = table.drop(columns=["predictors"] * ("global" in table))
    return table.rename(columns={"size": "Size", "districts": "Districts"} | headings).rename_axis(
        "Cluster"
    )


def district_table(fit: Fit, key: object) -> pd.DataFrame:
    """Return one row's own coefficients and tests."""
    row, terms = fit.results.local.loc[key], fit.estimate.terms
    headings = {"coef": "Coefficient", "se": "Standard error", "t": "t", "p": "p"}
    headings |= {"percent": "Change per unit, %"} if fit.estimate.link == "log" else {}
    columns = {
        heading: [row.get(f"{prefix}_{term}", np.nan) for term in terms]
        for prefix, heading in (headings | {"significant": "Significant"}).items()
    }
    return pd.DataFrame(columns, pd.Index(terms, name="Term"))


def district_equations(fit: Fit, key: object) -> list[str]:
    """Return one row's own regression equation for each response."""
    row, equations = fit.results.local.loc[key], []
    if not row.get("converged", True):
        return ["The fit did not converge here, so there is no equation."]
    for response, terms in fit.estimate.terms_by_response.items():
        parts = [rounded(row[f"coef_{terms[0]}"])]
        for term, name in zip(terms[1:], fit.design.predictors, strict=True):
            value = row[f"coef_{term}"]
            parts.append(f"{'−' if value < 0 else '+'} {rounded(abs(value))} × `{name}`")
        total = " ".join(parts)
        equations.append(
            f"`{response}` = " + (f"exp({total})" if fit.estimate.link == "log" else total)
        )
    return equations


def cluster_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the tables of clusters, by title."""
    titles = {"cluster": "Clusters", "group_cluster": "Clusters by group"}
    columns = [
        name for name in fit.results.clusters if name != "cluster" or len(fit.spec.responses) == 1
    ]
    return {
        titles.get(
            name, Message("Clusters: {name}", name=name.removeprefix("cluster_"))
        ): clusters_table(fit, name)
        for name in ([] if fit.estimate.is_global else columns)
    }
