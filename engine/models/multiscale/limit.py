"""The limit of backfitting at held bandwidths, as a linear map of the response.

For a term x with coefficient smoother B and u = x / x'x, let G = (I - diag(x)(B - 1u'))^-1 and
K = (B - 1u')G. The limit's residual e and constants c solve (I + sum diag(x)K) e + Xc = y
with u'Ge = 0 for every term, and the term's coefficients are Ke + c. That takes one inverse
per term, where replaying the backfitting takes a matrix product per term and sweep.
"""

import numpy as np
from scipy.linalg import lapack

from engine.arrays import Floats
from engine.work import advance

SINGULAR = 1e-11  # reciprocal condition number
SMALL = 1e-3  # of a z-score; dividing by less would cost digits
MOST_SWEEPS = 3000
ROWS_AT_ONCE = 500


def _inverted(matrix: Floats) -> Floats | None:
    """Invert in place. LAPACK wants columns, so it is given the transpose."""
    norm = lapack.dlange("1", matrix.T)
    factors, pivots, failed = lapack.dgetrf(matrix.T, overwrite_a=True)
    if failed or not lapack.dgecon(factors, norm)[0] > SINGULAR:
        return None
    return lapack.dgetri(factors, pivots, lwork=256 * len(matrix), overwrite_lu=True)[0].T


def solve_limit(z: Floats, smoothers: list[Floats]) -> bool:
    """Turn each term's smoother into its map from the response. False if that has no solution.

    The smoothers are overwritten either way, which halves the memory needed.
    """
    rows, size = z.shape
    diagonal = np.arange(rows)
    system = np.zeros((rows + size, rows + size))
    system[diagonal, diagonal], system[:rows, rows:] = 1.0, z
    for term, smoother in enumerate(smoothers):
        advance(term / (2 * size + 1))
        x = z[:, term]
        smoother -= x / (x @ x)
        matrix = smoother * -x[:, None]
        matrix[diagonal, diagonal] += 1
        if (inverse := _inverted(matrix)) is None:
            return False
        system[rows + term, :rows] = x @ inverse
        small = np.abs(x) < SMALL
        direct = smoother[small] @ inverse
        inverse[diagonal, diagonal] -= 1
        system[:rows, :rows] += inverse
        np.divide(inverse, np.where(small, 1.0, x)[:, None], out=smoother)
        smoother[small] = direct
        del matrix, inverse
    if (solution := _inverted(system)) is None:
        return False
    for term, smoother in enumerate(smoothers):
        for start in range(0, rows, ROWS_AT_ONCE):
            advance((size + 1 + term + start / rows) / (2 * size + 1))
            part = smoother[start : start + ROWS_AT_ONCE]
            np.add(part @ solution[:rows, :rows], solution[rows + term, :rows], out=part)
    return True


def iterate_limit(z: Floats, smoothers: list[Floats]) -> tuple[list[Floats], bool]:
    """Return the same maps by backfitting every unit response, and whether they settled.

    This serves when a narrow bandwidth splits the map into islands, so that G does not exist.
    """
    rows = len(z)
    maps = [np.tile(row, (rows, 1)) for row in np.linalg.pinv(z)]
    residual = np.eye(rows) - z @ np.linalg.pinv(z)
    for sweep in range(MOST_SWEEPS):
        advance(1 - 0.99**sweep)
        change = 0.0
        for term, smoother in enumerate(smoothers):
            x = z[:, term, None]
            step = smoother @ (residual + x * maps[term]) - maps[term]
            maps[term] += step
            residual -= x * step
            change = max(change, float(np.abs(step).max()))
        if not 1e-10 < change < 1e6:
            break
    return maps, change <= 1e-10
