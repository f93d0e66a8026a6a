"""The significance rule that allows for clustered errors and for the many local tests.

It has two stages. A predictor must first pass a test as a whole, of a constant effect or of
variation, which keeps one with no effect off the map. Each coefficient is then set against its
scatter in draws from the global model without that term, and the false discovery rate is held
over the districts (Benjamini and Hochberg 1995).
"""

import numpy as np

from engine.base.arrays import Floats
from engine.inference.testing.sign_flips import SignFlips
from engine.inference.testing.significance import p_values
from engine.spatial.distance import Places
from engine.spatial.smoother import Smoother

MOST_ROWS = 5000
FEWER_DRAWS_FROM, FEWER_DRAWS = 1000, 199  # rows, and the draws of a map that large


def spatial_p_values(flips: SignFlips, p_varies: Floats, smoother: Smoother, at: Places) -> Floats:
    """Return adjusted p-values, places by terms, given each predictor's p-value of variation."""
    from scipy.stats import false_discovery_control

    design, x, error_model = flips.design, flips.x, flips.error_model(flips.x)
    signs = flips.signs[:, 1 : None if len(design) < FEWER_DRAWS_FROM else 1 + FEWER_DRAWS]
    full, errors, as_a_whole = flips.draws(x, error_model), [], np.zeros(len(design.terms))
    for term in range(len(design.terms)):
        null = flips.draws(np.delete(x, term - 1, axis=1), error_model) if term else full
        if term:
            as_a_whole[term] = np.fmin(null.p_added(x[:, [term - 1]]), p_varies[term - 1])
        # Without its term the residuals hold its effect too, so they are scaled back.
        scale = np.linalg.norm(full.errors) / np.linalg.norm(null.errors)
        errors.append(error_model.colour(scale * null.errors * signs))

    def t_values(operator: Floats) -> Floats:
        variances = [np.mean((operator[:, j] @ e) ** 2, axis=1) for j, e in enumerate(errors)]
        return operator @ design.y / np.sqrt(np.column_stack(variances))

    t = np.concatenate([t_values(operator) for _, operator in smoother.operators(at)])
    p = p_values(t, max(1, len(design.places.sites) - len(design.terms)))
    reached = ~np.isnan(p).any(axis=1)
    p[reached] = false_discovery_control(p[reached])
    return np.maximum(p, as_a_whole)
