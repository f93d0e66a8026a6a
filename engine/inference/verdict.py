"""A graded headline and a few plain sentences on whether to believe the map.

Only the test of variation may say that an effect varies. A better fit cannot, since spatially
autocorrelated errors, a missing predictor, a curve or district effects all give one too.
"""

from dataclasses import dataclass

from engine.base.messages import Message, sentences
from engine.core.design import or_fewer
from engine.core.estimate import Estimate
from engine.core.records import Verdict
from engine.inference.testing.significance import LEVEL
from engine.inference.testing.spatial_tests import SpatialTests

FEW_ROWS = 100  # at 35, a slope that rises fivefold is found about one time in three
MANY_ROWS = 5000  # at 30,000, awkward data with no variation pass the test one time in ten


@dataclass(frozen=True)
class Assessment:
    """How a model fares against its global baseline and the mean, and why."""

    favours: str
    reasons: list[Message]
    models_autocorrelation: bool = False  # so autocorrelated residuals are no fault of the model
    names_outliers: bool = False  # the reasons blame a poor prediction on one or two districts


def judge(estimate: Estimate, assessment: Assessment, tests: SpatialTests) -> Verdict:
    """Grade a fit by its comparison with the global model and by the test of variation."""
    favours, reasons, varying = assessment.favours, assessment.reasons, tests.varying
    rows, is_tested = len(estimate.design), tests.p_varies.notna().any() or not tests.slopes
    districts = len(estimate.design.places.sites)
    if favours == "neither":
        headline = Message(
            "Do not rely on these maps: the model does not clearly predict better than the mean."
        )
        reasons = [*reasons, *(variation_reasons(tests) if varying else [])]
        if not assessment.names_outliers:
            advice = Message("Try another predictor, chosen from theory, or more districts.")
            if or_fewer(estimate.design):
                advice = Message("Try fewer predictors, chosen from theory, or more districts.")
            reasons.append(advice)
        return Verdict("unreliable", favours, headline, tuple(reasons))
    if varying:
        headline = Message(
            "The effect of {names:names} varies.",
            "The effects of {names:names} vary.",
            names=varying,
            count=len(varying),
        )
        if favours == "global" and not estimate.is_global:
            headline = Message(
                "The effect of {names:names} varies, but this model maps it poorly.",
                "The effects of {names:names} vary, but this model maps them poorly.",
                names=varying,
                count=len(varying),
            )
        reasons = [*variation_reasons(tests), *reasons]
        if estimate.is_global or favours == "local" or not assessment.names_outliers:
            reasons.append(_use_of_variation(estimate, favours, varying))
        return Verdict("varies", favours, headline, tuple(reasons))
    reasons = [*variation_reasons(tests), *reasons]
    if favours == "local":
        if is_tested and rows < FEW_ROWS:
            reasons.append(Message("{count} districts are too few to tell.", count=districts))
        advice = Message("Read the maps as a description, not as proof that effects differ.")
        untested = Message("The local model fits better, but variation was not tested."), "", ""
        headline, *suspected = _suspect(tests) if is_tested else untested
        return Verdict("fits_better", favours, headline, (*reasons, advice), *suspected)
    headline = Message("A global model is enough: no effect is shown to vary.")
    if rows < FEW_ROWS:
        headline = Message(
            "A global model is enough for these data, but {count} districts are too few to tell "
            "whether the effects vary.",
            count=districts,
        )
    elif not is_tested:
        headline = Message("A global model is enough for these data; variation was not tested.")
    if is_autocorrelated := tests.is_autocorrelated and not assessment.models_autocorrelation:
        reasons.append(Message("Neighbours have similar residuals, so a predictor may be missing."))
    if not estimate.is_global:
        reasons.append(Message("Report the global model; the local maps could be chance."))
    suspect = "autocorrelation" if is_autocorrelated else ""
    if tests.persistence is not None:
        suspect = "district_effects"
    return Verdict("global", favours, headline, tuple(reasons), suspect)


def variation_reasons(tests: SpatialTests) -> list[Message]:
    """Return the verdict's sentences on the test of variation."""
    p, varying = tests.p_varies, tests.varying
    if tests.limit:
        return [tests.limit]
    if p.empty:
        return [Message("With no predictor in the model, there is no effect that could vary.")]
    if p.isna().all():
        return _withheld_reasons(tests)
    if not varying:
        sentence = Message(
            "Once spatial autocorrelation, heteroscedasticity, curves and interactions are "
            "allowed for, no effect is shown to vary (lowest adjusted {p:p}).",
            p=p.min(),
        )
        return [sentence, *_withheld_reasons(tests), *_on_provinces(tests)]
    shown = Message(
        "The variation of {names:names} passes a test that allows for spatial autocorrelation, "
        "heteroscedasticity, curves and interactions (adjusted {p:p}).",
        names=varying,
        p=p[varying].max(),
    )
    others = [name for name in p.dropna().index if name not in varying]
    not_shown = Message("For {names:names 4}, variation is not shown.", names=others)
    caveat = Message(
        "With this many rows the test also picks up faint flaws in the model, and claims "
        "variation too often. Check on the maps that it is large enough to matter."
    )
    is_large = len(tests.designs[0]) > MANY_ROWS
    reasons = [shown, not_shown] if others else [shown]
    reasons += _withheld_reasons(tests) + _on_provinces(tests)
    return [*reasons, caveat] if is_large else reasons


def _withheld_reasons(tests: SpatialTests) -> list[Message]:
    """Say which predictors were not tested for variation, in one sentence for each cause."""
    untested = tests.p_varies.isna()
    by_cause: dict[Message, dict[str, None]] = {}
    for (_, name), cause in tests.variation["withheld"].dropna().items():
        if untested[name]:
            by_cause.setdefault(cause, {})[name] = None
    return [
        Message(
            "Variation was not tested for {names:names 4}: {cause}.", names=[*names], cause=cause
        )
        for cause, names in by_cause.items()
    ]


def _on_provinces(tests: SpatialTests) -> list[Message]:
    """Say which provinces the test allowed for, or advise naming them where it may matter."""
    if provinces := tests.provinces:
        allowed = Message(
            "The test also allows for a shared level in each of {count} areas, read from `{name}`.",
            count=provinces.count,
            name=provinces.column,
        )
        return [allowed]
    advice = Message(
        "If the map spans several provinces or states, add a column that names them: jumps at "
        "their borders can pass for variation."
    )
    design = tests.designs[0]
    return [advice] if tests.varying and len(design) >= FEW_ROWS and not design.is_panel else []


def _use_of_variation(estimate: Estimate, favours: str, varying: list[str]) -> Message:
    """Say whether this model's maps of the varying effects can be reported, or what to try."""
    if estimate.is_global:
        return Message("This model holds every effect constant: fit a local one to map it.")
    held_constant = [name for name in varying if name in estimate.global_terms]
    if estimate.kernel is None and (held_constant or favours == "global"):
        advice = Message(
            "It does not clearly describe that variation better than the global model. Try another "
            "local model."
        )
        return sentences(advice, or_fewer(estimate.design))
    if held_constant:
        return Message(
            "This model holds {names:names} constant: change its split.", names=held_constant
        )
    if favours == "global":
        advice = Message(
            "It does not clearly describe the data better than the global model. Try a wider "
            "bandwidth, or a model in which the other effects are global."
        )
        return sentences(advice, or_fewer(estimate.design))
    return Message("The maps of {names:names} can be reported.", names=varying)


def _suspect(tests: SpatialTests) -> tuple[Message, str, str]:
    """Name what else would make a local model fit better, with its kind and its predictor."""
    if tests.persistence is not None:
        headline = Message(
            "The local model fits better, but districts that keep their level over time (district"
            " effects) would look the same."
        )
        return headline, "district_effects", ""
    shapes = tests.shapes()
    curved, interacting = shapes["curve"].min(), shapes["interaction"].min()
    if curved <= min(LEVEL, interacting):
        headline = Message(
            "The local model fits better, but a curve in `{name}` would look the same.",
            name=(name := shapes["curve"].idxmin()),
        )
        return headline, "curve", name
    if interacting <= LEVEL:
        headline = Message(
            "The local model fits better, but an interaction of `{name}` with another predictor "
            "would look the same.",
            name=(name := shapes["interaction"].idxmin()),
        )
        return headline, "interaction", name
    headline = Message(
        "The local model fits better, but errors that neighbours share (spatial autocorrelation),"
        " unequal variance (heteroscedasticity) or a curve would look the same."
    )
    if tests.is_autocorrelated:
        headline = Message(
            "The local model fits better, but errors that neighbours share (spatial "
            "autocorrelation), as from a missing predictor, would look the same."
        )
    return headline, "autocorrelation", ""
