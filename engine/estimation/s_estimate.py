"""The S-estimate of a regression, which has a breakdown point of 50%.

This is the fast-S algorithm of Salibian-Barrera and Yohai (2006), with robustbase's divisor
n - p. statsmodels' own S-estimator fails on 0/1 predictors, which district data often have.
"""

import math

import numpy as np
from numba import njit

from engine.base.arrays import Floats
from engine.base.memory import remembering
from engine.base.work import advance
from engine.spatial.kernels import weigh

BREAKDOWN_CUTOFF = 1.54764
STARTS = 1000
FINALISTS = 10
SAMPLE = 1000  # rows on which the starts are compared


def bisquare(u: Floats) -> Floats:
    """Return Tukey's weights for residuals in units of the cut-off."""
    return np.maximum(0.0, 1 - u * u) ** 2


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
def _rescale(sizes: Floats, df: float, steps: int, scales: Floats) -> None:
    """Update `scales` in place by fixed-point steps towards the M-scale of each row of `sizes`."""
    for i in range(len(scales)):
        row = sizes[i]
        for _ in range(steps):
            cutoff, loss = BREAKDOWN_CUTOFF * scales[i], 0.0
            unit = 1 / cutoff
            for j in range(len(row)):
                inside = 1 - ((row[j] if row[j] < cutoff else cutoff) * unit) ** 2
                loss += 1 - inside * inside * inside
            ratio = math.sqrt(2 * loss / df)
            scales[i] = max(scales[i] * ratio, 1e-300)
            if abs(ratio - 1) < 1e-10:
                break


def m_scale(residuals: Floats, df: float, steps: int = 200) -> Floats:
    """Return the M-scale s, which solves sum(rho(r / s)) = df / 2 along the last axis."""
    rows = residuals.shape[-1]
    sizes = np.sort(np.abs(residuals.reshape(-1, rows)))  # far quicker than numpy's median
    scales = (sizes[:, rows // 2] + sizes[:, (rows - 1) // 2]) / 2 / 0.6745 + 1e-300
    _rescale(sizes, float(df), steps, scales)
    return scales.reshape(*residuals.shape[:-1], 1)


def _products(z: Floats, y: Floats) -> Floats:
    """Return each row's outer product of z with (z, y), flattened, for weighted sums."""
    return (z[:, :, None] * np.column_stack([z, y])[:, None]).reshape(len(z), -1)


def _weighted_fits(products: Floats, weights: Floats, size: int) -> Floats:
    """Return the weighted least-squares coefficients for each row of `weights`."""
    sums = (weights @ products).reshape(-1, size, size + 1)
    # A subset that misses a 0/1 column leaves that coefficient at zero.
    fits = np.linalg.solve(sums[..., :-1] + 1e-10 * np.eye(size), sums[..., -1:])
    return np.asarray(fits[..., 0], dtype=float)


def _refine(z: Floats, y: Floats, fits: Floats, rounds: int, steps: int) -> tuple[Floats, Floats]:
    """Improve candidate coefficients by reweighting, and return them with their M-scales."""
    df, products = len(y) - z.shape[1], _products(z, y)
    for _ in range(rounds):
        advance()
        residuals = y - fits @ z.T
        cutoff = BREAKDOWN_CUTOFF * m_scale(residuals, df, steps)
        weights = weigh(residuals, cutoff.ravel(), "bisquare")
        before, fits = fits, _weighted_fits(products, weights, z.shape[1])
        if np.abs(fits - before).max() < 1e-7 * cutoff.min():
            break
    return fits, m_scale(y - fits @ z.T, df, steps)[:, 0]


def _estimate(z: Floats, y: Floats, seed: int) -> tuple[Floats, float]:
    """Return the residuals and scale of the best fit refined from random subsets of the rows."""
    random, y = np.random.default_rng(seed), y - np.median(y)
    # Drawing from the sorted rows keeps their order in the file from changing the result.
    rows = random.permutation(np.lexsort((*z.T, y)))[:SAMPLE]
    subsets = random.permuted(
        np.tile((np.arange(len(rows)) < z.shape[1]) * 1.0, (STARTS, 1)), axis=1
    )
    fits = _weighted_fits(_products(z[rows], y[rows]), subsets, z.shape[1])
    fits, scales = _refine(z[rows], y[rows], fits, 2, 3)
    fits, scales = _refine(z, y, fits[np.argsort(scales)[:FINALISTS]], 200, 200)
    return y - z @ fits[scales.argmin()], float(scales.min())


@remembering(64)
def _cached_estimate(z: bytes, y: bytes, seed: int) -> tuple[Floats, float]:
    """Return the S-estimate, cached since a model and its baseline share it in every fold."""
    response = np.frombuffer(y)
    return _estimate(np.frombuffer(z).reshape(len(response), -1), response, seed)


def s_estimate(z: Floats, y: Floats, seed: int) -> tuple[Floats, float]:
    """Return the residuals and the scale of the S-estimate. `z` should be standardised."""
    if z.size > 20_000:
        return _estimate(z, y, seed)
    residuals, scale = _cached_estimate(z.tobytes(), y.astype(float).tobytes(), seed)
    return residuals.copy(), scale
