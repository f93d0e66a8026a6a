"""Score a regression in space and time, weighing each district once instead of each row.

A row's weight is a spatial one times a temporal one. So each period's products are summed over
the districts at one spatial bandwidth, and those sums then serve every temporal bandwidth.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.spatial.bandwidth.scan import Regression, local_sums, score_weightings
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.compiled.running_sums import aligned, in_strips, system_for, tally_periods
from engine.spatial.compiled.vectors import WIDE
from engine.spatial.distance import KEPT_PAIRS, Distances, Places
from engine.spatial.kernels import SpaceTimeKernel, weigh

MOST_CELLS = 4  # districts times periods, for each row; a table with more is mostly gaps
KEPT_SUMS = 30_000_000

Pair = tuple[float, float]  # a spatial bandwidth and a temporal one


class SpaceTimeScan:
    """Scores pairs of bandwidths, and keeps what a later pair may need again."""

    def __init__(self, regression: Regression, places: Places, kernel: str, adaptive: bool) -> None:
        assert places.times is not None and places.districts is not None
        self.regression, self.kernel, self.adaptive = regression, kernel, adaptive
        times, period = np.unique(places.times, return_inverse=True)
        district, sites = places.district_numbers, len(places.sites)
        self.width = -(-sites // WIDE) * WIDE
        self.cells = period * self.width + district
        self.by_district = (
            places.has_fixed_sites
            and sites * len(times) <= MOST_CELLS * len(places)
            and len(np.unique(self.cells)) == len(places)
        )
        self._totals: dict[Pair, Floats] = {}
        self._sums: dict[float, Floats] = {}
        if self.by_district:
            size, self.lags = regression.solver.size, np.abs(times[:, None] - times)
            table = np.zeros((sites, entries := 1 + size * (size + 3) // 2, len(times)))
            table[district, :, period] = regression.products[:, :entries]
            self.products, self.entries = in_strips(table.reshape(sites, -1)), entries
            self.focal = np.zeros((size + 1, len(times), self.width))
            self.focal[:, period, district] = regression.focal.T
            places = places.take(places.sites)
        self.distances = Distances(places, keep=KEPT_PAIRS // (8 if self.by_district else 1))

    def score(self, pairs: list[Pair]) -> Scores:
        """Return the scores at pairs of a spatial and a temporal bandwidth."""
        if not self.by_district:
            kernels = [SpaceTimeKernel(self.kernel, self.adaptive, *pair) for pair in pairs]
            return score_weightings(self.regression, self.distances, kernels)
        wanted: dict[float, list[float]] = {}
        for spatial, temporal in sorted({*pairs} - {*self._totals}):
            wanted.setdefault(spatial, []).append(temporal)
        bandwidths, most = list(wanted), max(1, KEPT_SUMS // self.products.size)
        for start in range(0, len(bandwidths), most):
            batch = bandwidths[start : start + most]
            if len({*self._sums, *batch}) > most:
                self._sums = {
                    bandwidth: sums for bandwidth, sums in self._sums.items() if bandwidth in batch
                }
            self._weigh([bandwidth for bandwidth in batch if bandwidth not in self._sums])
            self._tally([(spatial, temporal) for spatial in batch for temporal in wanted[spatial]])
        return Scores.of(np.array([self._totals[pair] for pair in pairs]).T, self.regression.rows)

    def _weigh(self, bandwidths: list[float]) -> None:
        """Cache the sums at some spatial bandwidths, shape (n_products, n_periods, n_districts)."""
        if not bandwidths:
            return
        kernels = self.kernel, self.adaptive, np.array(bandwidths, dtype=float)
        weighted = local_sums(self.products, self.distances, *kernels)
        rows = self.entries * len(self.lags)
        sums = np.zeros((len(bandwidths), rows, self.width))
        sums[..., : len(weighted)] = weighted[..., :rows].transpose(1, 2, 0)
        self._sums |= zip(
            bandwidths, sums.reshape(len(sums), self.entries, -1, self.width), strict=True
        )

    def _tally(self, pairs: list[Pair]) -> None:
        """Cache the RSS, tr S and leave-one-out RSS at pairs whose spatial sums are cached."""
        system, totals = system_for(len(self.focal) - 1, WIDE), aligned(3, self.focal[0].size)
        weights = {
            temporal: weigh(self.lags, np.full(len(self.lags), float(temporal)), self.kernel)
            for temporal in {temporal for _, temporal in pairs}
        }
        for pair in pairs:
            advance()
            totals.fill(0.0)
            tally_periods(self._sums[pair[0]], weights[pair[1]], self.focal, system, totals)
            self._totals[pair] = totals.take(self.cells, axis=1).sum(axis=1)
