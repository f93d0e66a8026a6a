"""Fit the gamma model at many places, and choose its bandwidths by leave-one-out deviance."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from engine.base.arrays import Flags, Floats, Integers
from engine.base.messages import InputError, Message, joined
from engine.base.work import advance, parallel_map, stage
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.bandwidth import given_kernel, require_found
from engine.estimation.space_time import SPACE, TIME, time_grid
from engine.families.gamma.likelihood import Likelihood
from engine.spatial.bandwidth.search import COSTLY, Curve, first_grid, search
from engine.spatial.distance import Distances
from engine.spatial.kernels import SpaceTimeKernel, bandwidth_unit

SEARCHED_ROWS = 400  # a larger model is scored on a sample of its rows
MAX_DENSITY_DROP = 25.0  # how far below the median a held-out row's log-density may count
CHUNK = 16


@dataclass(frozen=True, eq=False)
class LocalLikelihood:
    """A likelihood with its places, and the global fit that every local one starts from."""

    design: Design
    likelihood: Likelihood
    start: Floats
    hold_shape: bool

    def weights(self, kernel: SpaceTimeKernel | None, rows: Integers) -> Floats:
        """Return the kernel weights around some rows, shape (len(rows), n_rows)."""
        if kernel is None:
            return np.ones((len(rows), len(self.design)))
        places = self.design.places
        return kernel.weights(Distances(places, places.take(rows)), slice(0, len(rows)))

    def fit(self, kernel: SpaceTimeKernel | None) -> tuple[Floats, Flags, Floats]:
        """Return each row's parameters, whether they converged, and the coefficients' variances."""
        places, keys = self.design.places, [np.zeros(len(self.design))]
        if kernel is not None and kernel.bandwidth is not None:
            keys += list(places.xy.T)
        if kernel is not None and kernel.time_bandwidth is not None and places.times is not None:
            keys.append(places.times)
        _, distinct, member = np.unique(keys, axis=1, return_index=True, return_inverse=True)

        def fit_rows(rows: Integers) -> Floats:
            results = []
            for weights in self.weights(kernel, rows):
                advance()
                theta, converged = self.likelihood.fit(self.start, weights, self.hold_shape)
                variances = self.likelihood.variances(theta, weights, self.hold_shape)
                results.append([*theta, converged and np.all(variances > 0), *variances])
            return np.array(results)

        results = np.concatenate(parallel_map(fit_rows, _chunks(distinct)))[member.ravel()]
        size = len(self.start)
        return results[:, :size], results[:, size] > 0, results[:, size + 1 :]

    def held_out_deviance(
        self,
        kernel: SpaceTimeKernel | None,
        period: float | None = None,
        whole_districts: bool = False,
    ) -> float:
        """Return -2 times the log-density of rows under fits that leave each, or its district, out.

        With `period`, only that period's rows take part, and the shape stays global, since one
        period has too few rows to estimate it.
        """
        design, likelihood = self.design, self.likelihood
        in_period = np.full(len(design), True)
        if period is not None:
            in_period &= design.places.times == period
        rows = np.lexsort((likelihood.y[:, 0], *design.places.xy.T))
        rows = rows[in_period[rows]]
        sample = rows[np.linspace(0, len(rows) - 1, min(len(rows), SEARCHED_ROWS)).astype(int)]
        hold_shape = self.hold_shape or period is not None
        floor = (
            np.median(likelihood.rows(self.start, in_period.astype(float))[0][in_period])
            - MAX_DENSITY_DROP
        )

        units = design.places.districts if whole_districts else np.arange(len(design))
        assert units is not None

        def score(focal: Integers) -> float:
            weights = self.weights(kernel, focal) * in_period
            weights[units[focal, None] == units] = 0.0
            # A neighbourhood needs a few more rows than terms for its likelihood to have a peak.
            effective_rows = weights.sum(axis=1) ** 2 / np.maximum(
                np.sum(weights**2, axis=1), 1e-300
            )
            if (
                effective_rows.min() < len(design.terms) + 1
                or np.isnan(likelihood.scaling.inverse(weights)).any()
            ):
                return np.inf
            thetas = []
            for row_weights in weights:
                advance()
                thetas.append(likelihood.fit(self.start, row_weights, hold_shape)[0])
            return float(
                -2 * np.fmax(likelihood.row_by_row(np.array(thetas), focal)[0], floor).sum()
            )

        return sum(parallel_map(score, _chunks(sample))) * len(rows) / len(sample)


def _chunks(rows: Integers) -> list[Integers]:
    return [rows[start : start + CHUNK] for start in range(0, len(rows), CHUNK)]


def _curve(
    local: LocalLikelihood, kernel: SpaceTimeKernel, field: str, period: float | None = None
) -> Curve:
    """Search the kernel's `field`, a spatial or temporal bandwidth, by held-out deviance."""
    places = local.design.places
    if field == "bandwidth":
        grid = first_grid(places, kernel.name, kernel.adaptive, COSTLY)
        unit = bandwidth_unit(kernel.adaptive, places)
    else:
        grid, unit = time_grid(places, 6), "periods"
    deviance = partial(local.held_out_deviance, period=period)

    def score(values: Floats) -> Floats:
        scores = np.full(len(values), np.inf)
        for position, value in enumerate(values.tolist()):
            with stage("", position / len(values), (position + 1) / len(values)):
                scores[position] = deviance(replace(kernel, **{field: value}))
        return scores

    return search(score, grid, COSTLY, criterion="deviance", rows=len(places), unit=unit)


def choose_in_space(local: LocalLikelihood, spec: Spec) -> tuple[SpaceTimeKernel, dict[str, Curve]]:
    """Return the spatial kernel, with a bandwidth for each period, and its search curves.

    This is the first stage of Yasin and others.
    """
    design, curves = local.design, dict[str, Curve]()
    kernel, periods = SpaceTimeKernel(spec.kernel, spec.adaptive, None, None), design.periods

    def checked(bandwidth: object) -> float:
        return given_kernel(design, spec, bandwidth).bandwidth

    if isinstance(spec.bandwidth, tuple):
        given, names = dict(spec.bandwidth), [str(name) for name in periods.values()]
        if set(given) != set(names):
            raise InputError(
                "`bandwidth` must give one number for each period ({names:names}), or a single "
                "number for all.",
                names=names,
            )
        pairs = tuple((time, checked(given[str(name)])) for time, name in periods.items())
        kernel = replace(kernel, bandwidth=pairs)
    elif spec.criterion is None:
        kernel = replace(kernel, bandwidth=checked(spec.bandwidth))
    elif len(periods) < 2:
        with stage(Message("Searching for the spatial bandwidth"), 0.0, 1.0):
            curves[SPACE] = curve = _curve(local, kernel, "bandwidth")
        require_found(design, curve)
        kernel = replace(kernel, bandwidth=checked(curve.best))
    else:
        chosen = []
        for number, (time, name) in enumerate(periods.items()):
            share = 1 / len(periods)
            with stage(
                Message("Searching for each period's bandwidth"),
                number * share,
                (number + 1) * share,
            ):
                curve = _curve(local, kernel, "bandwidth", time)
            # A period with too few rows to be scored by itself gets the widest bandwidth.
            chosen.append((time, checked(curve.best if curve.found else curve.bandwidths[-1])))
            curves |= {joined(", ", [SPACE, name]): curve} if curve.found else {}
        kernel = replace(kernel, bandwidth=tuple(chosen))
    return kernel, curves


def choose_in_time(
    local: LocalLikelihood, spec: Spec, kernel: SpaceTimeKernel
) -> tuple[SpaceTimeKernel, dict[str, Curve]]:
    """Return the kernel with a temporal bandwidth added, and the curve of any search for it."""
    if spec.time_bandwidth is not None:
        return replace(kernel, time_bandwidth=spec.time_bandwidth), {}
    with stage(Message("Searching for the temporal bandwidth"), 0.0, 1.0):
        curve = _curve(local, kernel, "time_bandwidth")
    require_found(local.design, curve)
    return replace(kernel, time_bandwidth=curve.best), {TIME: curve}
