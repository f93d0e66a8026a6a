"""The tests of one fit that do not take its errors as independent."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from engine.base.arrays import Floats, residuals_on
from engine.base.messages import Caution, Message
from engine.base.work import once, parallel_map, single_threaded_blas, stage
from engine.core.design import Design
from engine.core.neighbours import Neighbours
from engine.core.provinces import Provinces
from engine.inference.testing.moran import residual_moran
from engine.inference.testing.random_effects import RandomSlopes
from engine.inference.testing.sign_flips import SignFlips, span
from engine.inference.testing.significance import LEVEL
from engine.inference.testing.slopes import Slope, Surface, overall_slopes, varying_slope
from engine.inference.testing.thin_evidence import OVERALL, VARIATION, shortage
from engine.inference.testing.variation import MOST_SLOPES, shape_tests, variation_test

MOST_ROWS = 200_000
PERSISTENT = 0.25  # a correlation, which must also be three standard errors above zero


class Tested(NamedTuple):
    """The tests of one response. A column `withheld` gives the reason for each blank test."""

    overall: pd.DataFrame
    variation: pd.DataFrame
    surfaces: dict[tuple[str, str], Surface]


@dataclass(eq=False)
class SpatialTests:
    """The tests of slopes and of their variation that allow for autocorrelated errors.

    `designs` holds the same rows once for each response, on the scale of the linear predictor.
    """

    is_within: ClassVar[bool] = False  # whether each district is compared only with itself

    designs: list[Design]
    neighbours: Neighbours
    seed: int
    provinces: Provinces | None = None
    events: float = math.inf  # of a count; of a yes or no, the rarer answer's

    def flips(self, design: Design) -> SignFlips:
        """Return the wild bootstrap of one design."""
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

    def _overall(self, design: Design, slopes: RandomSlopes | None) -> pd.DataFrame:
        """Return each term's overall slope, with the reason for any test that is withheld."""
        blank = [Slope(np.nan, np.nan, np.nan)] * len(design.predictors)
        rows = overall_slopes(slopes) if slopes else blank
        table = pd.DataFrame(rows, list(design.predictors), Slope._fields, dtype=float)
        # The information of a count lies in its events, however many rows have none.
        table["df"] = np.minimum(table["df"], max(1, self.events - len(design.terms)))
        absorbed = Message("it changes only as the periods do")
        if slopes is None:
            absorbed = Message("the tests stop at {most:,} rows", most=MOST_ROWS)
        withheld = [
            absorbed if np.isnan(row.effect) else shortage(design, position, self.events, OVERALL)
            for position, row in enumerate(rows)
        ]
        table.loc[[reason is not None for reason in withheld], ["error", "df"]] = np.nan
        return table.assign(withheld=pd.Series(withheld, table.index, object))

    def _variation(self, design: Design, slopes: RandomSlopes | None) -> pd.DataFrame:
        """Return each predictor's test of variation, with the reason for any that is withheld."""

        def test(position: int) -> tuple[float, float, Message | None]:
            if slopes is None or self.limit:
                return np.nan, np.nan, Message("the model is too large for the test")
            if reason := shortage(design, position, self.events, VARIATION):
                return np.nan, np.nan, reason
            statistic, p = variation_test(slopes, position)
            crowded = Message("too few rows remain beside this many predictors")
            return statistic, p, crowded if np.isnan(p) else None

        rows = parallel_map(test, range(len(design.measured)))
        table = pd.DataFrame(rows, list(design.measured), ["statistic", "p", "withheld"], object)
        table = table.astype({"statistic": float, "p": float})
        return table.assign(adjusted=np.minimum(table["p"] * self.slopes, 1.0))

    def _test(self, design: Design) -> Tested:
        """Run all tests in one pass, since the draws are too large to keep."""
        is_testable = design.predictors and len(design) <= MOST_ROWS
        slopes = RandomSlopes(self.flips(design)) if is_testable else None
        variation = self._variation(design, slopes)
        surfaces = {
            (design.responses[0], name): varying_slope(slopes, position)
            for position, (name, p) in enumerate(variation["adjusted"].items())
            if slopes and p <= LEVEL
        }
        return Tested(self._overall(design, slopes), variation, surfaces)

    @once
    def _tested(self) -> dict[str, Tested]:
        with stage(Message("Testing which effects vary"), 0.0, 1.0), single_threaded_blas:
            return {design.responses[0]: self._test(design) for design in self.designs}

    @once
    def overall(self) -> pd.DataFrame:
        """Each term's slope over the whole map, by response and term."""
        return pd.concat({name: tested.overall for name, tested in self._tested.items()})

    @once
    def variation(self) -> pd.DataFrame:
        """The test of variation, by response and predictor, and its Bonferroni-adjusted p-value."""
        return pd.concat({name: tested.variation for name, tested in self._tested.items()})

    @property
    def surfaces(self) -> dict[tuple[str, str], Surface]:
        """Each row's value of the slopes that vary, by response and predictor."""
        return {
            key: surface
            for tested in self._tested.values()
            for key, surface in tested.surfaces.items()
        }

    @property
    def p_varies(self) -> pd.Series:
        """Each predictor's adjusted p-value; of several responses, the smallest."""
        return self.variation["adjusted"].groupby(level=1, sort=False).min()

    @property
    def varying(self) -> list[str]:
        """The predictors that are shown to vary."""
        return list(self.p_varies.index[self.p_varies <= LEVEL])

    def shapes(self) -> pd.DataFrame:
        """Return each predictor's adjusted p-values of a curve and of an interaction."""
        with single_threaded_blas:
            table = pd.concat([shape_tests(self.flips(design)) for design in self.designs])
        return table.groupby(level=0, sort=False).min() * self.slopes

    def _weighted(self, values: Floats) -> Floats:
        """Return `values` with each row multiplied by the root of its weight."""
        return (np.sqrt(self.designs[0].weights) * values.T).T

    @once
    def _residuals(self) -> list[Floats]:
        """The global regression's residuals by response. A local one would absorb their pattern."""
        basis = span(self._weighted(self.designs[0].x))
        responses = [self._weighted(design.y) for design in self.designs]
        return [residuals_on(basis, y) for y in responses]

    @once
    def is_autocorrelated(self) -> bool:
        """Whether the global residuals have significant positive spatial autocorrelation."""
        x = self._weighted(self.designs[0].x)
        tests = [residual_moran(r, x, self.neighbours) for r in self._residuals]
        return any(test.p <= LEVEL and test.index > test.expectation for test in tests)

    @once
    def persistence(self) -> float | None:
        """The lag-one serial correlation of the global residuals, if it is clearly above zero."""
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
        """The cautions against a significance rule that takes the errors as independent."""
        if len(self.designs[0]) > MOST_ROWS:
            caution = Caution(
                "The residuals of the global regression are not independent, as every "
                "significance rule for so many rows takes them to be. So it may find too much."
            )
            return [caution] if self.persistence is not None or self.is_autocorrelated else []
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
        return [caution] if self.is_autocorrelated else []
