"""Compare fits of any families by their held-out loss."""

from collections.abc import Sequence
from dataclasses import replace

from engine.base.messages import Message
from engine.base.work import stage
from engine.fitting.fit import Fit
from engine.inference.diagnostics.comparison import Comparison, compare


def complexity(fit: Fit) -> int:
    """Return a model's place in the order of simplicity, which settles a tie."""
    if fit.diagnostics.is_simplest:
        return 1 if fit.design.shaped else 0
    return fit.family.complexity


def compare_fits(fits: Sequence[Fit]) -> Comparison:
    """Compare models of the same response in the same rows."""
    models = []
    for position, fit in enumerate(fits):
        share = position / len(fits), (position + 1) / len(fits)
        with stage(Message("Validating each model"), *share):
            models.append(replace(fit.diagnostics.evidence, complexity=complexity(fit)))
    return compare(models)
