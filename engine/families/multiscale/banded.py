"""Solve with a large matrix by blocks, skipping the zeros far from its diagonal.

LAPACK's banded routines solve for one column at a time and invert nothing. Its dense inverse takes
twice as long as these products, and cannot be cancelled.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.work import advance

LEAF_ROWS = 64  # LAPACK inverts a block of this size
HALVED_ROWS = 512  # up to which copies of blocks, and the wait for Cancel, are small
PRODUCT_STEPS = 1e10  # multiplications between two checks for Cancel
TOLERANCE = {8: 1e-6, 4: 1e-3}  # the largest error accepted in an inverse, by bytes per float


def row_blocks(rows: int, size: int) -> list[slice]:
    """Return consecutive slices of at most `size` rows that cover all the rows."""
    return [slice(start, min(start + size, rows)) for start in range(0, rows, size)]


def times(left: Floats, right: Floats, out: Floats | None = None) -> Floats:
    """Return `left @ right`, in blocks so that it can be cancelled.

    `out` must not overlap `right`.
    """
    out = np.empty((len(left), right.shape[1]), left.dtype) if out is None else out
    for run in row_blocks(len(left), max(LEAF_ROWS, int(PRODUCT_STEPS // max(1, right.size)))):
        advance()
        np.matmul(left[run], right, out=out[run])
    return out


def _extent(filled: Flags) -> int:
    """Return the position after the last true flag, or 0 if there is none."""
    return int(np.flatnonzero(filled).max(initial=-1)) + 1


@dataclass(frozen=True)
class _Step:
    """A diagonal block, and the ranges to its left, right and below that hold non-zeros."""

    block: slice
    left: slice
    right: slice
    below: slice


class Factors:
    """The factors LDU of a matrix, which they overwrite as -L, the inverse of D, and -U.

    Nothing is pivoted between the blocks, so use them within `checking`.
    """

    def __init__(self, matrix: Floats, block_rows: int) -> None:
        self.matrix = matrix
        self.steps = [self._eliminate(block) for block in row_blocks(len(matrix), block_rows)]

    def _eliminate(self, block: slice) -> _Step:
        """Do one step of block Gaussian elimination in place, and return the ranges it touched."""
        matrix, start, stop = self.matrix, block.start, block.stop
        left = slice(start - _extent((matrix[block, :start] != 0).any(axis=0)[::-1]), start)
        right = slice(stop, stop + _extent((matrix[block, stop:] != 0).any(axis=0)))
        below = slice(stop, stop + _extent((matrix[stop:, block] != 0).any(axis=1)))
        invert(matrix[block, block])
        pivot, down = -matrix[block, block], matrix[below, block]
        matrix[block, right] = across = times(pivot, matrix[block, right])
        for run in row_blocks(len(down), 512):
            matrix[below, right][run] += times(down[run], across)
        matrix[below, block] = times(down, pivot)
        return _Step(block, left, right, below)

    def write_inverse(self, out: Floats) -> None:
        """Write the inverse to `out`, from the last block back (Takahashi, Fagan and Chen 1973).

        `out` may be the factorised matrix itself.
        """
        for step in reversed(self.steps):
            block, rest = step.block, slice(step.block.stop, None)
            across, down = self.matrix[block, step.right], self.matrix[step.below, block]
            column = times(out[rest, step.below], down)
            out[block, block] = self.matrix[block, block] + times(across, column[: len(across.T)])
            out[block, rest], out[rest, block] = times(across, out[step.right, rest]), column

    def solve(self, given: Floats) -> None:
        """Multiply `given` by the inverse, in place."""
        for step in self.steps:
            given[step.block] += times(self.matrix[step.block, step.left], given[step.left])
        for step in reversed(self.steps):
            onward = slice(step.block.start, step.right.stop)
            given[step.block] = times(self.matrix[step.block, onward], given[onward])


def invert(matrix: Floats) -> None:
    """Invert a dense matrix in place."""
    if len(matrix) <= LEAF_ROWS:
        matrix[:] = np.linalg.inv(matrix)
    elif len(matrix) <= HALVED_ROWS:
        _invert_by_halves(matrix)
    else:
        Factors(matrix, -(-len(matrix) // 4)).write_inverse(matrix)


def _invert_by_halves(matrix: Floats) -> None:
    """Invert the first diagonal block, and then its Schur complement (Banachiewicz 1937)."""
    half = len(matrix) // 16 * 8  # in whole vectors
    first, right = matrix[:half, :half], matrix[:half, half:]
    below, last = matrix[half:, :half], matrix[half:, half:]
    invert(first)
    across, down = -(first @ right), -(below @ first)
    last += below @ across
    invert(last)
    np.matmul(across, last, out=right)
    np.matmul(last, down, out=below)
    first += across @ below


@contextmanager
def checking(matrix: Floats, inverse: Floats) -> Iterator[None]:
    """Raise `LinAlgError` unless the enclosed work leaves the matrix's inverse in `inverse`."""
    probe = np.random.default_rng(0).normal(size=len(matrix)).astype(matrix.dtype)
    image = matrix @ probe
    with np.errstate(all="ignore"):
        yield
        if not np.abs(inverse @ image - probe).max() < TOLERANCE[matrix.itemsize]:
            raise np.linalg.LinAlgError
