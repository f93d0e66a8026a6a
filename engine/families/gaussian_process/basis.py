"""The smooth patterns from which every coefficient's surface is built."""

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
        """Take every place as a knot, or of many, each the farthest from those before."""
        knots = covering_knots(places.cartesian, MOST_KNOTS)
        return cls(knots, RANGE * float(cdist(knots, knots).max()))

    def covariances(self, points: Floats) -> Floats:
        """Return the covariance of some points with each knot."""
        return matern_covariance(points, self.knots, self.length)

    @once
    def spectrum(self) -> tuple[Floats, Floats, Floats]:
        """The eigenvalues, largest first; the map from covariances to patterns; and its origin."""
        among = self.covariances(self.knots)
        origin = among.mean(axis=0)
        values, vectors = np.linalg.eigh(among - origin - origin[:, None] + origin.mean())
        kept = np.flatnonzero(values > 1e-9 * values[-1])[::-1]
        return values[kept], vectors[:, kept] * np.sqrt(len(among)) / values[kept], origin

    def patterns(self, points: Floats, count: int) -> Floats:
        """Return the broadest patterns at some points. Over the knots each has a variance of 1."""
        _, loadings, origin = self.spectrum
        return (self.covariances(points) - origin) @ loadings[:, :count]
