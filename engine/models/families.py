"""The model families. Adding one takes a module and a line here."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.messages import require_choice
from engine.models.design import Design
from engine.models.estimate import Estimate
from engine.models.gwr import estimate_gwr
from engine.models.ols import estimate_ols
from engine.models.spec import Spec


@dataclass(frozen=True)
class Family:
    """A way to estimate, and the words that present it."""

    title: str
    short_title: str
    estimate: Callable[[Design, Spec], Estimate]
    uses_kernel: bool = True


FAMILIES = {
    "gwr": Family("Geographically weighted regression (GWR)", "GWR", estimate_gwr),
    "ols": Family("Global regression (OLS)", "OLS", estimate_ols, uses_kernel=False),
}


def family_of(spec: Spec) -> Family:
    """Return the family that a specification asks for."""
    require_choice("family", spec.family, list(FAMILIES))
    return FAMILIES[spec.family]
