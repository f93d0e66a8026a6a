"""Judge predicted counts and probabilities on the scale that suits them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.base.arrays import Floats
from engine.families.counts.design import CountDesign
from engine.families.counts.distribution import Distribution
from engine.inference.diagnostics.validation import HeldOut

PROBABILITY_FLOOR = 1e-12  # keeps a prediction off 0 and 1, where the deviance is infinite


@dataclass(frozen=True, eq=False)
class HeldOutDeviance:
    """Each row's deviance when it is unseen, under a model and under one rate for all rows."""

    model: Floats
    null: Floats

    @classmethod
    def of(cls, held: HeldOut, rows: CountDesign, distribution: Distribution) -> "HeldOutDeviance":
        """Return the deviances of held-out predictions, and of the overall rate."""
        deviances = partial(_deviances, distribution, rows.sizes, rows.y)
        return cls(deviances(held.predicted), deviances(held.means))

    @property
    def total(self) -> float:
        """The held-out deviance."""
        return float(self.model.sum())

    @property
    def explained(self) -> float:
        """The share of the deviance that is predicted; below zero, one rate does better."""
        return 1 - self.total / float(self.null.sum())


def _deviances(distribution: Distribution, sizes: Floats, y: Floats, means: Floats) -> Floats:
    """Return each row's deviance under predicted means, which are kept inside their range."""
    rates = np.maximum(means, PROBABILITY_FLOOR) / sizes
    rates = np.minimum(rates, 1 - PROBABILITY_FLOOR) if distribution.is_binomial else rates
    return distribution.deviances(y, distribution.link(rates), sizes)


def log_losses(distribution: Distribution, sizes: Floats, y: Floats, means: Floats) -> Floats:
    """Return minus the log-probability of each observation, given any model's predicted mean."""
    return _deviances(distribution, sizes, y, means) / 2 - distribution.saturated(y, sizes)


def area_under_curve(rows: CountDesign, means: Floats) -> float:
    """Return the AUC: the probability that a yes ranks above a no, with ties counting half."""
    rank = np.unique(means / rows.sizes, return_inverse=True)[1]
    yes, no = np.bincount(rank, rows.y), np.bincount(rank, rows.sizes - rows.y)
    return float(yes @ (np.cumsum(no) - no / 2) / (yes.sum() * no.sum()))


def classification(rows: CountDesign, means: Floats) -> Floats:
    """Count the trials by what was observed (no, yes) and predicted (no, yes), cutting at 0.5."""
    says_yes = means >= rows.sizes / 2
    return np.array([rows.sizes - rows.y, rows.y]) @ np.column_stack([~says_yes, says_yes])
