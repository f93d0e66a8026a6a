"""Tell what kind of figure a response is, and which column it may be counted out of."""

import re

import numpy as np

from engine.base.arrays import Floats
from engine.core.spec import Spec
from engine.data.dataset import Dataset

CONTINUOUS, COUNT, BINARY = "continuous", "count", "binary"
AT_RISK = re.compile(
    r"(?<![a-z])(pop|pddk|pend|jiwa|totpop)(?![a-z])|populat|populasi|penduduk|inhabit"
    r"|expect|expos|at.?risk|births|kelahiran",
    re.IGNORECASE,
)
NO_TOTAL = re.compile(r"dens|padat|pct|percent|persen|share|rate|laju|rasio|ratio|%", re.IGNORECASE)
HIGHEST_USUAL = 1e6  # whole numbers beyond this are money or output more often than cases
IN_STEP, IN_STEP_BY_NAME = 0.8, 0.2  # correlations of the logarithms


def response_kind(values: Floats) -> str:
    """Say whether values are all 0 or 1, all whole and not negative, or anything else."""
    values = values[np.isfinite(values)]
    if values.size == 0 or values.min() < 0 or (values != values.round()).any():
        return CONTINUOUS
    if np.median(values) > HIGHEST_USUAL:
        return CONTINUOUS
    return COUNT if values.max() > 1 else BINARY


def kind_of_response(data: Dataset, spec: Spec) -> str:
    """Return the kind of response that the analyst stated, or else the likeliest one."""
    if spec.response_kind != "auto":
        return spec.response_kind
    return response_kind(data.numbers(spec.responses).to_numpy())


def likely_exposure(data: Dataset, response: str) -> str | None:
    """Return the column that looks most like the population at risk, if any does.

    It is positive, no smaller than the count as a rule, and rises with it.
    """
    frame = data.numbers(data.variables)
    frame = frame[np.isfinite(frame[response])]
    counts, found = np.log(frame[response] + 0.5), {}
    for name in frame.columns.drop(response):
        sizes = frame[name]
        if not (sizes > 0).all() or not np.isfinite(sizes).all() or NO_TOTAL.search(name):
            continue
        if sizes.nunique() < 2 or counts.nunique() < 2 or sizes.sum() < frame[response].sum() / 2:
            continue
        is_named, in_step = bool(AT_RISK.search(name)), counts.corr(np.log(sizes))
        if in_step > (IN_STEP_BY_NAME if is_named else IN_STEP):
            found[name] = (is_named, in_step)
    return max(found, key=found.__getitem__, default=None)
