"""Multiscale GWR, fitted on z-scores and reported in the data's own units."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import table_of
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import parallel_map, single_threaded_blas, stage
from engine.core.design import Design, check_estimable, or_fewer
from engine.core.family import Stored
from engine.core.records import Exhibit
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_extent, given_kernel, require_admissible
from engine.estimation.least_squares import STORED_FIELDS, LeastSquares, Searches
from engine.estimation.robust import ROBUST_FIELDS, Robust
from engine.families.multiscale.backfit import MOST_ROUNDS, Backfit, Search
from engine.families.multiscale.banded import row_blocks
from engine.families.multiscale.dense import DenseLimit
from engine.families.multiscale.scanner import TermScanner
from engine.families.multiscale.smoother import (
    MultiscaleSmoother,
    order_by_main_axis,
    require_matrix_memory,
    term_smoother,
)
from engine.families.settings import ROBUST, SELECTION, VARIANCE, least_squares_family
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import Distances, Places
from engine.spatial.kernels import Kernel, bandwidth_unit
from engine.spatial.smoother import ResidualMakers, local_r2

BACKFITTING = Message("Backfitting")
DRAWS_AT_ONCE = 106  # with two columns of weights, these fill whole vectors


@dataclass(frozen=True, eq=False, kw_only=True)
class Multiscale(LeastSquares):
    """A multiscale GWR fit, with a kernel and a share of tr S for each term.

    The inherited `kernel` has the median bandwidth, and defines the neighbourhood of the local
    diagnostics.
    """

    kernels: tuple[Kernel, ...]
    traces: Floats

    @property
    def term_bandwidths(self) -> dict[str, float]:
        """Each term's bandwidth."""
        return {term: k.bandwidth for term, k in zip(self.terms, self.kernels, strict=True)}

    @property
    def term_parameters(self) -> Floats:
        """The effective number of parameters that each term takes."""
        return self.traces

    def smoother(self) -> MultiscaleSmoother:
        """Build the linear map from the response to the coefficients."""
        return MultiscaleSmoother(self.design, self.kernels)

    def coefficients_at(self, places: Places) -> Floats:
        """Smooth each term's converged partial residuals at any places."""
        scaling, distances = Solver(self.design.x), Distances(self.design.places, places)
        standard = np.linalg.solve(scaling.basis, self.coefficients.T)
        columns = [
            term_smoother(x, self.design.weights, partial(kernel.weights, distances), distances)
            @ (self.residuals + x * effect)
            for x, effect, kernel in zip(scaling.z.T, standard, self.kernels, strict=True)
        ]
        return (scaling.basis @ np.array(columns)).T

    def searches(self, spec: Spec, responses: Floats) -> Searches:
        """Search the bandwidths again for each column of responses, and find each fit's AICc."""
        design, order = self.design, order_by_main_axis(self.design.places)
        scanner = TermScanner(design.take(order), spec.kernel, spec.adaptive)
        given = _given_bandwidths(design, spec)

        def search(columns: slice) -> list[tuple[Kernel, ...]]:
            results = Backfit(scanner, responses[order, columns].T).search(
                given, spec.criterion, ""
            )
            return [tuple(Kernel(spec.kernel, spec.adaptive, b) for b in s.best) for s in results]

        with stage("", 0.0, 0.4):
            parts = parallel_map(search, row_blocks(responses.shape[1], DRAWS_AT_ONCE))
        choices = [kernels for part in parts for kernels in part]
        with stage("", 0.4, 1.0):
            scores = DenseLimit(design).criteria(choices, responses)
        return Searches("aicc", scores, choices, partial(MultiscaleSmoother, design))

    def residual_makers(self) -> ResidualMakers:
        """Return a function from row weights to I - S, which reuses the kernels' weights."""
        limit = DenseLimit(self.design)
        weights = list(enumerate(map(limit.weights, self.kernels)))
        return lambda row_weights: limit.residual_maker(
            [limit.term_inverse(*w, row_weights) for w in weights]
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class RobustMultiscale(Robust, Multiscale):
    """A multiscale fit in which every term's kernel is multiplied by robust row weights."""


def estimate_multiscale(design: Design, spec: Spec) -> Multiscale:
    """Fit y = sum of f_j with f_j = S_j(y - the other f), each S_j at its own bandwidth.

    Source: Rahman and others (2025), equations 25 to 36.
    """
    check_estimable(design)
    check_extent(design)
    require_matrix_memory(design)
    # Idle BLAS threads spin, and would take the cores from the scans between their turns.
    with stage(Message("Backfitting"), 0.0, 0.5), single_threaded_blas:
        kernels, smoothers, search = _choose_bandwidths(
            design.take(order_by_main_axis(design.places)), spec
        )
    with stage(Message("Computing standard errors"), 0.5, 0.95):
        smoother = MultiscaleSmoother(design, kernels, smoothers)
        local = smoother.fit(design.y)
    require_admissible(design, local.hat)
    median = sorted(kernels, key=lambda kernel: kernel.bandwidth)[len(kernels) // 2]
    residuals = design.y - np.einsum("ij,ij->i", design.x, local.coefficients)
    return Multiscale(
        design=design,
        kernel=median,
        kernels=kernels,
        traces=smoother.traces(),
        local=local,
        local_r2=local_r2(design.y, residuals, design.reweighted(median), Distances(design.places)),
        simple_variance=spec.variance != "gwmodel",
        bandwidth_curves={design.terms[term]: curve for term, curve in search.curves.items()},
        tables={BACKFITTING: _rounds_table(design, search)} if search.rss else {},
        notices=tuple(_notices(design, search, smoother)),
    )


def _given_bandwidths(design: Design, spec: Spec) -> dict[int, float]:
    """Return the bandwidths that are not searched, by the position of their terms."""
    given = {} if spec.criterion else dict.fromkeys(design.terms, spec.bandwidth)
    if isinstance(spec.bandwidth, tuple):
        given = dict(spec.bandwidth)
        if unknown := set(given) - {*design.terms, *spec.predictors}:
            raise InputError(
                "`bandwidth` names {given:names}, but the terms are {terms:names}. Correct the "
                "spelling.",
                given=sorted(unknown),
                terms=design.terms,
            )
    return {
        position: given_kernel(design, spec, given[term]).bandwidth
        for position, term in enumerate(design.terms)
        if term in given
    }


def _choose_bandwidths(
    design: Design, spec: Spec
) -> tuple[tuple[Kernel, ...], list[Floats], Search]:
    """Return each term's kernel and smoother matrix, and the record of the search."""
    given = _given_bandwidths(design, spec)
    scanner = TermScanner(design, spec.kernel, spec.adaptive)
    smoothers = {term: scanner.smoother(term, bandwidth) for term, bandwidth in given.items()}
    for term, smoother in smoothers.items():
        if (empty := np.isnan(smoother[:, 0])).any():
            raise InputError(
                "`{term}` cannot be estimated around {where:districts 1}. Widen its bandwidth.",
                term=design.terms[term],
                where=design.names[empty],
            )
    search, bandwidths = Search(), tuple(given.values())
    if len(given) < len(design.terms):
        unit = bandwidth_unit(spec.adaptive, design.places)
        [search] = Backfit(scanner, design.y[None]).search(given, spec.criterion, unit)
        bandwidths = search.best
    return (
        tuple(given_kernel(design, spec, bandwidth) for bandwidth in bandwidths),
        [smoothers[t] if t in given else scanner.smoother(t, b) for t, b in enumerate(bandwidths)],
        search,
    )


def _rounds_table(design: Design, search: Search) -> pd.DataFrame:
    rounds = pd.RangeIndex(1, len(search.rss) + 1, name=Message("Round"))
    names = [Message("Bandwidth: {term}", term=term) for term in design.terms]
    bandwidths = dict(zip(names, np.transpose(search.bandwidths), strict=True))
    return table_of({Message("Change"): search.changes, "RSS": search.rss, **bandwidths}, rounds)


def _notices(design: Design, search: Search, smoother: MultiscaleSmoother) -> Iterator[str]:
    if smoother.maps[0].dtype == np.float32:
        yield Message(
            "At this size the matrices are held in single precision, so the coefficients and "
            "standard errors are good to about four digits."
        )
    if search.outcome == "cycling":
        yield Caution(
            "The bandwidths went round in a cycle instead of settling. The best set of the cycle "
            "was used; read them as approximate."
        )
    elif search.rss and search.outcome != "converged":
        unsettled = Message(
            "The bandwidths had not settled after {rounds} rounds. The best recent set was used.",
            rounds=MOST_ROUNDS,
        )
        cause = Message("Strongly correlated predictors are the usual cause: try fewer.")
        yield Caution(sentences(unsettled, cause if or_fewer(design) else ""))
    if not smoother.converged:
        failed = Message(
            "The backfitting did not converge at these bandwidths, so the coefficients are not "
            "reliable. Widen the narrowest bandwidth."
        )
        yield Caution(sentences(failed, or_fewer(design)))
    narrow = [
        design.terms[term]
        for term, curve in search.curves.items()
        if curve.end == "lower" and curve.best < len(design) / 4 and curve.unit == "neighbours"
    ]
    if narrow:
        yield Caution(
            "The bandwidth of {names:names} is the narrowest that can be fitted, so those "
            "estimates rest on very few districts.",
            names=narrow,
        )


METHODS = Message(
    "The model was multiscale geographically weighted regression (Fotheringham and others 2017), "
    "fitted by backfitting on standard scores and reported in the original units."
)
ROUNDS = Exhibit(
    "backfitting",
    "convergence",
    BACKFITTING,
    Message("Each round searches every bandwidth again, until none changes."),
    lambda fit: fit.estimate.tables.get(BACKFITTING, ()),
)
FIELDS = "kernels traces"
MULTISCALE = least_squares_family(
    name="multiscale",
    title=Message("Multiscale GWR: a bandwidth for each effect"),
    label=lambda _: Message("Multiscale GWR"),
    estimate=estimate_multiscale,
    methods=lambda *_: [METHODS],
    settings=(SELECTION, ROBUST, VARIANCE),
    stored=(
        Stored("multiscale", Multiscale, FIELDS, STORED_FIELDS),
        Stored("robust_multiscale", RobustMultiscale, f"{FIELDS} {ROBUST_FIELDS}", STORED_FIELDS),
    ),
    robust_class=RobustMultiscale,
    exhibits=(ROUNDS,),
    cost=lambda rows, _: rows**2 + rows**3 / 8000,
    complexity=7,
    several_bandwidths=True,
)
