"""A parametric bootstrap from the global model, which repeats the bandwidth search.

A searched bandwidth makes chance patterns look real, so tests that hold it fixed can reject too
often. Here every draw gets its own search. All draws share each bandwidth's hat matrix, which
turns a thousand searches into a few matrix products.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels
from engine.base.messages import InputError, Message, sentences
from engine.base.work import parallel_map, stage
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares, estimate_ols, smoother_of
from engine.estimation.space_time import coarse_kernels
from engine.spatial.bandwidth.scores import LEVERAGE_LIMIT, Scores
from engine.spatial.bandwidth.search import SearchPlan, first_grid
from engine.spatial.kernels import Kernel, Weighting
from engine.spatial.smoother import Smoother

Refit = Callable[[Design, Spec], LeastSquares]

WHOLE_MODEL = Message("Whole model")
MOST_ROWS = 5000
MOST_REFITTED = 2000  # rows times terms, for a family in which every draw is a new fit
GRID = SearchPlan(every_up_to=200, grid=32, dips=0, zoom=0)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """How unusual the data would be if no coefficient varied."""

    table: pd.DataFrame  # statistic and p, for the whole model and then each local term
    draws: int
    # The largest |t| over the map for an effect of zero: draws by terms. The first follows each
    # draw's own bandwidth, and the second holds the fitted one.
    extremes: tuple[Floats, ...] = ()

    def adjust(self, t: Floats) -> Floats:
        """Return the chance that an effect of zero gives so large a |t| anywhere on the map."""
        p = np.zeros(t.shape)
        for extremes in self.extremes:
            for term, values in enumerate(np.sort(extremes.T)):
                larger = len(values) - np.searchsorted(values, np.abs(t[:, term]))
                p[:, term] = np.maximum(p[:, term], (1 + larger) / (1 + len(values)))
        return np.where(np.isnan(t), np.nan, p)


def exceedance(observed: Floats, draws: Floats) -> Floats:
    """Return the bootstrap p-value of each column."""
    p = (1 + np.sum(draws >= observed, axis=0)) / (1 + len(draws))
    return np.where(np.isnan(observed), np.nan, p)


def _is_refitted(estimate: LeastSquares) -> bool:
    return bool(estimate.term_bandwidths and estimate.curves)


def bootstrap_limit(estimate: LeastSquares) -> str | None:
    """Say why a model is too large for the bootstrap, if it is."""
    most = MOST_REFITTED // max(5, len(estimate.terms)) if _is_refitted(estimate) else MOST_ROWS
    limit = Message("For this model the bootstrap stops at {most:,} rows.", most=most)
    return limit if len(estimate.design) > most else None


def _scores(smoother: Smoother, estimate: LeastSquares, responses: Floats) -> Scores:
    design = estimate.design
    totals = np.zeros((3, responses.shape[1]))
    for block, hat in smoother.hat_rows(design.places, design.x):
        leverage = hat[:, block].diagonal()
        squares = (responses[block] - hat @ responses) ** 2
        totals[0] += squares.sum(axis=0)
        totals[1] += leverage.sum()
        totals[2] += np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan) ** -2.0 @ squares
    return Scores.of(totals, len(design))


def _statistics(
    smoother: Smoother, estimate: LeastSquares, responses: Floats, mean: Floats
) -> Floats:
    """Return for each response its AICc, then each term's F3, then each term's largest |t|."""
    design, (rows, size) = estimate.design, estimate.design.x.shape
    sums, squares, largest = np.zeros((3, size, responses.shape[1]))
    rss, row_sums, row_squares = (
        np.zeros(responses.shape[1]),
        np.zeros((size, rows)),
        np.zeros(size),
    )
    trace = hat_squares = 0.0
    origin = estimate.coefficients.mean(axis=0)[:, None]  # keeps the sums of squares accurate
    for block, operator in smoother.operators(design.places):
        coefficients = (operator.reshape(-1, rows) @ responses).reshape(len(operator), size, -1)
        hat = (design.x[block, None] @ operator)[:, 0]
        variance = np.einsum("ijk,ijk->ij", operator, operator)
        errors = np.abs(coefficients - (operator @ mean)[..., None]) / np.sqrt(variance)[..., None]
        largest = np.maximum(largest, errors.max(axis=0))
        rss += np.sum(
            (responses[block] - (design.x[block, None] @ coefficients)[:, 0]) ** 2, axis=0
        )
        sums += np.sum(coefficients - origin, axis=0)
        squares += np.sum((coefficients - origin) ** 2, axis=0)
        row_sums += operator.sum(axis=0)
        row_squares += variance.sum(axis=0)
        trace += np.trace(hat[:, block])
        hat_squares += float(np.vdot(hat, hat))
    sigma2 = rss / (rows - (trace if estimate.simple_variance else 2 * trace - hat_squares))
    expected = row_squares - np.sum(row_sums**2, axis=1) / rows
    expected[expected <= 1e-9 * row_squares] = np.inf  # a term that cannot vary
    variation = np.abs(squares - sums**2 / rows) / expected[:, None] / sigma2
    aicc = Scores(rss, np.full(len(rss), trace), rss, rows).aicc
    return np.vstack([aicc, variation, largest / np.sqrt(sigma2)]).T


def _rival_kernels(estimate: LeastSquares, spec: Spec) -> list[Weighting]:
    """Return the kernels that a search chooses among. They must not depend on the response."""
    if estimate.time_bandwidth is not None:
        return list(coarse_kernels(estimate.design, spec, replace(GRID, every_up_to=0, grid=12)))
    grid = first_grid(estimate.design.places, spec.kernel, spec.adaptive, GRID)
    return [Kernel(spec.kernel, spec.adaptive, bandwidth) for bandwidth in grid]


def _searched(estimate: LeastSquares, spec: Spec, responses: Floats, mean: Floats) -> Floats:
    kernels, criterion = _rival_kernels(estimate, spec), spec.criterion or "aicc"

    def smoother(kernel: Weighting) -> Smoother:
        return smoother_of(estimate.design, kernel, estimate.global_terms, estimate.condition_limit)

    with stage("", 0.0, 0.6):
        scores = parallel_map(
            lambda kernel: getattr(_scores(smoother(kernel), estimate, responses), criterion),
            kernels,
        )
    choice = np.argmin(scores, axis=0)
    used = np.unique(choice).tolist()
    with stage("", 0.6, 1.0):
        parts = parallel_map(
            lambda i: _statistics(smoother(kernels[i]), estimate, responses[:, choice == i], mean),
            used,
        )
    found = np.concatenate(parts)[np.argsort(np.argsort(choice, kind="stable"))]
    found[:, 0] = np.min(scores, axis=0)
    return found


def _refitted(
    estimate: LeastSquares, spec: Spec, responses: Floats, mean: Floats, refit: Refit
) -> Floats:
    def statistics(y: Floats) -> Floats:
        try:
            again = refit(replace(estimate.design, y=y), spec)
        except InputError:
            return np.full((1, 1 + 2 * len(estimate.terms)), np.nan)
        return _statistics(again.smoother(), again, y[:, None], mean)

    return np.concatenate(parallel_map(statistics, list(responses.T)))


def bootstrap(estimate: LeastSquares, spec: Spec, refit: Refit) -> Bootstrap:
    """Test whether the model and each coefficient vary, and calibrate the local t-values."""
    if reason := bootstrap_limit(estimate):
        raise InputError(sentences(reason, Message("Use another correction.")))
    design, size, is_refitted = estimate.design, len(estimate.terms), _is_refitted(estimate)
    draws = 199 if is_refitted or len(design) > 1000 else 999
    ols = estimate_ols(design)
    noise = np.empty((len(design), draws))
    # Dealt out by place, so that the order of the rows changes nothing.
    order = np.lexsort((design.y, *design.places.xy.T))
    noise[order] = np.random.default_rng(spec.seed).normal(0, np.sqrt(ols.sigma2), noise.shape)
    responses = np.column_stack([design.y, ols.fitted[:, None] + noise])
    with stage(Message("Drawing from the global model"), 0.0, 0.1):
        found = held = _statistics(estimate.smoother(), estimate, responses, ols.fitted)
    if estimate.curves:
        with stage(Message("Repeating the search on each draw"), 0.1, 1.0):
            draw = estimate, spec, responses, ols.fitted
            found = _refitted(*draw, refit) if is_refitted else _searched(*draw)
    plain = _scores(ols.smoother(), ols, responses)
    # The gain is in what the search minimised: AICc can be poor where cross-validation is best.
    by_cv = bool(estimate.curves) and spec.criterion == "cv" and not is_refitted
    with np.errstate(divide="ignore", invalid="ignore"):
        gain = len(design) * np.log(plain.cv / found[:, 0]) if by_cv else plain.aicc - found[:, 0]
    statistics = np.column_stack([gain, found[:, 1 : 1 + size]])
    usable = np.isfinite(gain) & (np.arange(len(gain)) > 0)
    table = pd.DataFrame(
        {"statistic": statistics[0], "p": exceedance(statistics[0], statistics[usable])},
        labels([WHOLE_MODEL, *estimate.terms], Message("Term")),
    )
    extremes = (found[usable, 1 + size :], held[1:, 1 + size :])
    return Bootstrap(table[np.append(True, ~estimate.global_flags)], int(usable.sum()), extremes)
