"""Choose a model's bandwidth, and explain one that cannot be used."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Caution, InputError, Message, Numeral, sentences
from engine.core.design import Design, is_constant, or_fewer
from engine.core.spec import Spec
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import Curve, SearchPlan, first_grid, search
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, bandwidth_unit, describe_bandwidth

Scorer = Callable[[Floats], Scores]
ALL_TERMS = Message("All terms")
EXPLAINED_ROWS = 5000  # explaining the lower limit costs one more pass over all pairs


def choose_kernel(
    design: Design, spec: Spec, score: Scorer, plan: SearchPlan
) -> tuple[Kernel, dict[str, Curve], list[str]]:
    """Return the kernel at the given or searched bandwidth, the search's curve and notices."""
    check_extent(design)
    if spec.criterion is None:
        return given_kernel(design, spec, spec.bandwidth), {}, []
    criterion = spec.criterion
    curve = search(
        lambda bandwidths: getattr(score(bandwidths), criterion),
        first_grid(design.places, spec.kernel, spec.adaptive, plan),
        plan,
        criterion=criterion,
        rows=len(design),
        unit=bandwidth_unit(spec.adaptive, design.places),
    )
    require_found(design, curve)
    kernel = given_kernel(design, spec, curve.best)
    return (
        kernel,
        {ALL_TERMS: curve},
        [*end_notices(design, curve), *_limit_notices(design, kernel, curve)],
    )


def require_found(design: Design, curve: Curve) -> None:
    """Refuse a model for which no bandwidth was admissible."""
    if not curve.found:
        raise InputError(
            "No bandwidth lets {rows:,} rows carry {count} local predictor. {cure}",
            "No bandwidth lets {rows:,} rows carry {count} local predictors. {cure}",
            rows=len(design),
            count=len(design.predictors),
            cure=sentences(
                Message(
                    "Fit the global model, or replace any predictor that is non-zero in only one "
                    "or two districts."
                ),
                or_fewer(design),
            ),
        )


def check_extent(design: Design) -> None:
    """Refuse rows that all lie on one point, where nothing is local."""
    if np.ptp(design.places.xy, axis=0).max() == 0:
        raise InputError(
            "All rows lie on one point, so no local model can be fitted. Check the coordinate "
            "columns, or fit the global model."
        )


def given_kernel(design: Design, spec: Spec, bandwidth: object) -> Kernel:
    """Return the kernel at a bandwidth, which the user may have typed."""
    value, sites = float(bandwidth), len(design.places.sites)  # type: ignore[arg-type]
    if spec.adaptive and value > sites:
        raise InputError(
            "The bandwidth is {value:,.0f} neighbours, but only {sites} districts are in the "
            "model. Use at most {sites}, or a fixed kernel if you meant a distance.",
            value=value,
            sites=sites,
        )
    return Kernel(spec.kernel, spec.adaptive, int(value) if spec.adaptive else value)


def _describe(design: Design, kernel: Kernel, bandwidth: float) -> str:
    return describe_bandwidth(bandwidth, bandwidth_unit(kernel.adaptive, design.places))


def end_notices(design: Design, curve: Curve) -> list[str]:
    """Flag a best bandwidth that lies at either end of its range."""
    narrowest = Message(
        "The best bandwidth is the narrowest that can be fitted, so the local estimates rest on "
        "very few districts. Try another kernel."
    )
    ends = {
        ("upper", True): Message("The best temporal bandwidth is the widest tried."),
        ("lower", True): Message(
            "The best temporal bandwidth is the narrowest tried, so each period is fitted almost "
            "by itself."
        ),
        ("upper", False): Message(
            "The best bandwidth is the widest tried, so the model is close to global."
        ),
        ("lower", False): Caution(sentences(narrowest, or_fewer(design))),
    }
    return [ends[curve.end, curve.unit == "periods"]] if curve.end else []


def _limit_notices(design: Design, kernel: Kernel, curve: Curve) -> list[str]:
    """Return a caution if a locally constant predictor ruled out the narrowest bandwidths."""
    refused = curve.bandwidths[curve.bandwidths < curve.smallest]
    if not len(refused) or len(design) > EXPLAINED_ROWS:
        return []
    cause = _constant_predictor(design, replace(kernel, bandwidth=refused[-1]))
    limit = _describe(design, kernel, curve.smallest)
    effect = Message("No bandwidth below {limit} could be considered.", limit=limit)
    return [Caution(sentences(cause, effect))] if cause else []


def _constant_predictor(design: Design, kernel: Kernel) -> Message | None:
    """Name a predictor that is constant in neighbourhoods that are otherwise large enough."""
    if not any(len(np.unique(column)) < len(design) for column in design.x.T[1:]):
        return None
    solver, distances = Solver(design.x), Distances(design.places)
    cases: dict[int, list[tuple]] = {}
    for block in distances.blocks:
        weights = kernel.weights(distances, block)
        for row in np.flatnonzero(np.isnan(solver.inverse(weights)[:, 0, 0])):
            near = design.x[weights[row] > 1e-12]
            for term in range(1, solver.size if len(near) > solver.size else 0):
                if is_constant(near[:, term]):
                    cases.setdefault(term, []).append((block.start + row, len(near), near[0, term]))
    if not cases:
        return None
    term, neighbourhoods = max(cases.items(), key=lambda item: len(item[1]))
    return Message(
        "`{name}` is {values:list 2} for all {count} neighbours of {where:districts 1}, so its "
        "effect cannot be estimated there.",
        name=design.terms[term],
        values=list(dict.fromkeys(Numeral(f"{value:g}") for _, _, value in neighbourhoods)),
        count=neighbourhoods[0][1],
        where=design.names[[row for row, _, _ in neighbourhoods]],
    )


def inadmissible(design: Design, hat: Floats) -> Message | None:
    """Say why a fit with these leverages cannot be used, if it cannot."""
    if (singular := np.isnan(hat)).any():
        return Message(
            "At this bandwidth, the neighbours of {where:districts 1} are too few or too alike to "
            "estimate {terms} coefficients.",
            where=design.names[singular],
            terms=len(design.terms),
        )
    saturated = Message(
        "At this bandwidth the model has {parameters:.1f} effective parameters for {rows} rows, "
        "so it only repeats the data.",
        parameters=float(hat.sum()),
        rows=len(design),
    )
    return None if hat.sum() < design.counted - 2 else saturated


def require_admissible(design: Design, hat: Floats) -> None:
    """Refuse a singular or saturated fit with several bandwidths, without advising a value."""
    if cause := inadmissible(design, hat):
        remedy = Message("Widen the bandwidths, or let them be searched.")
        raise InputError(sentences(cause, remedy, or_fewer(design)))


def check_admissible(
    design: Design, kernel: Kernel, local: LocalFit, score: Scorer, plan: SearchPlan
) -> None:
    """Refuse a bandwidth unless every local fit has full rank and tr S < n - 2."""
    if not (cause := inadmissible(design, local.hat)):
        return
    cause = (np.isnan(local.hat).any() and _constant_predictor(design, kernel)) or cause
    grid = first_grid(design.places, kernel.name, kernel.adaptive, plan)
    wider = grid[grid > kernel.bandwidth]
    usable = wider[np.isfinite(score(wider).aicc)] if len(wider) else wider
    if not len(usable):
        raise InputError(sentences(cause, Message("Fit the global model."), or_fewer(design)))
    step = 10.0 ** (math.floor(math.log10(usable[0])) - 2)
    least = usable[0] if kernel.adaptive else math.ceil(usable[0] / step) * step
    remedy = Message(
        "Use at least {least}, or a model with some terms global.",
        least=_describe(design, kernel, least),
    )
    raise InputError(sentences(cause, remedy, or_fewer(design)))
