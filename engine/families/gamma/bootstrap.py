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
    observed = null.likelihood
    likelihood = Likelihood(
        observed.x, observed.draw(null.thetas, np.random.default_rng([seed, number]))
    )
    start = likelihood.convert_parameters(null.start, observed)
    start, _ = likelihood.fit(start, np.ones(len(observed.x)))
    return LocalLikelihood(null.design, likelihood, start, null.hold_shape)


def _information(null: GammaEstimate) -> Floats:
    """Return each row's expected information on the coefficients: λτ² / (m - δ)² per increment."""
    likelihood, means = null.likelihood, null.likelihood.means(null.thetas)
    shapes, size = likelihood.shapes(null.thetas), likelihood.responses
    mean_above_shift = np.diff(means, axis=1, prepend=0.0) - shapes[:, 2:]
    gradients = (
        (np.eye(size) - np.eye(size, k=-1)) * means[:, None, :] / mean_above_shift[:, :, None]
    )
    gradients = (gradients[..., None] * likelihood.z[:, None, None, :]).reshape(
        len(means), size, -1
    )
    return (shapes[:, 0] * shapes[:, 1] ** 2)[:, None, None] * (
        gradients.transpose(0, 2, 1) @ gradients
    )


def _candidate_kernels(null: GammaEstimate, kernel: SpaceTimeKernel) -> list[SpaceTimeKernel]:
    """Return the coarse grid of kernels that the data and every draw choose from."""
    places = null.design.places
    spatial, temporal = [kernel.bandwidth], [kernel.time_bandwidth]
    if kernel.bandwidth is not None and null.bandwidth is None:
        spatial = first_grid(places, kernel.name, kernel.adaptive, COARSE).tolist()
    if kernel.time_bandwidth is not None:
        temporal = time_grid(places, 4).tolist()
    return [replace(kernel, bandwidth=s, time_bandwidth=t) for s in spatial for t in temporal]


def variation_bootstrap(null: GammaEstimate, kernel: SpaceTimeKernel, seed: int) -> Bootstrap:
    """Return the bootstrap test of `null` against a model that also varies as `kernel` allows."""
    local, rows = local_likelihood(null), np.arange(len(null.design))
    n_coefficients, information = local.likelihood.n_coefficients, _information(null)

    def scores_of(number: int) -> Floats:
        redrawn = _redraw(null, seed, number)
        thetas = redrawn.start if null.kernel is None else redrawn.fit(null.kernel)[0]  # type: ignore[arg-type]
        return redrawn.likelihood.row_by_row(thetas, rows)[1][:, :n_coefficients]

    draws = DRAWS if null.kernel is None else REFITTED_DRAWS
    observed = local.likelihood.row_by_row(null.thetas, rows)[1][:, :n_coefficients]
    drawn = parallel_map(scores_of, range(draws))
    scores = np.stack([observed, *drawn], axis=2)  # shape (n_rows, n_coefficients, 1 + n_draws)

    def statistics(rival: SpaceTimeKernel) -> Floats:
        """Return the gain from one scoring step under a kernel, for the data and each draw."""
        weights = local.weights(rival, rows)
        weights[rows, rows] = 0.0
        if np.isnan(local.likelihood.scaling.inverse(weights)).any():
            return np.full(draws + 1, -np.inf)
        inverse = np.linalg.pinv(np.tensordot(weights, information, 1), hermitian=True)
        steps = inverse @ np.tensordot(weights, scores, 1)
        # The gain in held-out deviance, to second order.
        return np.sum(steps * (2 * scores - information @ steps), axis=(0, 1))

    best = np.max(parallel_map(statistics, _candidate_kernels(null, kernel)), axis=0)
    if isinstance(null.kernel, SpaceTimeKernel):
        # A step under the simpler model's own kernel gains too, and that is not variation in time.
        null_gains = statistics(null.kernel)
        best -= np.where(np.isfinite(null_gains), null_gains, 0.0)
    return Bootstrap.of_gains(best)


def rule_bootstrap(null: GammaEstimate, estimate: GammaEstimate, seed: int) -> Bootstrap:
    """Return the largest Wald statistics of draws from the global model, at the held bandwidths."""

    def largest(number: int) -> Floats:
        redrawn = replace(_redraw(null, seed, number), hold_shape=estimate.hold_shape)
        thetas, converged, variances = redrawn.fit(estimate.kernel)  # type: ignore[arg-type]
        errors = np.abs(redrawn.likelihood.coefficients(thetas) - null.coefficients)[converged]
        return np.max(errors / np.sqrt(variances[converged]), axis=0, initial=0.0)

    return Bootstrap.of_extremes(np.array(parallel_map(largest, range(REFITTED_DRAWS))))
