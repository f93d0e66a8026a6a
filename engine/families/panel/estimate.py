"""The estimate of a pooled, fixed-effects, random-effects or local panel model."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.estimate import Estimate
from engine.families.panel.within import Districts
from engine.spatial.bandwidth.scores import aicc, tally

FIXED, RANDOM, POOLED = "fixed", "random", "pooled"


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel(Estimate):
    """A fitted panel model.

    A local model holds each district's effect in its intercept, and a global model holds it in
    `district_effects`.
    """

    effects: str
    values: Floats  # the coefficients, shape (n_districts, n_terms), or (1, n_terms) if global
    covariances: Floats  # of each of those rows, clustered by district
    district_effects: Floats  # shape (n_districts,); zero in a pooled or local model
    hat: Floats  # each row's leverage, including that of its district effect
    df: float  # of the tests, which count districts and not rows
    components: tuple[float, float]  # the idiosyncratic variance and the district variance
    local_r2: Floats | None = None  # of each district
    hat_squares: float | None = None  # tr S'S of the slopes

    def _by_row(self, values: Floats) -> Floats:
        """Return values by district, or one set for all districts, repeated for each row."""
        districts = Districts(self.design.places)
        return np.broadcast_to(values, (len(districts), *values.shape[1:]))[districts.of_row]

    @property
    def coefficients(self) -> Floats:
        """The coefficients, shape (n_rows, n_terms)."""
        return self._by_row(self.values)

    @property
    def standard_errors(self) -> Floats:
        """The standard error of every coefficient."""
        return self._by_row(np.sqrt(self.covariances.diagonal(axis1=1, axis2=2)))

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of a global model's coefficients."""
        errors = np.sqrt(self.covariances[0].diagonal())
        return self.covariances[0] / np.outer(errors, errors)

    @property
    def has_district_effects(self) -> bool:
        """Whether a district effect stands beside the terms."""
        return self.is_global and self.effects != POOLED

    @property
    def fitted(self) -> Floats:
        """The fitted values, including the district effects."""
        return np.vecdot(self.design.x, self.coefficients) + self._by_row(self.district_effects)

    @property
    def parameters(self) -> float:
        """The effective number of coefficients and district effects."""
        return float(self.hat.sum())

    @property
    def term_parameters(self) -> Floats:
        """Each term's effective parameters. A local model has an intercept for every district."""
        if self.is_global:
            return np.ones(len(self.terms))
        slopes = len(self.design.predictors)
        shared = (self.parameters - len(self.values)) / slopes
        return np.array([len(self.values), *[shared] * slopes])

    @property
    def residual_df(self) -> float:
        """The degrees of freedom of the tests."""
        return self.df

    @property
    def rss(self) -> float:
        """The residual sum of squares."""
        return float(np.sum(self.residuals**2))

    @property
    def aicc(self) -> float:
        """The corrected Akaike criterion, in which the district effects count as parameters."""
        return float(aicc(self.rss, self.parameters, len(self.design)))

    @property
    def within_r2(self) -> float:
        """The share of the changes within districts that is explained."""
        changes = Districts(self.design.places).changes
        return 1 - float(np.sum(changes(self.residuals) ** 2) / np.sum(changes(self.design.y) ** 2))

    def equation(self, response: str, mark: str) -> tuple[str, str]:
        """Return what stands before and after the sum of the terms, with `mark` around names."""
        before, after = super().equation(response, mark)
        with_effect = Message("{sum} + the district's effect", sum=after)
        return before, with_effect if self.has_district_effects else after

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of `fit.local` that follow the coefficients and their tests."""
        columns = {"fitted": self.fitted, "residual": self.residuals}
        if self.local_r2 is not None:
            columns["local_r2"] = self._by_row(self.local_r2)
        return columns | (
            {"district_effect": self._by_row(self.district_effects)}
            if self.has_district_effects
            else {}
        )

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit, given the district effects (Vaida and Blanchard 2005)."""
        rows, rss, effective_parameters = len(self.design), self.rss, self.parameters
        deviance = rows * float(np.log(2 * np.pi * rss / rows)) + rows
        unexplained = rss / rows / float(self.design.y.var())
        cv = float(tally(self.residuals, self.hat)[2])
        return {
            "rss": rss,
            "trace_s": effective_parameters,
            "effective_parameters": effective_parameters,
            "residual_df": self.df,
            "sigma2": self.components[0],
            "district_variance": self.components[1] if self.effects == RANDOM else None,
            "log_likelihood": -deviance / 2,
            "aic": deviance + 2 * (effective_parameters + 1),
            "aicc": self.aicc,
            "bic": deviance + (effective_parameters + 1) * float(np.log(rows)),
            "cv": cv if np.isfinite(cv) else None,
            "r2": 1 - unexplained,
            "adj_r2": 1 - unexplained * (rows - 1) / (rows - effective_parameters),
            "within_r2": self.within_r2,
        }
