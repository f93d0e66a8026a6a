"""Parametric bootstraps from the global model, which repeat the bandwidth search."""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import parallel_map
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.fitting import fit_with_dispersion
from engine.families.counts.local import ROUGH, Likelihood
from engine.inference.testing.bootstrap import Bootstrap
from engine.spatial.bandwidth.search import first_grid
from engine.spatial.kernels import Kernel

MOST_ROWS = 1000
DRAWS = 199


def _simulate_null(
    null: CountEstimate, observed: Likelihood, seed: int, number: int
) -> tuple[Likelihood, Floats]:
    """Return a draw's likelihood at its own global dispersion, and its global coefficients.

    Draw 0 is the data.
    """
    design, y = null.design, null.design.y.copy()
    if number:
        order, random = design.order_by_place(), np.random.default_rng([seed, number])
        y[order] = null.distribution.draw(null.eta[order], design.sizes[order], random)
    likelihood = replace(observed, design=replace(design, y=y))
    likelihood, solutions = fit_with_dispersion(likelihood, None, null.start, tolerance=1e-2)
    return likelihood, solutions.coefficients[0]


def _kernel_and_grid(estimate: CountEstimate) -> tuple[Kernel, Floats]:
    """Return the kernel, and the coarse grid that the data and every draw choose from."""
    kernel = estimate.kernel
    assert kernel is not None
    if not estimate.bandwidth_curves:
        return kernel, np.array([kernel.bandwidth], float)
    return kernel, first_grid(estimate.design.places, kernel.name, kernel.adaptive, ROUGH)


def gain_bootstrap(null: CountEstimate, estimate: CountEstimate, seed: int) -> Bootstrap:
    """Return the bootstrap of the local model's gain in AICc over the global model."""
    (kernel, grid), observed = _kernel_and_grid(estimate), null.likelihood

    def gain(number: int) -> float:
        likelihood, start = _simulate_null(null, observed, seed, number)
        global_aicc = likelihood.aicc(likelihood.deviance(likelihood.eta(start)), len(start))
        return float(global_aicc - likelihood.scan(kernel, grid, start).scores.min())

    return Bootstrap.of_gains(np.array(parallel_map(gain, range(1 + DRAWS))))


def rule_bootstrap(null: CountEstimate, estimate: CountEstimate, seed: int) -> Bootstrap:
    """Return each draw's largest Wald statistics, at its own bandwidth and at the fitted one."""
    (kernel, grid), observed = _kernel_and_grid(estimate), null.likelihood

    def largest(number: int) -> Floats:
        """Return one draw's largest |t| of each term, shape (2 bandwidths, n_terms)."""
        likelihood, start = _simulate_null(null, observed, seed, number)
        largest_t = np.full((2, len(start)), np.nan)
        searched = grid[likelihood.scan(kernel, grid, start).scores.argmin()]
        for row, bandwidth in enumerate(
            [] if np.isnan(start).any() else [searched, kernel.bandwidth]
        ):
            solved = likelihood.solve(replace(kernel, bandwidth=bandwidth), start)
            local = likelihood.local_fit(solved)
            t = np.abs(local.coefficients - null.coefficients) / np.sqrt(local.variance)
            largest_t[row] = np.nan_to_num(t).max(axis=0)
        return largest_t

    extremes = np.array(parallel_map(largest, range(1, 1 + DRAWS)))
    extremes = extremes[~np.isnan(extremes[:, 0, 0])]
    return Bootstrap.of_extremes(extremes[:, 0], extremes[:, 1])
