"""Order distances from near to far. With numpy's sorts, this was half of a search."""

import numpy as np
from numba import int32, njit, uint32, uint64

from engine.base.arrays import Floats, Ranks

BITS = 9  # of each of the two digits of a rounded distance
DIGITS = 1 << BITS
FEW_ROWS = 100  # numpy is quicker below this
MOST_MOVES = 20  # for each row, past which the distances are too bunched for rounding to order them


@njit(nogil=True, cache=True, error_model="numpy")
def _radix_sort(distances: Floats, scales: Floats, ranked: Floats, order: Ranks) -> bool:
    """Sort by the two digits of each rounded distance, then repair what rounding left tied."""
    rows = distances.shape[1]
    keys, halfway = np.empty(rows, np.uint32), np.empty(rows, np.uint32)
    low, high = np.empty(DIGITS, np.uint32), np.empty(DIGITS, np.uint32)
    for i in range(len(distances)):
        given, scale, away, near = distances[i], scales[i], ranked[i], order[i]
        for digit in range(DIGITS):
            low[digit] = high[digit] = 0
        for row in range(rows):
            keys[row] = int32(given[row] * scale)
        for key in keys:
            low[uint32(key & (DIGITS - 1))] += 1
            high[uint32(key >> BITS)] += 1
        lower = higher = 0
        for digit in range(DIGITS):
            low[digit], lower = lower, lower + low[digit]
            high[digit], higher = higher, higher + high[digit]
        for row in range(rows):
            digit = uint32(keys[row] & (DIGITS - 1))
            halfway[low[digit]] = row
            low[digit] += 1
        for number in halfway:
            digit = uint32(keys[number] >> BITS)
            away[high[digit]], near[high[digit]] = given[number], number
            high[digit] += 1
        moves = 0
        for rank in range(1, rows):
            if away[uint64(rank - 1)] > away[rank]:
                place, distance, neighbour = rank, away[rank], near[rank]
                while place and away[place - 1] > distance:
                    away[place], near[place] = away[place - 1], near[place - 1]
                    place -= 1
                away[place], near[place], moves = distance, neighbour, moves + rank - place
                if moves > MOST_MOVES * rows:
                    return False
    return True


def rank_rows(distances: Floats) -> tuple[Floats, Ranks]:
    """Return each row of distances sorted, and where each came from."""
    ranked, order = np.empty_like(distances), np.empty(distances.shape, dtype=np.int32)
    scales = (DIGITS**2 - 1) / np.maximum(distances.max(axis=1), 1e-290)
    if distances.shape[1] < FEW_ROWS or not _radix_sort(distances, scales, ranked, order):
        order[:] = np.argsort(distances, axis=1)
        ranked = np.take_along_axis(distances, order, axis=1)
    return ranked, order


@njit(nogil=True, cache=True, error_model="numpy")
def _select(distances: Floats, rank: int, out: Floats) -> None:
    """Replace each row's largest distance in `out` by that of one rank, narrowing a histogram."""
    kept, counts = np.empty(distances.shape[1]), np.empty(DIGITS, np.uint32)
    bins = np.empty(len(kept), np.uint32)
    for i in range(len(distances)):
        values, left, low, high = distances[i], rank, 0.0, out[i]
        while low < high:
            scale, origin, chosen, size = (DIGITS - 1) / (high - low), low, 0, 0
            for digit in range(DIGITS):
                counts[digit] = 0
            for j in range(len(values)):
                bins[j] = int32((values[j] - origin) * scale)
            for j in range(len(values)):
                counts[bins[j]] += 1
            while counts[chosen] <= left:
                left, chosen = left - counts[chosen], chosen + 1
            low, high = np.inf, 0.0
            for j in range(len(values)):
                if bins[j] == chosen:
                    kept[size] = value = values[j]
                    size += 1
                    low, high = min(low, value), max(high, value)
            values = kept[:size]
        out[i] = high


def kth_smallest(distances: Floats, k: int) -> Floats:
    """Return the k-th smallest of each row of distances."""
    radii = distances.max(axis=1)
    _select(distances, k - 1, radii)
    return radii
