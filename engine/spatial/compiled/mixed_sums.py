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
    rest: Floats,
    back: Floats,
) -> None:
    """Fit the places from row `first` on. The last axis of `rest` and `back` is the bandwidth.

    `columns` are the local z and then those that are smoothed by S: the global ones and the
    response. `rest` gets (I - S) times each and then the leverage; `back`, if it has rows,
    gains S' times the global ones' rest.
    `products` hold the weight, zz', and z times each smoothed column.
    """
    smoothed, gap = rest.shape[1] - 1, rest.shape[2]
    size = columns.shape[1] - smoothed
    moments = 1 + size * (size + 1) // 2
    focal_row = moments + smoothed * size
    focal, ends = focal_row * LANES, system[-2]
    for i in range(len(distances)):
        away, near, own = distances[i], order[i], columns[first + i]
        for start in range(0, len(bandwidths), LANES):
            lanes = reach(away, bandwidths, start, adaptive, kernel, sums)
            fill_system(away, near, products, own[:size], focal_row, lanes, kernel, sums, system)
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
                        total = own[size + column] - total
                    store(rest, at + column * gap, total)
                for term in range(size - 1, -1, -1):  # the focal z becomes (Z'WZ)^-1 z
                    row = (1 + term * (term + 1) // 2) * LANES
                    here = term * LANES + lane
                    solved = load_wide(system, focal + here) * load_wide(system, row + here)
                    store(system, focal + here, solved)
                    for here in range(lane, term * LANES, LANES):
                        less = solved * load_wide(system, row + here)
                        store(system, focal + here, load_wide(system, focal + here) - less)
                for rank in range(sums.ends[min(lanes, lane + WIDE)] if len(back) else 0):
                    j, distance = np.uint64(near[rank]), away[rank]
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
                    to = near[rank] * (smoothed - 1) * gap + start + lane
                    for here in range(0, (smoothed - 1) * gap, gap):
                        more = hat * load_wide(rest, at + here)
                        store(back, to + here, load_wide(back, to + here) + more)
