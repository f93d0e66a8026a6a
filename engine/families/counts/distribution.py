"""The Poisson, negative binomial and binomial distributions.

The formulas are those of McCullagh and Nelder (1989) and Hilbe (2011). `eta` is the linear
predictor x'b, with no offset, and `sizes` are the exposures or the numbers of trials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, expit, gammaln, logit, xlogy

from engine.base.arrays import Floats
from engine.spatial.compiled.scoring import HIGHEST_POWER

POISSON, NEGATIVE_BINOMIAL, LOGISTIC = "poisson", "negative_binomial", "logistic"


@dataclass(frozen=True)
class Distribution:
    """A Poisson, negative binomial or binomial distribution.

    A count's variance is μ + αμ², where α is `dispersion`.
    """

    name: str
    dispersion: float = 0.0

    @property
    def is_binomial(self) -> bool:
        """Whether a row's size is its number of trials, and not its exposure."""
        return self.name == LOGISTIC

    @property
    def has_dispersion(self) -> bool:
        """Whether α is estimated, and so counts as a parameter."""
        return self.name == NEGATIVE_BINOMIAL

    def link(self, rates: Floats) -> Floats:
        """Return the log of rates, or the log-odds of probabilities."""
        return logit(rates) if self.is_binomial else np.log(rates)

    def rates(self, eta: Floats) -> Floats:
        """Return the inverse link of x'b: rates per unit of exposure, or probabilities."""
        return expit(eta) if self.is_binomial else np.exp(np.clip(eta, -700, HIGHEST_POWER))

    def mean_derivatives(self, eta: Floats, sizes: Floats) -> Floats:
        """Return dμ/dη, the derivative of each mean by its linear predictor."""
        return sizes * self.rates(eta) * (expit(-eta) if self.is_binomial else 1.0)

    def variances(self, eta: Floats, sizes: Floats) -> Floats:
        """Return the variance of each observation."""
        derivatives = self.mean_derivatives(eta, sizes)
        return derivatives * (1 + self.dispersion * derivatives)

    def information(self, eta: Floats, sizes: Floats) -> Floats:
        """Return each row's expected information on its x'b."""
        derivatives = self.mean_derivatives(eta, sizes)
        return derivatives / (1 + self.dispersion * derivatives)

    def deviances(self, y: Floats, eta: Floats, sizes: Floats) -> Floats:
        """Return each row's deviance: twice its saturated less its fitted log-likelihood."""
        means = sizes * self.rates(eta)
        half = xlogy(y, y) - xlogy(y, means)
        if self.is_binomial:
            half += xlogy(sizes - y, sizes - y) - xlogy(sizes - y, sizes * expit(-eta))
        elif alpha := self.dispersion:
            half -= (y + 1 / alpha) * (np.log1p(alpha * y) - np.log1p(alpha * means))
        else:
            half -= y - means
        return 2 * np.maximum(half, 0.0)

    def saturated(self, y: Floats, sizes: Floats) -> Floats:
        """Return each row's log-likelihood in the saturated model, with all its constants."""
        if self.is_binomial:
            log_combinations = -np.log1p(sizes) - betaln(y + 1, sizes - y + 1)
            return log_combinations + xlogy(y, y / sizes) + xlogy(sizes - y, 1 - y / sizes)
        if alpha := self.dispersion:
            log_combinations = -np.log(y + 1 / alpha) - betaln(1 / alpha, y + 1)
            return log_combinations + xlogy(y, alpha * y) - (y + 1 / alpha) * np.log1p(alpha * y)
        return xlogy(y, y) - y - gammaln(y + 1)

    def draw(self, eta: Floats, sizes: Floats, random: np.random.Generator) -> Floats:
        """Return one random observation for each row."""
        if self.is_binomial:
            return random.binomial(sizes.astype(np.int64), self.rates(eta)).astype(float)
        means = sizes * self.rates(eta)
        if alpha := self.dispersion:
            means = random.gamma(1 / alpha, alpha * means)
        return random.poisson(means).astype(float)
