"""The model that follows each piece of a verdict's advice."""

from engine.base.messages import Message
from engine.core.records import Rival
from engine.inference.diagnostics.base import Diagnostics


def rivals_of(diagnostics: Diagnostics) -> list[Rival]:
    """Return the models that the verdict names, the family's own first."""
    verdict, baseline = diagnostics.verdict, diagnostics.baseline_spec
    rivals = diagnostics.rivals()
    if verdict.favours == "global" and not diagnostics.estimate.is_global:
        rivals.append(Rival(Message("Fit the global model"), baseline))
    return rivals
