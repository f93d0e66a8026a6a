"""Fit a count or yes/no model: the global one, then the bandwidth, then every district."""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import stage
from engine.core.design import check_estimable, is_constant
from engine.core.spec import Spec
from engine.estimation.bandwidth import ALL_TERMS, check_extent, end_notices, given_kernel
from engine.families.counts import admissible
from engine.families.counts.design import CountDesign
from engine.families.counts.dispersion import estimate_dispersion
from engine.families.counts.distribution import Distribution
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.few_events import variance_floors, with_variance_floors
from engine.families.counts.local import ROUGH, THOROUGH, Likelihood, Solutions
from engine.spatial.bandwidth.search import Curve
from engine.spatial.kernels import Kernel

MOST_ROUNDS = 50  # of alternating between the coefficients and the dispersion
MOST_SEARCHES = 3  # of alternating between the bandwidth and the dispersion


def fit_with_dispersion(
    likelihood: Likelihood,
    kernel: Kernel | None,
    start: Floats | None,
    adjusted: bool = True,
    tolerance: float = 1e-8,
) -> tuple[Likelihood, Solutions]:
    """Return the likelihood at its estimated dispersion, and the fits with one kernel.

    The negative binomial's coefficients and dispersion are estimated in turn until they converge.
    `adjusted` makes the dispersion allow for the effective number of coefficients.
    """
    design = likelihood.design
    solutions = (
        likelihood.solve_globally(start) if start is None else likelihood.solve(kernel, start)
    )
    for _ in range(MOST_ROUNDS if likelihood.distribution.has_dispersion else 0):
        if np.isnan(solutions.coefficients).any():
            break
        local, previous = likelihood.local_fit(solutions), likelihood.distribution.dispersion
        means = design.sizes * likelihood.distribution.rates(likelihood.eta(solutions.coefficients))
        leverages = local.parameter_shares * adjusted
        dispersion = estimate_dispersion(design.y, means, leverages)
        if abs(dispersion - previous) <= tolerance * previous:
            break
        likelihood = likelihood.with_dispersion(dispersion)
        solutions = likelihood.solve(kernel, solutions.coefficients)
    return likelihood, solutions


def as_estimate(
    likelihood: Likelihood, solutions: Solutions, kernel: Kernel | None, start: Floats
) -> CountEstimate:
    """Return the solutions at every row as a `CountEstimate`."""
    return CountEstimate(
        design=likelihood.design,
        kernel=kernel,
        distribution=likelihood.distribution,
        local=likelihood.local_fit(solutions),
        start=start,
        global_terms=likelihood.design.terms if kernel is None else (),
    )


def estimate_globally(design: CountDesign, name: str) -> CountEstimate:
    """Fit the ordinary generalised linear model by maximum likelihood."""
    check_estimable(design, allow_exact_fit=True)  # linear in the predictors is not exact here
    likelihood, solutions = fit_with_dispersion(
        Likelihood.of(design, Distribution(name)), None, None, False
    )
    if np.isnan(solutions.coefficients).any():
        raise InputError(admissible.no_global_fit(likelihood))
    if is_constant(design.y / design.sizes):
        raise InputError(
            "`{name}` is the same share of `{size}` in every row, so nothing is left to explain.",
            name=design.responses[0],
            size=design.size_column,
        )
    return as_estimate(likelihood, solutions, None, solutions.coefficients[0])


def _search(
    likelihood: Likelihood, spec: Spec, start: Floats
) -> tuple[Likelihood, Solutions, Kernel, Curve]:
    """Choose the bandwidth at a given dispersion, and the dispersion at that bandwidth."""
    design, is_joint = likelihood.design, likelihood.distribution.has_dispersion
    criterion = "aicc" if spec.criterion == "aicc" else "deviance"
    kernel, plans = given_kernel(design, spec, 0), [ROUGH, *[THOROUGH] * MOST_SEARCHES]
    for number, plan in enumerate(plans if is_joint else [THOROUGH]):
        with stage("", *((1 - 0.6**number, 1 - 0.6 ** (number + 1)) if is_joint else (0, 1))):
            curve = likelihood.search(kernel, start, criterion, plan)
        if not curve.found:
            raise InputError(admissible.no_bandwidth(likelihood, kernel, curve, start))
        previous, kernel = kernel, given_kernel(design, spec, curve.best)
        likelihood, solutions = fit_with_dispersion(likelihood, kernel, start)
        if kernel == previous and plan is THOROUGH:
            break
    return likelihood, solutions, kernel, curve


def estimate_counts(name: str, design: CountDesign, spec: Spec) -> CountEstimate:
    """Maximise the kernel-weighted likelihood at each place (Nakaya and others 2005).

    The negative binomial has one dispersion for the whole map (da Silva and Rodrigues 2014).
    """
    if spec.variant not in ("auto", "spatial", "global"):
        raise InputError(
            "This family has no variant `{name}`. Choose `spatial` or `global`.", name=spec.variant
        )
    estimate = estimate_globally(design, name)
    least = variance_floors(estimate)
    if spec.variant != "global":
        check_extent(design)
        estimate = _estimate_locally(estimate.likelihood, spec, estimate.start)
    estimate = with_variance_floors(estimate, least)
    return replace(estimate, notices=(*_dispersion_notices(estimate), *estimate.notices))


def _estimate_locally(likelihood: Likelihood, spec: Spec, start: Floats) -> CountEstimate:
    """Return the local model, at the given bandwidth or at the best one."""
    curves: dict[str, Curve] = {}
    notices: list[str] = []
    if spec.criterion is None:
        kernel = given_kernel(likelihood.design, spec, spec.bandwidth)
        with stage(Message("Fitting each district"), 0.0, 1.0):
            likelihood, solutions = fit_with_dispersion(likelihood, kernel, start)
    else:
        with stage(Message("Searching for the bandwidth"), 0.0, 0.95):
            likelihood, solutions, kernel, curve = _search(likelihood, spec, start)
        curves = {ALL_TERMS: curve}
        notices = [
            *end_notices(likelihood.design, curve),
            *admissible.limit_notices(likelihood, kernel, curve, start),
        ]
    admissible.require_admissible(likelihood, kernel, solutions, start)
    estimate = as_estimate(likelihood, solutions, kernel, start)
    return replace(estimate, bandwidth_curves=curves, notices=tuple(notices))


def overdispersion_advice(estimate: CountEstimate) -> Message:
    """Say what to fit instead of an overdispersed model."""
    if estimate.distribution.is_binomial:
        return Message(
            "If the cases are a small share of the trials, fit the negative binomial with the "
            "trials as its exposure; otherwise, least squares on that share."
        )
    return Message("Fit the negative binomial (`negative_binomial`), which allows for that.")


def _dispersion_notices(estimate: CountEstimate) -> list[str]:
    """Return a notice if the estimated dispersion is zero, or the counts are overdispersed."""
    if estimate.distribution.has_dispersion and not estimate.distribution.dispersion:
        return [
            Message(
                "The dispersion is zero: the counts scatter no more than a Poisson model allows, "
                "so this is that model."
            )
        ]
    if not ((test := estimate.overdispersion) and test.is_found):
        return []
    caution = Message(
        "The counts are overdispersed, so this model's standard errors are too small by a factor "
        "of about {factor:,.1f}, and it finds too much.",
        factor=test.ratio**0.5,
    )
    return [Caution(sentences(caution, overdispersion_advice(estimate)))]
