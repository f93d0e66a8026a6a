"""The limit of backfitting at held bandwidths, as a linear map of the response.

For a term x with coefficient smoother B and u = x / x'x, let G = (I - diag(x)(B - 1u'))^-1 and
K = (B - 1u')G. The limit's residual e and constants c solve (I + sum diag(x)K) e + Xc = y
with u'Ge = 0 for every term, and the term's coefficients are Ke + c. That takes one inverse
per term, where replaying the backfitting takes a matrix product per term and sweep.
"""

import numpy as np

from engine.arrays import Floats
from engine.work import advance

# By the bytes of a number: the error of an inverse that is accepted, and the z-score below which
# dividing would cost digits.
TOLERANCE = {8: 1e-6, 4: 2e-3}
SMALL = {8: 1e-3, 4: 0.05}
MOST_SWEEPS = 3000
LEAF_ROWS = 64
PRODUCT_STEPS = 1e10  # multiplications between two checks for Cancel


def _times(left: Floats, right: Floats, out: Floats | None = None) -> Floats:
    """Multiply some rows at a time. `out` may be `left` itself."""
    out = np.empty((len(left), right.shape[1]), left.dtype) if out is None else out
    step = max(LEAF_ROWS, int(PRODUCT_STEPS // right.size))
    for start in range(0, len(left), step):
        advance()
        np.matmul(left[start : start + step], right, out=out[start : start + step])
    return out


def _invert(matrix: Floats) -> None:
    """Invert in place by halves, with the Schur complement.

    LAPACK's inverse takes twice as long as these products, and cannot be cancelled.
    """
    if len(matrix) <= LEAF_ROWS:
        matrix[:] = np.linalg.inv(matrix)
        return
    half = len(matrix) // 2
    a, b, c, d = (
        matrix[:half, :half],
        matrix[:half, half:],
        matrix[half:, :half],
        matrix[half:, half:],
    )
    _invert(a)
    across, down = _times(a, b), _times(c, a)
    d -= _times(c, across)
    _invert(d)
    across *= -1
    down *= -1
    _times(across, d, b)
    _times(d, down, c)
    a += _times(b, down)


def _inverted(matrix: Floats) -> bool:
    """Invert in place, and check on a probe, since nothing is pivoted between the halves."""
    probe = np.random.default_rng(0).normal(size=len(matrix)).astype(matrix.dtype)
    image = matrix @ probe
    try:
        with np.errstate(all="ignore"):
            _invert(matrix)
            return bool(np.abs(matrix @ image - probe).max() < TOLERANCE[matrix.itemsize])
    except np.linalg.LinAlgError:
        return False


def solve_limit(z: Floats, smoothers: list[Floats]) -> bool:
    """Turn each term's smoother into its map from the response. False if that has no solution.

    The smoothers are overwritten either way, which halves the memory needed.
    """
    rows, size = z.shape
    diagonal, z = np.arange(rows), z.astype(smoothers[0].dtype)
    system, inverse = np.zeros((rows + size,) * 2, z.dtype), np.empty((rows, rows), z.dtype)
    system[diagonal, diagonal], system[:rows, rows:] = 1.0, z
    for term, smoother in enumerate(smoothers):
        advance(term / (2 * size))
        x = z[:, term].copy()
        smoother -= x / (x @ x)
        np.multiply(smoother, -x[:, None], out=inverse)
        inverse[diagonal, diagonal] += 1
        if not _inverted(inverse):
            return False
        system[rows + term, :rows] = x @ inverse / rows
        small = np.abs(x) < SMALL[z.itemsize]
        direct = _times(smoother[small], inverse)
        inverse[diagonal, diagonal] -= 1
        system[:rows, :rows] += inverse
        if term:
            np.divide(inverse, np.where(small, 1, x)[:, None], out=smoother)
            smoother[small] = direct
    if not _inverted(system):
        return False
    # The intercept's map is what the residual and the other terms leave of the response.
    np.negative(system[:rows, :rows], out=smoothers[0])
    smoothers[0][diagonal, diagonal] += 1
    for term, smoother in enumerate(smoothers[1:], start=1):
        advance((size + term) / (2 * size))
        np.add(
            _times(smoother, system[:rows, :rows], inverse), system[rows + term, :rows], smoother
        )
        smoothers[0] -= np.multiply(smoother, z[:, [term]], out=inverse)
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
