"""The slower checks of a fit. Each is computed when first asked for, and then kept."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from engine.base.work import once, stage
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.estimation.least_squares import LeastSquares
from engine.estimation.robust import retained_rows
from engine.families.ols import estimate_ols
from engine.fitting.pipeline import estimate_as_given
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.diagnostics.validation import HeldOut, held_out, selection_frequency
from engine.inference.testing.bootstrap import Bootstrap, bootstrap, bootstrap_limit
from engine.inference.testing.f_tests import f_tests
from engine.inference.testing.moran import Moran, moran, residual_moran
from engine.inference.verdict import Verdict, judge
from engine.spatial.neighbours import Neighbours, find_neighbours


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

    @property
    @abstractmethod
    def verdict(self) -> Verdict:
        """Whether to believe the map."""

    @property
    @abstractmethod
    def variation(self) -> Bootstrap | None:
        """The bootstrap of "does it vary?", unless the model is global or too large."""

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
        design = self.estimate.design
        ids = design.index.get_level_values(0)
        times = np.zeros(len(design)) if design.places.times is None else design.places.times
        periods = [np.flatnonzero(times == time) for time in np.unique(times)]
        parts = [
            find_neighbours(self.data, ids[rows], design.places.take(rows)) for rows in periods
        ]
        back = np.argsort(np.concatenate(periods))
        weights = sparse.csr_array(sparse.block_diag([part.weights for part in parts]))
        return Neighbours(weights[back][:, back], parts[-1].description)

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
    def variation(self) -> Bootstrap | None:
        """The bootstrap of "does it vary?", unless the model is global or too large."""
        if self.estimate.is_global or bootstrap_limit(self.estimate):
            return None
        if self._is_split and self.spec.global_predictors == "auto":
            # The split kept the terms that looked variable, so the fair test has them all local.
            return bootstrap(*self._refit(self._tested[0].design, family="gwr"))
        return self.calibration

    @once
    def held_out(self) -> HeldOut:
        """The predictions for rows that the model has not seen."""
        with stage("Predicting held-out rows", 0.0, 1.0):
            return held_out(self.candidates, self.spec, self.estimate)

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

    @once
    def verdict(self) -> Verdict:
        """Whether to believe the map."""
        with stage("", 0.0, 0.5):
            _ = self.variation
        with stage("", 0.5, 0.9):
            _ = self.held_out
        with stage("", 0.9, 1.0):
            return judge(self)
