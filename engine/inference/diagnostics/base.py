"""The slower checks of a fit. Each is computed when first asked for, and then kept."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.neighbours import Neighbours, neighbours_of
from engine.core.provinces import find_provinces
from engine.core.records import Reading, Rival, Verdict
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.estimation.least_squares import LeastSquares
from engine.inference.diagnostics import reasons
from engine.inference.diagnostics.comparison import (
    ABSOLUTE_ERROR,
    SQUARED_ERROR,
    Comparison,
    Evidence,
    Loss,
    compare,
)
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.diagnostics.validation import HeldOut, cross_validate
from engine.inference.findings import Findings
from engine.inference.testing.bootstrap import Bootstrap, Refit
from engine.inference.testing.moran import Moran, moran
from engine.inference.testing.spatial_tests import SpatialTests
from engine.inference.verdict import Assessment, judge

OPTIMISM = 0.2  # by which R² must exceed the held-out R² to be remarked on
BASELINE, MODEL = 0, 1  # their positions in `Diagnostics.comparison`


@dataclass(eq=False)
class Diagnostics(ABC):
    """The checks that every family offers. A check that a family lacks is None."""

    baseline_name: ClassVar[Message] = Message("the global model")
    is_discrete: ClassVar[bool] = False  # its likelihood is a probability, and not a density
    models_autocorrelation: ClassVar[bool] = False  # so autocorrelated residuals are no fault
    unshown_tests: ClassVar[tuple[str, ...]] = ()  # in `tests`, but a second p-value on a page

    data: Dataset
    spec: Spec
    candidates: Design  # before any selection
    estimate: Estimate
    refit: Refit
    baseline_spec: Spec

    @property
    @abstractmethod
    def baseline(self) -> Estimate:
        """The global model of the same kind, on the same rows and terms."""

    @property
    @abstractmethod
    def tests(self) -> pd.DataFrame:
        """The classical tests of the whole model and its terms, by their ids."""

    @abstractmethod
    def reading(self, test: str) -> Reading:
        """Return the title and the interpretations of the test with this id."""

    @property
    @abstractmethod
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit under independent errors, unless it is global or too large."""

    @property
    @abstractmethod
    def calibration(self) -> Bootstrap:
        """The bootstrap that serves as a significance rule."""

    @abstractmethod
    def family_reasons(self) -> list[Message]:
        """Return the family's own sentences of the verdict, with its held-out figures."""

    @abstractmethod
    def working_designs(self) -> list[Design]:
        """Return the design to test for each response, on the scale of the linear predictor."""

    @property
    def events(self) -> float:
        """The number of events in a count response, which may be too few for a test."""
        return math.inf

    @property
    def ols(self) -> LeastSquares | None:
        """The baseline, if it is a least-squares regression."""
        return None

    @property
    def unweighted(self) -> "Diagnostics | None":
        """For a robust fit, the diagnostics of the same model with every row at full weight."""
        return None

    @property
    def is_overdispersed(self) -> bool:
        """Whether the data scatter more than the family allows, which voids its tests."""
        return False

    def rivals(self) -> list[Rival]:
        """Return the models that the family's own part of the verdict advises."""
        return []

    @property
    def is_baseline(self) -> bool:
        """Whether the model is its own baseline."""
        return self.estimate.is_global and not self.spec.robust

    @property
    def rule_cautions(self) -> Sequence[Message]:
        """The cautions that apply here to every significance rule but the spatial bootstrap."""
        return self.spatial_tests.cautions

    def lazy_summary(self) -> dict[str, Callable[[], Any]]:
        """Return what computes each entry of the summary that needs refits or draws."""
        return {
            "verdict": lambda: str(self.verdict),
            "favours": lambda: self.verdict.favours,
            "varying": lambda: self.spatial_tests.varying,
            "held_out_r2": lambda: self.held_out.r2,
            "held_out_rmse": lambda: self.held_out.rmse,
        }

    @property
    def is_simplest(self) -> bool:
        """Whether the model has no simpler baseline to beat."""
        return self.estimate.is_global

    def validate(self, spec: Spec, estimate: Estimate) -> HeldOut:
        """Cross-validate this model or its baseline."""
        return cross_validate(self.candidates, spec, estimate, self.refit)

    @once
    def held_out(self) -> HeldOut:
        """The predictions for districts that the model has not seen."""
        with stage(Message("Predicting held-out rows"), 0.0, 1.0):
            return self.validate(self.spec, self.estimate)

    @once
    def global_held_out(self) -> HeldOut:
        """The baseline's predictions, on the same folds."""
        return (
            self.held_out if self.is_simplest else self.validate(self.baseline_spec, self.baseline)
        )

    def validations(self) -> dict[str, tuple[Estimate, HeldOut]]:
        """Return every held-out error with its model, by the words that describe it."""
        by_label: dict[str, tuple[Estimate, HeldOut]] = {
            Message("This model"): (self.estimate, self.held_out)
        }
        if not self.is_simplest:
            name = "OLS" if self.estimate.is_global else Message("Global model")
            by_label[name] = self.baseline, self.global_held_out
        return by_label

    @property
    def loss(self) -> Loss:
        """The loss function of held-out predictions: absolute error if robust, else squared."""
        return ABSOLUTE_ERROR if self.spec.robust else SQUARED_ERROR

    def _evidence_of(self, estimate: Estimate, held_out: HeldOut) -> Evidence:
        has_valid_aicc = self.spec.selection == "none" and not self.spec.robust
        aicc = estimate.measures().get("aicc") if has_valid_aicc else None
        return Evidence(self.candidates, held_out, self.loss, aicc, self.is_discrete)

    @once
    def comparison(self) -> Comparison:
        """The baseline and the model, side by side, before any objection."""
        with stage("", 0.0, 0.8):
            model = self._evidence_of(self.estimate, self.held_out)
        with stage("", 0.8, 1.0):
            baseline = self._evidence_of(self.baseline, self.global_held_out)
        return compare([baseline, replace(model, complexity=1)])

    @property
    def beats_baseline(self) -> bool:
        """Whether the model clearly beats its global baseline."""
        return not self.is_simplest and self.comparison.beats(MODEL, BASELINE)

    def beats_the_mean(self, model: int = MODEL) -> bool:
        """Say whether the model, or else its baseline, predicts better than the mean does."""
        return self.comparison.models[model].beats_the_mean(self.spec.selection != "none")

    @property
    def objection(self) -> Message | None:
        """Why the model cannot be recommended, whatever it is compared with, as a clause."""
        if self.is_simplest:
            return None
        if not (self.estimate.is_global or self.spatial_tests.varying):
            return Message("no effect is shown to vary")
        if not self.beats_baseline:
            return Message("it does not clearly beat {baseline}", baseline=self.baseline_name)
        if not self.beats_the_mean():
            return Message("it does not clearly predict better than the mean")
        return None

    @once
    def evidence(self) -> Evidence:
        """The held-out predictions and AICc by which the model is compared with others."""
        return replace(self.comparison.models[MODEL], objection=self.objection)

    @property
    def favours(self) -> str:
        """Which describes the data better: the "local" model, the "global" one or "neither"."""
        is_better = self.beats_baseline and self.beats_the_mean()
        if is_better and not self.estimate.is_global:
            return "local"
        is_useful = is_better or self.beats_the_mean(BASELINE)
        return "global" if is_useful and self.estimate.design.predictors else "neither"

    @property
    def optimism(self) -> float:
        """The in-sample R² minus the held-out R², or 0 for a robust fit or one with no R²."""
        r2 = self.estimate.measures().get("within_r2" if self.held_out.within else "r2")
        return 0.0 if r2 is None or self.spec.robust else r2 - self.held_out.r2

    @property
    def identifying_rows(self) -> Design:
        """The design from which the slopes are identified, in which to check collinearity."""
        return self.estimate.design

    def assess(self) -> Assessment:
        """Put into words how the model fares against its baseline and the mean."""
        favours, baseline, statements = self.favours, self.comparison.models[BASELINE], []
        if not self.estimate.is_global:
            statements += reasons.gain_reasons(self.evidence.aicc_gain(baseline))
        statements += self.family_reasons()
        if not self.is_simplest and favours != "neither":
            names = [self.baseline_name, Message("this model")]
            pair = compare([baseline, self.evidence])
            statements.append(reasons.conclusion(pair, names, Message("Of the two")))
        is_poor = favours == "neither" or self.optimism > OPTIMISM
        outliers = self.evidence.outlying_districts() if is_poor and not self.spec.robust else []
        if outliers:
            statements.append(reasons.outlier_advice(outliers, can_be_robust=self.ols is not None))
        elif self.optimism > OPTIMISM:
            is_overfitted = not (self.estimate.is_global or self.beats_baseline)
            statements.append(reasons.optimism_reason(self.estimate, is_overfitted))
        statements += reasons.unpredicted_reasons(self.held_out)
        statements += reasons.instability_reasons(self.identifying_rows, self.collinearity)
        return Assessment(favours, statements, self.models_autocorrelation, bool(outliers))

    @once
    def collinearity(self) -> pd.DataFrame:
        """Condition numbers and VIFs of the local terms, in each row's neighbourhood."""
        design, kernel = self.estimate.design, self.estimate.kernel
        if kernel is None:
            return pd.DataFrame()
        local = [name for name in design.predictors if name not in self.estimate.global_terms]
        return collinearity(design.using(local), design.reweighted(kernel))

    @once
    def neighbours(self) -> Neighbours:
        """The neighbours of the fitted rows."""
        return neighbours_of(self.data, self.estimate.design)

    @once
    def residual_moran(self) -> Moran:
        """Moran's I of the residuals, of the first response if there are several."""
        residuals = self.estimate.residuals.reshape(len(self.estimate.design), -1)[:, 0]
        return moran(np.nan_to_num(residuals), self.neighbours)

    @once
    def spatial_tests(self) -> SpatialTests:
        """The tests that allow for spatially autocorrelated errors."""
        return self.tests_of(self.working_designs())

    def tests_of(self, designs: list[Design]) -> SpatialTests:
        """Return the tests that allow for autocorrelated errors, for designs of the same rows."""
        is_whole = len(designs[0]) == len(self.estimate.design)
        neighbours = self.neighbours if is_whole else neighbours_of(self.data, designs[0])
        provinces = find_provinces(self.data, designs[0], neighbours.weights, self.spec.provinces)
        return SpatialTests(designs, neighbours, self.spec.seed, provinces, self.events)

    @once
    def findings(self) -> Findings:
        """Each predictor's overall effect, whether it varies, and where it is significant."""
        return Findings(self.estimate, self.spatial_tests, self.spatial_tests)

    @once
    def verdict(self) -> Verdict:
        """The judgement of whether the fit's maps can be believed."""
        with stage("", 0.0, 0.2):
            _ = self.spatial_tests.variation
        with stage("", 0.2, 1.0):
            return judge(self.estimate, self.assess(), self.spatial_tests)
