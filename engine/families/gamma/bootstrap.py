"""Parametric bootstraps for the gamma family.

A full search takes seconds, too long to repeat for every draw. So the test of "does it vary?"
replaces each local fit by one scoring step from the simpler model, for the data and the draws
alike, and repeats the choice among a grid of kernels on that footing.
"""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import parallel_map
from engine.estimation.space_time import COARSE, time_grid
from engine.families.gamma.estimate import GammaEstimate
from engine.families.gamma.likelihood import Likelihood
from engine.families.gamma.local import LocalLikelihood
from engine.inference.testing.bootstrap import Bootstrap
from engine.spatial.bandwidth.search import first_grid
from engine.spatial.kernels import SpaceTimeKernel

DRAWS = 199
REFITTED_DRAWS = 99  # when each draw needs a fit at every district
MOST_ROWS = 1000


def local_likelihood(estimate: GammaEstimate) -> LocalLikelihood:
    """Return what is needed to fit the same rows with another kernel."""
    return LocalLikelihood(
        estimate.design, estimate.likelihood, estimate.start, estimate.hold_shape
    )


def _redraw(null: GammaEstimate, seed: int, number: int) -> LocalLikelihood:
    """Draw responses from a model, and fit the global model to them."""
    known = null.likelihood
    likelihood = Likelihood(known.x, known.draw(null.thetas, np.random.default_rng([seed, number])))
    start = likelihood.adopt(null.start, known)
    start, _ = likelihood.fit(start, np.ones(len(known.x)))
    return LocalLikelihood(null.design, likelihood, start, null.hold_shape)


def _information(null: GammaEstimate) -> Floats:
    """Return each row's expected information on the coefficients: λτ² / (m - δ)² per increment."""
    likelihood, means = null.likelihood, null.likelihood.means(null.thetas)
    shapes, size = likelihood.shapes(null.thetas), likelihood.responses
    room = np.diff(means, axis=1, prepend=0.0) - shapes[:, 2:]
    slopes = (np.eye(size) - np.eye(size, k=-1)) * means[:, None, :] / room[:, :, None]
    slopes = (slopes[..., None] * likelihood.z[:, None, None, :]).reshape(len(means), size, -1)
    return (shapes[:, 0] * shapes[:, 1] ** 2)[:, None, None] * (slopes.transpose(0, 2, 1) @ slopes)


def _rival_kernels(null: GammaEstimate, kernel: SpaceTimeKernel) -> list[SpaceTimeKernel]:
    places = null.design.places
    spatial, temporal = [kernel.bandwidth], [kernel.time_bandwidth]
    if kernel.bandwidth is not None and null.bandwidth is None:
        spatial = first_grid(places, kernel.name, kernel.adaptive, COARSE).tolist()
    if kernel.time_bandwidth is not None:
        temporal = time_grid(places, 4).tolist()
    return [replace(kernel, bandwidth=s, time_bandwidth=t) for s in spatial for t in temporal]


def variation_bootstrap(null: GammaEstimate, kernel: SpaceTimeKernel, seed: int) -> Bootstrap:
    """Test a model against one that also varies as `kernel` allows."""
    local, rows = local_likelihood(null), np.arange(len(null.design))
    slopes, information = local.likelihood.slopes, _information(null)

    def scores_of(number: int) -> Floats:
        again = _redraw(null, seed, number)
        thetas = again.start if null.kernel is None else again.fit(null.kernel)[0]  # type: ignore[arg-type]
        return again.likelihood.row_by_row(thetas, rows)[1][:, :slopes]

    draws = DRAWS if null.kernel is None else REFITTED_DRAWS
    observed = local.likelihood.row_by_row(null.thetas, rows)[1][:, :slopes]
    drawn = parallel_map(scores_of, range(draws))
    scores = np.stack([observed, *drawn], axis=2)  # rows, terms, draws

    def statistics(rival: SpaceTimeKernel) -> Floats:
        weights = local.weights(rival, rows)
        weights[rows, rows] = 0.0
        if np.isnan(local.likelihood.scaling.inverse(weights)).any():
            return np.full(draws + 1, -np.inf)
        inverse = np.linalg.pinv(np.tensordot(weights, information, 1), hermitian=True)
        steps = inverse @ np.tensordot(weights, scores, 1)
        # The gain in held-out deviance, to second order.
        return np.sum(steps * (2 * scores - information @ steps), axis=(0, 1))

    best = np.max(parallel_map(statistics, _rival_kernels(null, kernel)), axis=0)
    if isinstance(null.kernel, SpaceTimeKernel):
        # A step under the simpler model's own kernel gains too, and that is not variation in time.
        steady = statistics(null.kernel)
        best -= np.where(np.isfinite(steady), steady, 0.0)
    return Bootstrap.of_gains(best)


def rule_bootstrap(null: GammaEstimate, estimate: GammaEstimate, seed: int) -> Bootstrap:
    """Return the largest Wald statistics of draws from the global model, at the held bandwidths."""

    def largest(number: int) -> Floats:
        again = replace(_redraw(null, seed, number), hold_shape=estimate.hold_shape)
        thetas, converged, variances = again.fit(estimate.kernel)  # type: ignore[arg-type]
        errors = np.abs(again.likelihood.coefficients(thetas) - null.coefficients)[converged]
        return np.max(errors / np.sqrt(variances[converged]), axis=0, initial=0.0)

    return Bootstrap.of_extremes(np.array(parallel_map(largest, range(REFITTED_DRAWS))))
