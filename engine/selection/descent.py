"""Minimise b'Gb / 2 - c'b + penalty × sum of sqrt(group size) × |b_g| by block descent.

Here G = X'X / n and c = X'y / n. Each group is rotated so that its part of G is diagonal, which
leaves |b_g| as it is. Its own minimum is then the root of one equation in |b_g| (Qin, Scheinberg
and Goldfarb 2013). A LASSO is the case of groups of one.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.work import advance
from engine.spatial.compiled.vectors import compiled, inner

# Near-zero penalties with more columns than rows converge slowly, and are never chosen.
MOST_SWEEPS = 20_000
EXTRAPOLATE_EVERY = 12  # sweeps
LONGEST_STEP = 1000  # of an extrapolation, in multiples of the change over the last sweeps


@inner
def _group_norm(
    gram: Floats, partial_scores: Floats, first: int, last: int, threshold: float
) -> float:
    """Return the norm t of one group's coefficients at the minimum, with the others fixed.

    It solves sum((r / (dt + threshold))²) = 1, where r are the partial scores and d is the diagonal
    of G. Newton's steps rise to the root from zero.
    """
    if last - first == 1:
        return (
            (abs(partial_scores[first]) - threshold) / gram[first, first]
            if abs(partial_scores[first]) > threshold
            else 0.0
        )
    norm = 0.0
    for _ in range(100):
        squares = slope = 0.0
        for j in range(first, last):
            divisor = gram[j, j] * norm + threshold
            squares += (partial_scores[j] / divisor) ** 2
            slope += (partial_scores[j] / divisor) ** 2 * gram[j, j] / divisor
        if squares <= 1 + 1e-14:
            break
        norm += squares * (math.sqrt(squares) - 1) / slope
    return norm


@inner
def _extrapolate(starts: Integers, penalty: float, state: Floats) -> None:
    """Go on in the direction of the last sweeps, doubling the step while the objective falls."""
    slopes, scores, old_slopes, old_scores = state[0], state[1], state[3], state[4]
    descent = curvature = 0.0
    for j in range(len(slopes)):
        descent += (slopes[j] - old_slopes[j]) * scores[j]
        curvature += (slopes[j] - old_slopes[j]) * (old_scores[j] - scores[j])
    best, step, lowest = 0.0, 0.0, math.inf
    while step < LONGEST_STEP:
        value = step * (step * curvature / 2 - descent)
        for group in range(len(starts) - 1):
            squares = 0.0
            for j in range(starts[group], starts[group + 1]):
                squares += (slopes[j] + step * (slopes[j] - old_slopes[j])) ** 2
            value += penalty * math.sqrt(squares * (starts[group + 1] - starts[group]))
        if not value < lowest:
            break
        best, step, lowest = step, max(0.5, 2 * step), value
    for j in range(len(slopes)):
        slopes[j] += best * (slopes[j] - old_slopes[j])
        scores[j] += best * (scores[j] - old_scores[j])


@compiled
def _descend(
    gram: Floats, starts: Integers, penalty: float, tolerance: float, state: Floats
) -> None:
    """Minimise at one penalty, updating `state` in place.

    Its rows are the coefficients b, the scores c - Gb, and three rows of workspace.
    """
    slopes, scores, partial_scores = state[0], state[1], state[2]
    for sweep in range(MOST_SWEEPS):
        if sweep % EXTRAPOLATE_EVERY == EXTRAPOLATE_EVERY // 2:
            for j in range(len(slopes)):
                state[3, j], state[4, j] = slopes[j], scores[j]
        elif sweep and sweep % EXTRAPOLATE_EVERY == 0:
            _extrapolate(starts, penalty, state)
        largest = 0.0
        for group in range(len(starts) - 1):
            first, last = starts[group], starts[group + 1]
            if last - first == 1 and slopes[first] == 0 and abs(scores[first]) <= penalty:
                continue
            threshold = penalty * math.sqrt(last - first)
            for j in range(first, last):
                partial_scores[j] = scores[j] + gram[j, j] * slopes[j]
            norm = _group_norm(gram, partial_scores, first, last, threshold)
            for j in range(first, last):
                slope = partial_scores[j] * norm / (gram[j, j] * norm + threshold)
                step, row = slope - slopes[j], gram[j]
                slopes[j], largest = slope, max(largest, abs(step))
                for other in range(len(row) if step else 0):
                    scores[other] -= step * row[other]
        if largest < tolerance:
            break


def descend(
    z: Floats, y: Floats, penalties: Floats, groups: Sequence[Sequence[int]], tolerance: float
) -> Floats:
    """Return the coefficients of centred columns, shape (n_penalties, n_columns).

    The penalties must fall, since each solution is the warm start of the next.
    """
    rotations = [(list(group), _principal_axes(z[:, list(group)])) for group in groups]
    rotated = np.hstack([z[:, members] @ axes for members, axes in rotations])
    starts = np.cumsum([0, *map(len, groups)])
    gram, state = rotated.T @ rotated / len(y), np.zeros((5, z.shape[1]))
    state[1] = y @ rotated / len(y)
    path = np.empty((len(penalties), z.shape[1]))
    for number, penalty in enumerate(penalties):
        advance()
        _descend(gram, starts, max(penalty, 1e-100), tolerance, state)
        path[number] = state[0]
    slopes = np.empty_like(path)
    for start, (members, axes) in zip(starts, rotations, strict=False):
        slopes[:, members] = path[:, start : start + len(members)] @ axes.T
    return slopes


def _principal_axes(columns: Floats) -> Floats:
    return np.linalg.eigh(columns.T @ columns)[1] if columns.shape[1] > 1 else np.ones((1, 1))
