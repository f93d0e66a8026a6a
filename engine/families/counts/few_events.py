"""Keep a Wald test from resting on one or two events.

A dummy can be fitted only if its districts have an event. Where hardly any is expected, that one
event makes the ratio large and its usual standard error, taken at that ratio, too small.
"""

from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Caution, Message, sentences
from engine.core.design import or_fewer
from engine.families.counts.design import CountDesign
from engine.families.counts.estimate import CountEstimate
from engine.families.counts.local import Likelihood

FEWEST_EVENTS = 3.0  # effective events behind one coefficient
MATERIAL_RATIO = 1.5  # the ratio of variances below which the usual one stands
EVENTS_PER_PREDICTOR = 5


def variance_floors(estimate: CountEstimate) -> Floats:
    """Return a lower bound on the variance of each coefficient of a global fit.

    For a term that rests on few events, it is the variance if that term had no effect. For any
    other term it is zero.
    """
    design, likelihood, distribution = estimate.design, estimate.likelihood, estimate.distribution
    z, to_units = likelihood.solver.z, likelihood.solver.basis

    def covariance(eta: Floats) -> Floats:
        return np.linalg.pinv((z.T * distribution.information(eta, design.sizes)) @ z)

    fitted_covariance = covariance(estimate.eta)
    squared_influence = (z @ fitted_covariance) ** 2  # shape (n_rows, n_terms)
    events = distribution.mean_derivatives(
        estimate.eta, design.sizes
    )  # μ, or for a yes or no p(1 - p)
    # For a dummy, this is about the number of events in its districts.
    effective_events = (events @ squared_influence) ** 2 / (events @ squared_influence**2)
    floors = np.zeros(len(design.terms))
    for j in 1 + np.flatnonzero(effective_events[1:] < FEWEST_EVENTS):
        others = [name for name in design.predictors if name != design.terms[j]]
        null = Likelihood.of(design.using(others), distribution)
        if np.isfinite(eta := null.eta(null.solve_globally().coefficients)).all():
            floors[j] = to_units[j] @ covariance(eta) @ to_units[j]
    return np.where(
        floors > MATERIAL_RATIO * np.vecdot(to_units @ fitted_covariance, to_units), floors, 0.0
    )


def few_event_terms(design: CountDesign, floors: Floats) -> list[str]:
    """Return the terms that rest on few events: those whose variance floor is above zero."""
    return [term for term, variance in zip(design.terms, floors, strict=True) if variance]


def with_variance_floors(estimate: CountEstimate, floors: Floats) -> CountEstimate:
    """Return a fit with its variances raised to the floors, and cautions about few events."""
    design = estimate.design
    names = few_event_terms(design, floors)
    raised = Caution(
        "The effect of {names:names} rests on fewer than {least:.0f} events, which is too few for "
        "the usual test. Its standard error is the larger one that it would have with no effect, "
        "and the likelihood-ratio test of the global effects leaves it out.",
        "The effects of {names:names} each rest on fewer than {least:.0f} events, which is too few "
        "for the usual test. Their standard errors are the larger ones that they would have with "
        "no effect, and the likelihood-ratio test of the global effects leaves them out.",
        names=names,
        count=len(names),
        least=FEWEST_EVENTS,
    )
    notices = _scarcity_notices(design, estimate.distribution.is_binomial)
    if names:
        notices.append(raised)
    local = replace(estimate.local, variance=np.maximum(estimate.local.variance, floors))
    return replace(estimate, local=local, notices=(*estimate.notices, *notices))


def _scarcity_notices(design: CountDesign, is_binomial: bool) -> list[str]:
    """Return a caution if there are too few events for the number of predictors."""
    events = design.events(is_binomial)
    if events >= EVENTS_PER_PREDICTOR * len(design.predictors):
        return []
    scarce = Message(
        "The events of `{name}` (for a yes or no, the rarer answers) number only {events:.0f}, and "
        "each predictor needs about {least}. The ratios are rough, and only a very large effect "
        "can be shown. Add the events of more years.",
        name=design.responses[0],
        events=events,
        least=EVENTS_PER_PREDICTOR,
    )
    return [Caution(sentences(scarce, or_fewer(design)))]
