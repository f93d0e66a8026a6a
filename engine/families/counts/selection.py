"""Choose the predictors of a count or yes/no model."""

import numpy as np

from engine.core.design import Design
from engine.core.family import SubsetScorer
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_extent, given_kernel
from engine.families.counts.design import CountDesign, least_squares_design
from engine.families.counts.distribution import Distribution
from engine.families.counts.fitting import fit_with_dispersion
from engine.families.counts.local import ROUGH, Likelihood
from engine.spatial.bandwidth.search import first_grid
from engine.spatial.compiled.solver import Solver


def link_scale_design(name: str, design: CountDesign) -> Design:
    """Return the rows on the scale of the link, with half a case added, for the LASSO."""
    distribution = Distribution(name)
    return least_squares_design(
        design, distribution.link((design.y + 0.5) / (design.sizes + distribution.is_binomial))
    )


def subset_scorer(name: str, design: CountDesign, spec: Spec) -> SubsetScorer:
    """Return a function that scores a set of predictors for stepwise selection.

    It gives the AICc or AIC, the deviance, and the best bandwidth on a coarse grid.
    """
    distances, kernel, grid = Likelihood.of(design, Distribution(name)).distances, None, np.empty(0)
    if spec.stepwise_model == "gwr" and spec.variant != "global":
        check_extent(design)
        kernel = given_kernel(design, spec, 0 if spec.criterion else spec.bandwidth)
        grid = np.array([kernel.bandwidth], float)
        if spec.criterion:
            grid = first_grid(design.places, spec.kernel, spec.adaptive, ROUGH)

    def judge(names: list[str]) -> tuple[float, float, float]:
        rows = design.using(names)
        likelihood = Likelihood(rows, Distribution(name), Solver(rows.x), distances)
        likelihood, solutions = fit_with_dispersion(
            likelihood, None, None, adjusted=kernel is not None
        )
        if np.isnan(start := solutions.coefficients[0]).any():
            return np.inf, np.nan, np.nan
        deviance, trace, bandwidth = likelihood.deviance(likelihood.eta(start)), len(start), np.nan
        if kernel is not None:
            scan = likelihood.scan(kernel, grid, start)
            best = scan.scores.argmin()
            deviance, trace, bandwidth = scan.deviances[best], scan.traces[best], grid[best]
        score = float(likelihood.aicc(deviance, trace))
        if np.isnan(score):
            return np.inf, np.nan, np.nan
        aic = float(likelihood.aic(deviance, trace))
        return aic if spec.stepwise_criterion == "aic" else score, float(deviance), bandwidth

    return judge
