"""Say where and why a likelihood has no maximum, and which bandwidth works."""

import math
from dataclasses import replace

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.core.design import is_constant, or_fewer
from engine.estimation.bandwidth import EXPLAINED_ROWS, inadmissible
from engine.families.counts.local import THOROUGH, Likelihood, Solutions
from engine.spatial.bandwidth.search import Curve, first_grid
from engine.spatial.compiled.scoring import LEAST_INFORMATION
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, bandwidth_unit, describe_bandwidth

NEGLIGIBLE_WEIGHT = LEAST_INFORMATION / 100  # a row with less kernel weight is not a neighbour
TOO_FEW = Message("The neighbours of {where:districts 3} are too few or too alike to fit.")
CONSTANT = Message(
    "`{term}` is the same for all neighbours of {where:districts 3}, so its effect cannot be "
    "estimated there."
)
ALL_ZERO = Message("`{name}` is 0 for all neighbours of {where:districts 3}.")
ALL_YES = Message("`{name}` is at its highest possible for all neighbours of {where:districts 3}.")
SEPARATED = Message(
    "Around {where:districts 3}, the predictors separate the yes of `{name}` from its no "
    "perfectly or nearly so, which makes the odds ratios infinite."
)
TOO_RARE = Message(
    "Around {where:districts 3}, `{name}` is above 0 in too few districts, or only at one end of "
    "a predictor, which makes the rate ratios infinite."
)


def _cause(likelihood: Likelihood, is_neighbour: Flags) -> tuple[Message, str]:
    """Return why one neighbourhood has no fit, and the predictor at fault if there is one."""
    design, is_binomial = likelihood.design, likelihood.distribution.is_binomial
    x, y = design.x[is_neighbour], design.y[is_neighbour]
    if len(y) <= len(design.terms):
        return TOO_FEW, ""
    if not y.any():
        return ALL_ZERO, ""
    if is_binomial and np.array_equal(y, design.sizes[is_neighbour]):
        return ALL_YES, ""
    for term, column in zip(design.predictors, x.T[1:], strict=True):
        if is_constant(column):
            return CONSTANT, term
    if np.isnan(likelihood.solver.inverse(is_neighbour[None].astype(float))).any():
        return TOO_FEW, ""
    return SEPARATED if is_binomial else TOO_RARE, ""


def _causes(likelihood: Likelihood, kernel: Kernel, solutions: Solutions) -> list[Message]:
    """Return a sentence for each reason why some places have no fit."""
    design, failed = likelihood.design, np.flatnonzero(np.isnan(solutions.coefficients[:, 0]))
    distances = Distances(design.places, design.places.take(failed))
    places: dict[tuple[Message, str], list[int]] = {}
    for block in distances.blocks:
        for row, weights in zip(failed[block], kernel.weights(distances, block), strict=True):
            places.setdefault(_cause(likelihood, weights > NEGLIGIBLE_WEIGHT), []).append(row)
    return [
        Message(cause, name=design.responses[0], term=term, where=design.names[rows])
        for (cause, term), rows in places.items()
    ]


def _describe(likelihood: Likelihood, kernel: Kernel, bandwidth: float) -> str:
    """Return a bandwidth as text, with a distance rounded up so that it works as written."""
    step = 1.0 if kernel.adaptive else 10.0 ** (math.floor(math.log10(bandwidth)) - 2)
    unit = bandwidth_unit(kernel.adaptive, likelihood.design.places)
    return describe_bandwidth(math.ceil(bandwidth / step) * step, unit)


def _narrowest(likelihood: Likelihood, kernel: Kernel, start: Floats) -> float | None:
    """Return the narrowest bandwidth above the kernel's that can be fitted."""
    grid = first_grid(likelihood.design.places, kernel.name, kernel.adaptive, THOROUGH)
    low, high, grid = kernel.bandwidth, None, grid[grid > kernel.bandwidth]
    for _ in range(3):  # each round looks closer between the last failure and the first fit
        if len(grid):
            works = np.isfinite(likelihood.scan(kernel, grid, start).scores)
            low, high = grid[~works].max(initial=low), grid[works][0] if works.any() else high
        if high is None:
            return None
        grid = np.linspace(low, high, 12)
        grid = np.setdiff1d(grid.round() if kernel.adaptive else grid, [low, high])
    return high


def require_admissible(
    likelihood: Likelihood, kernel: Kernel, solutions: Solutions, start: Floats
) -> None:
    """Refuse a bandwidth unless every local likelihood has a maximum, and tr S < n - 2."""
    if not (fault := inadmissible(likelihood.design, solutions.hat)):
        return
    causes = [fault]
    if np.isnan(solutions.hat).any():
        causes = [Message("This bandwidth is too narrow."), *_causes(likelihood, kernel, solutions)]
    cure = Message("Fit the global model.")
    if narrowest := _narrowest(likelihood, kernel, start):
        cure = Message("Use at least {least}.", least=_describe(likelihood, kernel, narrowest))
    raise InputError(sentences(*causes, cure, or_fewer(likelihood.design)))


def _causes_at(
    likelihood: Likelihood, kernel: Kernel, bandwidth: float, curve: Curve, start: Floats
) -> list[Message]:
    """Fit at one bandwidth, and return a sentence for each reason why places have no fit."""
    kernel = replace(kernel, bandwidth=bandwidth)
    solutions = likelihood.solve(kernel, start, leave_out=curve.criterion != "aicc")
    return _causes(likelihood, kernel, solutions)


def no_bandwidth(likelihood: Likelihood, kernel: Kernel, curve: Curve, start: Floats) -> Message:
    """Say why not even the widest bandwidth can be fitted."""
    return sentences(
        Message("No bandwidth can be fitted, not even the widest."),
        *_causes_at(likelihood, kernel, curve.bandwidths[-1], curve, start),
        Message("Fit the global model."),
        or_fewer(likelihood.design),
    )


def limit_notices(likelihood: Likelihood, kernel: Kernel, curve: Curve, start: Floats) -> list[str]:
    """Say what in the data, other than too few neighbours, set the search's lower limit."""
    refused = curve.bandwidths[curve.bandwidths < curve.smallest]
    if not len(refused) or len(likelihood.design) > EXPLAINED_ROWS:
        return []
    # Far below the best bandwidth, the limit has no bearing on the result.
    if curve.smallest < curve.interval()[0] and curve.smallest < curve.best / 3:
        return []
    causes = _causes_at(likelihood, kernel, refused[-1], curve, start)
    if not (causes := [cause for cause in causes if cause.id != TOO_FEW.id]):
        return []
    limit = Message(
        "No bandwidth below {limit} could be considered.",
        limit=_describe(likelihood, kernel, curve.smallest),
    )
    kind = Caution if curve.smallest == curve.interval()[0] else Message
    return [kind(sentences(limit, Message("At the next narrower one, the fit fails."), *causes))]


def no_global_fit(likelihood: Likelihood) -> Message:
    """Say why the global likelihood has no maximum, with the predictor at fault if it is one."""
    design = likelihood.design
    separating = [
        name
        for name in design.predictors
        if np.isnan(
            Likelihood.of(design.using([name]), likelihood.distribution)
            .solve_globally()
            .coefficients
        ).any()
    ]
    response, terms = design.responses[0], separating[:1] or design.predictors
    cause = Message(
        "`{name}` is above 0 in too few districts, or only at one end of {terms:names}, which "
        "makes the rate ratios infinite.",
        name=response,
        terms=terms,
    )
    if likelihood.distribution.is_binomial:
        cause = Message(
            "The yes and the no of `{name}` are perfectly separated by {terms:names}, which makes "
            "the odds ratios infinite.",
            name=response,
            terms=terms,
        )
    cure = Message("Leave that predictor out.") if separating else Message("Use fewer predictors.")
    if not or_fewer(design):
        cure = Message("Choose another predictor.")
    return sentences(cause, cure)
