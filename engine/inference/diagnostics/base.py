"""The slower checks of a fit. Each is computed when first asked for, and then kept."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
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
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.diagnostics.validation import HeldOut
from engine.inference.findings import Findings
from engine.inference.testing.bootstrap import Bootstrap, Refit
from engine.inference.testing.moran import Moran, moran
from engine.inference.testing.spatial_tests import SpatialTests
from engine.inference.verdict import Comparison, judge


@dataclass(eq=False)
class Diagnostics(ABC):
    """What can be asked of any family. A check that a family lacks is None."""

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
        """Return the words for one of the tests."""

    @property
    @abstractmethod
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit under independent errors, unless it is global or too large."""

    @property
    @abstractmethod
    def calibration(self) -> Bootstrap:
        """The bootstrap that serves as a significance rule."""

    @abstractmethod
    def compare(self) -> Comparison:
        """Weigh the model against the global one."""

    @abstractmethod
    def working_designs(self) -> list[Design]:
        """Return the rows to test, once for each response, on a scale where effects add."""

    @property
    def events(self) -> float:
        """How many events a count holds, which may be too few for a test."""
        return math.inf

    @property
    def ols(self) -> LeastSquares | None:
        """The baseline, if it is a least-squares regression."""
        return None

    @property
    def unweighted(self) -> "Diagnostics | None":
        """Those of the same model as a robust one, fitted to every row at full weight."""
        return None

    @property
    def held_out(self) -> HeldOut | None:
        """The predictions for districts that the model has not seen."""
        return None

    def validations(self) -> dict[str, tuple[Estimate, HeldOut]]:
        """Return every held-out error with its model, by the words that describe it."""
        return {}

    @property
    def log_losses(self) -> Floats | None:
        """Minus the log of the chance given to each held-out row, if the response is discrete."""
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
        """What is wrong here with every significance rule but the spatial bootstrap."""
        return self.spatial_tests.cautions

    def lazy_summary(self) -> dict[str, Callable[[], Any]]:
        """Return what computes each entry of the summary that needs refits or draws."""
        return {
            "verdict": lambda: str(self.verdict),
            "favours": lambda: self.verdict.favours,
            "varying": lambda: self.spatial_tests.varying,
        }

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
        """The tests that allow for clustered errors."""
        return self.tests_of(self.working_designs())

    def tests_of(self, designs: list[Design]) -> SpatialTests:
        """Return those tests for some designs on the same rows."""
        is_whole = len(designs[0]) == len(self.estimate.design)
        neighbours = self.neighbours if is_whole else neighbours_of(self.data, designs[0])
        provinces = find_provinces(self.data, designs[0], neighbours.weights, self.spec.provinces)
        return SpatialTests(designs, neighbours, self.spec.seed, provinces, self.events)

    @once
    def findings(self) -> Findings:
        """What matters, how much and where."""
        return Findings(self.estimate, self.spatial_tests, self.spatial_tests)

    @once
    def verdict(self) -> Verdict:
        """Whether to believe the map."""
        with stage("", 0.0, 0.2):
            _ = self.spatial_tests.variation
        with stage("", 0.2, 1.0):
            return judge(self.estimate, self.compare(), self.spatial_tests)
