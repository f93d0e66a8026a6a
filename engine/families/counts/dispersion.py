"""How much more the counts scatter than their distribution allows."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma

from engine.base.arrays import Floats
from engine.families.counts.design import CountDesign
from engine.families.counts.distribution import Distribution
from engine.inference.testing.significance import LEVEL

HIGHEST = 1000.0
NEGLIGIBLE = 1e-3  # the share that α adds to the largest count's variance
MATERIAL = 1.1  # a lower ratio of variances changes standard errors by under 5%


def likeliest_dispersion(y: Floats, means: Floats, spent: Floats | float) -> float:
    """Return the negative binomial's α, given the means.

    `spent` is each row's share of the parameters behind those means. It enters as in the adjusted
    likelihood of Cox and Reid (1987), and at zero this is maximum likelihood.
    """

    def slope(log_alpha: float) -> float:
        r = np.exp(-log_alpha)
        rest = (y - means + spent * means / (2 * r)) / (r + means)
        return float(np.sum(digamma(r) - digamma(y + r) + np.log1p(means / r) + rest))

    low, high = np.log(NEGLIGIBLE / max(1.0, means.max())), np.log(HIGHEST)
    if slope(low) <= 0:
        return 0.0
    return HIGHEST if slope(high) >= 0 else float(np.exp(brentq(slope, low, high, xtol=1e-11)))


def extra_variance(errors: Floats, information: Floats, df: float) -> float:
    """Return the variance that rows share on the link's scale, beyond 1 / information.

    It brings Pearson's statistic down to its degrees of freedom (Williams 1982; Breslow 1984).
    """

    def excess(variance: float) -> float:
        return float(np.sum(errors**2 / (1 / information + variance))) - df

    return float(brentq(excess, 0, np.sum(errors**2) / df, xtol=1e-14)) if excess(0) > 0 else 0.0


@dataclass(frozen=True)
class Overdispersion:
    """The ratio of the scatter to what the distribution allows, and its test."""

    ratio: float
    df: float
    continuity: float  # half of what one more pair of events in a district adds to the ratio

    @property
    def p(self) -> float:
        """The chance of so high a ratio if the distribution is right."""
        return float(chdtrc(self.df, self.df * max(0.0, self.ratio - self.continuity)))

    @property
    def is_found(self) -> bool:
        """Whether it is both clear and large enough to matter."""
        return self.p <= LEVEL and self.ratio >= MATERIAL


def overdispersion(
    design: CountDesign, distribution: Distribution, eta: Floats, spent: Floats
) -> Overdispersion:
    """Run Dean's (1992) adjusted score test, with the scaled χ² of Dean and Lawless (1989).

    With few events the statistic moves in large steps, so it has a continuity correction.
    """
    rates, variances = distribution.rates(eta), distribution.variances(eta, design.sizes)
    errors, left = design.y - design.sizes * rates, np.maximum(1 - spent, 0.0)
    skew, freedom = np.ones((2, len(design)))
    if distribution.is_binomial:
        skew, freedom = 1 - 2 * rates, 1 - 1 / design.sizes
    rows = freedom > 0  # a single trial cannot be overdispersed
    expected = np.sum((variances * left)[rows])
    ratio = np.sum((errors**2 - skew * errors)[rows]) / expected
    df = expected**2 / np.sum(variances**2 * left * freedom)
    return Overdispersion(float(ratio), float(df), float(1 / expected))
