"""The tables that describe a fit, with headings fit to publish."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from engine.base.labels import labels, renamed, rows_of, table_of
from engine.base.messages import Message
from engine.core.spec import SPATIAL_BOOTSTRAP
from engine.fitting.fit import Fit
from engine.inference.testing.significance import p_values
from engine.present.tables.tiers import TIERS, tiers
from engine.spatial.distance import unit_name
from engine.spatial.kernels import describe_bandwidth

CRITERIA = {
    "aicc": "AICc",
    "cv": Message("Cross-validation"),
    "deviance": Message("Held-out deviance"),
}
LEADING_MEASURES = {"aicc": "AICc", "r2": "R²", "adj_r2": Message("Adjusted R²")}
MEASURES = LEADING_MEASURES | {
    "effective_parameters": Message("Effective parameters"),
    "rss": Message("Residual sum of squares"),
    "aic": "AIC",
    "bic": "BIC",
    "cv": Message("Leave-one-out sum of squares"),
    "log_likelihood": Message("Log-likelihood"),
    "scale": Message("Robust scale"),
}
RATIOS = {"rate_ratio": Message("Rate ratio"), "odds_ratio": Message("Odds ratio")}
FIVE_NUMBERS = [
    Message("Minimum"),
    Message("Lower quartile"),
    Message("Median"),
    Message("Upper quartile"),
    Message("Maximum"),
]


def _baseline_name(fit: Fit) -> str:
    """Return the heading of the global model's column."""
    return "OLS" if fit.diagnostics.ols else Message("Global")


def measures_table(fit: Fit) -> pd.DataFrame:
    """Return the measures of fit, beside the global model's if they are the same measures."""
    models = {fit.family.label(fit.estimate): fit.estimate.measures()}
    if not (fit.diagnostics.is_baseline or fit.spec.robust):
        models = {_baseline_name(fit): fit.diagnostics.baseline.measures()} | models
    names = {**LEADING_MEASURES, **fit.family.measures, **MEASURES}
    table = pd.DataFrame(models, dtype=float).reindex(list(names)).dropna(how="all")
    table = (
        renamed(table, names, 0).set_axis(labels(models), axis=1).rename_axis(Message("Measure"))
    )
    if fit.spec.robust:
        weighted = table.index[table.index.str.contains("R²|squares")]
        return renamed(table, {n: Message("{name}, weighted", name=n) for n in weighted}, 0)
    return table


def coefficients_table(fit: Fit) -> pd.DataFrame:
    """Return the five-number summary of each local coefficient, and where it is significant."""
    local, terms = fit.results.local, list(fit.estimate.terms)
    table = pd.DataFrame(
        np.nanquantile(fit.estimate.coefficients, [0, 0.25, 0.5, 0.75, 1], axis=0).T,
        pd.Index(terms, name=Message("Term")),
        labels(FIVE_NUMBERS),
    )
    table.insert(0, _baseline_name(fit), fit.diagnostics.baseline.coefficients[0])
    if fit.estimate.link == "log" and not fit.estimate.ratio:
        table[Message("Median change, %")] = [
            local.get(f"percent_{t}", pd.Series()).median() for t in terms
        ]
    table[Message("Significant in")] = labels(
        Message("{some:,} of {rows:,}", some=local[f"significant_{t}"].sum(), rows=len(local))
        for t in terms
    )
    values = pd.DataFrame(fit.estimate.coefficients, columns=terms)
    table[Message("Mean")], table[Message("Standard deviation")] = values.mean(), values.std()
    return table.drop(list(fit.estimate.global_terms))


def significance_table(fit: Fit) -> pd.DataFrame:
    """Return for each term the number of rows in each tier of significance, and of each sign."""
    row_tiers, local, rows = tiers(fit), fit.results.local, {}
    for term in fit.estimate.terms:
        significant = local[f"coef_{term}"][local[f"significant_{term}"]]
        rows[term] = {tier: (row_tiers[term] == tier).sum() for tier in TIERS}
        rows[term] |= {Message("Significantly positive"): (significant > 0).sum()}
        rows[term] |= {Message("Significantly negative"): (significant < 0).sum()}
    table = rows_of(rows, Message("Term"))
    return table.drop(list(fit.estimate.global_terms))


def global_table(fit: Fit) -> pd.DataFrame:
    """Return each global coefficient as one number, with its interval and test."""
    estimate, alpha = fit.estimate, fit.spec.alpha
    further = np.reshape([*estimate.further_terms.values()], (-1, 2))
    coefficients = np.append(estimate.coefficients[0], further[:, 0])
    errors = np.append(estimate.standard_errors[0], further[:, 1])
    margin = stdtrit(estimate.residual_df, 1 - alpha / 2) * errors
    level = 100 * (1 - alpha)
    table = table_of(
        {
            Message("Coefficient"): coefficients,
            Message("Standard error"): errors,
            Message("Lower {level:g}%", level=level): coefficients - margin,
            Message("Upper {level:g}%", level=level): coefficients + margin,
            "t": coefficients / errors,
            "p": p_values(coefficients / errors, estimate.residual_df),
        },
        pd.Index([*estimate.terms, *estimate.further_terms], name=Message("Term")),
    )
    for term, p in estimate.further_p_values.items():
        table.loc[term, ["t", "p"]] = np.nan, p
    if fit.spec.correction == SPATIAL_BOOTSTRAP:
        table[Message("Spatial bootstrap p")] = pd.Series(fit.results.adjusted[0], estimate.terms)
    if ratio := RATIOS.get(estimate.ratio):
        rises = np.array([np.nan, *list(estimate.ratio_increments.values())[1:]])  # no intercept
        if (rises[1:] != 1).any():
            table[Message("For a rise of")] = rises
        ends = np.exp(np.minimum(rises * (coefficients + np.outer([0, -1, 1], margin)), 700))
        table[ratio] = ends[0]
        table[Message("Ratio, lower {level:g}%", level=level)] = ends[1]
        table[Message("Ratio, upper {level:g}%", level=level)] = ends[2]
    elif estimate.link == "log":
        is_slope = np.arange(len(table)) % len(estimate.design.terms) > 0
        table[Message("Change per unit, %")] = 100 * np.expm1(table["Coefficient"].where(is_slope))
    return table.loc[[*estimate.global_terms, *estimate.further_terms]]


def bandwidths_table(fit: Fit) -> pd.DataFrame:
    """Return the model's bandwidths, with a 95% interval for each one that was searched for."""
    estimate, rows = fit.estimate, {}
    if estimate.term_bandwidths:
        for term, effective_parameters in zip(
            estimate.terms, estimate.term_parameters, strict=True
        ):
            text = describe_bandwidth(estimate.term_bandwidths[term], fit.bandwidth_unit)
            level = fit.spec.alpha / max(1.0, effective_parameters)
            rows[term] = {
                Message("Bandwidth"): text,
                Message("Effective parameters"): effective_parameters,
                Message("Corrected level"): level,
            }
    for name, curve in estimate.bandwidth_curves.items():
        low, high = (describe_bandwidth(end, "") for end in curve.interval())
        row = rows.setdefault(
            name, {Message("Bandwidth"): describe_bandwidth(curve.best, curve.unit)}
        )
        row[Message("95% interval")] = Message("{low} to {high}", low=low, high=high)
    return rows_of(rows, Message("For"))


def curve_table(fit: Fit) -> pd.DataFrame:
    """Return the score of every admissible bandwidth that a search tried."""
    tables = []
    for name, curve in fit.estimate.bandwidth_curves.items():
        columns = {
            Message("For"): [name] * len(curve.scores),
            Message("Bandwidth"): curve.bandwidths,
            Message("Unit"): unit_name(curve.unit),
            Message("Criterion"): CRITERIA[curve.criterion],
            Message("Score"): curve.scores,
            Message("Chosen"): curve.bandwidths == curve.best,
        }
        tables.append(table_of(columns)[np.isfinite(curve.scores)])
    return pd.concat(tables, ignore_index=True)
