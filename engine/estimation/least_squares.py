"""The estimate of any model whose coefficients are a linear map of the response."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.core.design import Design, check_estimable
from engine.core.estimate import ESTIMATE_FIELDS, Estimate
from engine.core.spec import Spec
from engine.spatial.bandwidth.scores import aicc, tally
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Weighting
from engine.spatial.partial import MixedSmoother
from engine.spatial.smoother import GlobalSmoother, LocalSmoother, ResidualMakers, Smoother

STORED_FIELDS = " ".join([ESTIMATE_FIELDS, "local local_r2 simple_variance condition_limit"])


class Searches(NamedTuple):
    """The outcome of the bandwidth search on each of many responses."""

    criterion: str
    scores: Floats
    choices: Sequence[Hashable]
    smoother: Callable[[Any], Smoother]  # of one choice


def columns_by_choice(choices: Sequence[Any]) -> dict[Any, list[int]]:
    """Return, for each distinct choice of a search, the positions of the responses that made it."""
    columns: dict[Any, list[int]] = {}
    for number, choice in enumerate(choices):
        columns.setdefault(choice, []).append(number)
    return columns


def smoother_of(
    design: Design,
    kernel: Weighting | None,
    global_terms: tuple[str, ...] = (),
    condition_limit: float | None = None,
    distances: Distances | None = None,
) -> Smoother:
    """Return the smoother of a global, local or mixed regression."""
    if kernel is None:
        return GlobalSmoother(Solver(design.x), design.places, design.weights)
    weighting = design.reweighted(kernel)
    if not global_terms:
        return LocalSmoother(Solver(design.x, condition_limit), design.places, weighting)
    is_global = np.array([term in global_terms for term in design.terms])
    distances = distances or Distances(design.places)
    return MixedSmoother(design.x, is_global, distances, weighting, design.weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastSquares(Estimate):
    """A global, local or mixed regression, fitted by weighted least squares."""

    local: LocalFit
    local_r2: Floats
    simple_variance: bool = False  # divide the RSS by n - tr S, as mgwr does
    condition_limit: float | None = None

    def smoother(self) -> Smoother:
        """Build the linear map from the response to the coefficients."""
        return smoother_of(self.design, self.kernel, self.global_terms, self.condition_limit)

    def searches(self, spec: Spec, responses: Floats) -> Searches | None:  # noqa: ARG002
        """Repeat the search on each column of `responses`; None if it only picks one kernel."""
        return None

    def residual_makers(self) -> ResidualMakers | None:
        """Return what turns row weights into I - S, if that is quicker than fitting again."""
        unweighted = replace(self, design=replace(self.design, row_weights=None))
        return unweighted.smoother().residual_makers()

    def coefficients_at(self, places: Places) -> Floats:
        """Return the coefficients at any places; not-a-number where the kernel cannot reach."""
        blocks = self.smoother().operators(places)
        return np.concatenate([operator @ self.design.y for _, operator in blocks])

    def predictions(self, rows: Design) -> Floats:
        """Predict rows with the same terms that were not fitted."""
        return np.vecdot(self.coefficients_at(rows.places), rows.x)

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the first row's coefficients."""
        operator = next(self.smoother().operators(self.design.places.take(slice(1))))[1][0]
        operator = operator / np.linalg.norm(operator, axis=1, keepdims=True)
        return operator @ operator.T

    @property
    def leverages(self) -> Floats:
        """The diagonal of the hat matrix."""
        return self.local.hat

    @property
    def coefficients(self) -> Floats:
        """The coefficients, shape (n_rows, n_terms)."""
        return self.local.coefficients

    @property
    def fitted(self) -> Floats:
        """The fitted values."""
        return np.einsum("ij,ij->i", self.design.x, self.coefficients)

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return float(self.design.weights @ self.residuals**2)

    @property
    def r2(self) -> float:
        """The share of the response's variation that is explained."""
        y, weights = self.design.y, self.design.weights
        return 1 - self.rss / float(weights @ (y - np.average(y, weights=weights)) ** 2)

    @property
    def trace(self) -> float:
        """The trace of the hat matrix S."""
        return float(self.local.hat.sum())

    @property
    def parameters(self) -> float:
        """The effective number of parameters: 2 tr S - tr S'S, or just tr S."""
        if self.simple_variance:
            return self.trace
        return 2 * self.trace - float(self.design.weights @ self.local.hat_squares)

    @property
    def residual_df(self) -> float:
        """The residual degrees of freedom."""
        return self.design.counted - self.parameters

    @property
    def sigma2(self) -> float:
        """The estimated error variance."""
        return self.rss / self.residual_df

    @property
    def aicc(self) -> float:
        """The corrected Akaike criterion."""
        return float(aicc(self.rss, self.trace, self.design.counted))

    @property
    def standard_errors(self) -> Floats:
        """The standard error of every coefficient."""
        return np.sqrt(self.sigma2 * self.local.variance)

    @property
    def adjusted_residuals(self) -> Floats:
        """The residuals divided by the root of diag (I - S)(I - S)', so each has variance σ²."""
        variance = 1 - 2 * self.local.hat + self.local.hat_squares
        return self.residuals / np.sqrt(np.maximum(variance, 1e-12))

    @property
    def studentised(self) -> Floats:
        """Residuals in units of their own standard error."""
        return self.adjusted_residuals / np.sqrt(self.sigma2)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of `fit.local` that follow the coefficients and their tests."""
        return {"fitted": self.fitted, "residual": self.residuals, "local_r2": self.local_r2}

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit. AIC and BIC count the error variance, as mgwr and R do."""
        rows = self.design.counted
        deviance = rows * float(np.log(2 * np.pi * self.rss / rows)) + rows
        # The published local formula uses one more degree of freedom than the global one.
        adjusted_df = self.residual_df - (0 if self.is_global else 1)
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
            "r2": self.r2,
            "adj_r2": 1 - (1 - self.r2) * (rows - 1) / adjusted_df if adjusted_df > 0 else None,
        }


def estimate_ols(design: Design) -> LeastSquares:
    """Fit b = (X'X)^-1 X'y. Its local R² is the global one, repeated."""
    check_estimable(design)
    local = smoother_of(design, None).fit(design.y)
    estimate = LeastSquares(
        design=design, local=local, local_r2=design.y, global_terms=design.terms
    )
    return replace(estimate, local_r2=np.full(len(design), estimate.r2))
