"""The compiled loop that takes a mixed model's local fits through many bandwidths at once."""

import numpy as np

from engine.base.arrays import Floats, Ranks
from engine.spatial.compiled.running_sums import LANES, Sums, fill_system, reach
from engine.spatial.compiled.solver import eliminate
from engine.spatial.compiled.vectors import WIDE, compiled, exceeds, load_wide, store
from engine.spatial.kernels import TRICUBE


@compiled
def scan_mixed(
    distances: Floats,
    order: Ranks,
    products: Floats,
    columns: Floats,
    first: int,
    bandwidths: Floats,
    adaptive: bool,
    kernel: int,
    sums: Sums,
    system: Floats,
    residualised: Floats,
    transposed: Floats,
) -> None:
    """Fit the places from row `first` on, at every bandwidth.

    With S the local hat matrix, `columns` are the local predictors z and then the columns that S
    smooths: the global predictors and the response. `residualised` gets (I - S) times each of
    those, and then the leverage. `transposed`, if it has rows, gains S'(I - S) times the global
    predictors. The last axis of both is the bandwidth. `products` hold the weight, zz', and z times
    each smoothed column.
    """
    smoothed, gap = residualised.shape[1] - 1, residualised.shape[2]
    size = columns.shape[1] - smoothed
    moments = 1 + size * (size + 1) // 2
    focal_row = moments + smoothed * size
    focal, ends = focal_row * LANES, system[-2]
    for i in range(len(distances)):
        sorted_distances, neighbours, focal_values = distances[i], order[i], columns[first + i]
        for start in range(0, len(bandwidths), LANES):
            lanes = reach(sorted_distances, bandwidths, start, adaptive, kernel, sums)
            fill_system(
                sorted_distances,
                neighbours,
                products,
                focal_values[:size],
                focal_row,
                lanes,
                kernel,
                sums,
                system,
            )
            eliminate(system, size, smoothed + 1, lanes)
            for lane in range(lanes):
                ends[lane] = sums.ends[np.uint64(1 + lane)]
            for lane in range(0, lanes, WIDE):
                at, units = i * (smoothed + 1) * gap + start + lane, load_wide(sums.units, lane)
                for column in range(smoothed + 1):  # the last is the focal z itself
                    total, row = 0.0 * load_wide(ends, lane), (moments + column * size) * LANES
                    for here in range(lane, size * LANES, LANES):
                        total = total + load_wide(system, focal + here) * load_wide(
                            system, row + here
                        )
                    if column < smoothed:
                        total = focal_values[size + column] - total
                    store(residualised, at + column * gap, total)
                for term in range(size - 1, -1, -1):  # the focal z becomes (Z'WZ)^-1 z
                    row = (1 + term * (term + 1) // 2) * LANES
                    here = term * LANES + lane
                    solved = load_wide(system, focal + here) * load_wide(system, row + here)
                    store(system, focal + here, solved)
                    for here in range(lane, term * LANES, LANES):
                        less = solved * load_wide(system, row + here)
                        store(system, focal + here, load_wide(system, focal + here) - less)
                for rank in range(sums.ends[min(lanes, lane + WIDE)] if len(transposed) else 0):
                    j, distance = np.uint64(neighbours[rank]), sorted_distances[rank]
                    hat = columns[j, 0] * load_wide(system, focal + lane)
                    for term in range(1, size):
                        hat = hat + columns[j, term] * load_wide(
                            system, focal + term * LANES + lane
                        )
                    if kernel == TRICUBE:
                        inside = 1.0 - distance * distance * distance * units
                        hat = hat * inside * inside * inside
                    else:
                        inside = 1.0 - distance * distance * units
                        hat = hat * inside * inside
                    hat = hat * exceeds(load_wide(ends, lane), float(rank))
                    to = neighbours[rank] * (smoothed - 1) * gap + start + lane
                    for here in range(0, (smoothed - 1) * gap, gap):
                        more = hat * load_wide(residualised, at + here)
                        store(transposed, to + here, load_wide(transposed, to + here) + more)
