"""Correct the sandwich standard error of a coefficient that rests on a few districts.

A sandwich takes each district's variance from its own residual. The coefficient of a dummy for one
district fits that residual away, and its standard error all but vanishes. Such a coefficient is
called thin here, and takes its variance from the residuals of all districts.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution

# A normal predictor rests on about a third of the districts, so the limit is a quarter of them.
LIMIT_SHARE, LOWEST_LIMIT, HIGHEST_LIMIT = 0.25, 5.0, 10.0


def is_thin(shares: Floats) -> Flags:
    """Say which coefficients have too small an effective number of districts.

    `shares` holds what each district would add to each variance if all errors were alike, shape
    (n_districts, n_terms). The effective number is Satterthwaite's, (Σ share)² / Σ share².
    """
    shares = shares / shares.sum(axis=0)
    limit = np.clip(LIMIT_SHARE * len(shares), LOWEST_LIMIT, HIGHEST_LIMIT)
    return np.asarray(1 / np.sum(shares**2, axis=0) < limit)


def floor_covariance(sandwich: Floats, pooled: Floats, thin: Flags) -> Floats:
    """Return `sandwich`, raised until no contrast of `thin` terms has less than `pooled` variance.

    Either may be a stack of covariance matrices. The other terms' variances stay as they are.
    """
    block: tuple[Any, ...] = (..., *np.ix_(thin, thin))
    # Scaled to unit variances, so that the result does not depend on the predictors' units.
    errors = np.sqrt(pooled[block].diagonal(axis1=-2, axis2=-1))
    scales = np.maximum(errors[..., :, None] * errors[..., None, :], np.finfo(float).tiny)
    values, vectors = np.linalg.eigh(np.nan_to_num((pooled - sandwich)[block] / scales))
    raised = sandwich.copy()
    raised[block] += scales * (vectors * np.maximum(values, 0.0)[..., None, :] @ vectors.mT)
    return raised


def thin_notices(predictors: Sequence[str], thin: Flags) -> list[str]:
    """Return a caution that names the predictors resting on few districts, if there are any."""
    names = list(compress(predictors, thin))
    caution = Caution(
        "The effect of {names:names} rests on so few districts that their own residuals cannot "
        "give its standard error. It uses those of all districts, and is too small if these few "
        "scatter more than the rest.",
        "The effects of {names:names} rest on so few districts that their own residuals cannot "
        "give the standard errors. These use those of all districts, and are too small if these "
        "few scatter more than the rest.",
        names=names,
        count=len(names),
    )
    return [caution] if names else []
