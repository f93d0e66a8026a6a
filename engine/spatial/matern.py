"""The Matérn 3/2 covariance, and the knots through which a large map approximates it."""

import numpy as np
from scipy.spatial.distance import cdist

from engine.base.arrays import Floats


def matern_covariance(points: Floats, knots: Floats, length: float) -> Floats:
    """Return the covariance of each point with each knot: (1 + u) exp(−u), u = √3 d / length."""
    scaled = cdist(points, knots) * (np.sqrt(3) / length)
    return (1 + scaled) * np.exp(-scaled)


def covering_knots(points: Floats, most: int) -> Floats:
    """Return the distinct points, or `most` of them, each the farthest from those before it."""
    points = np.unique(points, axis=0)
    if len(points) <= most:
        return points
    axes, gaps = np.ascontiguousarray(points.T), np.full(len(points), np.inf)
    chosen = [np.sum((points - points.mean(axis=0)) ** 2, axis=1).argmax()]
    for _ in range(most - 1):
        gaps = np.minimum(gaps, sum((axis - axis[chosen[-1]]) ** 2 for axis in axes))
        chosen.append(gaps.argmax())
    return points[chosen]
