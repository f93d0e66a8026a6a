"""The tests and the verdict of a panel model."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from engine.base.messages import Caution, InputError, Message
from engine.base.work import once
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.records import Reading, Rival
from engine.core.spec import Spec
from engine.families.panel.estimate import FIXED, POOLED, RANDOM, Panel
from engine.families.panel.global_models import Regressions, estimate_global
from engine.families.panel.prediction import predict_without_district_effect
from engine.families.panel.within import Districts, unchanging, within
from engine.families.panel.within_tests import WithinTests
from engine.families.panel.words import ADVICE, BUTTONS, READINGS
from engine.inference.diagnostics.base import MODEL, Diagnostics
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.diagnostics.validation import HeldOut, cross_validate
from engine.inference.findings import Findings
from engine.inference.testing.bootstrap import Bootstrap
from engine.inference.testing.f_tests import tests_table
from engine.inference.testing.significance import LEVEL, p_values
from engine.inference.testing.spatial_tests import SpatialTests


def with_effects(spec: Spec, effects: str) -> Spec:
    """Return the settings of one of the global models."""
    settings = (("effects", effects),)
    return replace(spec, variant="global", bandwidth=Spec.bandwidth, family_settings=settings)


@dataclass(eq=False)
class PanelDiagnostics(Diagnostics):
    """The checks of a panel model.

    A local model is compared with global fixed effects. A pooled, random-effects or fixed-effects
    model is compared with the other two.
    """

    estimate: Panel

    @once
    def regressions(self) -> Regressions:
        """The global models of the same rows."""
        return Regressions(self.estimate.design)

    @once
    def baseline(self) -> Panel:
        """The model itself if it is global, and else the one with fixed effects."""
        return self.estimate if self.estimate.is_global else self.regressions.estimate(FIXED)

    @once
    def global_models(self) -> dict[str, Panel]:
        """The pooled, random-effects and fixed-effects models, as far as they can be fitted."""
        models = {}
        for effects in (POOLED, RANDOM, FIXED):
            with suppress(InputError):
                models[effects] = estimate_global(self.estimate.design, effects)
        return models

    @once
    def tests(self) -> pd.DataFrame:
        """The tests that choose among the global models, after the model's own."""
        regressions, estimate = self.regressions, self.estimate
        rows = {"Wald": regressions.overall(estimate.effects)}
        if estimate.hat_squares is not None:
            slope_parameters = estimate.parameters - len(regressions.districts)
            df = (
                len(estimate.design)
                - len(regressions.districts)
                - 2 * slope_parameters
                + estimate.hat_squares
            )
            added_df = regressions.within_df - df if regressions.within_df - df > 1e-6 else np.nan
            ratio = max(0.0, regressions.within_rss - estimate.rss) / added_df / (estimate.rss / df)
            rows = {"F_gain": [ratio, added_df, df, float(fdtrc(added_df, df, ratio))]}
        rows |= {"Chow": regressions.chow(), "Breusch_Pagan": regressions.breusch_pagan()}
        return tests_table(rows | {"Hausman": regressions.hausman()})

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests."""
        return READINGS[test]

    @once
    def advised(self) -> str:
        """The global model to which the tests point."""
        is_significant = self.tests["p"] <= LEVEL
        # Breusch and Pagan's test also rejects when a district's residuals offset each other.
        has_district_variance = (
            is_significant["Breusch_Pagan"] and self.tests["statistic"]["Chow"] > 1
        )
        if not (is_significant["Chow"] or has_district_variance):
            return POOLED
        return FIXED if is_significant["Hausman"] else RANDOM

    @property
    def best_possible(self) -> str:
        """The global model that the tests choose, or random effects if that cannot be fitted."""
        return self.advised if self.advised in self.global_models else RANDOM

    @property
    def bootstrap(self) -> None:
        """None, since the bootstrap would treat a district's periods as independent."""

    @property
    def calibration(self) -> Bootstrap:
        """Always an error: the plain bootstrap treats a district's periods as independent."""
        raise InputError(
            "The plain bootstrap takes a district's periods as independent, which a panel model "
            "does not. Use the spatial bootstrap correction (`spatial_bootstrap`)."
        )

    def working_designs(self) -> list[Design]:
        """Return the fitted design, which needs no transformation for the spatial tests."""
        return [self.estimate.design]

    @once
    def spatial_tests(self) -> SpatialTests:
        """The tests of spatial variation, within districts if fixed effects can be fitted."""
        if FIXED in self.global_models:
            return WithinTests(self.working_designs(), self.neighbours, self.spec.seed)
        return self.tests_of(self.working_designs())

    @once
    def slope_tests(self) -> SpatialTests:
        """The spatial tests of the slopes, with district effects fixed only if the model's are."""
        if self.estimate.effects == FIXED:
            return self.spatial_tests
        return self.tests_of(self.working_designs())

    @once
    def findings(self) -> Findings:
        """Each predictor's overall effect and variation, under this model's district effects."""
        return Findings(self.estimate, self.slope_tests, self.spatial_tests)

    @property
    def rule_cautions(self) -> list[Caution]:
        """A caution if errors are spatially autocorrelated, which cluster-robust ones ignore."""
        caution = Caution(
            "Neighbours have similar residuals in the same period. This significance rule takes "
            "the districts as independent, so it may find too much. Use the spatial bootstrap "
            "correction (`spatial_bootstrap`)."
        )
        return [caution] if self.slope_tests.is_autocorrelated else []

    @once
    def collinearity(self) -> pd.DataFrame:
        """Condition numbers and VIFs of the changes, in each district's neighbourhood."""
        kernel = self.estimate.kernel
        return collinearity(within(self.estimate.design), kernel) if kernel else pd.DataFrame()

    def validate(self, spec: Spec, estimate: Estimate) -> HeldOut:
        """Leave out whole districts, and predict how each departs from its own mean.

        A model with district effects claims nothing about the effect of an unseen district,
        and a held-out row would mostly be predicted by its district's other periods.
        """
        rows, districts = self.candidates, Districts(self.candidates.places)
        changes = replace(rows, x=districts.changes(rows.x), y=districts.changes(rows.y))
        return cross_validate(
            rows,
            spec,
            estimate,
            self.refit,
            changes=changes,
            predict=predict_without_district_effect,
        )

    @once
    def held_out_response(self) -> HeldOut | None:
        """The held-out predictions of the response, not demeaned; None under fixed effects."""
        if self.estimate.effects == FIXED:
            return None
        return cross_validate(
            self.candidates,
            self.spec,
            self.estimate,
            self.refit,
            predict=predict_without_district_effect,
        )

    def validations(self) -> dict[str, tuple[Estimate, HeldOut]]:
        """Return every held-out error with its model, by the words that describe it."""
        validations: dict[str, tuple[Estimate, HeldOut]] = {
            Message("This model, on changes within districts"): (self.estimate, self.held_out)
        }
        if not self.estimate.is_global:
            validations[Message("Global model, on those changes")] = (
                self.baseline,
                self.global_held_out,
            )
        if self.held_out_response:
            validations[Message("This model, on the figures")] = (
                self.estimate,
                self.held_out_response,
            )
        return validations

    def beats_the_mean(self, model: int = MODEL) -> bool:
        """Say whether the model predicts the changes, or the response, better than the mean."""
        undemeaned = self.held_out_response
        return super().beats_the_mean(model) or (undemeaned is not None and undemeaned.r2 > 0)

    @property
    def objection(self) -> Message | None:
        """The reason not to choose this model, if any, such as tests that favour another.

        The tests choose among the global models, since no held-out error would show a bias.
        """
        if self.estimate.is_global and self.estimate.effects != self.best_possible:
            return Message("the Chow, Breusch–Pagan and Hausman tests point elsewhere")
        return super().objection

    @property
    def identifying_rows(self) -> Design:
        """The design that identifies the slopes: demeaned by district under fixed effects."""
        design = self.estimate.design
        return within(design) if self.estimate.effects == FIXED else design

    @property
    def can_be_local(self) -> bool:
        """Whether the local model takes these terms."""
        return FIXED in self.global_models and not self.estimate.design.shaped

    def rivals(self) -> list[Rival]:
        """Offer the global model that the tests choose, or the local one if an effect varies."""
        verdict, rivals = self.verdict, []
        if verdict.suspect == "curve":
            curved = replace(self.baseline_spec, curves=(verdict.predictor,))
            return [Rival(Message("Fit the curve"), curved)]
        if not self.estimate.is_global:
            return []
        if (best := self.best_possible) != self.estimate.effects:
            rivals.append(Rival(BUTTONS[best], with_effects(self.spec, best)))
        if verdict.grade == "varies" and self.can_be_local:
            local = replace(self.spec, variant="spatial", family_settings=())
            rivals.append(Rival(Message("Map it with the local panel model"), local))
        return rivals

    def _choice_reasons(self) -> list[Message]:
        """Say which global model the tests choose, and what follows if it is another."""
        p, effects, advised = self.tests["p"], self.estimate.effects, self.advised
        tested = {"chow": p["Chow"], "lagrange": p["Breusch_Pagan"], "hausman": p["Hausman"]}
        choice = Message(ADVICE[advised], **tested)
        if advised == POOLED and p["Breusch_Pagan"] <= LEVEL:
            choice = Message(
                "Districts keep no level of their own (Chow {chow:p}), so the tests choose the "
                "pooled model. Breusch–Pagan rejects only because a district's residuals offset "
                "each other.",
                chow=p["Chow"],
            )
        if np.isnan(p["Hausman"]) and advised == RANDOM:
            choice = Message(
                "Districts keep a level of their own (Chow {chow:p}). Random effects allow for "
                "that, and the Hausman test has nothing to compare.",
                **tested,
            )
        if advised == effects:
            return [choice]
        if advised not in self.global_models:
            names = unchanging(self.estimate.design)
            blocked = Message(
                "Fixed effects cannot be fitted with these predictors, so the slopes may be biased."
            )
            cure = Message("Leave out {names:names} to check them.", names=names)
            return [choice, blocked, cure] if names else [choice, blocked]
        if advised == FIXED:
            return [choice, Message("This model's slopes may be biased.")]
        return [choice, Message("This model is not ruled out, but is likely less precise.")]

    @once
    def trending(self) -> dict[str, float]:
        """The predictors that lose significance or change sign once period effects are added.

        Each maps to its p-value with period effects, which is 1 if its sign changed.
        """
        baseline = self.baseline
        two_way = self.regressions.with_period_effects(self.baseline.effects)
        if two_way is None or two_way.p > LEVEL:
            return {}
        t_before = baseline.values[0, 1:] / baseline.standard_errors[0, 1:]
        t_after = two_way.slopes / two_way.errors
        p_after = np.where(t_before * t_after > 0, p_values(t_after, baseline.df), 1.0).tolist()
        p_pairs = zip(
            baseline.design.predictors, p_values(t_before, baseline.df), p_after, strict=True
        )
        return {name: p for name, p_before, p in p_pairs if p_before <= LEVEL < p}

    def family_reasons(self) -> list[Message]:
        """Report the tests' choice, and how well the changes of unseen districts are predicted."""
        estimate, held, global_held = self.estimate, self.held_out, self.global_held_out
        scores = Message(
            "For the changes within districts R² is {r2:.2f}, and {held:.2f} in held-out "
            "districts.",
            r2=estimate.within_r2,
            held=held.r2,
        )
        if estimate.is_global:
            reasons = [*self._choice_reasons(), scores]
        else:
            reasons = [scores, Message("There the global model has {r2:.2f}.", r2=global_held.r2)]
        if undemeaned := self.held_out_response:
            response_r2 = Message("For their figures themselves it is {r2:.2f}.", r2=undemeaned.r2)
            reasons.append(response_r2)
        trend = Message(
            "All districts move together from period to period. Once that is allowed for, the "
            "global effect of {names:names} is no longer shown, so it may be a shared trend.",
            names=list(self.trending),
        )
        return [*reasons, trend] if self.trending else reasons
