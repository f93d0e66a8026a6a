"""What every family hands back, for `Fit` to label and test."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats
from engine.models.design import Design
from engine.spatial.kernels import Weighting
from engine.spatial.scan import aicc, tally
from engine.spatial.search import Curve
from engine.spatial.smoother import Smoother
from engine.spatial.solver import LocalFit


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model as arrays, with one row per row of its design."""

    design: Design
    local: LocalFit
    local_r2: Floats
    smoother: Smoother
    weighting: Weighting | None = None  # None for a global model
    bandwidth: float | None = None
    curves: dict[str, Curve] = field(default_factory=dict)  # the searches, by what each chose
    global_terms: tuple[str, ...] = ()
    simple_variance: bool = False  # divide the RSS by n - tr S, as mgwr does
    notices: tuple[str, ...] = ()

    @property
    def is_global(self) -> bool:
        """Whether no coefficient varies."""
        return len(self.global_terms) == len(self.design.terms)

    @property
    def fitted(self) -> Floats:
        """The fitted values."""
        return np.einsum("ij,ij->i", self.design.x, self.local.coefficients)

    @property
    def residuals(self) -> Floats:
        """Observed minus fitted."""
        return self.design.y - self.fitted

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return float(np.sum(self.residuals**2))

    @property
    def trace(self) -> float:
        """The trace of the hat matrix S."""
        return float(self.local.hat.sum())

    @property
    def parameters(self) -> float:
        """The effective number of parameters: 2 tr S - tr S'S, or just tr S."""
        if self.simple_variance:
            return self.trace
        return 2 * self.trace - float(self.local.hat_squares.sum())

    @property
    def residual_df(self) -> float:
        """The residual degrees of freedom."""
        return len(self.design) - self.parameters

    @property
    def sigma2(self) -> float:
        """The estimated error variance."""
        return self.rss / self.residual_df

    @property
    def aicc(self) -> float:
        """The corrected Akaike criterion."""
        return float(aicc(self.rss, self.trace, len(self.design)))

    @property
    def standard_errors(self) -> Floats:
        """The standard error of every coefficient."""
        return np.sqrt(self.sigma2 * self.local.variance)

    def figures(self) -> dict[str, float | None]:
        """Return the measures of fit. AIC and BIC count the error variance, as mgwr and R do."""
        y, rows = self.design.y, len(self.design)
        deviance = rows * float(np.log(2 * np.pi * self.rss / rows)) + rows
        r2 = 1 - self.rss / float(np.sum((y - y.mean()) ** 2))
        # The published local formula spends one more degree of freedom than the global one.
        spare = self.residual_df - (0 if self.is_global else 1)
        cv = float(tally(self.residuals, self.local.hat)[2])
        return {
            "rss": self.rss,
            "trace_s": self.trace,
            "trace_sts": float(self.local.hat_squares.sum()),
            "effective_parameters": self.parameters,
            "residual_df": self.residual_df,
            "sigma2": self.sigma2,
            "log_likelihood": -deviance / 2,
            "aic": deviance + 2 * (self.trace + 1),
            "aicc": self.aicc,
            "bic": deviance + (self.trace + 1) * float(np.log(rows)),
            "cv": cv if np.isfinite(cv) else None,
            "r2": r2,
            "adj_r2": 1 - (1 - r2) * (rows - 1) / spare if spare > 0 else None,
        }
