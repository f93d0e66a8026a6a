"""The tests that allow for spatially autocorrelated errors, on changes within districts.

The usual ones treat a district effect as a random error, and would be misled where it is
correlated with the predictors, which is the very case for fixed effects.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from engine.base.arrays import Floats, residuals_on
from engine.base.work import once
from engine.core.design import Design
from engine.families.panel.within import Districts, within
from engine.inference.testing.error_models import ErrorModel
from engine.inference.testing.moran import moran
from engine.inference.testing.sign_flips import SignFlips, span
from engine.inference.testing.significance import LEVEL
from engine.inference.testing.spatial_tests import SpatialTests


@dataclass(frozen=True, eq=False)
class WithinErrors(ErrorModel):
    """An error covariance for a model with district fixed effects."""

    districts: Districts

    @property
    def absorbed_df(self) -> int:
        """The degrees of freedom that the fixed effects take: one for each district."""
        return len(self.districts)

    def whiten(self, values: Floats) -> Floats:
        """Return the values demeaned by district, and then decorrelated."""
        return super().whiten(self.districts.changes(values))


class WithinFlips(SignFlips):
    """Sign-flip draws in which every null model has district fixed effects."""

    def __init__(self, design: Design, weights: sparse.csr_array, seed: int) -> None:
        super().__init__(design, weights, seed)
        self.districts = Districts(design.places)
        # The model maps slopes over space only, so no pattern in time is tried.
        self.design = replace(design, places=replace(design.places, times=None))

    def error_model(self, columns: Floats) -> ErrorModel:
        """Return the likeliest covariance of the changes, with these columns in the model."""
        changes = self.districts.changes
        null = span(changes(np.hstack([self.base, columns])))
        chosen = self.error_models.choose(null, changes(self.y))
        return WithinErrors(**vars(chosen), districts=self.districts)


class WithinTests(SpatialTests):
    """The spatial tests of a model with district fixed effects."""

    is_within = True

    def flips(self, design: Design) -> SignFlips:
        """Return the sign-flip draws of one design."""
        return WithinFlips(design, self.neighbours.weights, self.seed)

    @once
    def is_autocorrelated(self) -> bool:
        """Whether neighbours have similar residuals in the global model with fixed effects."""
        rows = within(self.designs[0])
        basis = span(rows.x)
        test = moran(residuals_on(basis, rows.y), self.neighbours)
        # Each district's residuals sum to zero, so one period's worth repeats the others.
        residual_df_share = 1 - len(rows.places.sites) / len(rows)
        test = replace(test, variance=test.variance / residual_df_share)
        return test.p <= LEVEL and test.index > test.expectation

    @once
    def persistence(self) -> None:
        """None, since the model's district effects absorb any persistence in the errors."""
