"""The limit of backfitting at fixed bandwidths, as a linear map of the response.

Let B be a term's smoother, V its column x split into patches of places, and G = (I - diag(x)B +
VV')^-1. The term's partial residual is G(e + Vt), where e is the residual and the levels t satisfy
V'G(e + Vt) = t. The terms' parts G(e + Vt) - e add up to y - e, which makes one linear system for e
and every t. That takes one inverse per term, where replaying the backfitting takes a matrix product
per term and sweep.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance, on_threads, stage
from engine.families.multiscale.banded import checking, invert, row_blocks
from engine.families.multiscale.terms import BLOCK_ROWS, Term, add_to_diagonal, make_term

SPARE_BYTES = 2e8  # for terms made side by side, each of which holds a second matrix meanwhile
COLUMNS_AT_ONCE = 384
CACHED_ROWS = 32  # few enough to stay in the processor's cache between steps
MOST_SWEEPS = 3000


def _add_all(total: Floats, parts: list[Floats]) -> None:
    def add(run: slice) -> None:
        for part in parts:
            total[run] += part[run]

    on_threads(add, row_blocks(len(total), CACHED_ROWS))


def _system(z: Floats, smoothers: list[Floats]) -> tuple[Floats, list[Term]]:
    """Return the matrix of the equations for e and every t, and the terms."""
    rows, size = z.shape
    system = np.zeros((rows + size * len(row_blocks(rows, BLOCK_ROWS)),) * 2, z.dtype)
    terms: list[Term] = []

    def make(number: int) -> Term:
        return make_term(z[:, number], smoothers[number])

    for batch in row_blocks(size, max(1, int(SPARE_BYTES // smoothers[0].nbytes))):
        numbers = range(size)[batch]
        with stage("", batch.start / size, batch.stop / size):
            # A term by itself stays on this thread, where BLAS may use every core.
            terms += on_threads(make, numbers) if len(numbers) > 1 else [make(batch.start)]
            _add_all(system[:rows, :rows], smoothers[batch])
        smoothers[batch] = [np.empty(0)] * len(numbers)
    add_to_diagonal(system[:rows, :rows], 1.0)
    end = rows
    for term in terms:
        levels = slice(end, end := end + len(term.corner))
        system[:rows, levels] = term.down
        system[levels, :rows] = term.across
        system[levels, levels] = term.corner
    return system[:end, :end], terms


def _term_map(term: Term, residuals: Floats, levels: Floats) -> Floats:
    """Return the linear map from the response to one term's coefficients."""
    out = np.empty(residuals.shape, residuals.dtype)

    def fill(columns: slice) -> None:
        out[:, columns] = term.smooth(residuals[:, columns].copy(), levels[:, columns])

    on_threads(fill, row_blocks(len(out), COLUMNS_AT_ONCE))
    return out


def _intercept_map(others: Floats, maps: list[Floats], residuals: Floats) -> Floats:
    """Return the intercept's map, as the response less the residual and the other terms."""
    out = np.empty(residuals.shape, residuals.dtype)

    def fill(run: slice) -> None:
        np.negative(residuals[run], out=out[run])
        for x, term_map in zip(others.T, maps, strict=True):
            out[run] -= x[run, None] * term_map[run]

    on_threads(fill, row_blocks(len(out), CACHED_ROWS))
    add_to_diagonal(out, 1.0)
    return out


def solve_limit(z: Floats, smoothers: list[Floats]) -> list[Floats]:
    """Return each term's map from the response, or raise `LinAlgError` if there is none.

    The smoothers are used up either way, which halves the memory needed.
    """
    rows, size = z.shape
    z = np.asfortranarray(z, smoothers[0].dtype)
    with stage("", 0.0, 0.4):
        system, terms = _system(z, smoothers)
    with stage("", 0.4, 0.6), checking(system, system):
        invert(system)
    starts = np.cumsum([rows, *(len(term.corner) for term in terms[:-1])])
    residuals, *levels = np.split(system[:, :rows], starts)
    del terms[0]  # the intercept's map follows from the others
    maps = []
    for number in range(1, size):
        with stage("", 0.6 + 0.4 * number / size, 0.6 + 0.4 * (number + 1) / size):
            maps.append(_term_map(terms.pop(0), residuals, levels[number]))
    return [_intercept_map(z[:, 1:], maps, residuals), *maps]


def iterate_limit(z: Floats, smoothers: list[Floats]) -> tuple[list[Floats], bool]:
    """Return each term's map from the response, by iteration, and whether that converged.

    Every unit response is backfitted. This serves when a narrow bandwidth splits the map into
    islands, so that the direct solution does not exist.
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
