"""A few plain sentences on whether to believe the map."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from engine.base.messages import districts, quoted
from engine.inference.diagnostics.global_checks import HIGH_VIF, variance_inflation
from engine.inference.testing.bootstrap import Bootstrap

if TYPE_CHECKING:
    from engine.inference.evidence import LeastSquaresEvidence

LEVEL = 0.05
CLEAR_GAIN = 2.0  # in AICc
LARGE_GAIN = 10.0  # asked for when there is no bootstrap
CLEAR_LEAD = 2.0  # standard errors by which a selected model must beat the mean
OVERFIT_GAP = 0.2  # between R² and held-out R²


@dataclass(frozen=True)
class Verdict:
    """`favours` is "local", "global" or "neither"."""

    favours: str
    headline: str
    reasons: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join([self.headline, *self.reasons])


def p_phrase(p: float) -> str:
    """Return 'p = 0.031'."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _two_places(value: float) -> str:
    return f"{value:.2f}".replace("-", "−")


def judge(evidence: "LeastSquaresEvidence") -> Verdict:
    """Weigh the local model against the global one, and both against the plain mean."""
    estimate, own = evidence.estimate, evidence.held_out
    is_local, comparison = (False, []) if estimate.is_global else _comparison(evidence)
    favoured = own if is_local or estimate.is_global else evidence.global_held_out
    if evidence.spec.selection != "none":
        predicts = favoured.lead_over_mean() > CLEAR_LEAD and (
            favoured.r2 > 0 or evidence.spec.robust
        )
    else:
        predicts = favoured.lead_over_mean() > 0 if evidence.spec.robust else favoured.r2 > 0
    predicts &= is_local or bool(estimate.design.predictors)
    reasons = [*comparison, *_prediction(evidence), *_instability(evidence)]
    if not predicts:
        advice = "Try fewer predictors, chosen from theory, or more districts."
        headline = (
            "Do not rely on these maps: the model does not clearly predict better than the mean."
        )
        return Verdict("neither", headline, (*reasons, advice))
    if is_local:
        headline = "The local model is better than the global one."
        return Verdict(
            "local",
            headline,
            (*_effects(evidence.variation), *reasons, *_next(evidence, True)),
        )
    headline = "A global model is enough: these data do not show that the effects vary."
    if estimate.is_global:
        headline = "The global model predicts better than the mean."
    return Verdict("global", headline, (*reasons, *_next(evidence, False)))


def _comparison(evidence: "LeastSquaresEvidence") -> tuple[bool, list[str]]:
    gain, bootstrap = evidence.gain, evidence.variation
    sentence = f"Its AICc is {abs(gain):,.1f} {'below' if gain > 0 else 'above'} the global model's"
    if evidence.spec.robust:
        sentence += " on the rows that are not outliers"
    if bootstrap is None:
        is_local = gain > LARGE_GAIN
    else:
        p = float(bootstrap.table["p"].iloc[0])
        is_local = gain > CLEAR_GAIN and p <= LEVEL
        chance = (
            f"chance gives {'seldom' if p <= LEVEL else 'often enough'} (bootstrap {p_phrase(p)})"
        )
        if evidence.spec.criterion == "cv":
            is_local |= p <= LEVEL and evidence.held_out.rmse < evidence.global_held_out.rmse
            sentence += f", and its cross-validation score is one that {chance}"
        elif gain > 0:
            sentence += f", a gain that {chance}"
    if is_local and (bootstrap is None or evidence.spec.selection != "none"):
        # The bootstrap does not repeat the selection, so the held-out rows must agree.
        is_local = evidence.held_out.rmse < evidence.global_held_out.rmse
    return is_local, [f"{sentence}."]


def _effects(bootstrap: Bootstrap | None) -> list[str]:
    if bootstrap is None:
        return []
    p = bootstrap.table["p"].iloc[1:]
    varying, steady = p.index[p <= LEVEL], p.index[~(p <= LEVEL)]
    if not len(varying):
        return ["No single effect can be shown to vary, so read each coefficient map with care."]
    rest = f"; for {quoted(steady, 4)} the map's pattern could be chance" if len(steady) else ""
    return [f"The effect of {quoted(varying)} varies{rest}."]


def _prediction(evidence: "LeastSquaresEvidence") -> list[str]:
    estimate, own = evidence.estimate, evidence.held_out
    if evidence.spec.robust:
        sentence = f"Its median error on held-out rows is {own.median_error:.3g}"
        rival = "" if estimate.is_global else f"{evidence.global_held_out.median_error:.3g}"
    else:
        sentence = f"R² is {_two_places(estimate.r2)}, and {_two_places(own.r2)} on held-out rows"
        rival = "" if estimate.is_global else _two_places(evidence.global_held_out.r2)
    sentences = [f"{sentence} (global model: {rival})." if rival else f"{sentence}."]
    if not evidence.spec.robust and estimate.r2 - own.r2 > OVERFIT_GAP:
        sentences.append(
            f"It is overfitted: it spends {estimate.parameters:.0f} parameters on "
            f"{len(estimate.design):,} rows, and fits them far better than it predicts."
        )
    if own.unpredicted:
        sentences.append(
            f"{own.unpredicted:,} held-out rows could not be predicted and got the mean."
        )
    return sentences


def _instability(evidence: "LeastSquaresEvidence") -> list[str]:
    design = evidence.estimate.design
    inflation = variance_inflation(design)
    if len(high := inflation.index[inflation > HIGH_VIF]):
        return [
            f"{quoted(high, 4)} overlap so much (VIF above 10) that their effects are unstable."
        ]
    if evidence.estimate.is_global:
        return []
    local = evidence.collinearity.filter(regex="^vif_")
    unstable = (local > HIGH_VIF).any(axis=1).to_numpy()
    if not unstable.any():
        return []
    return [
        f"The coefficients are unstable around {districts(design.names[unstable], 3)}, where "
        "predictors overlap (local VIF above 10)."
    ]


def _next(evidence: "LeastSquaresEvidence", is_local: bool) -> list[str]:
    spec, estimate, pattern = evidence.spec, evidence.estimate, evidence.residual_moran
    advice, varies = [], evidence.variation
    if pattern.p <= LEVEL and pattern.index > pattern.expectation:
        advice.append("Neighbours have similar residuals, so a predictor may be missing.")
    if estimate.is_global:
        advice.append("Fit GWR to see whether the effects vary from place to place.")
    elif not is_local:
        advice.append("Report the global regression; patterns in the local maps could be chance.")
    elif spec.family == "gwr" and varies and (varies.table["p"].iloc[2:] > LEVEL).any():
        advice.append("Try mixed or multiscale GWR, which let the steady effects be global.")
    return advice
