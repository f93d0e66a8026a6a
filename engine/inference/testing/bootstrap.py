"""A parametric bootstrap from the global model, which repeats the bandwidth search.

A searched bandwidth makes chance patterns look real, so tests that hold it fixed can reject too
often. Here every draw gets its own search. All draws share each bandwidth's hat matrix, which
turns a thousand searches into a few matrix products.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import labels
from engine.base.messages import InputError, Message, sentences
from engine.base.work import once, parallel_map, stage
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.least_squares import (
    LeastSquares,
    Searches,
    columns_by_choice,
    estimate_ols,
    smoother_of,
)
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


@dataclass(eq=False)
class Bootstrap:
    """The bootstrap tests of the hypothesis that no coefficient varies."""

    table: pd.DataFrame  # statistic and p, for the whole model and then each local term
    draws: int
    # The largest |t| over the map for an effect of zero, shape (n_draws, n_terms). The first
    # follows each draw's own bandwidth, and the second holds the fitted one.
    extremes: tuple[Floats, ...] = ()

    @classmethod
    def of_gains(cls, gains: Floats) -> "Bootstrap":
        """Test the whole model by its gain over a simpler one: in the data, then in each draw."""
        observed, drawn = gains[:1], gains[1:][~np.isnan(gains[1:]), None]  # a draw may have no fit
        columns = {"statistic": observed, "p": exceedance(observed, drawn)}
        return cls(pd.DataFrame(columns, labels([WHOLE_MODEL])), len(drawn))

    @classmethod
    def of_extremes(cls, *extremes: Floats) -> "Bootstrap":
        """Make a significance rule of each draw's largest |t|, shape (n_draws, n_terms)."""
        return cls(pd.DataFrame(), len(extremes[0]), extremes)

    @property
    def p(self) -> float:
        """The p-value of the whole model."""
        return float(self.table["p"].iloc[0])

    def adjust(self, t: Floats) -> Floats:
        """Return the probability that a zero effect gives so large a |t| anywhere on the map."""
        p = np.zeros(t.shape)
        for extremes in self.extremes:
            for term, values in enumerate(np.sort(extremes.T)):
                larger = len(values) - np.searchsorted(values, np.abs(t[:, term]))
                p[:, term] = np.maximum(p[:, term], (1 + larger) / (1 + len(values)))
        return np.where(np.isnan(t), np.nan, p)


def exceedance(observed: Floats, draws: Floats) -> Floats:
    """Return the bootstrap p-value of each column. Rounding does not break a tie."""
    p = (1 + np.sum(draws >= observed - 1e-9, axis=0)) / (1 + len(draws))
    return np.where(np.isnan(observed), np.nan, p)


def _is_refitted(estimate: LeastSquares) -> bool:
    """Say whether every draw needs a new fit, as when each term's bandwidth is searched."""
    return bool(estimate.term_bandwidths and estimate.bandwidth_curves)


def bootstrap_limit(estimate: LeastSquares) -> str | None:
    """Say why a model is too large for the bootstrap, if it is."""
    most = MOST_REFITTED // max(5, len(estimate.terms)) if _is_refitted(estimate) else MOST_ROWS
    limit = Message("For this model the bootstrap stops at {most:,} rows.", most=most)
    return limit if len(estimate.design) > most else None


def _scores(smoother: Smoother, estimate: LeastSquares, responses: Floats) -> Scores:
    """Return the bandwidth criteria of one smoother for each column of `responses`."""
    design = estimate.design
    totals = np.zeros((3, responses.shape[1]))
    for block, hat in smoother.hat_rows(design.places, design.x):
        leverage = hat[:, block].diagonal()
        squares = hat @ responses
        squares -= responses[block]
        squares *= squares
        left_out = np.where(leverage < LEVERAGE_LIMIT, 1 - leverage, np.nan) ** -2.0
        totals[::2] += np.array([np.ones(len(hat)), left_out]) @ squares
        totals[1] += leverage.sum()
    return Scores.of(totals, len(design))


def _statistics(
    smoother: Smoother, estimate: LeastSquares, responses: Floats, mean: Floats
) -> Floats:
    """Return for each response each term's F3, then each term's largest |t|."""
    design, (rows, size) = estimate.design, estimate.design.x.shape
    sums, squares, largest = np.zeros((3, size, responses.shape[1]))
    rss = np.zeros(responses.shape[1])
    row_sums = np.zeros((size, rows))
    row_squares = np.zeros(size)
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
    return np.vstack([variation, largest / np.sqrt(sigma2)]).T


def _candidate_kernels(estimate: LeastSquares, spec: Spec) -> list[Weighting]:
    """Return the kernels that a search chooses among. They must not depend on the response."""
    if estimate.time_bandwidth is not None:
        return list(coarse_kernels(estimate.design, spec, replace(GRID, every_up_to=0, grid=12)))
    grid = first_grid(estimate.design.places, spec.kernel, spec.adaptive, GRID)
    return [Kernel(spec.kernel, spec.adaptive, bandwidth) for bandwidth in grid]


def _search_kernels(estimate: LeastSquares, spec: Spec, responses: Floats) -> Searches:
    """Return the best candidate kernel, and its score, for each column of `responses`."""
    kernels, criterion = _candidate_kernels(estimate, spec), spec.criterion or "aicc"

    def smoother(kernel: Weighting) -> Smoother:
        return smoother_of(estimate.design, kernel, estimate.global_terms, estimate.condition_limit)

    scores = parallel_map(
        lambda kernel: getattr(_scores(smoother(kernel), estimate, responses), criterion), kernels
    )
    choices = [kernels[number] for number in np.argmin(scores, axis=0)]
    return Searches(criterion, np.min(scores, axis=0), choices, smoother)


class _LinearBootstrap(Bootstrap):
    """The bootstrap of a linear smoother. The terms' tests are computed only when read."""

    def __init__(self, estimate: LeastSquares, spec: Spec) -> None:
        design, self.estimate, ols = estimate.design, estimate, estimate_ols(estimate.design)
        draws = 199 if _is_refitted(estimate) or len(design) > 1000 else 999
        noise = np.empty((len(design), draws))
        random = np.random.default_rng(spec.seed)
        noise[design.order_by_place()] = random.normal(0, np.sqrt(ols.sigma2), noise.shape)
        self.mean, self.searches = ols.fitted, None
        self.responses = responses = np.column_stack([design.y, self.mean[:, None] + noise])
        with stage(Message("Repeating the search on each draw"), 0.0, 1.0):
            if estimate.bandwidth_curves:
                searches = estimate.searches(spec, responses) or _search_kernels(
                    estimate, spec, responses
                )
                self.searches, scores, by_cv = searches, searches.scores, searches.criterion == "cv"
            else:
                scores, by_cv = _scores(estimate.smoother(), estimate, responses).aicc, False
        ols_scores = _scores(ols.smoother(), ols, responses)
        # The gain is in what the search minimised: AICc can be poor where cross-validation is best.
        with np.errstate(divide="ignore", invalid="ignore"):
            self.gain = (
                len(design) * np.log(ols_scores.cv / scores) if by_cv else ols_scores.aicc - scores
            )
        self.usable = np.isfinite(self.gain) & (np.arange(1 + draws) > 0)
        self.draws = int(self.usable.sum())

    @property
    def p(self) -> float:
        return float(exceedance(self.gain[0], self.gain[self.usable]))

    @once
    def _at_fitted(self) -> Floats:
        """Each draw's F3 and largest |t| by term, at the fitted bandwidth."""
        with stage(Message("Drawing from the global model"), 0.0, 0.1):
            return _statistics(self.estimate.smoother(), self.estimate, self.responses, self.mean)

    @once
    def _at_chosen(self) -> Floats:
        """Each draw's F3 and largest |t| by term, at the bandwidth that its own search chose."""
        if (searches := self.searches) is None:
            return self._at_fitted
        draws = columns_by_choice(searches.choices)
        draws = {
            choice: columns
            for choice, columns in draws.items()
            if np.isfinite(searches.scores[columns]).any()
        }

        def measure(choice: Hashable) -> Floats:
            responses = self.responses[:, draws[choice]]
            return _statistics(searches.smoother(choice), self.estimate, responses, self.mean)

        statistics = np.full((len(self.gain), 2 * len(self.estimate.terms)), np.nan)
        with stage(Message("Drawing from the global model"), 0.1, 1.0):
            for columns, part in zip(
                draws.values(), parallel_map(measure, list(draws)), strict=True
            ):
                statistics[columns] = part
        return statistics

    @once
    def table(self) -> pd.DataFrame:
        terms = self.estimate.terms
        statistics = np.column_stack([self.gain, self._at_chosen[:, : len(terms)]])
        table = pd.DataFrame(
            {"statistic": statistics[0], "p": exceedance(statistics[0], statistics[self.usable])},
            labels([WHOLE_MODEL, *terms], Message("Term")),
        )
        return table[np.append(True, ~self.estimate.global_flags)]

    @once
    def extremes(self) -> tuple[Floats, ...]:
        size = len(self.estimate.terms)
        return self._at_chosen[self.usable, size:], self._at_fitted[1:, size:]


def bootstrap(estimate: LeastSquares, spec: Spec) -> Bootstrap:
    """Test whether the model and each coefficient vary, and calibrate the local t-values."""
    if reason := bootstrap_limit(estimate):
        raise InputError(sentences(reason, Message("Use another correction.")))
    return _LinearBootstrap(estimate, spec)


@contextmanager
def calibrating(design: Design, most_rows: int) -> Iterator[None]:
    """Report the progress of a bootstrap significance rule, or refuse one on too many rows."""
    if len(design) > most_rows:
        raise InputError("The bootstrap stops at {n:,} rows. Use another correction.", n=most_rows)
    with stage(Message("Drawing from the global model"), 0.0, 1.0):
        yield
