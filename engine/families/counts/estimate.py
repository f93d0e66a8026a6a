"""The estimate of a Poisson, negative binomial or logistic model."""

from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import once
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.families.counts.design import CountDesign
from engine.families.counts.dispersion import Overdispersion, overdispersion
from engine.families.counts.distribution import Distribution
from engine.families.counts.local import Likelihood, Solutions
from engine.spatial.compiled.solver import LocalFit
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Kernel
from engine.spatial.tiles import at_each_place

NARROWER_SHARE = 0.6  # overdispersion is tested with this share of the kernel's neighbours
MIN_RESIDUAL_DF = 8  # that the narrower kernel must leave


@dataclass(frozen=True, eq=False, kw_only=True)
class CountEstimate(Estimate):
    """Each row's coefficients, on the scale of the log of the rate or of the odds."""

    design: CountDesign
    kernel: Kernel | None = None
    distribution: Distribution
    local: LocalFit
    start: Floats  # the global coefficients, on the solver's scale

    @property
    def link(self) -> str:  # type: ignore[override]
        """The scale on which effects add."""
        return "logit" if self.distribution.is_binomial else "log"

    @property
    def ratio(self) -> str:
        """The name of a coefficient's exponential: "odds_ratio" or "rate_ratio"."""
        return "odds_ratio" if self.distribution.is_binomial else "rate_ratio"

    def equation(self, response: str, mark: str) -> tuple[str, str]:
        """Return what stands before and after the sum of the terms, with `mark` around names."""
        name, size = (f"{mark}{text}{mark}" for text in (response, self.design.size_column))
        if self.distribution.is_binomial:
            share = f"{name} / {size}" if self.design.size_column else f"P({name} = 1)"
            return f"logit({share}) = ", ""
        return (f"{name} = {size} × exp(" if self.design.size_column else f"{name} = exp("), ")"

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the fitted rows."""
        return Likelihood.of(self.design, self.distribution)

    def solutions_at(self, places: Places) -> Solutions:
        """Fit at other places; a global model gives one fit for all."""
        return self.likelihood.solve(self.kernel, self.start, places)

    def predictions(self, rows: Design) -> Floats:
        """Predict rows that were not fitted; not-a-number where there is no local fit."""
        assert isinstance(rows, CountDesign)
        z = rows.x @ self.likelihood.solver.basis
        eta = np.vecdot(z, self.solutions_at(rows.places).coefficients)
        return rows.sizes * self.distribution.rates(eta)

    @property
    def coefficients(self) -> Floats:
        """The coefficients, shape (n_rows, n_terms)."""
        return self.local.coefficients

    @property
    def standard_errors(self) -> Floats:
        """The sandwich standard errors, which for a global model are the usual ones."""
        return np.sqrt(self.local.variance)

    @property
    def eta(self) -> Floats:
        """Each row's linear predictor x'b, with no offset."""
        return np.vecdot(self.design.x, self.coefficients)

    @property
    def fitted(self) -> Floats:
        """The expected counts; for a yes or no, the probability of yes."""
        return self.design.sizes * self.distribution.rates(self.eta)

    @property
    def trace(self) -> float:
        """The trace of the hat matrix S."""
        return float(self.local.hat.sum())

    @property
    def parameter_shares(self) -> Floats:
        """Each row's share of the effective parameters: the diagonal of 2S - SS'.

        A row's residual variance is lower than its error variance by this share.
        """
        return self.local.parameter_shares

    @property
    def parameters(self) -> float:
        """The effective number of coefficients, 2 tr S - tr S'S."""
        return float(self.parameter_shares.sum())

    @property
    def residual_df(self) -> float:
        """The degrees of freedom of the t tests: infinite unless a dispersion is estimated."""
        return len(self.design) - self.parameters if self.distribution.has_dispersion else np.inf

    @property
    def deviances(self) -> Floats:
        """Each row's part of the deviance."""
        return self.distribution.deviances(self.design.y, self.eta, self.design.sizes)

    @property
    def deviance_residuals(self) -> Floats:
        """The square root of each row's deviance, with the sign of its residual."""
        return np.sign(self.residuals) * np.sqrt(self.deviances)

    @property
    def studentised(self) -> Floats:
        """The deviance residuals, each divided by the square root of 1 - its parameter share."""
        return self.deviance_residuals / np.sqrt(np.maximum(1 - self.parameter_shares, 1e-12))

    @once
    def overdispersion(self) -> Overdispersion | None:
        """The test of overdispersion; None for a 0/1 response and for the negative binomial.

        It takes a narrower kernel if one can be fitted, since what the best one smooths away from
        a varying effect would pass for scatter.
        """
        distribution, tested = self.distribution, self
        if distribution.has_dispersion or (
            distribution.is_binomial and self.design.sizes.max() == 1
        ):
            return None
        if (kernel := self.kernel) is not None:
            width = kernel.bandwidth
            width = (
                int(width * NARROWER_SHARE + 1) if kernel.adaptive else width * NARROWER_SHARE**0.5
            )
            likelihood = self.likelihood
            solutions = likelihood.solve(replace(kernel, bandwidth=width), self.start)
            narrower = replace(self, local=likelihood.local_fit(solutions))
            tested = narrower if len(self.design) - narrower.parameters > MIN_RESIDUAL_DF else self
        return overdispersion(self.design, distribution, tested.eta, tested.parameter_shares)

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood, with each row under its own coefficients and with all constants."""
        saturated = self.distribution.saturated(self.design.y, self.design.sizes)
        return float(np.sum(saturated - self.deviances / 2))

    @property
    def aicc(self) -> float:
        """The corrected Akaike criterion."""
        return float(self.likelihood.aicc(float(self.deviances.sum()), self.trace))

    @once
    def null_deviance(self) -> float:
        """The deviance of one rate for all rows, at the same dispersion."""
        empty = Likelihood.of(self.design.using([]), self.distribution)
        return float(empty.deviance(empty.eta(empty.solve_globally().coefficients)))

    @property
    def deviance_explained(self) -> float:
        """The share of the null deviance that the model removes."""
        return 1 - float(self.deviances.sum()) / self.null_deviance

    @once
    def local_deviance_explained(self) -> Floats:
        """The share of the deviance explained around each row, as in mgwr.

        The null model at a row is the kernel-weighted rate of its neighbours.
        """
        if (kernel := self.kernel) is None:
            return np.full(len(self.design), self.deviance_explained)
        columns = np.column_stack([self.design.y, self.design.sizes, self.deviances])

        def explained(near: Distances, block: slice) -> Floats:
            weights, values = kernel.weights(near, block), columns[near.taken]
            events, sizes, deviance = (weights @ values).T
            place, row = weights.nonzero()
            eta = self.distribution.link(events / sizes)[place]
            parts = self.distribution.deviances(values[row, 0], eta, values[row, 1])
            null = np.bincount(place, weights[place, row] * parts)
            return 1 - deviance / np.where(null > 1e-12, null, np.nan)

        return at_each_place(explained, Distances(self.design.places), kernel)

    def columns(self) -> dict[str, np.ndarray]:
        """Return the ratios, the fit as counts and as rates, and the deviance."""
        ratios = np.exp(np.clip(self.coefficients, -700, 700)).T
        columns = {f"{self.ratio}_{t}": ratios[n] for n, t in enumerate(self.terms) if n}
        return columns | {
            "fitted": self.fitted,
            "residual": self.residuals,
            "observed_rate": self.design.y / self.design.sizes,
            "fitted_rate": self.distribution.rates(self.eta),
            "deviance_residual": self.deviance_residuals,
            "local_r2": self.local_deviance_explained,
        }

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit. The criteria count an estimated dispersion."""
        design, deviance = self.design, float(self.deviances.sum())
        log_likelihood = self.log_likelihood
        effective_parameters = self.trace + self.distribution.has_dispersion
        test = self.overdispersion
        measures = {
            "log_likelihood": log_likelihood,
            "deviance": deviance,
            "null_deviance": self.null_deviance,
            "deviance_explained": self.deviance_explained,
            "trace_s": self.trace,
            "effective_parameters": self.parameters,
            "aic": 2 * effective_parameters - 2 * log_likelihood,
            "aicc": aicc if np.isfinite(aicc := self.aicc) else None,
            "bic": effective_parameters * float(np.log(len(design))) - 2 * log_likelihood,
        }
        if self.distribution.has_dispersion:
            measures["dispersion"] = self.distribution.dispersion
        return measures | ({"variance_ratio": test.ratio} if test else {})
