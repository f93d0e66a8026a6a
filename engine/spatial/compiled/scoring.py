"""The one local scoring loop: Newton's method on a kernel-weighted likelihood, place by place.

With e = exp(x'b + offset), a row's score is y - Ne / (1 + ae) and its information is
Ne / (1 + ae)². That is Poisson with a = 0 and N = 1, binomial with a = 1 and N trials, and
negative binomial with a = α and N = 1 + αy. All three are self-concordant in the sense of Bach
(2010), so a step that is shortened by a known factor always climbs, and no logarithm is needed.
"""

import math

import numpy as np
from numba import njit

from engine.base.arrays import Floats, Integers, Ranks
from engine.spatial.compiled.solver import RANK_TOLERANCE
from engine.spatial.kernels import EXPONENTIAL, GAUSSIAN, TIE, _exp, weigh_row

MOST_STEPS = 100
STEP_TOLERANCE = 3e-3  # on the change in any row's x'b; the error left is about its square
POLISHING_STEPS = 3
LEAST_INFORMATION = 0.01  # in events at full weight; with less, there is nothing to estimate from
HIGHEST_POWER = 300.0
# The rows of `columns`; the terms start at the last. The remainder is N - ay: a binomial's
# failures, and one for a count. It is given, as the subtraction would cost large counts digits.
Y, REMAINDER, OFFSET, TERMS = range(4)

summing = njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
exact = njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract"})


@summing
def _dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += left[j] * right[j]
    return total


@exact
def _combine(neighbours: Floats, count: int, beta: Floats, base: Floats, out: Floats) -> None:
    """Set `out` to `base` plus z'b."""
    intercept = beta[0]
    for j in range(count):
        out[j] = base[j] + intercept
    for term in range(1, len(beta)):
        column, slope = neighbours[TERMS + term], beta[term]
        for j in range(count):
            out[j] += slope * column[j]


@exact
def _derivatives(neighbours: Floats, count: int, a: float, weights: Floats, work: Floats) -> None:
    """Turn the linear predictors in `work[0]` into e, and fill in the score and information."""
    y, remainders = neighbours[Y], neighbours[REMAINDER]
    powers, scores, information = work[0], work[1], work[2]
    for j in range(count):
        powers[j] = _exp(min(powers[j], HIGHEST_POWER))
    for j in range(count):
        share = 1.0 / (1.0 + a * powers[j])
        # Written so that a probability near one loses no digits.
        scores[j] = weights[j] * (y[j] - remainders[j] * powers[j]) * share
        information[j] = weights[j] * (remainders[j] + a * y[j]) * powers[j] * share * share


@exact
def _gram(neighbours: Floats, count: int, weights: Floats, buffer: Floats, out: Floats) -> None:
    """Fill the lower triangle of Z'WZ."""
    for row in range(len(out)):
        column = neighbours[TERMS + row]
        for j in range(count):
            buffer[j] = weights[j] * column[j]
        for other in range(row + 1):
            out[row, other] = _dot(buffer, neighbours[TERMS + other], count)


@exact
def _factor(matrix: Floats) -> bool:
    """Overwrite a lower triangle with its Cholesky factor. Return False if it is singular."""
    mass = matrix[0, 0]
    for row in range(len(matrix)):
        floor = RANK_TOLERANCE * (matrix[row, row] + mass) + 1e-300
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= matrix[row, earlier] * matrix[column, earlier]
            if column < row:
                matrix[row, column] = rest / matrix[column, column]
            elif rest > floor:
                matrix[row, row] = math.sqrt(rest)
            else:
                return False
    return True


@exact
def _forward(factor: Floats, values: Floats) -> None:
    """Solve Lx = `values` in place, for the lower-triangular Cholesky factor L."""
    for row in range(len(values)):
        for earlier in range(row):
            values[row] -= factor[row, earlier] * values[earlier]
        values[row] /= factor[row, row]


@exact
def _backward(factor: Floats, values: Floats) -> None:
    """Solve L'x = `values` in place, for the lower-triangular Cholesky factor L."""
    for row in range(len(values) - 1, -1, -1):
        for later in range(row + 1, len(values)):
            values[row] -= factor[later, row] * values[later]
        values[row] /= factor[row, row]


@exact
def _maximise(
    neighbours: Floats,
    count: int,
    a: float,
    weights: Floats,
    limits: Floats,
    polish: int,
    beta: Floats,
    factor: Floats,
    step: Floats,
    work: Floats,
) -> bool:
    """Maximise one place's likelihood from `beta`, in place.

    Return whether that converged. Where the likelihood has no maximum, the steps never get short.
    """
    for _ in range(MOST_STEPS):
        _combine(neighbours, count, beta, neighbours[OFFSET], work[0])
        _derivatives(neighbours, count, a, weights, work)
        _gram(neighbours, count, work[2], work[3], factor)
        if not _factor(factor):
            return False
        for term in range(len(beta)):
            step[term] = _dot(work[1], neighbours[TERMS + term], count)
        _forward(factor, step)
        _backward(factor, step)
        move, length = 0.0, 1.0
        for term in range(len(beta)):
            move += abs(step[term]) * limits[term]
        if move > 1.0:
            _combine(neighbours, count, step, work[4], work[3])
            most = 0.0
            for j in range(count):
                most = max(most, abs(work[3, j]))
            length = math.log1p(most) / most if most > 1.0 else 1.0
        for term in range(len(beta)):
            beta[term] += length * step[term]
        if move < STEP_TOLERANCE:
            if polish == 0 or move < 1e-10:
                return True
            polish -= 1
    return False


@exact
def _within(distances: Floats, radius: float, kernel: int) -> int:
    """Count the sorted distances that get a weight, or one that double precision can notice."""
    reach = radius * TIE
    if kernel in (GAUSSIAN, EXPONENTIAL):
        reach = distances[0] + radius * (9.0 if kernel == GAUSSIAN else 40.0)
    return int(np.searchsorted(distances, reach, side="right"))


@exact
def score_places(
    ranked: Floats,
    order: Ranks,
    columns: Floats,
    a: float,
    size_varies: bool,
    kernel: int,
    radii: Floats,
    focal_rows: Integers,
    leave_out: bool,
    coefficients: Floats,
    leverages: Floats,
    sums: Floats,
) -> None:
    """Fit each place at each of its `radii`, from the widest, each from the last one's solution.

    `ranked` and `order` give each place's rows from near to far, and `focal_rows` its own row or
    -1. `coefficients` has shape (n_places, n_radii, n_terms), and holds the starting values at the
    first radius. Where a fit fails they become NaN, as do those at all narrower radii. If `sums` is
    not empty, extra Newton steps are taken, and it receives the lower triangles of Z'WVZ and
    Z'W²VZ, V being the information. With `size_varies`, N depends on y, and V is taken at y's
    expectation.
    """
    rows, (places, usable, size) = ranked.shape[1], coefficients.shape
    neighbours, work = np.empty((len(columns), rows)), np.zeros((5, rows))
    factor, (beta, step, limits) = np.zeros((size, size)), np.zeros((3, size))
    weights, polish = np.empty(rows), POLISHING_STEPS if len(sums) else 0
    for term in range(size):
        limits[term] = np.abs(columns[TERMS + term]).max()
    for i in range(places):
        distances, position = ranked[i], -1
        widest = _within(distances, radii[i, 0], kernel)
        for column in range(len(columns)):
            for j in range(widest):
                neighbours[column, j] = columns[column, np.uint32(order[i, j])]
        for j in range(widest if focal_rows[i] >= 0 else 0):
            if order[i, j] == focal_rows[i]:
                position = j
                break
        beta[:] = coefficients[i, 0]
        coefficients[i], leverages[i] = np.nan, np.nan
        for m in range(usable):
            count = _within(distances, radii[i, m], kernel)
            weigh_row(distances[:count], radii[i, m], kernel, weights)
            least = LEAST_INFORMATION * weights[0] if count else np.inf
            if leave_out and position >= 0:
                weights[position] = 0.0
            converged = _maximise(
                neighbours, count, a, weights, limits, polish, beta, factor, step, work
            )
            if converged and size_varies:
                for j in range(count):
                    work[2, j] = weights[j] * work[0, j] / (1.0 + a * work[0, j])
                _gram(neighbours, count, work[2], work[3], factor)
                converged = _factor(factor)
            if not converged or factor[0, 0] ** 2 < least:
                usable = m + 1  # other places still try this one, so that all failures are known
                break
            coefficients[i, m] = beta
            if position >= 0:
                step[:] = neighbours[TERMS:, position]
                _forward(factor, step)
                leverages[i, m] = work[2, position] * _dot(step, step, size)
            if len(sums):
                _gram(neighbours, count, work[2], work[3], sums[i, 0])
                for j in range(count):
                    work[2, j] *= weights[j]
                _gram(neighbours, count, work[2], work[3], sums[i, 1])
