"""The families, by name. A new one takes a module or folder here, and an entry in this list."""

from dataclasses import fields

from engine.base.messages import InputError, Message, require_choice, require_keywords, sentences
from engine.core.family import Family
from engine.core.responses import CONTINUOUS
from engine.core.spec import AUTO, Spec
from engine.families.counts.family import LOGISTIC, NEGATIVE_BINOMIAL, POISSON
from engine.families.dependence.family import SPATIAL_DURBIN, SPATIAL_ERROR, SPATIAL_LAG
from engine.families.gamma.family import GAMMA
from engine.families.gaussian_process.family import GAUSSIAN_PROCESS
from engine.families.gtwr import GTWR
from engine.families.gwr import GWR
from engine.families.mixed import MIXED
from engine.families.multiscale.estimate import MULTISCALE
from engine.families.ols import OLS
from engine.families.panel.family import PANEL

FAMILIES = {
    family.name: family
    for family in (
        GWR,
        OLS,
        MULTISCALE,
        MIXED,
        GAUSSIAN_PROCESS,
        SPATIAL_ERROR,
        SPATIAL_LAG,
        SPATIAL_DURBIN,
        NEGATIVE_BINOMIAL,
        POISSON,
        LOGISTIC,
        PANEL,
        GTWR,
        GAMMA,
    )
}
NEVER_REFUSED = ("variance",)  # a family with no σ² ignores it


def families_for(kind: str) -> list[Family]:
    """Return the families for a count or for a yes or no, the safest first."""
    return [family for family in FAMILIES.values() if family.response_kind == kind != CONTINUOUS]


def optional_settings() -> list[str]:
    """Return the names of the settings that only some families take."""
    return [setting.name for family in FAMILIES.values() for setting in family.settings]


def family_of(spec: Spec) -> Family:
    """Return the family that a specification asks for, refusing settings it would ignore."""
    require_choice("family", spec.family, [*FAMILIES, AUTO])
    if spec.family == AUTO:
        raise InputError("This needs a named family. Fit with `auto` first, and name its choice.")
    family, given = FAMILIES[spec.family], dict(spec.family_settings)
    optional = optional_settings()
    require_keywords(given, [*(f.name for f in fields(Spec)), *optional], Message("the model"))
    for name in optional:
        is_set = name in given or getattr(spec, name, None) != getattr(Spec, name, None)
        if is_set and not family.takes(name) and name not in NEVER_REFUSED:
            refusal = Message(
                "The family `{family}` does not take `{setting}`.", family=spec.family, setting=name
            )
            cure = Message(
                "Leave that out, or choose a family that does: {families:names}.",
                families=[key for key, other in FAMILIES.items() if other.takes(name)],
            )
            raise InputError(sentences(refusal, family.refusals.get(name, ""), cure))
    if isinstance(spec.bandwidth, tuple) and not family.several_bandwidths:
        able = [key for key, other in FAMILIES.items() if other.several_bandwidths]
        raise InputError("Only {families:names} take several bandwidths. Give one.", families=able)
    if isinstance(spec.response, tuple) and not family.several_responses:
        able = [key for key, other in FAMILIES.items() if other.several_responses]
        raise InputError(
            "Only {families:names} can take several responses. Give one.", families=able
        )
    if spec.response_kind == CONTINUOUS != family.response_kind:
        raise InputError(
            "The response is stated to be a measurement, which the family `{family}` does not "
            "model. Choose another family, or change the kind of response (`response_kind`).",
            family=spec.family,
        )
    if spec.robust and spec.condition_limit:
        raise InputError(
            "A robust fit cannot have a local ridge too: the ridge biases the fitted values, so "
            "ordinary districts would look like outliers. Leave out one of the two."
        )
    return family
