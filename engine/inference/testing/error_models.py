"""The covariance of a regression's errors, chosen by restricted likelihood (REML).

A candidate is held as its whitening transform, the product of four steps. They remove in turn a
province effect, a spatial autoregression, a panel's district effects and trends, and a smooth
Matérn field, such as a missing predictor leaves. All four take time linear in the rows.
Rows of unequal precision, as counts are, are first multiplied by the roots of their weights.
"""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.base.arrays import Floats
from engine.base.work import advance
from engine.core.provinces import Provinces
from engine.spatial.distance import Places
from engine.spatial.matern import covering_knots, matern_covariance

RHOS = (0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
# Each of the `_RATIOS` is a variance component over the idiosyncratic variance.
DISTRICT_RATIOS = (0.0, 0.2, 0.5, 1.2, 3.0, 8.0, 20.0, 60.0, 200.0)
PROVINCE_RATIOS = (0.0, 0.1, 0.4, 1.5, 6.0, 30.0)
RANGES = (0.1, 0.2, 0.4)  # as shares of the map's width
FIELD_RATIOS = np.array([0.0, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0])
MOST_KNOTS = 200


def smooth_fields(points: Floats, ranges: list[float]) -> list[Floats]:
    """Return for each range the scaled eigenvectors of a centred Matérn 3/2 field, largest first.

    They are orthogonal, and times independent normal numbers they give the field (by Nyström's
    approximation, which is exact while there are no more places than `MOST_KNOTS`).
    """
    knots, fields = covering_knots(points, MOST_KNOTS), []
    for length in ranges:
        among, across = (matern_covariance(at, knots, length or 1.0) for at in (knots, points))
        values, vectors = np.linalg.eigh(among)
        kept = values > 1e-9 * values[-1]
        features = across @ (vectors[:, kept] / np.sqrt(values[kept]))
        fields.append(_orthogonal(features - features.mean(axis=0)))
    return fields


def _orthogonal(features: Floats) -> Floats:
    """Return the principal components of `features`, largest first, without the negligible."""
    values, vectors = np.linalg.eigh(features.T @ features)
    return features @ vectors[:, values > 1e-9 * len(features)][:, ::-1]


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """One error covariance. Its methods take and return arrays of shape (n_rows, n_columns)."""

    root_weights: Floats  # square roots of the rows' weights, shape (n_rows, 1)
    provinces: sparse.csr_array  # an indicator column for each province, of unit length
    province_scales: Floats
    autoregression: sparse.csc_array  # I - ρW
    district_effects: sparse.csr_array  # each district's indicator, then its trend; unit length
    district_scales: Floats
    patterns: Floats  # the smooth field's eigenvectors, of unit length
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
        values = _scaled(self.root_weights * values, self.provinces, self.province_scales)
        values = _scaled(self.autoregression @ values, self.district_effects, self.district_scales)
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
    """The candidate error covariances for one map. `weights` link neighbours within a period."""

    def __init__(
        self,
        places: Places,
        weights: sparse.csr_array,
        row_weights: Floats | None = None,
        provinces: Provinces | None = None,
    ) -> None:
        self.weights, rows = weights, np.arange(len(places))
        self.root_weights = np.sqrt(np.ones(len(rows)) if row_weights is None else row_weights)[
            :, None
        ]
        self.district = places.district_numbers
        levels = sparse.csr_array((np.ones(len(rows)), (rows, self.district)))
        times = np.zeros(len(rows)) if places.times is None else places.times
        centred_times = times - levels @ (times @ levels / levels.sum(axis=0))
        centred_times = centred_times[:, None] / (centred_times.std() or 1.0)
        self.district_effects, self.district_sizes = _unit_columns(
            sparse.hstack([levels, levels * centred_times], "csr")
        )
        self.district_ratios = DISTRICT_RATIOS if centred_times.any() else DISTRICT_RATIOS[:1]
        province = provinces.numbers if provinces else 0 * rows
        members = sparse.csr_array((self.root_weights[:, 0], (rows, province)))
        self.provinces, self.province_sizes = _unit_columns(members)
        self.province_sizes /= np.mean(self.root_weights**2)
        self.province_ratios = PROVINCE_RATIOS if provinces else PROVINCE_RATIOS[:1]
        identity = sparse.eye_array(len(places))
        self.autoregressions = [sparse.csc_array(identity - rho * weights) for rho in RHOS]
        self.log_determinants = [
            np.log(np.abs(splu(matrix).U.diagonal())).sum() for matrix in self.autoregressions
        ]
        fields = smooth_fields(places.cartesian, [share * places.extent() for share in RANGES])
        if centred_times.any():  # neighbours may share their trend as well as their level
            fields += [_orthogonal(np.hstack([field, field * centred_times])) for field in fields]
        if row_weights is not None:  # a missing predictor shifts every row alike, however precise
            fields = [_orthogonal(self.root_weights * field) for field in fields]
        self.variances = [np.sum(field**2, axis=0) for field in fields]
        self.patterns = [f / np.sqrt(v) for f, v in zip(fields, self.variances, strict=True)]

    def choose(self, x: Floats, y: Floats) -> ErrorModel:
        """Return the likeliest candidate, given a design `x` of full rank."""
        columns = self.root_weights * np.column_stack([x, y / np.linalg.norm(y)])

        @cache
        def best(province: float, level: float, trend: float) -> tuple[float, ErrorModel]:
            advance()
            ratios = np.repeat([level, trend], len(self.district_sizes) // 2)
            shrunk = (1 + province * self.province_sizes) ** -0.5
            return self._best_in_space(columns, shrunk, (1 + ratios * self.district_sizes) ** -0.5)

        province = level = trend = 0.0
        for _ in range(2):  # each in turn: a grid over all would be many times the work
            level = max(self.district_ratios, key=lambda ratio: best(province, ratio, trend)[0])
            trend = max(self.district_ratios, key=lambda ratio: best(province, level, ratio)[0])
            province = max(self.province_ratios, key=lambda ratio: best(ratio, level, trend)[0])
        return best(province, level, trend)[1]

    def _best_in_space(
        self, columns: Floats, province_scales: Floats, district_scales: Floats
    ) -> tuple[float, ErrorModel]:
        """Maximise the likelihood of Harville (1974) over ρ and the fields, all from one pass."""
        (rows, size), rhos, candidates = columns.shape, np.array(RHOS)[:, None, None], []
        mixes = np.concatenate([np.eye(size) + 0 * rhos, -rhos * np.eye(size)], axis=1)
        columns = _scaled(columns, self.provinces, province_scales)
        first_steps = self.root_weights, self.provinces, province_scales
        shrinkage = np.log(province_scales).sum() + np.log(district_scales).sum()
        both = _scaled(
            np.hstack([columns, self.weights @ columns]), self.district_effects, district_scales
        )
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
            steps = (
                self.autoregressions[rho],
                self.district_effects,
                district_scales,
                patterns,
                kept[ratio] ** 0.5,
            )
            candidates.append((likelihood.max(), ErrorModel(*first_steps, *steps)))
        return max(candidates, key=lambda pair: pair[0])
