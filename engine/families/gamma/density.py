"""The log-density of the multivariate generalised gamma model, with its derivatives.

The increment d = y_k - y_(k-1) has mean m = exp(x'b_k) - exp(x'b_(k-1)), and (d - δ) / (m - δ)
is generalised gamma with mean 1 (Yasin and others, equations 17 to 19, with y_(k-1) in place of
their y_1). With u the log of that ratio, its log-density is E + Du - exp(Au + B) - log(d - δ),
where A, B, D and E depend on the shapes λ and τ alone.

The parameters are the coefficients, then q and r, then one η per response:
λ = 1 / q² as in Prentice (1974); λτ = 1.05 + exp(r) / q, which keeps the density bounded; and
δ = (the smallest increment) - (their standard deviation) exp(η), which keeps every row inside
the support.
"""

import math

import numpy as np
from numba import njit

from engine.base.arrays import Floats

LEAST_POWER = 1.05


@njit(nogil=True, cache=True)
def _digamma(x: float) -> float:
    """Return ψ(x) by recurrence and its asymptotic series, in a form that Numba can compile."""
    total = 0.0
    while x < 12.0:
        total -= 1.0 / x
        x += 1.0
    t = 1.0 / (x * x)
    return total + math.log(x) - 0.5 / x - t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t / 240)))


@njit(nogil=True, cache=True)
def _constants(q: float, r: float) -> Floats:
    """Return A, B, D and E in row 0, and their derivatives by q and r in rows 1 and 2."""
    exp_r = math.exp(r)
    shape, power = 1.0 / (q * q), q * (LEAST_POWER * q + exp_r)
    shift = math.lgamma(shape + 1 / power) - math.lgamma(shape)
    psi_shape, psi_shifted = _digamma(shape), _digamma(shape + 1 / power)
    out = np.empty((3, 4))
    out[0, 0], out[0, 1], out[0, 2] = power, power * shift, shape * power
    out[0, 3] = math.log(power) - math.lgamma(shape) + shape * power * shift
    for row in (1, 2):
        d_shape = -2 * shape / q if row == 1 else 0.0
        d_power = 2 * LEAST_POWER * q + exp_r if row == 1 else q * exp_r
        d_shift = (psi_shifted - psi_shape) * d_shape - psi_shifted * d_power / power**2
        out[row, 0], out[row, 1] = d_power, d_power * shift + power * d_shift
        out[row, 2] = d_shape * power + shape * d_power
        out[row, 3] = (
            d_power / power - psi_shape * d_shape + out[row, 2] * shift + out[0, 2] * d_shift
        )
    return out


@njit(nogil=True, cache=True)
def shape_table(q: float, r: float) -> Floats:
    """Return the density's constants A, B, D and E with their derivatives, shape (7, 4).

    Row 0 holds the constants, rows 1 and 2 their derivatives by q and r, and rows 3 to 6 the
    second derivatives by qq, qr, rq and rr.
    """
    table, step = np.empty((7, 4)), 1e-5
    constants = _constants(q, r)
    above_q, below_q = _constants(q * (1 + step), r), _constants(q * (1 - step), r)
    above_r, below_r = _constants(q, r + step), _constants(q, r - step)
    for column in range(4):
        for row in range(3):
            table[row, column] = constants[row, column]
        for row in (1, 2):
            table[2 + row, column] = (above_q[row, column] - below_q[row, column]) / (2 * step * q)
            table[4 + row, column] = (above_r[row, column] - below_r[row, column]) / (2 * step)
    return table


@njit(nogil=True, cache=True, error_model="numpy", inline="always")
def row_density(
    theta: Floats,
    z: Floats,
    excess: Floats,
    floors: Floats,
    gaps: Floats,
    table: Floats,
    first: Floats,
    second: Floats,
) -> float:
    """Return one row's log-density, or minus infinity outside the support.

    `excess` is the row's increments less `floors`, and `gaps` is floors - δ. `first` and the
    lower triangle of `second` receive the derivatives by each x'b, then by q, r and each η.
    """
    responses, size = len(excess), len(z)
    first[:] = 0.0
    second[:] = 0.0
    a, b, d, e = table[0, 0], table[0, 1], table[0, 2], table[0, 3]
    total = previous_mean = 0.0
    for k in range(responses):
        linear = 0.0
        for term in range(size):
            linear += z[term] * theta[k * size + term]
        mean, gap, eta = math.exp(linear), gaps[k], responses + 2 + k
        observed, expected = excess[k] + gap, mean - previous_mean - floors[k] + gap
        if not 0 < expected < np.inf:
            return -np.inf
        u = math.log(observed / expected)
        t = math.exp(a * u + b)
        total += e + d * u - t - math.log(observed)
        l_u, l_uu = d - a * t, -a * a * t
        near, far = gap / observed, gap / expected
        u_m, u_eta = -1 / expected, near - far
        l_m, l_mm = l_u * u_m, (l_uu + l_u) * u_m * u_m
        l_m_eta = (l_uu * u_eta - l_u * far) * u_m
        first[k] += l_m * mean
        first[eta] += l_u * u_eta - near
        second[k, k] += (l_mm * mean + l_m) * mean
        second[eta, k] += l_m_eta * mean
        second[eta, eta] += l_uu * u_eta**2 + l_u * (u_eta - near**2 + far**2) - near + near**2
        if k:
            first[k - 1] -= l_m * previous_mean
            second[k - 1, k - 1] += (l_mm * previous_mean - l_m) * previous_mean
            second[k, k - 1] -= l_mm * mean * previous_mean
            second[eta, k - 1] -= l_m_eta * previous_mean
        for s in range(2):
            h = table[1 + s, 0] * u + table[1 + s, 1]
            l_us = table[1 + s, 2] - table[1 + s, 0] * t - a * t * h
            first[responses + s] += table[1 + s, 3] + table[1 + s, 2] * u - t * h
            second[responses + s, k] += l_us * u_m * mean
            second[eta, responses + s] += l_us * u_eta
            if k:
                second[responses + s, k - 1] -= l_us * u_m * previous_mean
            for other in range(s + 1):
                row = 3 + 2 * s + other
                product = h * (table[1 + other, 0] * u + table[1 + other, 1])
                second[responses + s, responses + other] += (
                    table[row, 3]
                    + table[row, 2] * u
                    - t * (product + table[row, 0] * u + table[row, 1])
                )
        previous_mean = mean
    return total
