"""The criteria by which bandwidths and predictors are chosen."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import once

LEVERAGE_LIMIT = 1 - 1e-9  # above this a row only predicts itself, and leave-one-out is undefined


def aicc(rss: Floats | float, trace: Floats | float, rows: int) -> Floats:
    """Return the corrected AIC of Hurvich, Simonoff and Tsai (1998); infinite if inadmissible."""
    denominator = rows - 2 - np.asarray(trace)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = (
            rows * np.log(2 * np.pi * np.asarray(rss) / rows) + rows * (rows + trace) / denominator
        )
    return np.where((denominator > 0) & ~np.isnan(value), value, np.inf)


def tally(residuals: Floats, leverage: Floats) -> Floats:
    """Return the residual sum of squares, tr S and the leave-one-out sum of squares."""
    left_out = residuals / np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan)
    return np.array([residuals @ residuals, leverage.sum(), left_out @ left_out])


@dataclass(frozen=True, eq=False)
class Scores:
    """The RSS, tr S and leave-one-out RSS of some fits, and the criteria made from them.

    Every criterion is infinite where a fit is inadmissible.
    """

    rss: Floats
    trace: Floats  # tr S, the effective number of parameters
    left_out: Floats  # the leave-one-out residual sum of squares
    rows: int

    @classmethod
    def of(cls, totals: Floats, rows: int) -> "Scores":
        """Build from the RSS, tr S and leave-one-out RSS, shape (3, n_fits)."""
        return cls(totals[0], totals[1], totals[2], rows)

    @once
    def aicc(self) -> Floats:
        """The corrected Akaike criterion."""
        return aicc(self.rss, self.trace, self.rows)

    @property
    def cv(self) -> Floats:
        """The leave-one-out sum of squares."""
        return self._admissible(self.left_out)

    @property
    def aic(self) -> Floats:
        """The AIC of Paul and others' equation 9, whose penalty is tr S and not 2 tr S."""
        with np.errstate(divide="ignore", invalid="ignore"):
            deviance = self.rows * np.log(2 * np.pi * self.rss / self.rows) + self.rows
        return self._admissible(deviance + self.trace)

    def _admissible(self, values: Floats) -> Floats:
        """Return `values`, with infinity wherever they or the AICc are undefined."""
        return np.where(np.isfinite(self.aicc) & ~np.isnan(values), values, np.inf)
