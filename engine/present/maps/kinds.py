"""The maps that can be drawn from any `Fit`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from engine.base.messages import Message, joined
from engine.core.family import Family
from engine.core.records import ColumnMap
from engine.core.spec import CORRECTIONS
from engine.fitting.fit import Fit
from engine.present.maps import builders
from engine.present.maps.builders import Builder
from engine.present.maps.classes import Style
from engine.present.maps.layer import Layer, number_layer
from engine.present.terms import local_slopes, local_terms

UNCONVERGED = Message("Did not converge")


def _one_map_if(applies: bool) -> list[str]:
    """Return the subjects of a kind of map that needs none: one empty subject if it applies."""
    return [""] if applies else []


def _responses(fit: Fit) -> list[str]:
    """Return the responses' names if there are several, and otherwise one empty subject."""
    return list(fit.spec.responses) if len(fit.spec.responses) > 1 else [""]


def _local_responses(fit: Fit) -> list[str]:
    """Return a subject for each response of a local model, and none for a global model."""
    return [] if fit.estimate.is_global else _responses(fit)


@dataclass(frozen=True)
class MapKind:
    """One kind of map. A fit has one for each of its `subjects`: terms, responses or just ""."""

    title: str
    help: str
    build: Builder
    subjects: Callable[[Fit], Sequence[str]] = local_terms
    subject: str = Message("Term")
    uses_rule: bool = False
    column: str = ""  # of `fit.local`, if a family's map of that column may take its place

    def usual_title(self, subject: str) -> str:
        """Return the title that a map has until the analyst gives it another."""
        return joined(": ", [self.title, subject]) if subject else self.title


def rule_text(fit: Fit) -> str:
    """Return the significance rule in words."""
    level, name = 100 * fit.spec.alpha, CORRECTIONS[fit.spec.correction]
    if fit.spec.correction == "none":
        return Message("{level:g}% level, no correction", level=level)
    return Message("{level:g}% level, {name} correction", level=level, name=name)


TERM_MAPS = {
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
}
MODEL_MAPS = {
    "local_r2": MapKind(
        Message("Local R²"),
        Message(
            "The share of the response's variation around each district that the model explains."
        ),
        builders.of_column("local_r2", signed=False),
        lambda fit: _local_responses(fit) if fit.estimate.kernel else [],
        Message("Response"),
        column="local_r2",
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
        lambda fit: _one_map_if(bool(fit.spec.groups) and not fit.estimate.is_global),
        uses_rule=True,
    ),
    "weight": MapKind(
        Message("Robust weight"),
        Message("How much each district counted. Outliers get little or no weight."),
        builders.weights,
        lambda fit: _one_map_if(fit.spec.robust),
    ),
    "studentised": MapKind(
        Message("Studentised residual"),
        Message(
            "The residual in units of its own standard error. Beyond 3 either way marks an outlier."
        ),
        builders.studentised,
        lambda fit: _one_map_if(fit.estimate.studentised is not None),
    ),
    "condition_number": MapKind(
        Message("Local condition number"),
        Message(
            "How nearly the terms repeat one another around each district. Above 30 is a warning."
        ),
        builders.collinearity,
        lambda fit: _one_map_if(fit.estimate.kernel is not None),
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


def _declared(declared: ColumnMap) -> MapKind:
    """Return the kind of map that a family declares."""

    def subjects(fit: Fit) -> list[str]:
        if declared.per_slope:
            return local_slopes(fit)
        if declared.needs_kernel and fit.estimate.kernel is None:
            return []
        return _one_map_if(declared.column in fit.estimate.columns())

    is_ratio = declared.scale == "ratio"
    build = builders.declared(declared)
    return MapKind(declared.title, declared.about, build, subjects, uses_rule=is_ratio)


def kinds_of(family: Family) -> dict[str, MapKind]:
    """Return every kind of map that a family's fits may have, with the one to open first."""
    declared = {one.id: _declared(one) for one in family.maps}
    ratios = {one.id: declared[one.id] for one in family.maps if one.scale == "ratio"}
    replaced = {one.column for one in family.maps}
    shared = {name: kind for name, kind in MODEL_MAPS.items() if kind.column not in replaced}
    return ratios | TERM_MAPS | declared | shared


def maps_of(fit: Fit) -> dict[str, MapKind]:
    """Return the kinds of map that a fit has."""
    return {name: kind for name, kind in kinds_of(fit.family).items() if kind.subjects(fit)}


def effect_kind(family: Family) -> str:
    """Return the kind of map on which a family's effects are first read."""
    return next(iter(kinds_of(family)))


def family_kinds(family: Family) -> list[str]:
    """Return the names of the maps that a family declares, without those drawn for each slope."""
    return [one.id for one in family.maps if not one.per_slope]


def draw(fit: Fit, name: str, subject: str, style: Style) -> Layer:
    """Return one map, with its title. For a panel it holds every period."""
    kind, local = kinds_of(fit.family)[name], fit.results.local
    rule = [rule_text(fit)] if kind.uses_rule else []
    note = joined("; ", [fit.response_text, fit.title, *rule])
    layer = kind.build(fit, subject, style)
    note = joined(". ", filter(None, [note, layer.note]))
    layer = replace(layer, title=kind.usual_title(subject), note=note).worded(style)
    if "converged" in local:
        layer = layer.marking(local.index[~local["converged"]], UNCONVERGED, "#111111")
    return layer


def sheets_of(fit: Fit) -> dict[str, list[str]]:
    """Return the terms of each sheet of small maps: all of them, then each group or response."""
    slopes = local_slopes(fit)
    sheets: dict[str, list[str]] = {Message("all predictors"): slopes}
    if len(fit.spec.responses) > 1:
        sheets = {name: list(terms[1:]) for name, terms in fit.estimate.terms_by_response.items()}
    sheets |= {
        Message("group {name}", name=name): list(names) for name, names in fit.term_spec.groups
    }
    kept = {title: [term for term in terms if term in slopes] for title, terms in sheets.items()}
    return {title: terms for title, terms in kept.items() if terms}


def residual_pair(fit: Fit, style: Style) -> list[Layer]:
    """Return the residuals of OLS and of another model on one scale, where both exist."""
    ols = fit.diagnostics.ols
    if ols is None or (fit.estimate.is_global and not fit.estimate.further_terms):
        return []
    residuals = {Message("Residual of OLS"): pd.Series(ols.residuals, fit.design.index)}
    residuals[Message("Residual of this model")] = fit.results.local["residual"]
    scale = pd.concat(residuals.values())
    return [number_layer(v, t, style=style, signed=True, scale=scale) for t, v in residuals.items()]
