"""A parametric bootstrap from the global model, which repeats the bandwidth search."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels
from engine.base.messages import Message
from engine.base.work import parallel_map
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.fitting import settle
from engine.families.counts.local import ROUGH
from engine.inference.testing.bootstrap import WHOLE_MODEL, Bootstrap, exceedance
from engine.spatial.bandwidth.search import first_grid

MOST_ROWS = 1000
DRAWS = 199


def count_bootstrap(null: CountEstimate, estimate: CountEstimate, seed: int) -> Bootstrap:
    """Test the gain in AICc, and calibrate the local Wald statistics.

    The data and each draw choose from one coarse grid of bandwidths, each at its own global
    dispersion.
    """
    design, kernel, known = null.design, estimate.kernel, null.likelihood
    assert kernel is not None
    grid = np.array([kernel.bandwidth], float)
    if estimate.curves:
        grid = first_grid(design.places, kernel.name, kernel.adaptive, ROUGH)
    # Dealt out by place, so that the order of the rows changes nothing.
    order, size = np.lexsort((design.y, *design.places.xy.T)), len(design.terms)

    def statistics(number: int) -> Floats:
        y, random = design.y.copy(), np.random.default_rng([seed, number])
        if number:
            y[order] = null.distribution.draw(null.eta[order], design.sizes[order], random)
        likelihood, plain = settle(replace(known, design=replace(design, y=y)), None, null.start)
        start, found = plain.coefficients[0], np.full(1 + 2 * size, np.nan)
        if np.isnan(start).any():
            return found
        scores = likelihood.scan(kernel, grid, start).scores
        found[0] = likelihood.aicc(likelihood.deviance(likelihood.eta(start)), size) - scores.min()
        for part, bandwidth in enumerate([grid[scores.argmin()], kernel.bandwidth]):
            solved = likelihood.solve(replace(kernel, bandwidth=bandwidth), start)
            local = likelihood.local_fit(solved)
            t = np.abs(local.coefficients - null.coefficients) / np.sqrt(local.variance)
            found[1 + part * size :][:size] = np.nan_to_num(t).max(axis=0)
        return found

    observed, *rest = parallel_map(statistics, range(1 + DRAWS))
    drawn = np.array(rest)[~np.isnan(rest)[:, 0]]
    p = exceedance(observed[:1], drawn[:, :1])
    table = pd.DataFrame(
        {"statistic": observed[:1], "p": p}, labels([WHOLE_MODEL], Message("Term"))
    )
    return Bootstrap(table, len(drawn), tuple(np.hsplit(drawn[:, 1:], 2)))
