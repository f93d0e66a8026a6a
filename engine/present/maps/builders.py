"""The functions that turn a fit into a layer, one for each kind of map in `kinds.py`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from engine.base.language import say, translated
from engine.base.messages import Message
from engine.core.records import ColumnMap
from engine.estimation.robust import DOWN_WEIGHTED, OUTLIER
from engine.fitting.fit import Fit
from engine.inference.diagnostics.clusters import NOTHING
from engine.present.maps.classes import (
    NOT_SIGNIFICANT,
    PALETTES,
    QUALITATIVE,
    REMAINDER,
    SIGNIFICANT_OVERALL,
    Style,
    class_labels,
)
from engine.present.maps.layer import (
    STRIPES,
    VEIL,
    Layer,
    category_layer,
    number_layer,
    ratio_layer,
)
from engine.present.tables.tiers import TIERS, tiers
from engine.present.text import rounded

LONG_NAME = 40
NEGATIVE_AT, POSITIVE_AT = Message("Negative at {level}%"), Message("Positive at {level}%")
OVERALL_ONLY: dict[float, str] = {
    -1: Message("Negative overall, but not in this district's own test"),
    1: Message("Positive overall, but not in this district's own test"),
}
Builder = Callable[[Fit, str, Style], Layer]


def of_column(prefix: str, signed: bool) -> Builder:
    """Return the builder that maps a column of `fit.local`."""

    def build(fit: Fit, subject: str, style: Style) -> Layer:
        values = fit.results.local[f"{prefix}_{subject}" if subject else prefix]
        return number_layer(values, "", style=style, signed=signed)

    return build


def _not_significant_label(fit: Fit, term: str) -> str:
    """Return what can be said of the districts in which a term is not significant."""
    return OVERALL_ONLY.get(fit.results.overall_signs.get(term, 0), Message("Not significant"))


def _not_significant_colour(fit: Fit, term: str, style: Style) -> str:
    """Return the palest colour of a term's overall sign, or grey if no overall effect is shown."""
    negative, positive = PALETTES[style.palette]
    palest = {-1.0: negative[0], 1.0: positive[0]}
    return palest.get(fit.results.overall_signs.get(term, 0), NOT_SIGNIFICANT)


def _veil_not_significant(layer: Layer, fit: Fit, term: str) -> Layer:
    """Return a layer with a pattern over the districts in which a term is not significant.

    The pattern is dots, or lighter stripes if the term's overall effect is significant.
    """
    veil = STRIPES if term in fit.results.overall_signs else VEIL
    not_significant = ~fit.results.local[f"significant_{term}"]
    return layer.veiling(not_significant, _not_significant_label(fit, term), veil)


def veiled(fit: Fit, term: str, style: Style) -> Layer:
    """Map a coefficient, with a pattern over the districts where it is not significant."""
    return _veil_not_significant(of_column("coef", signed=True)(fit, term, style), fit, term)


def declared(declaration: ColumnMap) -> Builder:
    """Return the builder of a map that a family declares."""
    if declaration.scale == "ratio":
        return partial(_ratios, declaration.title)
    if declaration.scale == "rate":
        return partial(_rates, declaration.column)
    return of_column(declaration.column, signed=declaration.scale == "signed")


def _ratios(caption: str, fit: Fit, term: str, style: Style) -> Layer:
    """Map a rate or odds ratio, with a pattern over the districts where it is not significant."""
    layer = ratio_layer(
        fit.results.local[f"coef_{term}"], fit.estimate.ratio_increments[term], caption, style
    )
    return _veil_not_significant(layer, fit, term)


def _rates(column: str, fit: Fit, _: str, style: Style) -> Layer:
    """Map a rate on classes that all the family's rates share, unless one holds only 0 and 1."""
    rates = fit.results.local[[one.column for one in fit.family.maps if one.scale == "rate"]]
    is_binary = rates.isin([0, 1]).all()
    if is_binary[column]:
        colours = {"0": NOT_SIGNIFICANT, "1": QUALITATIVE[0]}
        return category_layer(rates[column].astype(int).astype(str), colours, "")
    return number_layer(rates[column], "", style=style, scale=rates.loc[:, ~is_binary].stack())


def masked(fit: Fit, term: str, style: Style) -> Layer:
    """Map a coefficient only where it is significant."""
    values, shown = (fit.results.local[f"{prefix}_{term}"] for prefix in ("coef", "significant"))
    layer = number_layer(values[shown], "", style=style, signed=True)
    colour = SIGNIFICANT_OVERALL if term in fit.results.overall_signs else NOT_SIGNIFICANT
    layer = layer.marking(values[~shown].dropna().index, _not_significant_label(fit, term), colour)
    tips = veiled(fit, term, style).tips
    return replace(layer, classes=layer.classes.reindex(tips.index), tips=tips)


def significance(fit: Fit, term: str, style: Style) -> Layer:
    """Map the sign of a coefficient where it is significant."""
    local = fit.results.local
    t = local[f"t_{term}"].dropna()
    below = Message("Negative")
    unclear = _not_significant_label(fit, term)
    above = Message("Positive")
    labels = pd.Series(np.where(t > 0, above, below), t.index)
    labels = labels.where(local[f"significant_{term}"], unclear)
    negative, positive = PALETTES[style.palette]
    pale = _not_significant_colour(fit, term, style)
    colours: dict[str, str] = {below: negative[2], unclear: pale, above: positive[2]}
    layer = category_layer(labels, colours, "")
    return replace(layer, tips=layer.tips + " (t = " + _three_digits(t) + ")")


def _three_digits(values: pd.Series) -> pd.Series:
    """Return numbers as text with three significant digits, for the map's tooltips."""
    return values.map(lambda value: translated(rounded(value, 3))).astype(str)


def significance_tiers(fit: Fit, term: str, style: Style) -> Layer:
    """Map the sign of a coefficient, and the strictest level that it meets."""
    t, row_tiers = fit.results.local[f"t_{term}"].dropna(), tiers(fit)[term].dropna()
    negative, positive = PALETTES[style.palette]
    names = {
        (is_positive, tier): Message(POSITIVE_AT if is_positive else NEGATIVE_AT, level=level)
        for is_positive in (False, True)
        for tier, level in zip(TIERS[:3], (1, 5, 10), strict=True)
    }
    pairs = zip(t[row_tiers.index] > 0, row_tiers, strict=True)
    unclear = OVERALL_ONLY.get(fit.results.overall_signs.get(term, 0), TIERS[3])
    labels = pd.Series([names.get(pair, unclear) for pair in pairs], row_tiers.index)
    colours: dict[str, str] = {
        names[False, tier]: negative[3 - i] for i, tier in enumerate(TIERS[:3])
    }
    colours[unclear] = _not_significant_colour(fit, term, style)
    colours |= {names[True, tier]: positive[1 + i] for i, tier in enumerate(TIERS[2::-1])}
    return category_layer(labels, colours, "")


def standardised(fit: Fit, term: str, style: Style) -> Layer:
    """Map a coefficient in standard deviations."""
    design = fit.design
    ratio = design.x[:, design.terms.index(term)].std() / design.y.std()
    return number_layer(fit.results.local[f"coef_{term}"] * ratio, "", style=style, signed=True)


def clusters(prefix: str) -> Builder:
    """Return the builder that maps a column of clusters."""

    def build(fit: Fit, subject: str, _: Style) -> Layer:
        """Colour the largest clusters; more colours than these could not be told apart."""
        column = f"{prefix}_{subject}" if subject else prefix
        cluster, labels = fit.results.local[column], fit.results.clusters[column]["predictors"]
        letters = _letters([*fit.estimate.terms, *dict(fit.term_spec.groups)], labels)
        empty = labels == NOTHING
        worded = labels.mask(empty, translated(NOTHING))
        names = pd.Series(
            [f"{n}: {_shortened(label, letters)}" for n, label in worded.items()], labels.index
        )
        coloured = names[~empty].iloc[: len(QUALITATIVE)]
        colours = dict(zip(coloured, QUALITATIVE, strict=False))
        rest = say("Smaller clusters ({n})", n=int((~empty).sum()) - len(coloured))
        shown = names.where(empty | names.isin(coloured), rest)
        if (shown == rest).any():
            colours[rest] = REMAINDER
        colours |= dict.fromkeys(names[empty], NOT_SIGNIFICANT)
        key = "; ".join(f"{letter} {name}" for name, letter in letters.items())
        return category_layer(cluster.map(shown), colours, "", key, cluster.map(names).dropna())

    return build


def _letters(names: list[str], labels: pd.Series) -> dict[str, str]:
    """Return a letter, such as `[a]`, for each name that is too long to repeat in a legend."""
    long = [n for n in names if len(n) > LONG_NAME and labels.str.contains(n, regex=False).any()]
    return {name: f"[{chr(97 + i % 26) * (1 + i // 26)}]" for i, name in enumerate(long)}


def _shortened(label: str, letters: dict[str, str]) -> str:
    """Return a cluster's label with letters in place of its long names, cut to fit a legend."""
    for name in sorted(letters, key=len, reverse=True):
        label = label.replace(name, letters[name])
    return label if len(label) <= 110 else label[:105].rpartition(", ")[0] + ", …"


def studentised(fit: Fit, _: str, style: Style) -> Layer:
    """Map the studentised residuals in fixed bands."""
    values = pd.Series(fit.estimate.studentised, fit.design.index)
    negative, positive = PALETTES[style.palette]
    colours: dict[str, str] = {
        Message("Below −3"): negative[3],
        _between(-3, -2): negative[1],
        _between(-2, 2): "#f2f2f2",
        _between(2, 3): positive[1],
        Message("Above 3"): positive[3],
    }
    return _banded(values, [-3, -2, 2, 3], colours)


def weights(fit: Fit, *_: object) -> Layer:
    """Map a robust fit's weights in fixed bands."""
    colours: dict[str, str] = {
        Message("Set aside (under 0.1)"): "#7f3b08",
        _between(OUTLIER, DOWN_WEIGHTED): "#e08214",
        _between(DOWN_WEIGHTED, 0.9): "#fee0b6",
        Message("Nearly full weight"): "#f2f2f2",
    }
    return _banded(fit.results.local["weight"], [OUTLIER, DOWN_WEIGHTED, 0.9], colours)


def _between(low: float, high: float) -> str:
    """Return the label of the class between two limits, such as '2 to 3'."""
    return class_labels(np.array([low, high]))[0]


def _banded(values: pd.Series, limits: list[float], colours: dict[str, str]) -> Layer:
    """Return a layer whose classes have fixed limits, with one label and colour for each class."""
    labels = pd.Series(np.array(list(colours))[np.searchsorted(limits, values)], values.index)
    return category_layer(labels, colours, "", tips=_three_digits(values))


def collinearity(fit: Fit, term: str, style: Style) -> Layer:
    """Map a term's local VIF, or with no term the condition number."""
    values = fit.diagnostics.collinearity[f"vif_{term}" if term else "condition_number"]
    return number_layer(values, "", style=style, signed=False)
