"""The checks of a spatial lag, error or Durbin model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.messages import Message
from engine.base.work import once
from engine.core.design import Design
from engine.core.neighbours import Neighbours
from engine.core.records import Reading, Rival
from engine.estimation.least_squares import LeastSquares, estimate_ols
from engine.families.dependence.estimate import (
    ERROR,
    LAG,
    Dependence,
    estimate_dependence,
)
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.testing.bootstrap import Bootstrap
from engine.inference.testing.significance import LEVEL

READINGS = {
    "LR": Reading(
        Message("Likelihood ratio against OLS"),
        Message("Allowing for the neighbours improves the model."),
        Message("Ordinary regression would do."),
    ),
    f"LR_{LAG}": Reading(
        Message("Likelihood ratio against the lag model"),
        Message("The neighbours' predictors matter too."),
        Message("The spatial lag model would do."),
    ),
    f"LR_{ERROR}": Reading(
        Message("Likelihood ratio against the error model"),
        Message("More spills over than the errors."),
        Message("The spatial error model would do."),
    ),
}


@dataclass(eq=False)
class DependenceDiagnostics(Diagnostics):
    """The checks of a spatial lag, error or Durbin model against ordinary regression."""

    baseline_name = Message("ordinary regression")
    models_autocorrelation = True
    unshown_tests = ("Wald",)  # ρ is reported with its likelihood-ratio test

    estimate: Dependence

    @once
    def ols(self) -> LeastSquares:
        """The ordinary regression on the same rows and terms."""
        return estimate_ols(self.estimate.design)

    @property
    def baseline(self) -> LeastSquares:
        """The ordinary regression, which is the model to beat."""
        return self.ols

    @property
    def is_baseline(self) -> bool:
        """False: although the model is global, its baseline is ordinary regression."""
        return False

    @property
    def rule_cautions(self) -> list[Message]:
        """A warning, if errors are spatially autocorrelated, that the tests trust the model."""
        notice = Message(
            "This significance rule takes the spatial model as exactly right, and finds too much "
            "if a predictor with a pattern of its own is missing. The spatial bootstrap correction "
            "(`spatial_bootstrap`) allows for that."
        )
        return [notice] if self.spatial_tests.is_autocorrelated else []

    @once
    def neighbours(self) -> Neighbours:
        """The spatial weights W with which the model was fitted."""
        return self.estimate.design.neighbours

    @once
    def tests(self) -> pd.DataFrame:
        """The χ² tests of the model against those nested in it."""
        estimate, n_slopes = self.estimate, len(self.estimate.design.predictors)
        ols_log_likelihood = self.ols.measures()["log_likelihood"] or 0.0
        rows = {
            "LR": (
                2 * (estimate.log_likelihood - ols_log_likelihood),
                estimate.parameters - n_slopes - 1,
            ),
            "Wald": (estimate.rho**2 / estimate.covariance[-1, -1], 1.0),
        }
        for kind in (LAG, ERROR) if estimate.lagged_columns else ():
            nested = estimate_dependence(estimate.design, kind).log_likelihood
            rows[f"LR_{kind}"] = (
                2 * (estimate.log_likelihood - nested),
                len(estimate.lagged_columns),
            )
        table = pd.DataFrame.from_dict(rows, "index", float, ["statistic", "df1"]).clip(lower=0)
        return table.assign(df2=np.nan, p=chdtrc(table["df1"], table["statistic"]))

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests that are shown."""
        return READINGS[test]

    @property
    def bootstrap(self) -> None:
        """None, since a global model has no spatial variation to test."""

    @property
    def calibration(self) -> Bootstrap:
        """Not available, since a global model has no local tests to calibrate."""
        raise NotImplementedError

    def working_designs(self) -> list[Design]:
        """Return the fitted design, which needs no transformation for the spatial tests."""
        return [self.estimate.design]

    @property
    def is_simplest(self) -> bool:
        """False: although the model is global, it must beat ordinary regression."""
        return False

    def rivals(self) -> list[Rival]:
        """Offer ordinary regression if the neighbours add nothing."""
        ordinary = Rival(Message("Fit the ordinary regression"), self.baseline_spec)
        return [] if self.beats_baseline else [ordinary]

    def family_reasons(self) -> list[Message]:
        """Say whether the neighbours matter, and how to read the effects if they do."""
        estimate, held, p = self.estimate, self.held_out, self.estimate.rho_p
        conclusion = Message(
            "Allowing for the neighbours improves on ordinary regression (ρ = {rho:.2f}, {p:p}).",
            rho=estimate.rho,
            p=p,
        )
        if p > LEVEL and self.beats_baseline:
            conclusion = Message(
                "Allowing for the neighbours clearly improves on ordinary regression, "
                "though ρ itself is uncertain (ρ = {rho:.2f}, {p:p}).",
                **conclusion.fields,
            )
        elif p > LEVEL:
            conclusion = Message(
                "Allowing for the neighbours does not clearly improve on ordinary regression "
                "(ρ = {rho:.2f}, {p:p}), which is simpler to report.",
                **conclusion.fields,
            )
        elif not self.beats_baseline:
            conclusion = Message(
                "Neighbours are related (ρ = {rho:.2f}, {p:p}), but allowing for that does not "
                "clearly improve the predictions.",
                **conclusion.fields,
            )
        scores = Message(
            "On held-out rows R² is {held:.2f}, and {plain:.2f} for ordinary regression.",
            held=held.r2,
            plain=self.global_held_out.r2,
        )
        reasons = [conclusion, scores]
        if estimate.is_at_limit:
            doubt = Message(
                "But ρ ended at its limit, so do not rely on it, on the slopes or on the impacts."
            )
            reasons.insert(1, doubt)
        elif (p <= LEVEL or self.beats_baseline) and estimate.kind != ERROR:
            advice = Message(
                "In this model effects spill over, so report the impacts, not the slopes. A "
                "missing predictor would look like spillover too."
            )
            reasons.append(advice)
        if (moran := self.residual_moran).p <= LEVEL and moran.index > moran.expectation:
            reasons.append(
                Message("Neighbours still have similar residuals. Try another spatial model.")
            )
        return reasons
