"""The model families. Adding one takes a module and an entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.base.messages import InputError, quoted, require_choice
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.sampled_search import search_effort
from engine.families.gamma.estimate import estimate_gamma
from engine.families.gtwr import estimate_gtwr
from engine.families.gwr import estimate_gwr
from engine.families.mixed import estimate_mixed
from engine.families.multiscale.estimate import estimate_multiscale
from engine.families.ols import estimate_ols


@dataclass(frozen=True)
class Family:
    """A way to estimate, the words that present it, and the settings that only some take."""

    title: str
    short_title: str
    estimate: Callable[[Design, Spec], Any]
    takes: tuple[str, ...]
    baseline: Callable[[Spec], Spec] = Spec.as_global
    uses_kernel: bool = True
    in_time: bool = False  # fitted to all periods of a panel
    several_bandwidths: bool = False
    several_responses: bool = False
    # How the time of a fit grows with its rows, in any unit.
    effort: Callable[[int, Spec], float] = lambda rows, _: rows**2


FAMILIES = {
    "gwr": Family(
        "Geographically weighted regression (GWR)",
        "GWR",
        estimate_gwr,
        takes=("selection", "robust", "condition_limit"),
        effort=search_effort,
    ),
    "ols": Family(
        "Global regression (OLS)",
        "OLS",
        estimate_ols,
        takes=("selection", "robust"),
        uses_kernel=False,
        effort=lambda rows, _: rows,
    ),
    "multiscale": Family(
        "Multiscale GWR: a bandwidth for each effect",
        "Multiscale GWR",
        estimate_multiscale,
        takes=("selection",),
        effort=lambda rows, _: rows**2 + rows**3 / 3000,
        several_bandwidths=True,
    ),
    "mixed": Family(
        "Mixed GWR: some effects global",
        "Mixed GWR",
        estimate_mixed,
        takes=("selection", "robust", "global_predictors"),
    ),
    "gtwr": Family(
        "Space-time regression (GTWR)",
        "GTWR",
        estimate_gtwr,
        takes=("selection", "time_bandwidth", "variant"),
        baseline=Spec.pooled,
        in_time=True,
    ),
    "gamma": Family(
        "Generalised gamma: positive, skewed responses",
        "Gamma",
        estimate_gamma,
        takes=("time_bandwidth", "variant", "shape"),
        baseline=Spec.pooled,
        in_time=True,
        several_bandwidths=True,
        several_responses=True,
    ),
}
OPTIONAL = tuple(dict.fromkeys(name for family in FAMILIES.values() for name in family.takes))


def family_of(spec: Spec) -> Family:
    """Return the family that a specification asks for, refusing settings it would ignore."""
    require_choice("family", spec.family, list(FAMILIES))
    family = FAMILIES[spec.family]

    def refuse(what: str, others: list[str]) -> InputError:
        return InputError(
            f"The family `{spec.family}` does not take {what}. Leave that out, or choose a family "
            f"that does: {quoted(others)}."
        )

    for name in OPTIONAL:
        if name not in family.takes and getattr(spec, name) != getattr(Spec, name):
            raise refuse(f"`{name}`", [key for key, own in FAMILIES.items() if name in own.takes])
    for trait, value in {"bandwidths": spec.bandwidth, "responses": spec.response}.items():
        if isinstance(value, tuple) and not getattr(family, f"several_{trait}"):
            able = [key for key, own in FAMILIES.items() if getattr(own, f"several_{trait}")]
            raise refuse(f"several {trait}", able)
    if spec.robust and spec.condition_limit:
        raise InputError("A robust fit cannot have a local ridge too. Leave out one of the two.")
    return family
