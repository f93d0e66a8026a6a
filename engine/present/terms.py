"""The terms of a fit that vary over the map."""

from engine.fitting.fit import Fit


def local_terms(fit: Fit) -> list[str]:
    """Return the terms whose coefficients vary over the map, with the intercepts last."""
    groups = fit.estimate.terms_by_response.values()
    ordered = [term for terms in groups for term in terms[1:]] + [terms[0] for terms in groups]
    return [term for term in ordered if term not in fit.estimate.global_terms]


def local_slopes(fit: Fit) -> list[str]:
    """Return the terms whose coefficients vary over the map, without the intercepts."""
    intercepts = [terms[0] for terms in fit.estimate.terms_by_response.values()]
    return [term for term in local_terms(fit) if term not in intercepts]
