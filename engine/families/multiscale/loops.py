"""The compiled loops of backfitting, which smooth one term for many responses at once."""

import numpy as np
from numba import njit

from engine.base.arrays import Floats, Integers, Ranks
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT
from engine.spatial.compiled.running_sums import LANES, Sums, reach, weigh_strip
from engine.spatial.compiled.solver import RANK_TOLERANCE
from engine.spatial.compiled.vectors import WIDTH, compiled, load, store
from engine.spatial.kernels import weigh_row


@compiled
def scan_term(
    distances: Floats,
    order: Ranks,
    products: Floats,
    focal: Floats,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
    by_cv: bool,
    sums: Sums,
    workspace: Floats,
    totals: Floats,
) -> None:
    """Add some places' squared errors to `totals`, by strips and bandwidths, and last their tr S.

    `products` hold w, wx² and wxr for each response r; `focal` holds 0, x and r, times sqrt(w).
    """
    scales, gains = workspace[0], workspace[1]
    for i in range(len(focal)):
        sorted_distances, neighbours, x = distances[i], order[i], focal[i, 1]
        for start in range(0, len(bandwidths), LANES):
            lanes = reach(sorted_distances, bandwidths, start, adaptive, kernel, sums)
            for entry in range(0, products.shape[1], WIDTH):
                weigh_strip(sorted_distances, neighbours, products, entry, lanes, kernel, sums)
                for lane in range(0 if entry else lanes):
                    mass, squares = sums.weighted[lane, 0], sums.weighted[lane, 1]
                    is_usable = squares > RANK_TOLERANCE * (squares + mass) + 1e-300
                    gains[lane] = x / (squares if is_usable else np.nan)
                    scales[lane], leverage = 1.0, x * gains[lane]
                    totals[-1, start + lane, 0] += leverage
                    if by_cv:
                        scales[lane] = 1 / (1 - leverage if leverage < LEVERAGE_LIMIT else np.nan)
                observed = load(focal, i * focal.shape[1] + entry)
                at = entry * len(bandwidths) + start * WIDTH
                for lane in range(lanes):
                    error = scales[lane] * (
                        observed - gains[lane] * load(sums.weighted, WIDTH * lane)
                    )
                    store(totals, at, load(totals, at) + error * error)
                    at += WIDTH


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"contract", "reassoc"})
def weighted_sums(
    distances: Floats,
    band: Integers,
    radii: Floats,
    kernel: int,
    responses: Integers,
    values: Floats,
    first: int,
    last: int,
    out: Floats,
) -> None:
    """Write to `out` the kernel-weighted sums of `values` around places `first` to `last`.

    Only the rows in a place's `band` count. Responses that follow each other with one radius
    share their weights.
    """
    buffer = np.empty(len(distances))
    for i in range(first, last):
        low, high, radius = band[i, 0], band[i, 1], -1.0
        weights = buffer[: high - low]
        for response in responses:
            if radii[response, i] != radius:
                radius = radii[response, i]
                weigh_row(distances[i][low:high], radius, kernel, weights)
            total, row = 0.0, values[response][low:high]
            for j in range(len(row)):
                total += weights[j] * row[j]
            out[response, i] = total


@compiled
def find_band(distances: Floats, radii: Floats, band: Integers) -> None:
    """Find for each place the first row within its radius, and the one after the last."""
    for i in range(len(distances)):
        low, high = 0, len(distances)
        while low < high and distances[i, low] > radii[i]:
            low += 1
        while low < high and distances[i, high - 1] > radii[i]:
            high -= 1
        band[i, 0], band[i, 1] = low, high
