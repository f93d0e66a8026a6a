"""The S-estimate of a regression, which up to half the rows cannot carry away.

This is the fast-S algorithm of Salibian-Barrera and Yohai (2006), with robustbase's divisor
n - p. statsmodels' own S-estimator fails on 0/1 predictors, which district data often have.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance

BREAKDOWN_CUTOFF = 1.54764
STARTS = 1000
FINALISTS = 10
SAMPLE = 1000  # rows on which the starts are compared


def bisquare(u: Floats) -> Floats:
    """Return Tukey's weights for residuals in units of the cut-off."""
    return np.maximum(0.0, 1 - u * u) ** 2


def m_scale(residuals: Floats, df: float, steps: int = 200) -> Floats:
    """Solve sum(rho(r / s)) = df / 2 along the last axis."""
    scale = np.median(np.abs(residuals), axis=-1, keepdims=True) / 0.6745 + 1e-300
    for _ in range(steps):
        u = np.minimum(np.abs(residuals), BREAKDOWN_CUTOFF * scale) / (BREAKDOWN_CUTOFF * scale)
        inside = 1 - u * u
        ratio = np.sqrt(2 * np.sum(1 - inside * inside * inside, axis=-1, keepdims=True) / df)
        scale = np.maximum(scale * ratio, 1e-300)
        if np.abs(ratio - 1).max() < 1e-10:
            break
    return scale


def _weighted_fits(z: Floats, y: Floats, weights: Floats) -> Floats:
    size = z.shape[1]
    gram: Floats = (weights @ (z[:, :, None] * z[:, None, :]).reshape(len(z), -1)).reshape(
        -1, size, size
    )
    # A subset that misses a 0/1 column leaves that coefficient at zero.
    fits = np.linalg.solve(gram + 1e-10 * np.eye(size), ((weights * y) @ z)[..., None])
    return np.asarray(fits[..., 0], dtype=float)


def _refine(z: Floats, y: Floats, fits: Floats, rounds: int, steps: int) -> tuple[Floats, Floats]:
    df = len(y) - z.shape[1]
    for _ in range(rounds):
        advance()
        residuals = y - fits @ z.T
        cutoff = BREAKDOWN_CUTOFF * m_scale(residuals, df, steps)
        before, fits = (
            fits,
            _weighted_fits(z, y, bisquare(np.clip(residuals, -cutoff, cutoff) / cutoff)),
        )
        if np.abs(fits - before).max() < 1e-7 * cutoff.min():
            break
    return fits, m_scale(y - fits @ z.T, df, steps)[:, 0]


def s_estimate(z: Floats, y: Floats, seed: int) -> tuple[Floats, float]:
    """Return the residuals and the scale of the S-estimate. `z` should be standardised."""
    random, y = np.random.default_rng(seed), y - np.median(y)
    # Drawing from the sorted rows keeps their order in the file from changing the result.
    rows = random.permutation(np.lexsort((*z.T, y)))[:SAMPLE]
    subsets = random.permuted(np.tile(np.arange(len(rows)) < z.shape[1], (STARTS, 1)), axis=1)
    fits = _weighted_fits(z[rows], y[rows], subsets * 1.0)
    fits, scales = _refine(z[rows], y[rows], fits, 2, 3)
    fits, scales = _refine(z, y, fits[np.argsort(scales)[:FINALISTS]], 200, 200)
    return y - z @ fits[scales.argmin()], float(scales.min())
