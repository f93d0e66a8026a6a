"""The tests and the verdict of a count or yes/no model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.records import Reading, Rival, Verdict
from engine.core.spec import Spec
from engine.families.counts.bootstrap import MOST_ROWS, gain_bootstrap, rule_bootstrap
from engine.families.counts.design import CountDesign, least_squares_design
from engine.families.counts.dispersion import extra_variance
from engine.families.counts.distribution import LOGISTIC, NEGATIVE_BINOMIAL, Distribution
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.few_events import few_event_terms, variance_floors, with_variance_floors
from engine.families.counts.fitting import estimate_globally, overdispersion_advice
from engine.families.counts.validation import HeldOutDeviance, area_under_curve, log_losses
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.diagnostics.comparison import Loss, log_loss
from engine.inference.diagnostics.validation import HeldOut
from engine.inference.testing.bootstrap import Bootstrap, calibrating
from engine.inference.testing.f_tests import tests_table
from engine.inference.testing.moran import Moran, moran
from engine.inference.verdict import variation_reasons

READINGS = {
    "G2": Reading(
        Message("Likelihood ratio: the global effects against none"),
        Message("The predictors matter."),
        Message("No clear effect."),
    ),
    "overdispersion": Reading(
        Message("Overdispersion: the variance over what the model allows"),
        Message("The counts scatter more than the model allows."),
        Message("No overdispersion is shown."),
    ),
    "dispersion": Reading(
        Message("Likelihood ratio: the global negative binomial against Poisson"),
        Message("The dispersion is needed."),
        Message("A Poisson model may do."),
    ),
    "deviance": Reading(
        Message("Drop in deviance from the global model"),
        Message("The local model fits better, if its bandwidth is taken as given."),
        Message("It could be chance."),
    ),
    "bootstrap": Reading(
        Message("Bootstrap: gain over the global model, on a coarse grid of bandwidths"),
        Message("Beyond chance, if that assumption holds."),
        Message("Could be chance."),
    ),
}


@dataclass(eq=False)
class CountDiagnostics(Diagnostics):
    """A count or yes/no fit beside the ordinary generalised linear model."""

    is_discrete = True

    candidates: CountDesign
    estimate: CountEstimate

    @once
    def baseline(self) -> CountEstimate:
        """The global model of the same family."""
        if self.estimate.is_global:
            return self.estimate
        estimate = estimate_globally(self.estimate.design, self.estimate.distribution.name)
        return with_variance_floors(estimate, variance_floors(estimate))

    @once
    def calibration(self) -> Bootstrap:
        """The bootstrap that serves as a significance rule."""
        with calibrating(self.estimate.design, MOST_ROWS):
            return rule_bootstrap(self.baseline, self.estimate, self.spec.seed)

    @once
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the gain in AICc, unless the model is global or too large."""
        if self.estimate.is_global or len(self.estimate.design) > MOST_ROWS:
            return None
        with stage(Message("Drawing from the global model"), 0.0, 1.0):
            return gain_bootstrap(self.baseline, self.estimate, self.spec.seed)

    @once
    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio tests, the test of overdispersion and the bootstrap."""
        estimate, baseline, rows = self.estimate, self.baseline, {}
        design, distribution = estimate.design, estimate.distribution

        def likelihood_ratio_test(gain: float, df: float) -> list[float]:
            """Return the statistic, df1, df2 and p for a gain in log-likelihood."""
            return [2 * gain, df, np.nan, chdtrc(df, max(0.0, 2 * gain)) if df > 1e-3 else np.nan]

        if design.predictors:
            untested = few_event_terms(design, variance_floors(baseline))
            null = estimate_globally(design.using(untested), distribution.name)
            gain = baseline.log_likelihood - null.log_likelihood
            rows["G2"] = likelihood_ratio_test(gain, len(design.predictors) - len(untested))
        if test := estimate.overdispersion:
            rows["overdispersion"] = [test.ratio, test.df, np.nan, test.p]
        if distribution.has_dispersion:
            poisson = estimate_globally(design, "poisson")
            rows["dispersion"] = likelihood_ratio_test(
                baseline.log_likelihood - poisson.log_likelihood, 1
            )
            rows["dispersion"][-1] /= 2  # as a dispersion of zero lies on the boundary
        if not estimate.is_global:
            gain = estimate.log_likelihood - baseline.log_likelihood
            rows["deviance"] = likelihood_ratio_test(
                gain, estimate.parameters - baseline.parameters
            )
        if self.bootstrap is not None:
            statistic, p = self.bootstrap.table.iloc[0]
            rows["bootstrap"] = [statistic, np.nan, np.nan, p]
        return tests_table(rows)

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests."""
        return READINGS[test]

    @once
    def _working(self) -> Design:
        """The global model's working response and weights, with any overdispersion allowed for."""
        design = self.baseline.design
        eta = self.baseline.eta
        distribution = self.baseline.distribution
        derivatives = np.maximum(
            Distribution(distribution.name).mean_derivatives(eta, design.sizes), 1e-9
        )
        working_residuals, extra = self.baseline.residuals / derivatives, 0.0
        if not distribution.is_binomial or design.sizes.max() > 1:
            extra = extra_variance(working_residuals, derivatives, len(design) - len(design.terms))
        weights = 1 / (1 / derivatives + extra)
        if extra:
            # Where the extra variance outweighs that of sampling, errors add on the link's scale.
            # So each rate is shrunk to the fit, put on that scale, and stretched back.
            share = np.maximum(extra * weights, 1e-6)
            rates = distribution.rates(eta) + share * self.baseline.residuals / design.sizes
            shifts = (distribution.link(rates) - eta) / share
            working_residuals = np.where(np.isfinite(shifts), shifts, working_residuals)
        return least_squares_design(design, eta + working_residuals, weights / weights.mean())

    def working_designs(self) -> list[Design]:
        """Return the design linearised about the global fit, so that tests are score tests."""
        return [self._working]

    @property
    def events(self) -> float:
        """The total count, or the number of times that the rarer of yes and no is given."""
        return self.estimate.design.events(self.estimate.distribution.is_binomial)

    @once
    def residual_moran(self) -> Moran:
        """Moran's I of the deviance residuals, since raw ones grow with the count."""
        return moran(self.estimate.deviance_residuals, self.neighbours)

    def deviance_of(self, held: HeldOut) -> HeldOutDeviance:
        """Return held-out deviances, all at the global dispersion so that models compare."""
        return HeldOutDeviance.of(held, self.candidates, self.baseline.distribution)

    @property
    def loss(self) -> Loss:
        """The log loss at the global model's dispersion, so that all predictions meet one scale."""
        distribution = self.baseline.distribution
        return log_loss(
            partial(log_losses, distribution, self.candidates.sizes), distribution.dispersion
        )

    @property
    def objection(self) -> Message | None:
        """The reason not to choose this model, if any. Overdispersion voids its likelihood."""
        if self.is_overdispersed:
            return Message("the counts are overdispersed")
        return super().objection

    @property
    def optimism(self) -> float:
        """The share of the deviance explained in the sample, less that on held-out rows."""
        return self.estimate.deviance_explained - self.deviance_of(self.held_out).explained

    @property
    def is_overdispersed(self) -> bool:
        """Whether the counts scatter more than the family allows."""
        return bool((test := self.estimate.overdispersion) and test.is_found)

    def lazy_summary(self) -> dict[str, Callable[[], Any]]:
        """Return the summary's lazy entries, with the held-out deviance and a binomial AUC."""
        entries = super().lazy_summary() | {
            "held_out_deviance": lambda: self.deviance_of(self.held_out).total,
            "held_out_deviance_explained": lambda: self.deviance_of(self.held_out).explained,
        }
        if self.estimate.distribution.is_binomial:
            rows = self.candidates
            entries["held_out_auc"] = lambda: area_under_curve(rows, self.held_out.predicted)
        return entries

    def family_reasons(self) -> list[Message]:
        """Report the share of the deviance that is predicted, beside the global model's."""
        estimate = self.estimate
        held, global_held = self.deviance_of(self.held_out), self.deviance_of(self.global_held_out)
        reasons = [
            Message(
                "The share of the deviance explained is {share:.2f}, and {held:.2f} on held-out "
                "rows.",
                share=estimate.deviance_explained,
                held=held.explained,
            )
        ]
        if not estimate.is_global:
            reasons.append(
                Message("There the global model has {r2:.2f}.", r2=global_held.explained)
            )
        if estimate.distribution.is_binomial:
            area = area_under_curve(self.candidates, self.held_out.predicted)
            reasons.append(Message("The held-out AUC is {area:.2f}; 0.5 is chance.", area=area))
        return reasons

    @once
    def verdict(self) -> Verdict:
        """Whether to believe the map. Overdispersion voids every comparison by likelihood."""
        if not ((test := self.estimate.overdispersion) and test.is_found):
            return Diagnostics.verdict.function(self)  # type: ignore[attr-defined]
        headline = Message("Do not rely on this model's tests: the counts are overdispersed.")
        evidence = Message(
            "Their variance is {ratio:,.1f} times what the model allows ({p:p}). So its standard "
            "errors are too small, and its AICc takes noise for local detail.",
            ratio=test.ratio,
            p=test.p,
        )
        advice = overdispersion_advice(self.estimate)
        reasons = (evidence, advice, *variation_reasons(self.spatial_tests))
        return Verdict("unreliable", "neither", headline, reasons)

    def rivals(self) -> list[Rival]:
        """Offer the negative binomial against overdispersion, or a map of what varies."""
        if self.is_overdispersed:
            spec = as_negative_binomial(self.spec, self.estimate.design)
            return [Rival(Message("Fit the negative binomial"), spec)] if spec else []
        if self.estimate.is_global and self.verdict.grade == "varies":
            return [Rival(Message("Map it with GWR"), replace(self.spec, variant="spatial"))]
        return []


def as_negative_binomial(spec: Spec, design: Design) -> Spec | None:
    """Return the same model with a dispersion, unless its cases are common among their trials."""
    assert isinstance(design, CountDesign)
    if spec.family == LOGISTIC and design.y.sum() > design.sizes.sum() / 2:
        return None
    exposure = (("exposure", design.size_column),) if design.size_column else ()
    return replace(spec, family=NEGATIVE_BINOMIAL, family_settings=exposure)
