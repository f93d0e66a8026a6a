"""Look at the responses before a gamma fit (Yasin and others, tables 6 and 7)."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaln

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import Message
from engine.base.work import advance
from engine.core.design import Design
from engine.core.records import ResponseChecks
from engine.families.gamma.estimate import check_responses
from engine.families.gamma.likelihood import Likelihood

MOST_PERMUTED = 4


def fitted_distributions(values: Floats) -> dict[str, Any]:
    """Return the normal and the generalised gamma distribution that fit best."""
    from scipy import stats

    likelihood = Likelihood(np.ones((len(values), 1)), values)
    theta, _ = likelihood.fit_global()
    shape, power, shift = likelihood.shapes(theta)
    scale = (np.exp(theta[0]) - shift) * np.exp(gammaln(shape) - gammaln(shape + 1 / power))
    return {
        Message("Normal"): stats.norm(values.mean(), values.std()),
        Message("Generalised gamma"): stats.gengamma(shape, power, shift, scale),
    }


def suggested_order(design: Design) -> tuple[str, ...]:
    """Return the order of the responses that has the highest global likelihood.

    With too many responses to try every order, they are sorted by ascending variance.
    """
    y = design.y.reshape(len(design), -1)

    def log_likelihood(order: tuple[int, ...]) -> float:
        advance()
        likelihood = Likelihood(design.x, y[:, order])
        return float(likelihood.rows(likelihood.fit_global()[0], np.ones(len(y)))[0].sum())

    order = tuple(np.argsort(y.var(axis=0)))
    if 1 < y.shape[1] <= MOST_PERMUTED:
        order = max(permutations(order), key=log_likelihood)
    return tuple(design.responses[position] for position in order)


def check_response_shapes(design: Design) -> ResponseChecks:
    """Return each response's Kolmogorov–Smirnov tests, and Bartlett's test of correlation."""
    from scipy import stats

    check_responses(design)
    responses = pd.DataFrame(design.y, columns=list(design.responses))
    distributions = {name: fitted_distributions(responses[name].to_numpy()) for name in responses}
    rows = [
        (
            name,
            kind,
            *stats.kstest(responses[name], distribution.cdf),
            distribution.logpdf(responses[name]).sum(),
        )
        for name, by_kind in distributions.items()
        for kind, distribution in by_kind.items()
    ]
    headings = [
        Message("Response"),
        Message("Distribution"),
        "Kolmogorov–Smirnov",
        "p",
        Message("Log-likelihood"),
    ]
    about = Message(
        "A small p rejects the distribution. The test is lenient, as each was fitted here."
    )
    notices = []
    tables: list[tuple[str, str, pd.DataFrame]] = [
        (Message("Distributions"), about, rows_of(rows, headings=headings))
    ]
    if (size := len(design.responses)) > 1:
        correlations = responses.corr().rename_axis(Message("Response"))
        statistic = -(len(design) - 1 - (2 * size + 5) / 6) * np.linalg.slogdet(correlations)[1]
        tables.append(
            (
                Message("Correlations"),
                Message("A model of several gains if they correlate."),
                correlations,
            )
        )
        bartlett = Message(
            "Bartlett's statistic is {statistic:,.1f} ({p:p}). A small p says that they correlate.",
            statistic=statistic,
            p=chdtrc(size * (size - 1) / 2, statistic),
        )
        notices.append(bartlett)
    densities = {
        n: {k: distribution.pdf for k, distribution in by_kind.items()}
        for n, by_kind in distributions.items()
    }
    return ResponseChecks(suggested_order(design), densities, tables, [*notices])
