"""Pooled, fixed and random effects, and the tests that choose among them (Baltagi 2021).

All three are least squares on rows from which a share of their district's mean is taken: none,
all, or what the variance components call for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from engine.base.arrays import Flags, Floats, Integers, residuals_on
from engine.base.messages import Message
from engine.core.design import Design
from engine.estimation.thin_evidence import floor_covariance, thin_notices
from engine.families.panel.estimate import FIXED, POOLED, RANDOM, Panel
from engine.families.panel.within import Districts, check_panel, check_within, panel_notices
from engine.inference.testing.sign_flips import span
from engine.spatial.compiled.solver import Solver

FEWEST_FOR_CHI_SQUARED = 45  # districts; with 30 to 40 it rejects one true hypothesis in ten
UNTESTED = [np.nan] * 4


def random_effect_reliability(components: tuple[float, float], periods: Integers) -> Floats:
    """Return Tσ²ᵤ / (Tσ²ᵤ + σ²ₑ) for districts seen in T `periods`; `components` is σ²ₑ, σ²ᵤ."""
    idiosyncratic_variance, district_variance = components
    return 1 - idiosyncratic_variance / (idiosyncratic_variance + periods * district_variance)


@dataclass(frozen=True, eq=False)
class ClusterRobustFit:
    """A regression with standard errors that are cluster-robust by district (Arellano 1987)."""

    coefficients: Floats
    covariance: Floats
    inverse: Floats  # of X'X
    thin: Flags  # the coefficients that rest on a few districts

    @classmethod
    def of(
        cls,
        x: Floats,
        y: Floats,
        districts: Districts,
        absorbed: int = 0,
        thin: Flags | None = None,
    ) -> "ClusterRobustFit":
        """Fit, with Stata's correction for small samples, which skips the `absorbed` columns.

        `thin` marks the coefficients that rest on a few districts, and by default is found from
        the columns. Their variance is at least that under a covariance common to all districts.
        """
        (rows, size), clusters = x.shape, len(districts)
        basis, triangle = np.linalg.qr(x)
        inverse_triangle, projections = np.linalg.inv(triangle), basis.T @ y
        residuals, thin = y - basis @ projections, districts.thin(x) if thin is None else thin
        scores = districts.sums(basis * residuals[:, None]) @ inverse_triangle.T
        covariance = scores.T @ scores
        if thin.any():
            pooled = (
                inverse_triangle
                @ districts.pooled_products(basis, residuals).sum(axis=0)
                @ inverse_triangle.T
            )
            covariance = floor_covariance(covariance, pooled, thin)
        factor = clusters / (clusters - 1) * (rows - 1) / (rows - size + absorbed)
        return cls(
            inverse_triangle @ projections,
            factor * covariance,
            inverse_triangle @ inverse_triangle.T,
            thin,
        )

    def wald(self, count: int) -> float:
        """Return the Wald χ² statistic for the last `count` coefficients all being zero."""
        values = self.coefficients[-count:]
        return float(values @ np.linalg.pinv(self.covariance[-count:, -count:]) @ values)


class TwoWay(NamedTuple):
    """The slopes of a model with period effects, and the p-value of those effects."""

    slopes: Floats
    errors: Floats
    p: float


def _orthogonal_part(basis: Floats, columns: Floats) -> Floats:
    """Return an orthonormal basis of the part of `columns` that is orthogonal to `basis`."""
    added = residuals_on(basis, columns)
    return span(added[:, np.linalg.norm(added, axis=0) > 1e-7 * np.linalg.norm(columns, axis=0)])


def _residuals_and_basis(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the residuals of a regression that may lack full rank, and a basis of its columns."""
    basis = span(x)
    return residuals_on(basis, y), basis


class Regressions:
    """The global models of one design, on standardised columns."""

    def __init__(self, design: Design) -> None:
        self.design, self.districts, solver = design, Districts(design.places), Solver(design.x)
        self.z, self.to_units, self.y = solver.z, solver.basis, design.y - design.y.mean()
        self.z_changes = self.districts.changes(design.x) @ solver.basis
        residuals, basis = _residuals_and_basis(self.z_changes, self.districts.changes(design.y))
        self.within_rss = float(residuals @ residuals)
        self.within_df = len(design) - len(self.districts) - basis.shape[1]

    def components(self) -> tuple[float, float]:
        """Return the idiosyncratic variance and the district variance.

        They are Swamy and Arora's, as Baltagi and Chang (1994) extend them to unbalanced panels.
        """
        districts, idiosyncratic_variance = self.districts, self.within_rss / self.within_df
        roots = np.sqrt(districts.sizes)
        means = districts.means(self.z)
        means *= np.abs(means) > 1e-10  # rounding, as for the year in a balanced panel
        residuals, basis = _residuals_and_basis(
            roots[:, None] * means, roots * districts.means(self.y)
        )
        excess = residuals @ residuals - (len(districts) - basis.shape[1]) * idiosyncratic_variance
        district_variance = excess / (districts.sizes @ (1 - np.sum(basis**2, axis=1)))
        return idiosyncratic_variance, max(0.0, float(district_variance))

    def reliability(self, effects: str) -> Floats:
        """Return the share of each district's mean residual that is taken as its effect."""
        if effects != RANDOM:
            return np.full(len(self.districts), float(effects == FIXED))
        return random_effect_reliability(self.components(), self.districts.sizes)

    def demeaning_shares(self, effects: str) -> Floats:
        """Return θ: the share of each district's mean that one model takes from its rows."""
        return 1 - np.sqrt(1 - self.reliability(effects))

    def quasi_demean(self, shares: Floats, values: Floats) -> Floats:
        """Return the values less a share of their district's mean."""
        districts = self.districts
        return values - (shares * districts.means(values).T).T[districts.of_row]

    def transformed(self, effects: str) -> tuple[Floats, Floats]:
        """Return the columns and the response, demeaned as far as `effects` calls for."""
        z = self.quasi_demean(shares := self.demeaning_shares(effects), self.z)
        if effects == FIXED:  # so that the intercept is the mean district effect, as in Stata
            z[:, 0] = 1.0
        return z, self.quasi_demean(shares, self.y)

    def regression(self, effects: str) -> ClusterRobustFit:
        """Fit the pooled, fixed-effects or random-effects model on the standardised columns."""
        return ClusterRobustFit.of(
            *self.transformed(effects), self.districts, int(effects == FIXED)
        )

    def estimate(self, effects: str) -> Panel:
        """Return a global model in the data's units, with the predicted district effects.

        Under random effects they are the best linear predictions.
        """
        design, districts, regression = self.design, self.districts, self.regression(effects)
        reliability = self.reliability(effects)
        residuals = self.y - self.z @ regression.coefficients
        shrunk = self.quasi_demean(reliability, self.z)
        hat = np.vecdot(shrunk @ regression.inverse, shrunk)
        hat += (reliability / districts.sizes)[districts.of_row]
        values = self.to_units @ regression.coefficients
        values[0] += design.y.mean()
        district_effects, components = reliability * districts.means(residuals), self.components()
        if effects == POOLED:
            components = float(residuals @ residuals) / (len(design) - len(design.terms)), 0.0
        no_effects = Message(
            "The districts' levels differ no more than chance would have it, so the random "
            "effects are all zero, and the model is the pooled one."
        )
        notices = panel_notices(design, effects == FIXED)
        notices += thin_notices(design.predictors, regression.thin[1:])
        if effects == RANDOM and not components[1]:
            notices.append(no_effects)
        return Panel(
            design=design,
            global_terms=design.terms,
            notices=tuple(notices),
            effects=effects,
            values=values[None],
            covariances=(self.to_units @ regression.covariance @ self.to_units.T)[None],
            district_effects=district_effects,
            hat=hat,
            df=len(districts) - 1.0,
            components=components,
        )

    def with_period_effects(self, effects: str) -> TwoWay | None:
        """Return the slopes with period effects added; None if those are collinear with X."""
        (z, y) = self.transformed(effects)
        period = self.design.index.get_level_values(1).factorize()[0]
        periods = span(
            self.quasi_demean(self.demeaning_shares(effects), np.eye(period.max() + 1)[period, 1:])
        )
        if _orthogonal_part(span(z), periods).shape[1] < (count := periods.shape[1]):
            return None
        regression = ClusterRobustFit.of(
            np.hstack([z, periods]), y, self.districts, int(effects == FIXED)
        )
        slopes, scales = slice(1, -count), self.to_units.diagonal()[1:]
        errors = np.sqrt(regression.covariance.diagonal()[slopes])
        p = fdtrc(count, len(self.districts) - 1, regression.wald(count) / count)
        return TwoWay(scales * regression.coefficients[slopes], scales * errors, float(p))

    def overall(self, effects: str) -> list[float]:
        """Return F, df1, df2 and p for the cluster-robust test that all slopes are zero."""
        slopes, df = len(self.design.predictors), len(self.districts) - 1
        ratio = self.regression(effects).wald(slopes) / slopes
        return [ratio, slopes, df, float(fdtrc(slopes, df, ratio))]

    def chow(self) -> list[float]:
        """Return F, df1, df2 and p for the Chow test of fixed effects against the pooled model."""
        residuals, basis = _residuals_and_basis(self.z, self.y)
        added_df = len(self.y) - basis.shape[1] - self.within_df
        gain = max(0.0, residuals @ residuals - self.within_rss) / added_df
        ratio = gain / (self.within_rss / self.within_df)
        return [ratio, added_df, self.within_df, float(fdtrc(added_df, self.within_df, ratio))]

    def breusch_pagan(self) -> list[float]:
        """Test random effects against the pooled model, in Baltagi and Li's (1990) form."""
        residuals, rows = _residuals_and_basis(self.z, self.y)[0], len(self.y)
        excess = np.sum(self.districts.sums(residuals) ** 2) / (residuals @ residuals) - 1
        statistic = float(rows**2 * excess**2 / (2 * (np.sum(self.districts.sizes**2) - rows)))
        return [statistic, 1, np.nan, float(chdtrc(1, statistic))]

    def hausman(self) -> list[float]:
        """Test whether the predictors' changes add to random effects (Mundlak 1978).

        With few districts the χ² rejects far too often, so the test is then an F test whose
        covariance is no smaller than the pooled one.
        """
        z, y = self.transformed(RANDOM)
        added = _orthogonal_part(basis := span(z), self.z_changes)
        if not 0 < (count := added.shape[1]) < len(self.districts) - 1:
            return UNTESTED
        # The added columns mix the predictors, so one whose changes are thin makes them all so.
        changes = self.z_changes[:, self.z_changes.any(axis=0)]
        x, are_few = np.hstack([basis, added]), len(self.districts) < FEWEST_FOR_CHI_SQUARED
        is_added = np.arange(x.shape[1]) >= basis.shape[1]
        thin = is_added & (are_few or self.districts.thin(changes).any())
        statistic = ClusterRobustFit.of(x, y, self.districts, thin=thin).wald(count)
        if are_few:
            ratio, df = statistic / count, len(self.districts) - count
            return [ratio, count, df, float(fdtrc(count, df, ratio))]
        return [statistic, count, np.nan, float(chdtrc(count, statistic))]


def estimate_global(design: Design, effects: str) -> Panel:
    """Fit the pooled, fixed-effects or random-effects model."""
    check_panel(design)
    if effects == FIXED:
        check_within(design)
    return Regressions(design).estimate(effects)
