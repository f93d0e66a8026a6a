"""The test and the effect plot of each predictor that enters as a curve."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import chdtrc, fdtrc, stdtrit

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.charts import ACCENT, add_points, chart


def curved(fit: Fit) -> list[str]:
    """Return the predictors that enter as a curve."""
    return list(dict.fromkeys(one.sources[0] for one in fit.design.derived_terms if one.is_bend))


def curve_coefficients(fit: Fit, name: str) -> tuple[list[str], Floats, Floats]:
    """Return a curve's terms, the straight one first, with their coefficients and covariance."""
    estimate = fit.estimate
    terms = [name, *(one.term for one in fit.design.derived_terms if one.sources == (name,))]
    at = [estimate.terms.index(term) for term in terms]
    errors, correlation = estimate.standard_errors[0, at], estimate.correlation[np.ix_(at, at)]
    return terms, estimate.coefficients[0, at], correlation * np.outer(errors, errors)


def curves_table(fit: Fit) -> pd.DataFrame:
    """Return for each curve the Wald test that both of its bends are zero."""
    rows, df = {}, fit.estimate.residual_df
    for name in curved(fit):
        _, values, covariance = curve_coefficients(fit, name)
        wald = values[1:] @ np.linalg.solve(covariance[1:, 1:], values[1:])
        p = chdtrc(2, wald) if np.isinf(df) else fdtrc(2, df, wald / 2)
        reading = Message("A straight line would do.")
        rows[name] = [wald / 2, p, Message("The effect bends.") if p <= fit.spec.alpha else reading]
    return rows_of(rows, Message("Predictor"), ["F", "p", Message("Reading")])


def effect_of(fit: Fit, name: str, at: Floats) -> tuple[Floats, Floats]:
    """Return a curve at some values, against its mean over the rows, and its standard errors."""
    design, (terms, values, covariance) = fit.design, curve_coefficients(fit, name)
    columns = design.columns(terms, pd.DataFrame({name: at}))
    columns -= design.using(terms).x[:, 1:].mean(axis=0)
    return columns @ values, np.sqrt(np.vecdot(columns @ covariance, columns))


def curve_charts(fit: Fit) -> list[go.Figure]:
    """Plot each curve with its interval, over the districts' partial residuals."""
    figures, design = [], fit.design
    quantile = stdtrit(fit.estimate.residual_df, 1 - fit.spec.alpha / 2)
    for name in curved(fit):
        x = design.x[:, design.terms.index(name)]
        figure = chart(name, Message("Effect on {name}", name=fit.response_text))
        add_points(figure, x, effect_of(fit, name, x)[0] + fit.estimate.residuals, design.names)
        effect, error = effect_of(fit, name, grid := np.linspace(x.min(), x.max(), 101))
        for side in (-1, 0, 1):
            line = {"color": ACCENT} | ({"dash": "dash", "width": 1} if side else {})
            y = effect + side * quantile * error
            figure.add_scatter(x=grid, y=y, mode="lines", line=line, name="")
        figures.append(figure)
    return figures
