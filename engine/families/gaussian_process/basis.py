"""The spatial basis functions ("patterns") from which every coefficient's surface is built."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from engine.base.arrays import Floats
from engine.base.work import once
from engine.spatial.distance import Places
from engine.spatial.matern import covering_knots, matern_covariance

RANGE = 0.4  # as a share of the map's diameter
MOST_KNOTS = 300


@dataclass(frozen=True, eq=False)
class Basis:
    """The eigenvectors of a centred Matérn 3/2 covariance among some knots.

    Nyström's formula carries them to any other place (Williams and Seeger 2001).
    """

    knots: Floats
    length: float

    @classmethod
    def covering(cls, places: Places) -> "Basis":
        """Build a basis whose knots are all the places, or an evenly spread subset of many."""
        knots = covering_knots(places.cartesian, MOST_KNOTS)
        return cls(knots, RANGE * float(cdist(knots, knots).max()))

    def covariances(self, points: Floats) -> Floats:
        """Return the covariance of each point with each knot, shape (n_points, n_knots)."""
        return matern_covariance(points, self.knots, self.length)

    @once
    def spectrum(self) -> tuple[Floats, Floats, Floats]:
        """The eigenvalues, largest first, the loadings, and the knots' mean covariances.

        A point's covariances with the knots, less those means, times the loadings, give the basis
        functions there.
        """
        covariance = self.covariances(self.knots)
        means = covariance.mean(axis=0)
        values, vectors = np.linalg.eigh(covariance - means - means[:, None] + means.mean())
        kept = np.flatnonzero(values > 1e-9 * values[-1])[::-1]
        return values[kept], vectors[:, kept] * np.sqrt(len(covariance)) / values[kept], means

    def patterns(self, points: Floats, count: int) -> Floats:
        """Return the `count` smoothest basis functions, shape (n_points, count).

        Each has a variance of 1 over the knots.
        """
        _, loadings, means = self.spectrum
        return (self.covariances(points) - means) @ loadings[:, :count]
