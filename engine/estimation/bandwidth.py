"""Choose a model's bandwidth, and explain one that cannot be used."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Caution, InputError, count, districts
from engine.core.design import Design, is_constant
from engine.core.spec import Spec
from engine.spatial.bandwidth.scores import Scores
from engine.spatial.bandwidth.search import Curve, Effort, first_grid, search
from engine.spatial.compiled.solver import LocalFit, Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, bandwidth_unit, describe_bandwidth

Scorer = Callable[[Floats], Scores]
ALL_TERMS = "All terms"
EXPLAINED_ROWS = 5000  # explaining the lower limit costs one more pass over all pairs


def choose_kernel(
    design: Design, spec: Spec, score: Scorer, effort: Effort
) -> tuple[Kernel, dict[str, Curve], list[str]]:
    """Return the kernel at the given or searched bandwidth, the search's curve and notices."""
    check_spread(design)
    if spec.criterion is None:
        return given_kernel(design, spec, spec.bandwidth), {}, []
    criterion = spec.criterion
    curve = search(
        lambda bandwidths: getattr(score(bandwidths), criterion),
        first_grid(design.places, spec.kernel, spec.adaptive, effort),
        effort,
        criterion=criterion,
        rows=len(design),
        unit=bandwidth_unit(spec.adaptive, design.places),
    )
    require_found(design, curve)
    kernel = given_kernel(design, spec, curve.best)
    return kernel, {ALL_TERMS: curve}, [*end_notices(curve), *_limit_notices(design, kernel, curve)]


def require_found(design: Design, curve: Curve) -> None:
    """Refuse a model for which no bandwidth was admissible."""
    if not curve.found:
        raise InputError(
            f"No bandwidth lets {count(len(design), 'row')} carry "
            f"{count(len(design.predictors), 'local predictor')}"
            + (" once each row is left out" if curve.criterion != "aicc" else "")
            + ". Use fewer predictors, leave out any that is non-zero in only one or two "
            "districts, or fit the global model (`ols`)."
        )


def check_spread(design: Design) -> None:
    """Refuse rows that all lie on one point, where nothing is local."""
    if np.ptp(design.places.xy, axis=0).max() == 0:
        raise InputError(
            f"All {len(design)} rows lie on one point, so no local model can be fitted. Check "
            "the coordinate columns, or fit the global model (`ols`)."
        )


def given_kernel(design: Design, spec: Spec, bandwidth: object) -> Kernel:
    """Return the kernel at a bandwidth, which the user may have typed."""
    value, sites = float(bandwidth), len(design.places.sites)  # type: ignore[arg-type]
    if spec.adaptive and value > sites:
        raise InputError(
            f"The bandwidth is {value:,.0f} neighbours, but only {sites} districts are in the "
            f"model. Use at most {sites}, or a fixed kernel if you meant a distance."
        )
    return Kernel(spec.kernel, spec.adaptive, int(value) if spec.adaptive else value)


def _describe(design: Design, kernel: Kernel, bandwidth: float) -> str:
    return describe_bandwidth(bandwidth, bandwidth_unit(kernel.adaptive, design.places))


def end_notices(curve: Curve) -> list[str]:
    """Flag a best bandwidth that lies at either end of its range."""
    best = describe_bandwidth(curve.best, curve.unit)
    if curve.end == "upper" and curve.unit == "periods":
        return [
            f"The best temporal bandwidth is the widest tried ({best}), so all periods count alike."
        ]
    if curve.end == "upper":
        return [
            f"The best bandwidth is the widest tried ({best}), so the model is close to global."
        ]
    if curve.end == "lower" and curve.unit == "periods":
        return [
            f"The best temporal bandwidth is the narrowest tried ({best}), so each period is "
            "fitted almost by itself."
        ]
    if curve.end == "lower":
        return [
            Caution(
                f"The best bandwidth is the narrowest that can be fitted ({best}), so the local "
                "estimates rest on very few districts. Try fewer predictors or another kernel."
            )
        ]
    return []


def _limit_notices(design: Design, kernel: Kernel, curve: Curve) -> list[str]:
    refused = curve.bandwidths[curve.bandwidths < curve.smallest]
    if not len(refused) or len(design) > EXPLAINED_ROWS:
        return []
    cause = _constant_predictor(design, replace(kernel, bandwidth=refused[-1]))
    limit = _describe(design, kernel, curve.smallest)
    return [Caution(f"{cause} No bandwidth below {limit} could be considered.")] if cause else []


def _constant_predictor(design: Design, kernel: Kernel) -> str | None:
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
    term, found = max(cases.items(), key=lambda item: len(item[1]))
    _, neighbours, value = found[0]
    where = districts(design.names[[row for row, _, _ in found]], 1)
    same = f"is {value:g}" if all(case[2] == value for case in found) else "has one value"
    return (
        f"`{design.terms[term]}` {same} for all {neighbours} neighbours of {where}, so its "
        "effect cannot be estimated there."
    )


def check_admissible(
    design: Design, kernel: Kernel, local: LocalFit, score: Scorer, effort: Effort
) -> None:
    """Refuse a bandwidth unless every local fit has full rank and tr S < n - 2."""
    singular = np.isnan(local.hat)
    if not singular.any() and local.hat.sum() < design.counted - 2:
        return
    given = _describe(design, kernel, kernel.bandwidth)
    if singular.any():
        cause = _constant_predictor(design, kernel) or (
            f"At a bandwidth of {given}, the neighbours of {districts(design.names[singular], 1)} "
            f"are too few or too alike to estimate {len(design.terms)} coefficients."
        )
    else:
        cause = (
            f"At a bandwidth of {given} the model spends {local.hat.sum():.1f} parameters on "
            f"{len(design)} rows, so it only repeats the data."
        )
    grid = first_grid(design.places, kernel.name, kernel.adaptive, effort)
    wider = grid[grid > kernel.bandwidth]
    usable = wider[np.isfinite(score(wider).aicc)] if len(wider) else wider
    if not len(usable):
        raise InputError(f"{cause} Use fewer predictors, or fit the global model (`ols`).")
    step = 10.0 ** (math.floor(math.log10(usable[0])) - 2)
    least = usable[0] if kernel.adaptive else math.ceil(usable[0] / step) * step
    raise InputError(
        f"{cause} Use at least {_describe(design, kernel, least)}, fewer predictors, or a mixed "
        "model with some of them global."
    )
