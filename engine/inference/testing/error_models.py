"""How a regression's errors hang together, chosen by restricted likelihood (REML).

A candidate is its whitener, the product of four steps. They take out in turn a province's level,
what neighbours share (a spatial autoregression), a panel district's own level and trend, and a
smooth Matérn field, as a missing predictor leaves. All four take time linear in the rows.
Rows of unequal precision, as counts are, are first multiplied by the roots of their weights.
"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.core.provinces import Provinces
from engine.spatial.distance import Places

RHOS = (0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
LASTING_RATIOS = (0.0, 0.2, 0.5, 1.2, 3.0, 8.0, 20.0, 60.0, 200.0)  # to the passing variance
PROVINCE_RATIOS = (0.0, 0.1, 0.4, 1.5, 6.0, 30.0)
RANGES = (0.1, 0.2, 0.4)  # as shares of the map's width
FIELD_RATIOS = np.array([0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0])
LANDMARKS = 200


def _landmarks(points: Floats) -> Floats:
    """Return points that cover the map, each the farthest from those before."""
    points = np.unique(points, axis=0)
    gaps, chosen = np.linalg.norm(points - points.mean(axis=0), axis=1), []
    for number in range(min(LANDMARKS, len(points))):
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps if number else np.inf, np.linalg.norm(points - chosen[-1], axis=1))
    return np.array(chosen)


def smooth_fields(points: Floats, ranges: list[float]) -> list[Floats]:
    """Return for each range the patterns of a centred Matérn 3/2 field, the strongest first.

    They are orthogonal, and times independent normal numbers they give the field (by Nyström's
    approximation, which is exact while there are no more places than `LANDMARKS`).
    """
    landmarks, fields = _landmarks(points), []
    across, among = cdist(points, landmarks), cdist(landmarks, landmarks)

    def matern(distances: Floats, length: float) -> Floats:
        scaled = np.sqrt(3) * distances / (length or 1.0)
        return (1 + scaled) * np.exp(-scaled)

    for length in ranges:
        values, vectors = np.linalg.eigh(matern(among, length))
        kept = values > 1e-9 * values[-1]
        features = matern(across, length) @ (vectors[:, kept] / np.sqrt(values[kept]))
        fields.append(_orthogonal(features - features.mean(axis=0)))
    return fields


def _orthogonal(features: Floats) -> Floats:
    values, vectors = np.linalg.eigh(features.T @ features)
    return features @ vectors[:, values > 1e-9 * len(features)][:, ::-1]


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """One covariance. Its methods take and give matrices with one row for each row of data."""

    roots: Floats  # one column
    provinces: sparse.csr_array  # each one's level, at unit length
    province_scales: Floats
    autoregression: sparse.csc_array  # I - ρW
    lasting: sparse.csr_array  # each district's level, then each one's trend, at unit length
    lasting_scales: Floats
    patterns: Floats  # with columns of unit length
    pattern_scales: Floats
    _: KW_ONLY
    # Further steps, each with its orthonormal directions and their scales.
    random_effects: tuple[tuple[Floats, Floats], ...] = ()

    @property
    def absorbed_df(self) -> int:
        """The degrees of freedom that whitening itself takes."""
        return 0

    def whiten(self, values: Floats) -> Floats:
        """Turn errors with this covariance into independent ones."""
        values = _scaled(self.roots * values, self.provinces, self.province_scales)
        values = _scaled(self.autoregression @ values, self.lasting, self.lasting_scales)
        values = _scaled(values, self.patterns, self.pattern_scales)
        for directions, scales in self.random_effects:
            values = _scaled(values, directions, scales)
        return values

    def with_random_effect(self, columns: Floats) -> Self:
        """Return this covariance plus ZZ', for columns Z whose weights are independent errors."""
        whitened = self.whiten(columns)
        variances, vectors = np.linalg.eigh(whitened.T @ whitened)
        kept = variances > 1e-6
        directions = whitened @ (vectors[:, kept] / np.sqrt(variances[kept]))
        step = directions, (1 + variances[kept]) ** -0.5
        return replace(self, random_effects=(*self.random_effects, step))


def _scaled(values: Floats, directions: Floats | sparse.csr_array, scales: Floats) -> Floats:
    """Stretch `values` along some orthonormal directions, and no others."""
    return values + directions @ ((scales - 1)[:, None] * (directions.T @ values))


def _unit_columns(columns: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Return the columns at unit length, and their sums of squares."""
    sizes = columns.power(2).sum(axis=0)
    return sparse.csr_array(columns / np.sqrt(np.maximum(sizes, 1e-300))), sizes


class ErrorModels:
    """The candidates for one map. `weights` are the neighbours', within each period."""

    def __init__(
        self,
        places: Places,
        weights: sparse.csr_array,
        row_weights: Floats | None = None,
        provinces: Provinces | None = None,
    ) -> None:
        self.weights, rows = weights, np.arange(len(places))
        self.roots = np.sqrt(np.ones(len(rows)) if row_weights is None else row_weights)[:, None]
        numbers = rows if places.districts is None else places.districts
        self.district = np.unique(numbers, return_inverse=True)[1]
        levels = sparse.csr_array((np.ones(len(rows)), (rows, self.district)))
        times = np.zeros(len(rows)) if places.times is None else places.times
        lags = times - levels @ (times @ levels / levels.sum(axis=0))
        lags = lags[:, None] / (lags.std() or 1.0)
        self.lasting, self.sizes = _unit_columns(sparse.hstack([levels, levels * lags], "csr"))
        self.lasting_ratios = LASTING_RATIOS if lags.any() else LASTING_RATIOS[:1]
        province = provinces.numbers if provinces else 0 * rows
        members = sparse.csr_array((self.roots[:, 0], (rows, province)))
        self.provinces, self.province_sizes = _unit_columns(members)
        self.province_sizes /= np.mean(self.roots**2)
        self.province_ratios = PROVINCE_RATIOS if provinces else PROVINCE_RATIOS[:1]
        identity = sparse.eye_array(len(places))
        self.autoregressions = [sparse.csc_array(identity - rho * weights) for rho in RHOS]
        self.log_determinants = [
            np.log(np.abs(splu(matrix).U.diagonal())).sum() for matrix in self.autoregressions
        ]
        fields = smooth_fields(places.cartesian, [share * places.extent() for share in RANGES])
        if lags.any():  # neighbours may share their trend as well as their level
            fields += [_orthogonal(np.hstack([field, field * lags])) for field in fields]
        if row_weights is not None:  # a missing predictor shifts every row alike, however precise
            fields = [_orthogonal(self.roots * field) for field in fields]
        self.variances = [np.sum(field**2, axis=0) for field in fields]
        self.patterns = [f / np.sqrt(v) for f, v in zip(fields, self.variances, strict=True)]

    def choose(self, x: Floats, y: Floats) -> ErrorModel:
        """Return the likeliest candidate, given a design `x` of full rank."""
        columns = self.roots * np.column_stack([x, y / np.linalg.norm(y)])

        @cache
        def best(province: float, level: float, trend: float) -> tuple[float, ErrorModel]:
            advance()
            ratios = np.repeat([level, trend], len(self.sizes) // 2)
            shrunk = (1 + province * self.province_sizes) ** -0.5
            return self._best_in_space(columns, shrunk, (1 + ratios * self.sizes) ** -0.5)

        province = level = trend = 0.0
        for _ in range(2):  # each in turn: a grid over all would be many times the work
            level = max(self.lasting_ratios, key=lambda ratio: best(province, ratio, trend)[0])
            trend = max(self.lasting_ratios, key=lambda ratio: best(province, level, ratio)[0])
            province = max(self.province_ratios, key=lambda ratio: best(ratio, level, trend)[0])
        return best(province, level, trend)[1]

    def _best_in_space(
        self, columns: Floats, province_scales: Floats, scales: Floats
    ) -> tuple[float, ErrorModel]:
        """Maximise the likelihood of Harville (1974) over ρ and the fields, all from one pass."""
        (rows, size), rhos, found = columns.shape, np.array(RHOS)[:, None, None], []
        mixes = np.concatenate([np.eye(size) + 0 * rhos, -rhos * np.eye(size)], axis=1)
        columns = _scaled(columns, self.provinces, province_scales)
        first_steps = self.roots, self.provinces, province_scales
        shrinkage = np.log(province_scales).sum() + np.log(scales).sum()
        both = _scaled(np.hstack([columns, self.weights @ columns]), self.lasting, scales)
        grams = mixes.mT @ (both.T @ both) @ mixes
        for patterns, variances in zip(self.patterns, self.variances, strict=True):
            parts = (patterns.T @ both @ mixes)[:, None]
            kept = 1 / (1 + FIELD_RATIOS[:, None] * variances)
            whitened = grams[:, None] - (parts.mT * (1 - kept)[:, None]) @ parts
            pivots = np.linalg.cholesky(whitened + 1e-13 * np.eye(size)).diagonal(0, 2, 3)
            likelihood = np.add.outer(self.log_determinants, np.log(kept).sum(axis=1) / 2)
            likelihood += shrinkage - np.log(pivots[..., :-1]).sum(axis=2)
            likelihood -= (rows - size + 1) * np.log(pivots[..., -1])
            rho, ratio = divmod(int(likelihood.argmax()), len(FIELD_RATIOS))
            steps = self.autoregressions[rho], self.lasting, scales, patterns, kept[ratio] ** 0.5
            found.append((likelihood.max(), ErrorModel(*first_steps, *steps)))
        return max(found, key=lambda pair: pair[0])
