"""The test of each predictor that enters as a curve."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import Message
from engine.fitting.fit import Fit


def curved(fit: Fit) -> list[str]:
    """Return the predictors that enter as a curve."""
    return list(
        dict.fromkeys(one.sources[0] for one in fit.design.derived_terms if one.is_spline_term)
    )


def curve_coefficients(fit: Fit, name: str) -> tuple[list[str], Floats, Floats]:
    """Return a curve's terms, the linear one first, with their coefficients and covariance."""
    estimate = fit.estimate
    terms = [name, *(one.term for one in fit.design.derived_terms if one.sources == (name,))]
    positions = [estimate.terms.index(term) for term in terms]
    errors = estimate.standard_errors[0, positions]
    correlation = estimate.correlation[np.ix_(positions, positions)]
    return terms, estimate.coefficients[0, positions], correlation * np.outer(errors, errors)


def curves_table(fit: Fit) -> pd.DataFrame:
    """Return for each curve the Wald test that both of its nonlinear spline terms are zero."""
    rows, df = {}, fit.estimate.residual_df
    for name in curved(fit):
        _, values, covariance = curve_coefficients(fit, name)
        wald = values[1:] @ np.linalg.solve(covariance[1:, 1:], values[1:])
        p = chdtrc(2, wald) if np.isinf(df) else fdtrc(2, df, wald / 2)
        linear = Message("A straight line would do.")
        nonlinear = Message("The effect is nonlinear.")
        rows[name] = [wald / 2, p, nonlinear if p <= fit.spec.alpha else linear]
    return rows_of(rows, Message("Predictor"), ["F", "p", Message("Reading")])
