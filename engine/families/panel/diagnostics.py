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
from engine.families.panel.prediction import predict_without_level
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
    """A local model is set against fixed effects, and a global one against the other two."""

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
        """Those of the three that can be fitted."""
        models = {}
        for effects in (POOLED, RANDOM, FIXED):
            with suppress(InputError):
                models[effects] = estimate_global(self.estimate.design, effects)
        return models

    @once
    def tests(self) -> pd.DataFrame:
        """The tests that choose among the global models, after the model's own."""
        found, estimate = self.regressions, self.estimate
        rows = {"Wald": found.overall(estimate.effects)}
        if estimate.hat_squares is not None:
            slopes = estimate.parameters - len(found.districts)
            df = len(estimate.design) - len(found.districts) - 2 * slopes + estimate.hat_squares
            added = found.within_df - df if found.within_df - df > 1e-6 else np.nan
            ratio = max(0.0, found.within_rss - estimate.rss) / added / (estimate.rss / df)
            rows = {"F_gain": [ratio, added, df, float(fdtrc(added, df, ratio))]}
        rows |= {"Chow": found.chow(), "Breusch_Pagan": found.breusch_pagan()}
        return tests_table(rows | {"Hausman": found.hausman()})

    def reading(self, test: str) -> Reading:
        """Return the words for one of the tests."""
        return READINGS[test]

    @once
    def advised(self) -> str:
        """The global model to which the tests point."""
        is_small = self.tests["p"] <= LEVEL
        # Breusch and Pagan's test also rejects when a district's residuals offset each other.
        is_lasting = is_small["Breusch_Pagan"] and self.tests["statistic"]["Chow"] > 1
        if not (is_small["Chow"] or is_lasting):
            return POOLED
        return FIXED if is_small["Hausman"] else RANDOM

    @property
    def best_possible(self) -> str:
        """That model, or random effects where fixed ones cannot be fitted."""
        return self.advised if self.advised in self.global_models else RANDOM

    @property
    def bootstrap(self) -> None:
        """None, as it would take a district's periods for independent."""

    @property
    def calibration(self) -> Bootstrap:
        """Refused, for the same reason."""
        raise InputError(
            "The plain bootstrap takes a district's periods as independent, which a panel model "
            "does not. Use the spatial bootstrap correction (`spatial_bootstrap`)."
        )

    def working_designs(self) -> list[Design]:
        """Return the rows as they are."""
        return [self.estimate.design]

    @once
    def spatial_tests(self) -> SpatialTests:
        """The tests of variation. They look where the local model does: within districts."""
        if FIXED in self.global_models:
            return WithinTests(self.working_designs(), self.neighbours, self.spec.seed)
        return self.tests_of(self.working_designs())

    @once
    def own_tests(self) -> SpatialTests:
        """The same with the levels as this model takes them, for the significance of its slopes."""
        if self.estimate.effects == FIXED:
            return self.spatial_tests
        return self.tests_of(self.working_designs())

    @once
    def findings(self) -> Findings:
        """What matters, with the districts' levels as this model takes them."""
        return Findings(self.estimate, self.own_tests, self.spatial_tests)

    @property
    def rule_cautions(self) -> list[Caution]:
        """Clustering by district allows for its own periods, but not for its neighbours."""
        caution = Caution(
            "Neighbours have similar residuals in the same period. This significance rule takes "
            "the districts as independent, so it may find too much. Use the spatial bootstrap "
            "correction (`spatial_bootstrap`)."
        )
        return [caution] if self.own_tests.is_autocorrelated else []

    @once
    def collinearity(self) -> pd.DataFrame:
        """Condition numbers and VIFs of the changes, in each district's neighbourhood."""
        kernel = self.estimate.kernel
        return collinearity(within(self.estimate.design), kernel) if kernel else pd.DataFrame()

    def validate(self, spec: Spec, estimate: Estimate) -> HeldOut:
        """Leave out whole districts, and predict how each departs from its own mean.

        A model that gives each district a level of its own claims nothing about an unseen one's,
        and a held-out row would mostly be predicted by its district's other periods.
        """
        rows, districts = self.candidates, Districts(self.candidates.places)
        changes = replace(rows, x=districts.changes(rows.x), y=districts.changes(rows.y))
        return cross_validate(
            rows, spec, estimate, self.refit, changes=changes, predict=predict_without_level
        )

    @once
    def held_out_levels(self) -> HeldOut | None:
        """The predictions of unseen districts' figures themselves, if the model makes any."""
        if self.estimate.effects == FIXED:
            return None
        return cross_validate(
            self.candidates, self.spec, self.estimate, self.refit, predict=predict_without_level
        )

    def validations(self) -> dict[str, tuple[Estimate, HeldOut]]:
        """Return every held-out error with its model, by the words that describe it."""
        found: dict[str, tuple[Estimate, HeldOut]] = {
            Message("This model, on changes within districts"): (self.estimate, self.held_out)
        }
        if not self.estimate.is_global:
            found[Message("Global model, on those changes")] = self.baseline, self.global_held_out
        if self.held_out_levels:
            found[Message("This model, on the figures")] = self.estimate, self.held_out_levels
        return found

    def beats_the_mean(self, model: int = MODEL) -> bool:
        """Say whether it predicts the changes, or else the figures, better than the mean does."""
        levels = self.held_out_levels
        return super().beats_the_mean(model) or (levels is not None and levels.r2 > 0)

    @property
    def objection(self) -> Message | None:
        """The tests choose among the global models, since no held-out error would show a bias."""
        if self.estimate.is_global and self.estimate.effects != self.best_possible:
            return Message("the Chow, Breusch–Pagan and Hausman tests point elsewhere")
        return super().objection

    @property
    def identifying_rows(self) -> Design:
        """The changes within districts, under fixed effects."""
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
        found = Message(ADVICE[advised], **tested)
        if advised == POOLED and p["Breusch_Pagan"] <= LEVEL:
            found = Message(
                "Districts keep no level of their own (Chow {chow:p}), so the tests choose the "
                "pooled model. Breusch–Pagan rejects only because a district's residuals offset "
                "each other.",
                chow=p["Chow"],
            )
        if np.isnan(p["Hausman"]) and advised == RANDOM:
            found = Message(
                "Districts keep a level of their own (Chow {chow:p}). Random effects allow for "
                "that, and the Hausman test has nothing to compare.",
                **tested,
            )
        if advised == effects:
            return [found]
        if advised not in self.global_models:
            names = unchanging(self.estimate.design)
            blocked = Message(
                "Fixed effects cannot be fitted with these predictors, so the slopes may be biased."
            )
            cure = Message("Leave out {names:names} to check them.", names=names)
            return [found, blocked, *[cure] * bool(names)]
        if advised == FIXED:
            return [found, Message("This model's slopes may be biased.")]
        return [found, Message("This model is not ruled out, but is likely less precise.")]

    @once
    def trending(self) -> dict[str, float]:
        """The global effects that fade or turn once the periods have levels, with their p then."""
        plain, found = self.baseline, self.regressions.with_periods(self.baseline.effects)
        if found is None or found.p > LEVEL:
            return {}
        before, after = (
            plain.values[0, 1:] / plain.standard_errors[0, 1:],
            found.slopes / found.errors,
        )
        later = np.where(before * after > 0, p_values(after, plain.df), 1.0).tolist()
        every = zip(plain.design.predictors, p_values(before, plain.df), later, strict=True)
        return {name: p for name, earlier, p in every if earlier <= LEVEL < p}

    def own_reasons(self) -> list[Message]:
        """Report the tests' choice, and how well the changes of unseen districts are predicted."""
        estimate, held, plain = self.estimate, self.held_out, self.global_held_out
        scores = Message(
            "For the changes within districts R² is {r2:.2f}, and {held:.2f} in held-out "
            "districts.",
            r2=estimate.within_r2,
            held=held.r2,
        )
        if estimate.is_global:
            reasons = [*self._choice_reasons(), scores]
        else:
            reasons = [scores, Message("There the global model has {r2:.2f}.", r2=plain.r2)]
        if levels := self.held_out_levels:
            whole = Message("For their figures themselves it is {r2:.2f}.", r2=levels.r2)
            reasons.append(whole)
        trend = Message(
            "All districts move together from period to period. Once that is allowed for, the "
            "global effect of {names:names} is no longer shown, so it may be a shared trend.",
            names=list(self.trending),
        )
        return [*reasons, trend] if self.trending else reasons
