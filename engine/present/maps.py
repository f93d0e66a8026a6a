"""The maps that can be drawn from any `Fit`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from engine.base.messages import Message, joined
from engine.core.spec import CORRECTIONS
from engine.fitting.fit import Fit
from engine.present import map_builders as builders
from engine.present.classes import (
    Style,
)
from engine.present.layer import Layer, number_layer, ratio_layer
from engine.present.map_builders import Builder

UNCONVERGED = Message("Did not converge")


def local_terms(fit: Fit) -> list[str]:
    """Return the terms worth a map, slopes first. A global term is one number, not a flat map."""
    groups = fit.estimate.terms_by_response.values()
    ordered = [term for terms in groups for term in terms[1:]] + [terms[0] for terms in groups]
    return [term for term in ordered if term not in fit.estimate.global_terms]


def local_slopes(fit: Fit) -> list[str]:
    """Return the local terms without the intercepts."""
    intercepts = [terms[0] for terms in fit.estimate.terms_by_response.values()]
    return [term for term in local_terms(fit) if term not in intercepts]


def _responses(fit: Fit) -> list[str]:
    return list(fit.spec.responses) if len(fit.spec.responses) > 1 else [""]


def _local_responses(fit: Fit) -> list[str]:
    return [] if fit.estimate.is_global else _responses(fit)


def _if_spilling(fit: Fit) -> list[str]:
    return [""] * bool(fit.estimate.further_terms)


@dataclass(frozen=True)
class MapKind:
    """One kind of map. A fit has one for each of its `subjects`: terms, responses or just ""."""

    title: str
    help: str
    build: Builder
    subjects: Callable[[Fit], Sequence[str]] = local_terms
    subject: str = Message("Term")
    uses_rule: bool = False


def rule_text(fit: Fit) -> str:
    """Return the significance rule in words."""
    level, name = 100 * fit.spec.alpha, CORRECTIONS[fit.spec.correction]
    if fit.spec.correction == "none":
        return Message("{level:g}% level, no correction", level=level)
    return Message("{level:g}% level, {name} correction", level=level, name=name)


def _ratios(name: str, title: str, about: str) -> dict[str, MapKind]:
    def build(fit: Fit, term: str, style: Style) -> Layer:
        rise = fit.estimate.rises[term]
        layer = ratio_layer(fit.results.local[f"coef_{term}"], rise, title, style)
        return builders.veil_unflagged(layer, fit, term)

    def subjects(fit: Fit) -> list[str]:
        return local_slopes(fit) if fit.estimate.ratio == name else []

    return {name: MapKind(title, about, build, subjects, uses_rule=True)}


def _if_counted(fit: Fit) -> list[str]:
    return [""] * bool(fit.estimate.ratio)


MAPS = {
    **_ratios(
        "rate_ratio",
        Message("Rate ratio"),
        Message("What one more unit, or the rise that the legend names, multiplies the rate by."),
    ),
    **_ratios(
        "odds_ratio",
        Message("Odds ratio"),
        Message("What one more unit, or the rise that the legend names, multiplies the odds by."),
    ),
    "veiled": MapKind(
        Message("Effect"),
        Message(
            "The size of the effect. Dots cover it where it cannot be told from zero, and white "
            "stripes where it is significant overall but not in the district's own test."
        ),
        builders.veiled,
        uses_rule=True,
    ),
    "masked": MapKind(
        Message("Coefficient where significant"),
        Message("The size of the effect, shown only where it can be told from zero."),
        builders.masked,
        uses_rule=True,
    ),
    "significance": MapKind(
        Message("Significance"),
        Message(
            "Where the effect is clearly negative, clearly positive, or cannot be told from zero."
        ),
        builders.significance,
        uses_rule=True,
    ),
    "significance_tiers": MapKind(
        Message("Significance at 1, 5 and 10%"),
        Message("The strictest of the three usual levels that the adjusted p-value meets."),
        builders.significance_tiers,
        uses_rule=True,
    ),
    "coefficient": MapKind(
        Message("Coefficient"),
        Message(
            "The change in the response (or its log or log-odds, under such a link) for one more "
            "unit."
        ),
        builders.of_column("coef", signed=True),
    ),
    "percent": MapKind(
        Message("Percent change per unit"),
        Message("By how many percent the response changes for one more unit of the predictor."),
        builders.of_column("percent", signed=True),
        lambda fit: (
            local_slopes(fit) if fit.estimate.link == "log" and not fit.estimate.ratio else []
        ),
    ),
    "standardised": MapKind(
        Message("Standardised coefficient"),
        Message(
            "The effect in standard deviations of both figures, so that predictors can be compared."
        ),
        builders.standardised,
        lambda fit: local_slopes(fit) if fit.estimate.link == "identity" else [],
    ),
    "standard_error": MapKind(
        Message("Standard error"),
        Message("How uncertain each coefficient is, in the coefficient's own units."),
        builders.of_column("se", signed=False),
    ),
    "t_value": MapKind(
        Message("t-value"),
        Message("The coefficient divided by its standard error; far from zero is strong evidence."),
        builders.of_column("t", signed=True),
    ),
    "spillover": MapKind(
        Message("Spillover"),
        Message("How much a district's neighbours raise or lower it, against the average."),
        builders.of_column("spillover", signed=True),
        _if_spilling,
    ),
    "district_effect": MapKind(
        Message("District effect"),
        Message("How far a district stays above or below what its predictors would give."),
        builders.of_column("district_effect", signed=True),
        lambda fit: [""] * ("district_effect" in fit.estimate.columns()),
    ),
    "fitted": MapKind(
        Message("Fitted value"),
        Message("What the model expects, given the district's predictors and its neighbours."),
        builders.of_column("fitted", signed=False),
        _if_spilling,
    ),
    "local_r2": MapKind(
        Message("Local R²"),
        Message(
            "The share of the response's variation around each district that the model explains."
        ),
        builders.of_column("local_r2", signed=False),
        lambda fit: _local_responses(fit) if fit.estimate.kernel and not fit.estimate.ratio else [],
        Message("Response"),
    ),
    "deviance_explained": MapKind(
        Message("Local deviance explained"),
        Message("The share of the deviance around each district that the model explains."),
        builders.of_column("local_r2", signed=False),
        lambda fit: _if_counted(fit) if fit.estimate.kernel else [],
    ),
    "observed_rate": MapKind(
        Message("Observed rate"),
        Message("The response, divided by its exposure or its trials if it has any."),
        builders.rates("observed_rate"),
        _if_counted,
    ),
    "fitted_rate": MapKind(
        Message("Fitted rate"),
        Message("The rate that the model expects; for a yes or no, the probability of yes."),
        builders.rates("fitted_rate"),
        _if_counted,
    ),
    "deviance_residual": MapKind(
        Message("Deviance residual"),
        Message("How far the response is from the fit, allowing for its size. Beyond 2 is far."),
        builders.of_column("deviance_residual", signed=True),
        _if_counted,
    ),
    "residual": MapKind(
        Message("Residual"),
        Message("Observed minus fitted. Patches of one colour suggest a missing predictor."),
        builders.of_column("residual", signed=True),
        _responses,
        Message("Response"),
    ),
    "clusters": MapKind(
        Message("Clusters"),
        Message("Districts that share the same significant predictors, numbered by size."),
        builders.clusters("cluster"),
        _local_responses,
        Message("Response"),
        uses_rule=True,
    ),
    "group_clusters": MapKind(
        Message("Clusters by group"),
        Message("Districts that share the same groups with at least one significant predictor."),
        builders.clusters("group_cluster"),
        lambda fit: [""] * (bool(fit.spec.groups) and not fit.estimate.is_global),
        uses_rule=True,
    ),
    "weight": MapKind(
        Message("Robust weight"),
        Message("How much each district counted. Outliers get little or no weight."),
        builders.weights,
        lambda fit: [""] * fit.spec.robust,
    ),
    "studentised": MapKind(
        Message("Studentised residual"),
        Message(
            "The residual in units of its own standard error. Beyond 3 either way marks an outlier."
        ),
        builders.studentised,
        lambda fit: [""] * (fit.estimate.studentised is not None),
    ),
    "condition_number": MapKind(
        Message("Local condition number"),
        Message(
            "How nearly the terms repeat one another around each district. Above 30 is a warning."
        ),
        builders.collinearity,
        lambda fit: [""] * (fit.estimate.kernel is not None),
    ),
    "local_vif": MapKind(
        Message("Local VIF"),
        Message(
            "How much the other predictors inflate this one's variance. Above 10 is a warning."
        ),
        builders.collinearity,
        lambda fit: [
            name
            for name in fit.design.predictors
            if fit.estimate.kernel is not None and name not in fit.estimate.global_terms
        ],
        Message("Predictor"),
    ),
}


def maps_of(fit: Fit) -> dict[str, MapKind]:
    """Return the kinds of map that a fit has."""
    return {name: kind for name, kind in MAPS.items() if kind.subjects(fit)}


def usual_title(name: str, subject: str) -> str:
    """Return the title that a map has until the analyst gives it another."""
    return joined(": ", [MAPS[name].title, subject]) if subject else MAPS[name].title


def draw(fit: Fit, name: str, subject: str, style: Style) -> Layer:
    """Return one map, with its title. For a panel it holds every period."""
    kind, local = MAPS[name], fit.results.local
    note = joined("; ", [fit.response_text, fit.title, *[rule_text(fit)] * kind.uses_rule])
    layer = kind.build(fit, subject, style)
    note = joined(". ", filter(None, [note, layer.note]))
    layer = replace(layer, title=usual_title(name, subject), note=note).worded(style)
    if "converged" in local:
        layer = layer.marking(local.index[~local["converged"]], UNCONVERGED, "#111111")
    return layer


def sheets_of(fit: Fit) -> dict[str, list[str]]:
    """Return the terms of each sheet of small maps: all of them, then each group or response."""
    slopes = local_slopes(fit)
    sheets: dict[str, list[str]] = {Message("all predictors"): slopes}
    if len(fit.spec.responses) > 1:
        sheets = {name: list(terms[1:]) for name, terms in fit.estimate.terms_by_response.items()}
    sheets |= {Message("group {name}", name=name): list(names) for name, names in fit.spec.groups}
    kept = {title: [term for term in terms if term in slopes] for title, terms in sheets.items()}
    return {title: terms for title, terms in kept.items() if terms}


def residual_pair(fit: Fit, style: Style) -> list[Layer]:
    """Return the residuals of OLS and of another model on one scale, where both exist."""
    if (fit.estimate.is_global and not fit.estimate.further_terms) or (
        ols := fit.diagnostics.ols
    ) is None:
        return []
    residuals = {Message("Residual of OLS"): pd.Series(ols.residuals, fit.design.index)}
    residuals[Message("Residual of this model")] = fit.results.local["residual"]
    scale = pd.concat(residuals.values())
    return [number_layer(v, t, style=style, signed=True, scale=scale) for t, v in residuals.items()]
