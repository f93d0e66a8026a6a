"""The one significance rule: two-sided p-values, corrected for the many local tests."""

import numpy as np
from scipy.special import stdtr

from engine.base.arrays import Floats
from engine.core.estimate import Estimate

LEVEL = 0.05  # of the verdict and the test of variation, which `alpha` does not change


def p_values(t: Floats, df: float) -> Floats:
    """Return two-sided p-values from Student's t."""
    return 2 * stdtr(df, -np.abs(t))


def false_discovery(p: Floats, method: str = "bh") -> Floats:
    """Adjust a set of p-values for the false discovery rate. Blank ones stay blank."""
    from scipy.stats import false_discovery_control

    adjusted, is_present = np.full(p.shape, np.nan), ~np.isnan(p)
    adjusted[is_present] = false_discovery_control(p[is_present], method=method)
    return adjusted


def adjust(p: Floats, estimate: Estimate, correction: str) -> Floats:
    """Return the corrected p-values to compare with alpha, shape (n_rows, n_terms).

    Sources: da Silva and Fotheringham (2016); Byrne, Charlton and Fotheringham (2009);
    Benjamini and Hochberg (1995); Benjamini and Yekutieli (2001). A global term is one test,
    however many rows repeat it.
    """
    if correction == "none":
        return p
    is_global = estimate.global_flags
    distinct = np.ones(p.shape, dtype=bool)
    distinct[1:, is_global] = False
    distinct &= ~np.isnan(p)
    tests, parameters = int(distinct.sum()), estimate.parameters
    if correction == "da_silva_fotheringham":
        adjusted = p * np.maximum(1.0, estimate.term_parameters)
    elif correction == "fotheringham_byrne":
        adjusted = p * (1 + parameters - parameters / tests)
    elif correction == "bonferroni":
        adjusted = p * tests
    else:
        method = "bh" if correction == "benjamini_hochberg" else "by"
        adjusted = false_discovery(np.where(distinct, p, np.nan), method)
        adjusted[:, is_global] = adjusted[0, is_global]
    return np.minimum(adjusted, 1.0)
