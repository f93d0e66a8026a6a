"""A fit's findings in words: a sentence for each predictor, and what limits them all."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.base.messages import Caution, Message, capitalised, joined, sentences
from engine.fitting.fit import Fit
from engine.inference.diagnostics.global_checks import HIGH_VIF
from engine.inference.findings import NOT_SHOWN, VARIES
from engine.present.prose.narrative import extreme_places
from engine.present.text import rounded

FEW_DISTRICTS = 60
SEVERE_CONDITION = 100
LOG_STEP = 1.1  # a logged predictor is read for a rise of 10%
OUTCOMES = {
    "": Message("`{name}` is {difference}"),
    "rate_ratio": Message("the rate of `{name}` is {difference}"),
    "odds_ratio": Message("the odds of `{name}` are {difference}"),
}


def _source(fit: Fit, column: str, prefix: str, setting: str) -> str | None:
    """Return the column that this one was computed from by a setting of `load`, if it was."""
    source = column.removeprefix(prefix)
    return source if source != column and source in fit.data.settings.get(setting, ()) else None


def _contrast(fit: Fit, predictor: str) -> tuple[float, str]:
    """Return a rise in a predictor that is easy to picture, and the clause that names it."""
    for one in fit.design.categories:
        if predictor in one.terms and set(one.terms) <= set(fit.design.terms):
            return 1.0, Message(
                "where `{name}` is `{label}` rather than `{reference}`",
                name=one.column,
                label=one.labels[one.terms.index(predictor)],
                reference=one.reference,
            )
    values = fit.design.x[:, fit.design.terms.index(predictor)]
    if np.isin(values, (0, 1)).all():
        return 1.0, Message("where `{name}` is 1 rather than 0", name=predictor)
    if source := _source(fit, predictor, "log_", "log"):
        return math.log(LOG_STEP), Message("where `{name}` is 10% higher", name=source)
    if source := _source(fit, predictor, "z_", "standardise"):
        return 1.0, Message("where `{name}` is one standard deviation higher", name=source)
    deviation = values.std()
    step = 1.0 if 0.3 <= deviation <= 30 else 10.0 ** round(math.log10(deviation))
    return step, Message("where `{name}` is {step} higher", name=predictor, step=rounded(step, 1))


@dataclass(frozen=True)
class _SlopeWording:
    """The words for a slope, as the difference in the response for one `rise` in a predictor."""

    response: str
    ratio: str
    rise: float
    is_logarithmic: bool
    is_standardised: bool

    def size(self, slope: float) -> str:
        """Return the difference without its direction, such as '5.2%'."""
        change = slope * self.rise
        if self.is_logarithmic:
            return joined("", [rounded(abs(100 * math.expm1(min(change, 700))), 3), "%"])
        size = rounded(abs(change), 3)
        return Message("{size} standard deviations", size=size) if self.is_standardised else size

    def difference(self, slope: float) -> str:
        """Return the difference with its direction, such as '5.2% lower'."""
        if slope < 0:
            return Message("{size} lower", size=self.size(slope))
        return Message("{size} higher", size=self.size(slope))

    def outcome(self, difference: str) -> str:
        """Return the clause that says how the response differs."""
        return Message(OUTCOMES[self.ratio], name=self.response, difference=difference)

    def interval(self, lower: float, upper: float) -> str:
        """Return an interval's ends, which need their directions only if it spans zero."""
        if lower * upper > 0:
            ends = [self.size(end) for end in sorted([lower, upper], key=abs)]
        else:
            ends = [self.difference(lower), self.difference(upper)]
        return Message("{low} to {high}", low=ends[0], high=ends[1])


def _slope_wording(fit: Fit, response: str, rise: float) -> _SlopeWording:
    """Return the wording that suits a response's link, logarithm or standard score."""
    response = fit.design.response_label(response)
    if fit.estimate.link != "identity":
        return _SlopeWording(response, fit.estimate.ratio, rise, True, False)
    logged = _source(fit, response, "log_", "log")
    standardised = _source(fit, response, "z_", "standardise")
    return _SlopeWording(
        logged or standardised or response, "", rise, bool(logged), bool(standardised)
    )


def _variation(fit: Fit, term: str, wording: _SlopeWording) -> str:
    """Return the sentences on how far a varying slope ranges, and where its extremes lie."""
    slopes = fit.diagnostics.findings.local_slopes(term)
    low, high = np.nanquantile(slopes, [0.05, 0.95])  # the extremes themselves are mostly noise
    return Message(
        "This varies over the map: from {low} to {high} in nine districts of ten. The slope is "
        "lowest in {low_place} and highest in {high_place}.",
        low=wording.difference(low),
        high=wording.difference(high),
        **extreme_places(fit, slopes),
    )


def _sentence(fit: Fit, term: str, row: pd.Series) -> str:
    """Return the sentences on one term's overall effect, its interval and any variation.

    `row` is the term's row of `fit.findings`, with its response, its predictor, and the reason for
    any test that was withheld.
    """
    predictor = row["predictor"]
    if np.isnan(row["lower"]):
        return Message("`{name}` is not tested: {reason}.", name=predictor, reason=row["withheld"])
    rise, where = _contrast(fit, predictor)
    wording = _slope_wording(fit, row["response"], rise)
    level = 100 * (1 - fit.spec.alpha)
    if row["finding"] == NOT_SHOWN:
        low, high = wording.difference(row["lower"]), wording.difference(row["upper"])
        anywhere = Message("anywhere from {low} to {high}", low=low, high=high)
        return Message(
            "No association with `{name}` is shown: {where}, {outcome} ({level:g}% interval).",
            name=predictor,
            where=where,
            outcome=wording.outcome(anywhere),
            level=level,
        )
    average = Message(
        "{where}, {outcome} on average ({level:g}% interval: {interval}).",
        where=capitalised(where),
        outcome=wording.outcome(wording.difference(row["effect"])),
        level=level,
        interval=wording.interval(row["lower"], row["upper"]),
    )
    shapes = [one for one in fit.design.derived_terms if predictor in one.sources]
    shaped = Message("It has a curve or an interaction, so one slope does not sum it up.")
    varying = _variation(fit, term, wording) if row["finding"] == VARIES else ""
    return sentences(average, shaped if shapes else "", varying)


def predictor_sentences(fit: Fit) -> list[str]:
    """Say of each predictor, in the data's own units, how the response differs along with it."""
    tests = fit.diagnostics.findings.predictors[["response", "predictor", "withheld"]]
    return [_sentence(fit, str(term), row) for term, row in fit.findings.join(tests).iterrows()]


def _collinearity(fit: Fit) -> Iterator[str]:
    """Yield a warning if the local VIFs or the local condition numbers are high."""
    table = fit.diagnostics.collinearity
    if table.empty:
        return
    inflated = table.filter(regex="^vif_") > HIGH_VIF
    condition = float(table["condition_number"].max())
    if inflated.to_numpy().any():
        yield Caution(
            "In {some:,} of {rows:,} neighbourhoods, {names:names} can hardly be told from the "
            "other predictors (local VIF above 10; condition number up to {condition:,.0f}). The "
            "local coefficients there are unstable: trust the overall effects, or widen the "
            "bandwidth.",
            some=int(inflated.any(axis=1).sum()),
            rows=len(table),
            names=[name.removeprefix("vif_") for name in inflated.columns[inflated.any()]],
            condition=condition,
        )
    elif condition > SEVERE_CONDITION:
        yield Message(
            "The local condition number reaches {condition:,.0f}, where 30 is a warning. No local "
            "VIF is above 10, so the cause is a predictor that lies far from zero: do not read the "
            "local intercepts, or standardise the predictors.",
            condition=condition,
        )


def limits(fit: Fit) -> Iterator[str]:
    """Yield the caveats of the findings. A `Caution` among them may change the conclusions."""
    findings = fit.diagnostics.findings
    yield Message("These are associations, with the other predictors held equal, and not causes.")
    if findings.slope_tests.is_within:
        yield Message("Each district is compared with itself in other periods.")
    untested = findings.predictors.dropna(subset=["variation_withheld", "error"])
    for reason in dict.fromkeys(untested["variation_withheld"]):
        names = dict.fromkeys(untested["predictor"][untested["variation_withheld"] == reason])
        yield Message(
            "Variation is not tested for {names:names}: {reason}.", names=[*names], reason=reason
        )
    if (districts := len(fit.design.places.sites)) < FEW_DISTRICTS:
        yield Message(
            "With {districts} districts, even a strong variation over the map is seldom detected.",
            districts=districts,
        )
    if fit.selection is not None:
        yield Message("The predictors were chosen on these data, so their p-values are too small.")
    yield from _collinearity(fit)
