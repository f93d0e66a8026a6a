"""The limit of backfitting at held bandwidths, as a linear map of the response.

With each term's B, G and V as in `terms`, its partial residual is G(e + Vt), where e is the
residual and the levels t satisfy V'G(e + Vt) = t. The terms' parts G(e + Vt) - e add up to y - e,
which makes one linear system for e and every t. That takes one inverse per term, where replaying
the backfitting takes a matrix product per term and sweep.
"""

from functools import partial

import numpy as np

from engine.arrays import Floats, Integers
from engine.models.multiscale.banded import checking, invert, runs
from engine.models.multiscale.terms import BLOCK_ROWS, Term, add_to_diagonal, make_term
from engine.spatial.distance import Places
from engine.work import advance, on_threads, stage

TERMS_AT_ONCE = 6  # each holds a second n x n matrix meanwhile
COLUMNS_AT_ONCE = 384
MOST_SWEEPS = 3000


def _along_the_map(places: Places) -> Integers:
    """Return the places in order along their longest axis, which puts neighbours in a band."""
    points = places.cartesian - places.cartesian.mean(axis=0)
    return np.argsort(points @ np.linalg.eigh(points.T @ points)[1][:, -1], kind="stable")


def _system(z: Floats, smoothers: list[Floats], order: Integers) -> tuple[Floats, list[Term]]:
    """Return the matrix of the equations for e and every t, and the terms."""
    rows, size = z.shape
    room = np.zeros((rows + size * len(runs(rows, BLOCK_ROWS)),) * 2, z.dtype)
    terms: list[Term] = []
    for some in runs(size, TERMS_AT_ONCE):
        with stage("", some.start / size, some.stop / size):
            terms += on_threads(
                lambda number: make_term(z[:, number], smoothers[number], order), range(size)[some]
            )
        for number in range(size)[some]:
            room[:rows, :rows] += smoothers[number]
            smoothers[number] = np.empty(0)
    add_to_diagonal(room[:rows, :rows], 1.0)
    end = rows
    for term in terms:
        own = slice(end, end := end + len(term.corner))
        room[:rows, own], room[own, :rows], room[own, own] = term.down, term.across, term.corner
    return room[:end, :end], terms


class _Responses:
    """The limit for the unit responses of some data rows, which are `columns` of every map."""

    def __init__(self, inverse: Floats, ends: Integers, order: Integers, columns: slice) -> None:
        self.order, self.columns, units = order, columns, np.argsort(order)[columns]
        self.residuals, *self.levels = np.split(np.ascontiguousarray(inverse[:, units]), ends[:-1])
        self.left_over = -self.residuals
        self.left_over[units, np.arange(len(units))] += 1

    def write(self, number: int, term: Term, out: Floats) -> None:
        """Fill these columns of one term's map, and take its part from what is left over."""
        own = term.smooth(self.residuals, self.levels[number])
        out[self.order, self.columns] = own
        own *= term.x[:, None]
        self.left_over -= own


def _term_map(number: int, term: Term, parts: list[_Responses]) -> Floats:
    out = np.empty((len(term.x), len(term.x)), term.x.dtype)
    on_threads(lambda part: part.write(number, term, out), parts)
    return out


def solve_limit(z: Floats, smoothers: list[Floats], places: Places) -> list[Floats]:
    """Return each term's map from the response, or raise `LinAlgError` if there is none.

    The smoothers are used up either way, which halves the memory needed.
    """
    (rows, size), order = z.shape, _along_the_map(places)
    z = np.asfortranarray(z[order], smoothers[0].dtype)
    with stage("", 0.0, 0.4):
        system, terms = _system(z, smoothers, order)
    with stage("", 0.4, 0.6):
        with checking(system, system):
            invert(system)
        ends = np.cumsum([rows, *(len(term.corner) for term in terms)])
        parts = on_threads(partial(_Responses, system, ends, order), runs(rows, COLUMNS_AT_ONCE))
    del system, terms[0]
    maps = []
    for number in range(1, size):
        with stage("", 0.6 + 0.4 * number / size, 0.6 + 0.4 * (number + 1) / size):
            maps.append(_term_map(number, terms.pop(0), parts))
    # The intercept's map is what the residual and the other terms leave of the response.
    intercept = np.empty((rows, rows), z.dtype)
    for part in parts:
        intercept[order, part.columns] = part.left_over
    return [intercept, *maps]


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
