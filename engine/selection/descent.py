"""Minimise b'Gb / 2 - c'b + penalty × sum of sqrt(group size) × |b_g|, one group at a time.

Each group is turned so that its part of G is diagonal, which leaves |b_g| as it is. Its own
minimum is then the root of one equation in |b_g| (Qin, Scheinberg and Goldfarb 2013). A LASSO is
the case of groups of one.
"""

import math
from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats, Integers
from engine.base.work import advance
from engine.spatial.compiled.vectors import compiled, inner

# Near-zero penalties with more columns than rows converge slowly, and are never chosen.
MOST_SWEEPS = 20_000
LEAP_EVERY, LONGEST_LEAP = 12, 1000  # sweeps, and multiples of the way that the last ones made


@inner
def _length(gram: Floats, alone: Floats, first: int, last: int, limit: float) -> float:
    """Solve sum((r / (dt + limit))²) = 1 for t. Newton's steps rise to the root from zero."""
    if last - first == 1:
        return (
            (abs(alone[first]) - limit) / gram[first, first] if abs(alone[first]) > limit else 0.0
        )
    length = 0.0
    for _ in range(100):
        squares = slope = 0.0
        for j in range(first, last):
            divisor = gram[j, j] * length + limit
            squares += (alone[j] / divisor) ** 2
            slope += (alone[j] / divisor) ** 2 * gram[j, j] / divisor
        if squares <= 1 + 1e-14:
            break
        length += squares * (math.sqrt(squares) - 1) / slope
    return length


@inner
def _leap(starts: Integers, penalty: float, state: Floats) -> None:
    """Go on in the direction of the last sweeps, doubling the step while the objective falls."""
    slopes, pulls, old_slopes, old_pulls = state[0], state[1], state[3], state[4]
    descent = curvature = 0.0
    for j in range(len(slopes)):
        descent += (slopes[j] - old_slopes[j]) * pulls[j]
        curvature += (slopes[j] - old_slopes[j]) * (old_pulls[j] - pulls[j])
    best, step, lowest = 0.0, 0.0, math.inf
    while step < LONGEST_LEAP:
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
        pulls[j] += best * (pulls[j] - old_pulls[j])


@compiled
def _descend(
    gram: Floats, starts: Integers, penalty: float, tolerance: float, state: Floats
) -> None:
    """Improve the rows of `state`: the coefficients b, the pulls c - Gb, and room to work in."""
    slopes, pulls, alone = state[0], state[1], state[2]
    for sweep in range(MOST_SWEEPS):
        if sweep % LEAP_EVERY == LEAP_EVERY // 2:
            for j in range(len(slopes)):
                state[3, j], state[4, j] = slopes[j], pulls[j]
        elif sweep and sweep % LEAP_EVERY == 0:
            _leap(starts, penalty, state)
        largest = 0.0
        for group in range(len(starts) - 1):
            first, last = starts[group], starts[group + 1]
            if last - first == 1 and slopes[first] == 0 and abs(pulls[first]) <= penalty:
                continue
            limit = penalty * math.sqrt(last - first)
            for j in range(first, last):
                alone[j] = pulls[j] + gram[j, j] * slopes[j]
            length = _length(gram, alone, first, last, limit)
            for j in range(first, last):
                slope = alone[j] * length / (gram[j, j] * length + limit)
                step, row = slope - slopes[j], gram[j]
                slopes[j], largest = slope, max(largest, abs(step))
                for other in range(len(row) if step else 0):
                    pulls[other] -= step * row[other]
        if largest < tolerance:
            break


def descend(
    z: Floats, y: Floats, penalties: Floats, groups: Sequence[Sequence[int]], tolerance: float
) -> Floats:
    """Return the coefficients of centred columns at falling penalties, each started at the last."""
    turns = [(list(group), _axes(z[:, list(group)])) for group in groups]
    turned = np.hstack([z[:, members] @ axes for members, axes in turns])
    starts = np.cumsum([0, *map(len, groups)])
    gram, state = turned.T @ turned / len(y), np.zeros((5, z.shape[1]))
    state[1] = y @ turned / len(y)
    path = np.empty((len(penalties), z.shape[1]))
    for number, penalty in enumerate(penalties):
        advance()
        _descend(gram, starts, max(penalty, 1e-100), tolerance, state)
        path[number] = state[0]
    slopes = np.empty_like(path)
    for start, (members, axes) in zip(starts, turns, strict=False):
        slopes[:, members] = path[:, start : start + len(members)] @ axes.T
    return slopes


def _axes(columns: Floats) -> Floats:
    return np.linalg.eigh(columns.T @ columns)[1] if columns.shape[1] > 1 else np.ones((1, 1))
