"""The maps that can be drawn from any `Fit`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.base.messages import Message
from engine.core.spec import CORRECTIONS
from engine.estimation.robust import DOWN_WEIGHTED, OUTLIER
from engine.fitting.fit import Fit
from engine.inference.diagnostics.clusters import NOTHING
from engine.present.classes import NOT_SIGNIFICANT, PALETTES, QUALITATIVE, REMAINDER, Style
from engine.present.layer import Layer, category_layer, number_layer, ratio_layer
from engine.present.text import rounded
from engine.present.tiers import TIERS, tiers

UNCONVERGED = "Did not converge"
LONG_NAME = 40
Builder = Callable[[Fit, str, Style], Layer]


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
    subject: str = "Term"
    uses_rule: bool = False


def rule_text(fit: Fit) -> str:
    """Return the significance rule in words."""
    level, name = 100 * fit.spec.alpha, CORRECTIONS[fit.spec.correction]
    if fit.spec.correction == "none":
        return Message("{level:g}% level, no correction", level=level)
    return Message("{level:g}% level, {name} correction", level=level, name=name)


def _column(prefix: str, signed: bool) -> Builder:
    def build(fit: Fit, subject: str, style: Style) -> Layer:
        values = fit.results.local[f"{prefix}_{subject}" if subject else prefix]
        return number_layer(values, "", style=style, signed=signed)

    return build


def _veiled(fit: Fit, term: str, style: Style) -> Layer:
    layer = _column("coef", signed=True)(fit, term, style)
    return layer.veiling(~fit.results.local[f"significant_{term}"])


def _ratios(name: str, title: str, about: str) -> dict[str, MapKind]:
    def build(fit: Fit, term: str, style: Style) -> Layer:
        layer = ratio_layer(fit.results.local[f"coef_{term}"], title, style)
        return layer.veiling(~fit.results.local[f"significant_{term}"])

    def subjects(fit: Fit) -> list[str]:
        return local_slopes(fit) if fit.estimate.ratio == name else []

    return {name: MapKind(title, about, build, subjects, uses_rule=True)}


def _rates(column: str) -> Builder:
    def build(fit: Fit, _: str, style: Style) -> Layer:
        """Give the observed and the fitted rates one scale, unless those are only 0 and 1."""
        local = fit.results.local
        if not local["observed_rate"].isin([0, 1]).all():
            scale = pd.concat([local["observed_rate"], local["fitted_rate"]])
            return number_layer(local[column], "", style=style, scale=scale)
        if column == "fitted_rate":
            return number_layer(local[column], "", style=style)
        colours = {"0": NOT_SIGNIFICANT, "1": QUALITATIVE[0]}
        return category_layer(local[column].astype(int).astype(str), colours, "")

    return build


def _if_counted(fit: Fit) -> list[str]:
    return [""] * bool(fit.estimate.ratio)


def _masked(fit: Fit, term: str, style: Style) -> Layer:
    values, shown = (fit.results.local[f"{prefix}_{term}"] for prefix in ("coef", "significant"))
    layer = number_layer(values[shown], "", style=style, signed=True)
    layer = layer.marking(values[~shown].dropna().index, "Not significant", NOT_SIGNIFICANT)
    tips = _veiled(fit, term, style).tips
    return replace(layer, classes=layer.classes.reindex(tips.index), tips=tips)


def _significance(fit: Fit, term: str, style: Style) -> Layer:
    local = fit.results.local
    t = local[f"t_{term}"].dropna()
    labels = pd.Series(np.where(t > 0, "Positive", "Negative"), t.index)
    labels = labels.where(local[f"significant_{term}"], "Not significant")
    negative, positive = PALETTES[style.palette]
    colours = {"Negative": negative[2], "Not significant": NOT_SIGNIFICANT, "Positive": positive[2]}
    tips = labels + t.map(lambda value: f" (t = {rounded(value, 3)})").astype(str)
    return category_layer(labels, colours, "", tips=tips)


def _tiers(fit: Fit, term: str, style: Style) -> Layer:
    t, found = fit.results.local[f"t_{term}"].dropna(), tiers(fit)[term].dropna()
    negative, positive = PALETTES[style.palette]
    names = {
        (is_positive, tier): Message(sign, tier=tier.lower())
        for is_positive, sign in enumerate(("Negative {tier}", "Positive {tier}"))
        for tier in TIERS[:3]
    }
    pairs = zip(t[found.index] > 0, found, strict=True)
    labels = pd.Series([names.get(pair, TIERS[3]) for pair in pairs], found.index)
    colours: dict[str, str] = {names[0, tier]: negative[3 - i] for i, tier in enumerate(TIERS[:3])}
    colours[TIERS[3]] = NOT_SIGNIFICANT
    colours |= {names[1, tier]: positive[1 + i] for i, tier in enumerate(TIERS[2::-1])}
    return category_layer(labels, colours, "")


def _standardised(fit: Fit, term: str, style: Style) -> Layer:
    design = fit.design
    ratio = design.x[:, design.terms.index(term)].std() / design.y.std()
    return number_layer(fit.results.local[f"coef_{term}"] * ratio, "", style=style, signed=True)


def _clusters(prefix: str) -> Builder:
    def build(fit: Fit, subject: str, _: Style) -> Layer:
        """Colour the largest clusters; more colours than these could not be told apart."""
        column = f"{prefix}_{subject}" if subject else prefix
        cluster, labels = fit.results.local[column], fit.results.clusters[column]["predictors"]
        letters = _letters([*fit.estimate.terms, *dict(fit.spec.groups)], labels)
        names = pd.Series(
            [f"{n}: {_shortened(label, letters)}" for n, label in labels.items()], labels.index
        )
        empty = labels == NOTHING
        coloured = names[~empty].iloc[: len(QUALITATIVE)]
        colours = dict(zip(coloured, QUALITATIVE, strict=False))
        rest = Message("Smaller clusters ({n})", n=int((~empty).sum()) - len(coloured))
        shown = names.where(empty | names.isin(coloured), rest)
        if (shown == rest).any():
            colours[rest] = REMAINDER
        colours |= dict.fromkeys(names[empty], NOT_SIGNIFICANT)
        key = "; ".join(f"{letter} {name}" for name, letter in letters.items())
        return category_layer(cluster.map(shown), colours, "", key, cluster.map(names).dropna())

    return build


def _letters(names: list[str], labels: pd.Series) -> dict[str, str]:
    """Give a letter to each name that is too long to repeat in a legend."""
    long = [n for n in names if len(n) > LONG_NAME and labels.str.contains(n, regex=False).any()]
    return {name: f"[{chr(97 + i % 26) * (1 + i // 26)}]" for i, name in enumerate(long)}


def _shortened(label: str, letters: dict[str, str]) -> str:
    for name in sorted(letters, key=len, reverse=True):
        label = label.replace(name, letters[name])
    return label if len(label) <= 110 else label[:105].rpartition(", ")[0] + ", …"


def _studentised(fit: Fit, _: str, style: Style) -> Layer:
    values = pd.Series(fit.estimate.studentised, fit.design.index)
    negative, positive = PALETTES[style.palette]
    colours = {"Below −3": negative[3], "−3 to −2": negative[1], "−2 to 2": "#f2f2f2"}
    colours |= {"2 to 3": positive[1], "Above 3": positive[3]}
    return _banded(values, [-3, -2, 2, 3], colours)


def _weights(fit: Fit, *_: object) -> Layer:
    colours = {"Set aside (under 0.1)": "#7f3b08", "0.1 to 0.5": "#e08214"}
    colours |= {"0.5 to 0.9": "#fee0b6", "Nearly full weight": "#f2f2f2"}
    return _banded(fit.results.local["weight"], [OUTLIER, DOWN_WEIGHTED, 0.9], colours)


def _banded(values: pd.Series, limits: list[float], colours: dict[str, str]) -> Layer:
    labels = pd.Series(np.array(list(colours))[np.searchsorted(limits, values)], values.index)
    return category_layer(labels, colours, "", tips=values.map(lambda v: rounded(v, 3)).astype(str))


def _collinearity(fit: Fit, term: str, style: Style) -> Layer:
    values = fit.diagnostics.collinearity[f"vif_{term}" if term else "condition_number"]
    return number_layer(values, "", style=style, signed=False)


MAPS = {
    **_ratios(
        "rate_ratio",
        Message("Rate ratio"),
        Message("What one more unit multiplies the rate by. Under the veil, it could be 1."),
    ),
    **_ratios(
        "odds_ratio",
        Message("Odds ratio"),
        Message("What one more unit multiplies the odds by. Under the veil, it could be 1."),
    ),
    "veiled": MapKind(
        "Effect",
        "The size of the effect. A veil of dots covers it where it cannot be told from zero.",
        _veiled,
        uses_rule=True,
    ),
    "masked": MapKind(
        "Coefficient where significant",
        "The size of the effect, shown only where it can be told from zero.",
        _masked,
        uses_rule=True,
    ),
    "significance": MapKind(
        "Significance",
        "Where the effect is clearly negative, clearly positive, or cannot be told from zero.",
        _significance,
        uses_rule=True,
    ),
    "significance_tiers": MapKind(
        "Significance at 1, 5 and 10%",
        "The strictest of the three usual levels that the adjusted p-value meets.",
        _tiers,
        uses_rule=True,
    ),
    "coefficient": MapKind(
        "Coefficient",
        "The change in the response (or its log or log-odds, under such a link) for one more unit.",
        _column("coef", signed=True),
    ),
    "percent": MapKind(
        "Percent change per unit",
        "By how many percent the response changes for one more unit of the predictor.",
        _column("percent", signed=True),
        lambda fit: (
            local_slopes(fit) if fit.estimate.link == "log" and not fit.estimate.ratio else []
        ),
    ),
    "standardised": MapKind(
        "Standardised coefficient",
        "The effect in standard deviations of both figures, so that predictors can be compared.",
        _standardised,
        lambda fit: local_slopes(fit) if fit.estimate.link == "identity" else [],
    ),
    "standard_error": MapKind(
        "Standard error",
        "How uncertain each coefficient is, in the coefficient's own units.",
        _column("se", signed=False),
    ),
    "t_value": MapKind(
        "t-value",
        "The coefficient divided by its standard error; far from zero is strong evidence.",
        _column("t", signed=True),
    ),
    "spillover": MapKind(
        Message("Spillover"),
        Message("How much a district's neighbours raise or lower it, against the average."),
        _column("spillover", signed=True),
        _if_spilling,
    ),
    "district_effect": MapKind(
        Message("District effect"),
        Message("How far a district stays above or below what its predictors would give."),
        _column("district_effect", signed=True),
        lambda fit: [""] * ("district_effect" in fit.estimate.columns()),
    ),
    "fitted": MapKind(
        Message("Fitted value"),
        Message("What the model expects, given the district's predictors and its neighbours."),
        _column("fitted", signed=False),
        _if_spilling,
    ),
    "local_r2": MapKind(
        "Local R²",
        "The share of the response's variation around each district that the model explains.",
        _column("local_r2", signed=False),
        lambda fit: _local_responses(fit) if fit.estimate.kernel and not fit.estimate.ratio else [],
        "Response",
    ),
    "deviance_explained": MapKind(
        Message("Local deviance explained"),
        Message("The share of the deviance around each district that the model explains."),
        _column("local_r2", signed=False),
        lambda fit: _if_counted(fit) if fit.estimate.kernel else [],
    ),
    "observed_rate": MapKind(
        Message("Observed rate"),
        Message("The response, divided by its exposure or its trials if it has any."),
        _rates("observed_rate"),
        _if_counted,
    ),
    "fitted_rate": MapKind(
        Message("Fitted rate"),
        Message("The rate that the model expects; for a yes or no, the probability of yes."),
        _rates("fitted_rate"),
        _if_counted,
    ),
    "deviance_residual": MapKind(
        Message("Deviance residual"),
        Message("How far the response is from the fit, allowing for its size. Beyond 2 is far."),
        _column("deviance_residual", signed=True),
        _if_counted,
    ),
    "residual": MapKind(
        "Residual",
        "Observed minus fitted. Patches of one colour suggest a missing predictor.",
        _column("residual", signed=True),
        _responses,
        "Response",
    ),
    "clusters": MapKind(
        "Clusters",
        "Districts that share the same significant predictors, numbered by size.",
        _clusters("cluster"),
        _local_responses,
        "Response",
        uses_rule=True,
    ),
    "group_clusters": MapKind(
        "Clusters by group",
        "Districts that share the same groups with at least one significant predictor.",
        _clusters("group_cluster"),
        lambda fit: [""] * (bool(fit.spec.groups) and not fit.estimate.is_global),
        uses_rule=True,
    ),
    "weight": MapKind(
        "Robust weight",
        "How much each district counted. Outliers get little or no weight.",
        _weights,
        lambda fit: [""] * fit.spec.robust,
    ),
    "studentised": MapKind(
        "Studentised residual",
        "The residual in units of its own standard error. Beyond 3 either way marks an outlier.",
        _studentised,
        lambda fit: [""] * (fit.estimate.studentised is not None),
    ),
    "condition_number": MapKind(
        "Local condition number",
        "How nearly the terms repeat one another around each district. Above 30 is a warning.",
        _collinearity,
        lambda fit: [""] * (fit.estimate.kernel is not None),
    ),
    "local_vif": MapKind(
        "Local VIF",
        "How much the other predictors inflate this one's variance. Above 10 is a warning.",
        _collinearity,
        lambda fit: [
            name
            for name in fit.design.predictors
            if fit.estimate.kernel is not None and name not in fit.estimate.global_terms
        ],
        "Predictor",
    ),
}


def maps_of(fit: Fit) -> dict[str, MapKind]:
    """Return the kinds of map that a fit has."""
    return {name: kind for name, kind in MAPS.items() if kind.subjects(fit)}


def usual_title(name: str, subject: str) -> str:
    """Return the title that a map has until the analyst gives it another."""
    return f"{MAPS[name].title}: {subject}" if subject else MAPS[name].title


def draw(fit: Fit, name: str, subject: str, style: Style) -> Layer:
    """Return one map, with its title. For a panel it holds every period."""
    kind, local = MAPS[name], fit.results.local
    note = f"{fit.response_text}; {fit.title}" + f"; {rule_text(fit)}" * kind.uses_rule
    layer = kind.build(fit, subject, style)
    note += f". {layer.note}" * bool(layer.note)
    layer = replace(layer, title=usual_title(name, subject), note=note).worded(style)
    if "converged" in local:
        layer = layer.marking(local.index[~local["converged"]], UNCONVERGED, "#111111")
    return layer


def sheets_of(fit: Fit) -> dict[str, list[str]]:
    """Return the terms of each sheet of small maps: all of them, then each group or response."""
    slopes = local_slopes(fit)
    sheets = {"all predictors": slopes}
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
    residuals = {"Residual of OLS": pd.Series(ols.residuals, fit.design.index)}
    residuals["Residual of this model"] = fit.results.local["residual"]
    scale = pd.concat(residuals.values())
    return [number_layer(v, t, style=style, signed=True, scale=scale) for t, v in residuals.items()]
