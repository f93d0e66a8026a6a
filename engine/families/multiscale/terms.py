"""One term's G = (I - diag(x)B + VV')^-1, held in the form that its kernel makes cheapest.

B is the term's coefficient smoother. I - diag(x)B sends x to zero, so it has no inverse without V,
whose columns are x on one patch of places each, scaled to length one.
"""

from typing import Protocol

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.families.multiscale.banded import Factors, checking, row_blocks, times

BLOCK_ROWS = 128  # short enough to follow a band, and tall enough for BLAS
SMALL = {8: 1e-3, 4: 0.05}  # by bytes per float, the z-score below which dividing costs digits
ROUNDING = 4e-6  # what single precision leaves of a product that should be exact
PROBES = 8


class Term(Protocol):
    """One term's blocks of the linear system whose solution is the converged backfitting."""

    down: Floats  # GV
    across: Floats  # V'G
    corner: Floats  # V'GV - I

    def smooth(self, residuals: Floats, levels: Floats) -> Floats:
        """Return the coefficients BG(e + Vt), for residuals e and levels t that solve the limit."""


class BandedTerm:
    """A term whose G is factorised. A narrow kernel leaves only a band to work on.

    Each block is a patch. That keeps the band, and keeps G well conditioned on islands and
    on long, thin maps.
    """

    def __init__(self, x: Floats, smoother: Floats) -> None:
        self.x, self.small = x, np.abs(x) < SMALL[x.itemsize]
        self.small_rows = smoother[self.small]
        matrix, blocks = np.empty_like(smoother), row_blocks(len(x), BLOCK_ROWS)
        self.patches = np.zeros((len(x), len(blocks)), x.dtype)
        for number, block in enumerate(blocks):
            advance()
            np.multiply(smoother[block], -x[block, None], out=matrix[block])
            self.patches[block, number] = patch = x[block] / (np.linalg.norm(x[block]) or 1.0)
            matrix[block, block] += np.outer(patch, patch)
        add_to_diagonal(matrix, 1.0)
        with checking(matrix, smoother):
            self.factors = Factors(matrix, BLOCK_ROWS)
            self.factors.write_inverse(smoother)
        pairs = list(zip(blocks, self.patches.T, strict=True))
        self.down = np.column_stack([smoother[:, block] @ patch[block] for block, patch in pairs])
        self.across = np.array([patch[block] @ smoother[block] for block, patch in pairs])
        self.corner = self.across @ self.patches - np.eye(len(blocks))
        add_to_diagonal(smoother, -1.0)

    def smooth(self, residuals: Floats, levels: Floats) -> Floats:
        """Return the coefficients, which are G(e + Vt) - e divided by x."""
        result = self.patches @ levels
        result += residuals
        self.factors.solve(result)
        direct = times(self.small_rows, result)
        result -= residuals
        result /= np.where(self.small, 1, self.x)[:, None]
        result[self.small] = direct
        return result


class LowRankTerm:
    """A term whose B is spanned by a few columns. G follows by the Woodbury identity.

    The one patch is the whole map, so GV = V.
    """

    def __init__(self, x: Floats, smoother: Floats, columns: Floats) -> None:
        self.length = np.linalg.norm(x)
        # left @ right is B less the global regression on x.
        self.left = np.column_stack([columns, np.ones_like(x)])
        right = np.vstack([times(columns.T, smoother), -x / self.length**2])
        scaled = x[:, None] * self.left
        core = np.eye(len(right), dtype=x.dtype) - right @ scaled
        with checking(core, core):
            core[:] = np.linalg.inv(core)
        self.right = core @ right
        self.down, self.corner = x[:, None] / self.length, np.zeros((1, 1))
        self.across = self.down.T + self.down.T @ scaled @ self.right
        times(scaled, self.right, smoother)

    def smooth(self, residuals: Floats, levels: Floats) -> Floats:
        """Return the coefficients BG(e + Vt), for residuals e and levels t."""
        along = times(self.right, residuals)
        along[-1] += levels[0] / self.length
        return times(self.left, along)


def add_to_diagonal(matrix: Floats, value: float) -> None:
    """Add a multiple of I in place."""
    np.einsum("ii->i", matrix)[:] += value


def _spanning_columns(smoother: Floats) -> Floats | None:
    """Return a few columns that span a smoother up to rounding error, or None if none do.

    Source: Halko, Martinsson and Tropp (2011), sections 4.1 and 4.3.
    """
    rows = len(smoother)
    if smoother.dtype != np.float32 or np.count_nonzero(smoother[0]) < 0.9 * rows:
        return None
    for rank in (32, min(256, rows // 16)):
        draws = np.random.default_rng(0).normal(size=(rows, rank + PROBES))
        sample, probes = np.split(times(smoother, draws.astype(smoother.dtype)), [rank], axis=1)
        columns = np.linalg.qr(sample)[0]
        errors = np.linalg.norm(probes - columns @ (columns.T @ probes), axis=1)
        if (errors <= ROUNDING * np.linalg.norm(probes, axis=1)).all():
            return columns
    return None


def make_term(x: Floats, smoother: Floats) -> Term:
    """Return a term in low-rank or else banded form, and overwrite its smoother with G - I."""
    columns = _spanning_columns(smoother)
    if columns is None:
        return BandedTerm(x, smoother)
    return LowRankTerm(x, smoother, columns)
