"""Maximise a weighted gamma likelihood by damped Newton steps inside a box of bounds."""

import math

import numpy as np
from numba import njit

from engine.base.arrays import Floats
from engine.families.gamma.density import row_density, shape_table

NEGLIGIBLE = 1e-8  # a row with less weight would only constrain the support
MOST_STEPS = 300
TOLERANCE = 1e-8  # of the log-likelihood that one more step is expected to gain


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})
def evaluate(
    theta: Floats,
    z: Floats,
    excess: Floats,
    anchors: Floats,
    weights: Floats,
    densities: Floats,
    scores: Floats,
    hessian: Floats,
) -> None:
    """Fill each weighted row's log-density and score, and the weighted Hessian's lower triangle.

    `anchors` holds each increment's minimum and, below that, its standard deviation.
    """
    size, responses = z.shape[1], excess.shape[1]
    slopes, inner = size * responses, 2 * responses + 2
    table, gaps = shape_table(theta[slopes], theta[slopes + 1]), np.empty(responses)
    for k in range(responses):
        gaps[k] = anchors[1, k] * math.exp(theta[slopes + 2 + k])
    first, second, floors = np.empty(inner), np.empty((inner, inner)), anchors[0]
    hessian[:] = 0.0
    for j in range(len(z)):
        if weights[j] <= NEGLIGIBLE:
            densities[j] = 0.0
            scores[j, :] = 0.0
            continue
        x = z[j]
        densities[j] = row_density(theta, x, excess[j], floors, gaps, table, first, second)
        for i in range(inner):
            for term in range(size if i < responses else 1):
                factor = x[term] if i < responses else 1.0
                row = i * size + term if i < responses else slopes + i - responses
                scores[j, row] = first[i] * factor
                factor *= weights[j]
                for k in range(min(i + 1, responses)):
                    value = factor * second[i, k]
                    for other in range(size):
                        hessian[row, k * size + other] += value * x[other]
                for k in range(responses, i + 1):
                    hessian[row, slopes + k - responses] += factor * second[i, k]


@njit(nogil=True, cache=True, error_model="numpy")
def _step(
    hessian: Floats, gradient: Floats, is_free: np.ndarray, damping: float, step: Floats
) -> float:
    """Solve the damped Newton equations, and return g'step; negative if they are not definite."""
    size, gain = len(gradient), 0.0
    factor = np.zeros((size, size))
    for i in range(size):
        step[i], factor[i, i] = 0.0, 1.0
        if not is_free[i]:
            continue
        for j in range(i + 1):
            if is_free[j]:
                value = -hessian[i, j] + (damping * (abs(hessian[i, i]) + 1e-3) if i == j else 0.0)
                for k in range(j):
                    value -= factor[i, k] * factor[j, k]
                if i == j and not value > 0:
                    return -1.0
                factor[i, j] = math.sqrt(value) if i == j else value / factor[j, j]
        value = gradient[i]
        for k in range(i):
            value -= factor[i, k] * step[k]
        step[i] = value / factor[i, i]
        gain += step[i] ** 2
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            step[i] -= factor[k, i] * step[k]
        step[i] /= factor[i, i]
    return gain


@njit(nogil=True, cache=True, error_model="numpy")
def maximise(
    theta: Floats, z: Floats, excess: Floats, anchors: Floats, weights: Floats, bounds: Floats
) -> bool:
    """Move `theta` to the maximum, and say whether it was reached.

    A step that leaves the support or lowers the likelihood is tried again with more damping.
    """
    size, rows = len(theta), len(z)
    densities, scores = np.empty(rows), np.empty((rows, size))
    hessian, tried_hessian = np.empty((size, size)), np.empty((size, size))
    gradient, step, tried = np.zeros(size), np.empty(size), theta.copy()
    is_free, value, damping = np.zeros(size, dtype=np.bool_), -np.inf, 1e-3
    for _ in range(MOST_STEPS):
        evaluate(tried, z, excess, anchors, weights, densities, scores, tried_hessian)
        reached = 0.0
        for j in range(rows):
            reached += weights[j] * densities[j]
        if reached > value:
            value, damping = reached, max(damping / 8, 1e-10)
            hessian, tried_hessian = tried_hessian, hessian
            for i in range(size):
                theta[i], gradient[i] = tried[i], 0.0
                for j in range(rows):
                    gradient[i] += weights[j] * scores[j, i]
                is_held = theta[i] <= bounds[0, i] if gradient[i] <= 0 else theta[i] >= bounds[1, i]
                is_free[i] = not is_held
            if 0 <= _step(hessian, gradient, is_free, 1e-7, step) < TOLERANCE:
                return True
        elif value == -np.inf:
            return False
        else:
            damping *= 6
        while _step(hessian, gradient, is_free, damping, step) < 0 and damping < 1e12:
            damping *= 6
        if damping >= 1e12:
            break
        for i in range(size):
            tried[i] = min(max(theta[i] + step[i], bounds[0, i]), bounds[1, i])
    # Rounding can stop the climb just short of the tolerance.
    return 0 <= _step(hessian, gradient, is_free, 1e-7, step) < 1e4 * TOLERANCE
