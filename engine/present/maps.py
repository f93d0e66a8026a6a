"""The maps that can be drawn from any `Fit` or `Dataset`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.data.dataset import Dataset
from engine.inference.clusters import NOTHING
from engine.models.fit import Fit
from engine.models.spec import CORRECTIONS
from engine.present.classes import NOT_SIGNIFICANT, PALETTES, QUALITATIVE, REMAINDER, Style
from engine.present.layer import Layer, category_layer, number_layer
from engine.present.text import rounded


@dataclass(frozen=True)
class MapKind:
    """One kind of map, with its sentence of help."""

    title: str
    help: str
    build: Callable[[Fit, str, Style], Layer]
    per_term: bool = True
    applies: Callable[[Fit], bool] = lambda _: True


def rule_text(fit: Fit) -> str:
    """Return the significance rule in words."""
    return f"{fit.spec.alpha * 100:g}% level, {CORRECTIONS[fit.spec.correction]}"


def _model_text(fit: Fit) -> str:
    return f"{fit.spec.response}; {fit.title}"


def _coefficient(fit: Fit, term: str, style: Style) -> Layer:
    values = fit.local[f"coef_{term}"]
    return number_layer(values, f"Coefficient: {term}", _model_text(fit), style=style, signed=True)


def _masked(fit: Fit, term: str, style: Style) -> Layer:
    local = fit.local
    return number_layer(
        local[f"coef_{term}"],
        f"Coefficient where significant: {term}",
        f"{_model_text(fit)}; {rule_text(fit)}",
        style=style,
        signed=True,
        shown=local[f"significant_{term}"],
    )


def _significance(fit: Fit, term: str, style: Style) -> Layer:
    local = fit.local
    t = local[f"t_{term}"].dropna()
    labels = pd.Series(np.where(t > 0, "Positive", "Negative"), t.index)
    labels = labels.where(local[f"significant_{term}"], "Not significant")
    negative, positive = PALETTES[style.palette]
    colours = {"Negative": negative[2], "Not significant": NOT_SIGNIFICANT, "Positive": positive[2]}
    tips = labels + t.map(lambda value: f" (t = {rounded(value, 3)})").astype(str)
    note = f"{_model_text(fit)}; {rule_text(fit)}"
    return category_layer(labels, colours, f"Significance: {term}", note, tips)


def _column(prefix: str, title: str, signed: bool) -> Callable[[Fit, str, Style], Layer]:
    """Return a builder for a column of `fit.local`; a prefix ending in `_` takes the term."""

    def build(fit: Fit, term: str, style: Style) -> Layer:
        name, heading = prefix, title
        if prefix.endswith("_"):
            name, heading = prefix + term, f"{title}: {term}"
        return number_layer(fit.local[name], heading, _model_text(fit), style=style, signed=signed)

    return build


def cluster_layer(cluster: pd.Series, labels: pd.Series, title: str, note: str) -> Layer:
    """Colour the largest clusters; more colours than the palette has could not be told apart."""
    names = pd.Series([f"{number}: {label}" for number, label in labels.items()], labels.index)
    empty = labels == NOTHING
    coloured = names[~empty].iloc[: len(QUALITATIVE)]
    colours = dict(zip(coloured, QUALITATIVE, strict=False))
    rest = f"{int((~empty).sum()) - len(coloured)} smaller clusters"
    shown = names.where(empty | names.isin(coloured), rest)
    if (shown == rest).any():
        colours[rest] = REMAINDER
    colours |= dict.fromkeys(names[empty], NOT_SIGNIFICANT)
    return category_layer(cluster.map(shown), colours, title, note, cluster.map(names).dropna())


def _clusters(fit: Fit, *_: object) -> Layer:
    return cluster_layer(
        fit.local["cluster"],
        fit.clusters["predictors"],
        "Clusters by significant predictors",
        f"{_model_text(fit)}; {rule_text(fit)}",
    )


MAPS = {
    "masked": MapKind(
        "Coefficient where significant",
        "The size of the effect, shown only where it can be told from zero.",
        _masked,
    ),
    "significance": MapKind(
        "Significance",
        "Where the effect is clearly negative, clearly positive, or cannot be told from zero.",
        _significance,
    ),
    "coefficient": MapKind(
        "Coefficient",
        "The change in the response for one more unit of the predictor, around each district.",
        _coefficient,
    ),
    "standard_error": MapKind(
        "Standard error",
        "How uncertain each coefficient is, in the coefficient's own units.",
        _column("se_", "Standard error", signed=False),
    ),
    "t_value": MapKind(
        "t-value",
        "The coefficient divided by its standard error; far from zero is strong evidence.",
        _column("t_", "t-value", signed=True),
    ),
    "local_r2": MapKind(
        "Local R²",
        "The share of the response's variation around each district that the model explains.",
        _column("local_r2", "Local R²", signed=False),
        per_term=False,
    ),
    "residual": MapKind(
        "Residual",
        "Observed minus fitted. Patches of one colour suggest a missing predictor.",
        _column("residual", "Residual", signed=True),
        per_term=False,
    ),
    "clusters": MapKind(
        "Clusters",
        "Districts that share the same significant predictors, numbered by size.",
        _clusters,
        per_term=False,
    ),
}


def maps_of(fit: Fit) -> dict[str, MapKind]:
    """Return the kinds of map that a fit has."""
    return {name: kind for name, kind in MAPS.items() if kind.applies(fit)}


def coverage_layer(data: Dataset) -> Layer:
    """Show which districts have figures."""
    labels = pd.Series("Has figures", data.frame.index.unique())
    note = f"{len(labels):,} of {len(data.districts):,} districts have figures"
    return category_layer(labels, {"Has figures": "#7fb8c9"}, "Districts", note)
