"""LASSO and group LASSO, with the penalty chosen by K-fold cross-validation.

They minimise RSS / 2n + penalty × sum of sqrt(group size) × |b_g| over standardised columns, as
glmnet and gglasso do (Rahman and others 2025, equations 2 and 8).
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.base.arrays import Floats, Integers
from engine.base.labels import table_of
from engine.base.memory import remembering
from engine.base.messages import InputError, Message
from engine.base.work import advance
from engine.core.design import Design
from engine.core.spec import Spec
from engine.selection.descent import descend
from engine.selection.result import Selection

PENALTIES = 50
TOLERANCE = 1e-7  # of a standardised coefficient's last step
Groups = tuple[tuple[int, ...], ...] | None


def assign_folds(design: Design, folds: int, seed: int) -> Integers:
    """Return a random fold number for each row, which does not depend on the rows' order."""
    order = np.lexsort((*design.places.xy.T, design.y.reshape(len(design), -1)[:, 0]))
    fold = np.empty(len(design), dtype=np.intp)
    fold[np.random.default_rng(seed).permutation(order)] = np.arange(len(design)) % folds
    return fold


def _standardised(x: Floats) -> tuple[Floats, Floats]:
    scale = x.std(axis=0)
    scale[scale <= 1e-13 * np.abs(x).max(axis=0)] = np.inf  # constant within a fold
    return (x - x.mean(axis=0)) / scale, scale


def _members(x: Floats, groups: Groups) -> Sequence[Sequence[int]]:
    """Return the columns of each group. Without groups, each column is its own."""
    return groups or [(column,) for column in range(x.shape[1])]


def solve_path(
    x: Floats, y: Floats, penalties: Floats, groups: Groups, tolerance: float = TOLERANCE
) -> Floats:
    """Return the intercept and coefficients at falling penalties, in the units of `x` and `y`."""
    z, scale = _standardised(x)
    size = y.std() or 1.0
    path = descend(z, (y - y.mean()) / size, penalties / size, _members(x, groups), tolerance)
    slopes = path * size / scale
    return np.column_stack([y.mean() - slopes @ x.mean(axis=0), slopes])


def largest_penalty(x: Floats, y: Floats, groups: Groups) -> float:
    """Return the smallest penalty at which every coefficient is zero."""
    scores = _standardised(x)[0].T @ (y - y.mean()) / len(y)
    return max(float(np.sqrt(np.mean(scores[list(group)] ** 2))) for group in _members(x, groups))


def cross_validate(
    x: Floats,
    y: Floats,
    penalties: Floats,
    groups: Groups,
    fold: Integers,
    tolerance: float = TOLERANCE,
) -> tuple[Floats, Floats]:
    """Return the mean squared error at each penalty and its standard error, as glmnet does."""
    errors, sizes = [], np.bincount(fold)
    for number in range(len(sizes)):
        advance(number / (len(sizes) + 1))
        held_out = fold == number
        path = solve_path(x[~held_out], y[~held_out], penalties, groups, tolerance)
        errors.append(
            np.mean((y[held_out, None] - path[:, 0] - x[held_out] @ path[:, 1:].T) ** 2, axis=0)
        )
    mean = np.average(errors, axis=0, weights=sizes)
    variance = np.average((errors - mean) ** 2, axis=0, weights=sizes)
    return mean, np.sqrt(variance / (len(sizes) - 1))


def apply_rule(errors: Floats, standard_errors: Floats, rule: str) -> int:
    """Return the position of the lowest error, or of the first within one standard error of it."""
    lowest = int(errors.argmin())
    return (
        lowest
        if rule == "min"
        else int(np.argmax(errors <= errors[lowest] + standard_errors[lowest]))
    )


def _evaluate(x: Floats, y: Floats, groups: Groups, fold: Integers) -> tuple[Floats, ...]:
    """Return the penalties, their cross-validated errors and standard errors, and the slopes."""
    ratio = 0.01 if x.shape[1] >= len(y) else 0.001
    penalties = largest_penalty(x, y, groups) * (1 + 1e-9) * np.geomspace(1, ratio, PENALTIES)
    errors, standard_errors = cross_validate(x, y, penalties, groups, fold)
    return penalties, errors, standard_errors, solve_path(x, y, penalties, groups)[:, 1:]


@remembering(200)
def _remembered(x: bytes, y: bytes, groups: Groups, fold: bytes) -> tuple[Floats, ...]:
    """Return a cached `_evaluate`, which a comparison of kernels repeats in every fold."""
    response = np.frombuffer(y)
    columns = np.frombuffer(x).reshape(len(response), -1)
    return _evaluate(columns, response, groups, np.frombuffer(fold, dtype=np.intp))


def select_penalised(design: Design, spec: Spec) -> Selection:
    """Return the set of predictors at each penalty, with its cross-validated error."""
    if spec.folds > len(design):
        raise InputError(
            "{n} rows cannot make {k} folds. Use fewer `folds`.", n=len(design), k=spec.folds
        )
    x, names, groups = design.x[:, 1:], np.array(design.predictors), None
    if spec.selection == "group_lasso":
        labels = np.array([spec.group_of(name) for name in design.predictors])
        groups = tuple(tuple(np.flatnonzero(labels == g).tolist()) for g in dict.fromkeys(labels))
    fold = assign_folds(design, spec.folds, spec.seed)
    if x.size < 20_000:
        results = _remembered(x.tobytes(), design.y.tobytes(), groups, fold.tobytes())
    else:
        results = _evaluate(x, design.y, groups, fold)
    penalties, errors, standard_errors, slopes = results
    sets = tuple(tuple(names[row != 0].tolist()) for row in slopes)
    best = apply_rule(errors, standard_errors, spec.penalty_rule)
    columns = {
        Message("Penalty"): penalties,
        Message("Error"): errors,
        Message("Standard error"): standard_errors,
    }
    return Selection(
        sets=sets,
        scores=errors,
        best=best,
        chosen=best,
        table=table_of(columns | {Message("Predictors"): [len(kept) for kept in sets]}),
        path=pd.DataFrame(slopes * x.std(axis=0) / design.y.std(), columns=design.predictors),
    )
