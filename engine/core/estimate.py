"""What every family hands back, for `Fit` to label and test."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Floats
from engine.core.design import Design
from engine.core.spec import Spec
from engine.spatial.bandwidth.search import Curve
from engine.spatial.kernels import Kernel, SpaceTimeKernel

ESTIMATE_FIELDS = "design kernel curves:bandwidth_curves global_terms tables notices"  # as stored


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(ABC):
    """A fitted model as plain data, with one row per row of its design."""

    link: ClassVar[str] = "identity"  # or "log", or "logit"

    design: Design
    kernel: Kernel | SpaceTimeKernel | None = None  # None for a global model
    bandwidth_curves: dict[str, Curve] = field(default_factory=dict)  # by what each search chose
    global_terms: tuple[str, ...] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # how it was reached, by title
    notices: tuple[str, ...] = ()

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the columns of `coefficients`."""
        return tuple(term for terms in self.terms_by_response.values() for term in terms)

    @property
    def terms_by_response(self) -> dict[str, tuple[str, ...]]:
        """Each response's terms, the intercept first."""
        responses, terms = self.design.responses, self.design.terms
        if len(responses) == 1:
            return {responses[0]: terms}
        return {name: tuple(f"{name}:{term}" for term in terms) for name in responses}

    @property
    def global_flags(self) -> Flags:
        """Whether each term has one coefficient for all rows, shape (n_terms,)."""
        return np.array([term in self.global_terms for term in self.terms])

    @property
    def global_predictors(self) -> tuple[str, ...]:
        """The global terms without the derived ones, as the setting of this name takes them."""
        derived = [derived_term.term for derived_term in self.design.derived]
        return tuple(term for term in self.global_terms if term not in derived)

    @property
    def is_global(self) -> bool:
        """Whether no coefficient varies."""
        return bool(self.global_flags.all())

    @property
    def bandwidth(self) -> float | dict[str, float] | None:
        """The spatial bandwidth: one, or one for each term or period."""
        if self.term_bandwidths:
            return self.term_bandwidths
        bandwidth = None if self.kernel is None else self.kernel.bandwidth
        if isinstance(bandwidth, tuple):
            return {str(self.design.periods[time]): value for time, value in bandwidth}
        return bandwidth

    @property
    def time_bandwidth(self) -> float | None:
        """The temporal bandwidth, in periods."""
        return self.kernel.time_bandwidth if isinstance(self.kernel, SpaceTimeKernel) else None

    def fixing_bandwidths(self, spec: Spec) -> Spec:
        """Return some settings with this estimate's bandwidths in the place of any search."""
        fitted = self.bandwidth
        bandwidth = tuple(fitted.items()) if isinstance(fitted, dict) else fitted or spec.bandwidth
        return replace(spec, bandwidth=bandwidth, time_bandwidth=self.time_bandwidth)

    @property
    def term_parameters(self) -> Floats:
        """The effective number of parameters that each term takes."""
        is_global = self.global_flags
        shared = (self.parameters - is_global.sum()) / max(1, (~is_global).sum())
        return np.where(is_global, 1.0, shared)

    @property
    def residuals(self) -> Floats:
        """The observed minus the fitted values."""
        return self.design.y - self.fitted

    @property
    def studentised(self) -> Floats | None:
        """Residuals in units of their own standard error, if the family has them."""
        return None

    @property
    def ratio(self) -> str:
        """The name of an exponentiated coefficient: "rate_ratio", "odds_ratio", or "" if none.

        Where there is a name, `columns` holds those ratios, the rates and the deviance residuals,
        and the local R² is a share of the deviance.
        """
        return ""

    @property
    def ratio_increments(self) -> dict[str, float]:
        """The increase in each term for which its rate or odds ratios are shown.

        It is 1, or another power of ten if the ratios would be too near 1 or too far to read.
        """
        largest = np.abs(self.coefficients).max(axis=0).tolist()
        return {
            term: 1.0 if 0.01 < size < 7 or not size else 10.0 ** -math.ceil(math.log10(size))
            for term, size in zip(self.terms, largest, strict=True)
        }

    def equation(self, response: str, mark: str) -> tuple[str, str]:
        """Return what stands before and after the sum of the terms, with `mark` around names."""
        left = f"{mark}{response}{mark} = "
        return (f"{left}exp(", ")") if self.link == "log" else (left, "")

    @property
    def term_bandwidths(self) -> dict[str, float]:
        """Each term's bandwidth, if they have one each."""
        return {}

    def predictions(self, rows: Design) -> Floats:
        """Predict new rows that have the model's terms, as cross-validation requires."""
        raise NotImplementedError

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the first row's coefficients, for a spline's standard error."""
        raise NotImplementedError

    @property
    def further_terms(self) -> dict[str, tuple[float, float]]:
        """The estimate and standard error of each coefficient of no predictor, such as ρ."""
        return {}

    @property
    def further_p_values(self) -> dict[str, float]:
        """The p-values of any `further_terms` that have a better test than the t-test."""
        return {}

    @property
    def leverages(self) -> Floats | None:
        """The diagonal of the hat matrix, if it yields the leave-one-out residuals."""
        return None

    @property
    @abstractmethod
    def coefficients(self) -> Floats:
        """The coefficients, shape (n_rows, n_terms)."""

    @property
    @abstractmethod
    def standard_errors(self) -> Floats:
        """The standard error of every coefficient."""

    @property
    @abstractmethod
    def fitted(self) -> Floats:
        """The fitted values, in the shape of the response."""

    @property
    @abstractmethod
    def parameters(self) -> float:
        """The effective number of coefficients."""

    @property
    @abstractmethod
    def residual_df(self) -> float:
        """The degrees of freedom of the local tests."""

    @abstractmethod
    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of `fit.local` that follow the coefficients and their tests."""

    @abstractmethod
    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit."""
