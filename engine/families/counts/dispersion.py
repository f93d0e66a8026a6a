"""Estimate the negative binomial's dispersion, and test counts for overdispersion."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma

from engine.base.arrays import Floats
from engine.families.counts.design import CountDesign
from engine.families.counts.distribution import Distribution
from engine.inference.testing.significance import LEVEL

MAX_DISPERSION = 1000.0  # the upper bound on α
NEGLIGIBLE = 1e-3  # the share that α adds to the largest count's variance
MATERIAL_RATIO = 1.1  # a lower ratio of variances changes standard errors by under 5%


def estimate_dispersion(y: Floats, means: Floats, leverages: Floats | float) -> float:
    """Return the negative binomial's α, given the means.

    `leverages` are the rows' shares of the effective parameters behind those means. They enter as
    in the adjusted likelihood of Cox and Reid (1987); at zero this is maximum likelihood.
    """

    def score(log_alpha: float) -> float:
        r = np.exp(-log_alpha)
        rest = (y - means + leverages * means / (2 * r)) / (r + means)
        return float(np.sum(digamma(r) - digamma(y + r) + np.log1p(means / r) + rest))

    low, high = np.log(NEGLIGIBLE / max(1.0, means.max())), np.log(MAX_DISPERSION)
    if score(low) <= 0:
        return 0.0
    return (
        MAX_DISPERSION if score(high) >= 0 else float(np.exp(brentq(score, low, high, xtol=1e-11)))
    )


def extra_variance(errors: Floats, information: Floats, df: float) -> float:
    """Return the variance that rows share on the link's scale, beyond 1 / information.

    It brings Pearson's statistic down to its degrees of freedom (Williams 1982; Breslow 1984).
    """

    def excess(variance: float) -> float:
        return float(np.sum(errors**2 / (1 / information + variance))) - df

    return float(brentq(excess, 0, np.sum(errors**2) / df, xtol=1e-14)) if excess(0) > 0 else 0.0


@dataclass(frozen=True)
class Overdispersion:
    """The ratio of the observed variance to what the distribution allows, and its test."""

    ratio: float
    df: float
    continuity: float  # the correction: half of what one more pair of events adds to the ratio

    @property
    def p(self) -> float:
        """The p-value of the variance ratio, from a scaled χ² with a continuity correction."""
        return float(chdtrc(self.df, self.df * max(0.0, self.ratio - self.continuity)))

    @property
    def is_found(self) -> bool:
        """Whether overdispersion is both significant and large enough to matter."""
        return self.p <= LEVEL and self.ratio >= MATERIAL_RATIO


def overdispersion(
    design: CountDesign, distribution: Distribution, eta: Floats, leverages: Floats
) -> Overdispersion:
    """Run Dean's (1992) adjusted score test, with the scaled χ² of Dean and Lawless (1989).

    With few events the statistic moves in large steps, so it has a continuity correction.
    """
    rates, variances = distribution.rates(eta), distribution.variances(eta, design.sizes)
    residuals, residual_shares = design.y - design.sizes * rates, np.maximum(1 - leverages, 0.0)
    skew, trial_factors = np.ones((2, len(design)))
    if distribution.is_binomial:
        skew, trial_factors = 1 - 2 * rates, 1 - 1 / design.sizes
    rows = trial_factors > 0  # a single trial cannot be overdispersed
    expected = np.sum((variances * residual_shares)[rows])
    ratio = np.sum((residuals**2 - skew * residuals)[rows]) / expected
    df = expected**2 / np.sum(variances**2 * residual_shares * trial_factors)
    return Overdispersion(float(ratio), float(df), float(1 / expected))
