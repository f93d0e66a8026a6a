"""The slower checks of a fit. Each is computed when first asked for, and then kept."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.neighbours import Neighbours, neighbours_of
from engine.core.records import Verdict
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.estimation.least_squares import LeastSquares
from engine.estimation.robust import retained_rows
from engine.families.ols import estimate_ols
from engine.fitting.pipeline import estimate_as_given
from engine.inference.diagnostics import comparison
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.diagnostics.validation import HeldOut, held_out, selection_frequency
from engine.inference.testing.bootstrap import Bootstrap, bootstrap, bootstrap_limit
from engine.inference.testing.f_tests import f_tests
from engine.inference.testing.moran import Moran, moran, residual_moran
from engine.inference.testing.spatial_tests import SpatialTests
from engine.inference.verdict import Comparison, judge
from engine.spatial.smoother import Smoother


@dataclass(eq=False)
class Evidence(ABC):
    """What can be said of any family. `candidates` is the design before any selection."""

    data: Dataset
    spec: Spec
    candidates: Design
    estimate: Estimate

    @property
    @abstractmethod
    def tests(self) -> pd.DataFrame:
        """The tests of the whole model and its terms."""

    @abstractmethod
    def compare(self) -> Comparison:
        """Weigh the model against the global one."""

    @abstractmethod
    def working_designs(self) -> list[Design]:
        """Return the rows to test, once for each response, on a scale where effects add."""

    @abstractmethod
    def working_smoother(self) -> Smoother:
        """Return the least-squares model of those rows that stands for this one."""

    @property
    @abstractmethod
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit under independent errors, unless it is global or too large."""

    @property
    @abstractmethod
    def calibration(self) -> Bootstrap:
        """The bootstrap that serves as a significance rule."""

    @once
    def collinearity(self) -> pd.DataFrame:
        """Condition numbers and VIFs of the local terms, in each row's neighbourhood."""
        design, kernel = self.estimate.design, self.estimate.kernel
        assert kernel is not None
        local = [name for name in design.predictors if name not in self.estimate.global_terms]
        return collinearity(design.using(local), design.reweighted(kernel))

    @once
    def neighbours(self) -> Neighbours:
        """The neighbours of the fitted rows; in a panel, those of the same period."""
        return neighbours_of(self.data, self.estimate.design)

    @once
    def spatial_tests(self) -> SpatialTests:
        """The tests that allow for clustered errors."""
        designs = self.working_designs()
        is_whole = len(designs[0]) == len(self.estimate.design)
        neighbours = self.neighbours if is_whole else neighbours_of(self.data, designs[0])
        return SpatialTests(designs, neighbours, self.spec.seed)

    @once
    def spatial_p(self) -> Floats:
        """The p-values of the spatial bootstrap rule: rows by terms."""
        estimate, places = self.estimate, self.estimate.design.places
        at = places.take(slice(1)) if estimate.is_global else places
        p = self.spatial_tests.p_values(self.working_smoother(), at)
        return np.broadcast_to(p, estimate.coefficients.shape)

    @once
    def verdict(self) -> Verdict:
        """Whether to believe the map."""
        with stage("", 0.0, 0.2):
            _ = self.spatial_tests.variation
        with stage("", 0.2, 1.0):
            return judge(self.estimate, self.compare(), self.spatial_tests)

    @once
    def residual_moran(self) -> Moran:
        """Moran's I of the residuals, of the first response if there are several."""
        estimate = self.estimate
        if type(estimate) is LeastSquares and estimate.is_global:
            return residual_moran(estimate.residuals, estimate.design.x, self.neighbours)
        residuals = estimate.residuals.reshape(len(estimate.design), -1)[:, 0]
        return moran(np.nan_to_num(residuals), self.neighbours)


@dataclass(eq=False)
class LeastSquaresEvidence(Evidence):
    """The checks of a linear smoother."""

    estimate: LeastSquares

    def _refit(self, design: Design, **changes: object) -> tuple[LeastSquares, Spec]:
        share = len(design) / len(self.estimate.design)
        spec = replace(self.spec.for_share(share), robust=False, **changes)  # type: ignore[arg-type]
        estimate = estimate_as_given(design, spec)
        assert isinstance(estimate, LeastSquares)
        return estimate, spec

    @once
    def _tested(self) -> tuple[LeastSquares, Spec]:
        """Tests assume fixed weights, so a robust fit is tested on the rows that it retains."""
        if not self.spec.robust:
            return self.estimate, self.spec
        split = {"global_predictors": self.estimate.global_terms} if self._is_split else {}
        return self._refit(retained_rows(self.estimate.design), **split)

    def working_designs(self) -> list[Design]:
        """Return the rows that are not set aside as outliers."""
        return [retained_rows(self.estimate.design)]

    def working_smoother(self) -> Smoother:
        """Return the model of those rows."""
        return self._tested[0].smoother()

    @property
    def _is_split(self) -> bool:
        return bool(self.estimate.global_terms) and self.spec.family != "ols"

    @once
    def ols(self) -> LeastSquares:
        """The global least-squares regression on the same rows and terms."""
        return estimate_ols(replace(self.estimate.design, row_weights=None))

    @once
    def least_squares(self) -> LeastSquares:
        """The same model as a robust one, fitted to every row at full weight."""
        return self._refit(self.ols.design)[0]

    @property
    def gain(self) -> float:
        """How far the AICc lies below that of the global regression."""
        tested = self._tested[0]
        return estimate_ols(tested.design).aicc - tested.aicc

    @once
    def tests(self) -> pd.DataFrame:
        """The F tests."""
        with stage("Computing the F tests", 0.0, 1.0):
            return f_tests(self._tested[0])

    @once
    def calibration(self) -> Bootstrap:
        """The bootstrap of this very model."""
        return bootstrap(*self._tested)

    @once
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit under independent errors, unless it is global or too large."""
        if self.estimate.is_global or bootstrap_limit(self.estimate):
            return None
        if self._is_split and self.spec.global_predictors == "auto":
            # The split kept the terms that looked variable, so the fair test has them all local.
            return bootstrap(*self._refit(self._tested[0].design, family="gwr"))
        return self.calibration

    @once
    def held_out(self) -> HeldOut:
        """The predictions for districts that the model has not seen."""
        with stage("Predicting held-out rows", 0.0, 1.0):
            return held_out(self.candidates, self.spec, self.estimate)

    @once
    def held_out_rows(self) -> HeldOut:
        """The same for single rows, whose districts' other periods stay in a panel."""
        if not self.candidates.is_panel:
            return self.held_out
        return held_out(self.candidates, self.spec, self.estimate, whole_districts=False)

    @once
    def global_held_out(self) -> HeldOut:
        """The same for the global regression, on the same folds."""
        with stage("Predicting held-out rows globally", 0.0, 1.0):
            return held_out(self.candidates, self.spec.as_global(), self.ols)

    @once
    def selection_frequency(self) -> pd.Series:
        """How often each predictor is chosen from random subsets of the rows."""
        with stage("Repeating the selection", 0.0, 1.0):
            return selection_frequency(self.candidates, self.spec)

    def compare(self) -> Comparison:
        """Weigh the local model against the global one, and both against the plain mean."""
        estimate, spec, is_local, reasons = self.estimate, self.spec, False, []
        with stage("", 0.0, 0.5):
            p = None if self.bootstrap is None else float(self.bootstrap.table["p"].iloc[0])
        with stage("", 0.5, 0.9):
            held = plain = self.held_out
        if not estimate.is_global:
            gain, plain = self.gain, self.global_held_out
            is_local = comparison.fits_better(spec, gain, p, held, plain)
            reasons = comparison.gain_reasons(spec, gain, p)
        reasons += comparison.prediction_reasons(estimate, spec, held, plain, self.held_out_rows)
        local = pd.DataFrame() if estimate.is_global else self.collinearity
        reasons += comparison.instability_reasons(estimate.design, local)
        if self.spec.family == "mixed" and self.spec.global_predictors == "auto":
            reasons.append(
                Message(
                    "The split into global and local terms follows F3, which assumes independent "
                    "errors; on whether an effect varies, go by this verdict."
                )
            )
        predicts = comparison.beats_the_mean(spec, held if is_local else plain)
        if not (predicts and (is_local or estimate.design.predictors)):
            return Comparison("neither", reasons)
        return Comparison("local" if is_local else "global", reasons)
