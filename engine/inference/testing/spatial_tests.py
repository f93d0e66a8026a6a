"""The tests of one fit that do not take its errors as independent."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import Caution, InputError, Message
from engine.base.work import once, single_threaded_blas, stage
from engine.core.design import Design
from engine.core.neighbours import Neighbours
from engine.core.provinces import Provinces
from engine.inference.testing import spatial_bootstrap
from engine.inference.testing.moran import residual_moran
from engine.inference.testing.sign_flips import SignFlips, span
from engine.inference.testing.significance import LEVEL
from engine.inference.testing.variation import MOST_ROWS, MOST_SLOPES, shape_tests, variation_test
from engine.spatial.distance import Places
from engine.spatial.smoother import Smoother

PERSISTENT = 0.25  # a correlation, which must also be three standard errors above zero


@dataclass(eq=False)
class SpatialTests:
    """`designs` holds the same rows once for each response, on a scale where effects add."""

    designs: list[Design]
    neighbours: Neighbours
    seed: int
    provinces: Provinces | None = None

    def flips(self, design: Design) -> SignFlips:
        """Return the draws of one design."""
        return SignFlips(design, self.neighbours.weights, self.seed, self.provinces)

    @property
    def slopes(self) -> int:
        """The number of effects that are tested."""
        return len(self.designs) * len(self.designs[0].measured)

    @property
    def limit(self) -> Message | None:
        """Why the data are too large for the test of variation, if they are."""
        if len(self.designs[0]) > MOST_ROWS:
            return Message("The test of variation stops at {most:,} rows.", most=MOST_ROWS)
        if self.slopes > MOST_SLOPES:
            return Message("The test of variation stops at {most} effects.", most=MOST_SLOPES)
        return None

    @once
    def variation(self) -> pd.DataFrame:
        """The test of variation, by response and predictor, and its Bonferroni-adjusted p-value."""
        blank = pd.DataFrame(np.nan, list(self.designs[0].measured), ["statistic", "p"])
        with stage(Message("Testing which effects vary"), 0.0, 1.0), single_threaded_blas:
            skip = self.limit or blank.empty
            parts = [blank if skip else variation_test(self.flips(d)) for d in self.designs]
        table = pd.concat(parts, keys=[design.responses[0] for design in self.designs])
        return table.assign(adjusted=np.minimum(table["p"] * self.slopes, 1.0))

    @property
    def p_varies(self) -> pd.Series:
        """Each predictor's adjusted p-value; of several responses, the smallest."""
        return self.variation["adjusted"].groupby(level=1, sort=False).min()

    @property
    def varying(self) -> list[str]:
        """The predictors that are shown to vary."""
        return list(self.p_varies.index[self.p_varies <= LEVEL])

    def shapes(self) -> pd.DataFrame:
        """Return each predictor's adjusted p-values of a constant, a curve and a product."""
        with single_threaded_blas:
            table = pd.concat([shape_tests(self.flips(design)) for design in self.designs])
        return table.groupby(level=0, sort=False).min() * self.slopes

    def p_values(self, smoother: Smoother, at: Places) -> Floats:
        """Return the p-values of the spatial bootstrap rule: places by terms."""
        if len(self.designs[0]) > spatial_bootstrap.MOST_ROWS:
            raise InputError(
                "The spatial bootstrap stops at {most:,} rows. Use another correction.",
                most=spatial_bootstrap.MOST_ROWS,
            )
        varies = self.variation["adjusted"].to_numpy().reshape(len(self.designs), -1)
        untested = len(self.designs[0].derived_terms)
        varies = np.pad(varies, ((0, 0), (0, untested)), constant_values=np.nan)
        with stage(Message("Running the spatial bootstrap"), 0.0, 1.0), single_threaded_blas:
            parts = [
                spatial_bootstrap.spatial_p_values(self.flips(design), p, smoother, at)
                for design, p in zip(self.designs, varies, strict=True)
            ]
        return np.hstack(parts)

    def _weighted(self, values: Floats) -> Floats:
        return (np.sqrt(self.designs[0].weights) * values.T).T

    @once
    def _residuals(self) -> list[Floats]:
        """Those of the global regression. A local one absorbs the patterns that matter here."""
        basis = span(self._weighted(self.designs[0].x))
        responses = [self._weighted(design.y) for design in self.designs]
        return [y - basis @ (basis.T @ y) for y in responses]

    @once
    def is_clustered(self) -> bool:
        """Whether neighbours have similar residuals."""
        x = self._weighted(self.designs[0].x)
        tests = [residual_moran(r, x, self.neighbours) for r in self._residuals]
        return any(test.p <= LEVEL and test.index > test.expectation for test in tests)

    @once
    def persistence(self) -> float | None:
        """The correlation of a district's residual with its next, if it is clearly above zero."""
        places = self.designs[0].places
        if places.times is None or places.districts is None:
            return None
        order = np.lexsort((places.times, places.districts))
        follows = np.diff(places.districts[order]) == 0
        if follows.sum() < 10:
            return None
        earlier, later = order[:-1][follows], order[1:][follows]
        correlation = max(np.corrcoef(r[earlier], r[later])[0, 1] for r in self._residuals)
        return (
            float(correlation) if correlation > max(PERSISTENT, 3 / follows.sum() ** 0.5) else None
        )

    @once
    def cautions(self) -> list[Caution]:
        """What is wrong with a significance rule that takes the errors as independent."""
        if len(self.designs[0]) > spatial_bootstrap.MOST_ROWS:
            caution = Caution(
                "The residuals of the global regression are not independent, as every "
                "significance rule for so many rows takes them to be. So it may find too much."
            )
            return [caution] * (self.persistence is not None or self.is_clustered)
        if self.persistence is not None:
            caution = Caution(
                "Districts keep their level from one period to the next (correlation {r:.2f} in "
                "the global residuals). This significance rule takes the rows as independent, so "
                "it finds too much. Use the spatial bootstrap correction (`spatial_bootstrap`).",
                r=self.persistence,
            )
            return [caution]
        caution = Caution(
            "Neighbours have similar residuals in the global regression. This significance rule "
            "takes the errors as independent, so it may find too much. Use the spatial bootstrap "
            "correction (`spatial_bootstrap`)."
        )
        return [caution] if self.is_clustered else []
