"""Order distances from near to far. With numpy's sorts, this was half of a search."""

import numpy as np
from numba import int32, njit, uint32, uint64

from engine.base.arrays import Floats, Ranks

BITS = 9  # of each of the two digits of a rounded distance
DIGITS = 1 << BITS
FEW_ROWS = 100  # numpy is quicker below this
MOST_MOVES = 20  # for each row; with more, the rounded distances have too many ties to repair


@njit(nogil=True, cache=True, error_model="numpy")
def _radix_sort(distances: Floats, scales: Floats, ranked: Floats, order: Ranks) -> bool:
    """Sort by the two digits of each rounded distance, then repair what rounding left tied."""
    rows = distances.shape[1]
    keys, halfway = np.empty(rows, np.uint32), np.empty(rows, np.uint32)
    low, high = np.empty(DIGITS, np.uint32), np.empty(DIGITS, np.uint32)
    for i in range(len(distances)):
        unsorted_row, scale, sorted_row, neighbours = distances[i], scales[i], ranked[i], order[i]
        for digit in range(DIGITS):
            low[digit] = high[digit] = 0
        for row in range(rows):
            keys[row] = int32(unsorted_row[row] * scale)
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
            sorted_row[high[digit]], neighbours[high[digit]] = unsorted_row[number], number
            high[digit] += 1
        moves = 0
        for rank in range(1, rows):
            if sorted_row[uint64(rank - 1)] > sorted_row[rank]:
                place, distance, neighbour = rank, sorted_row[rank], neighbours[rank]
                while place and sorted_row[place - 1] > distance:
                    sorted_row[place], neighbours[place] = (
                        sorted_row[place - 1],
                        neighbours[place - 1],
                    )
                    place -= 1
                sorted_row[place], neighbours[place], moves = (
                    distance,
                    neighbour,
                    moves + rank - place,
                )
                if moves > MOST_MOVES * rows:
                    return False
    return True


def rank_rows(distances: Floats) -> tuple[Floats, Ranks]:
    """Return each row of distances sorted, and the column that each distance came from."""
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
        values, remaining, low, high = distances[i], rank, 0.0, out[i]
        while low < high:
            scale, origin, chosen, size = (DIGITS - 1) / (high - low), low, 0, 0
            for digit in range(DIGITS):
                counts[digit] = 0
            for j in range(len(values)):
                bins[j] = int32((values[j] - origin) * scale)
            for j in range(len(values)):
                counts[bins[j]] += 1
            while counts[chosen] <= remaining:
                remaining, chosen = remaining - counts[chosen], chosen + 1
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
