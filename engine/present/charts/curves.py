"""The effect plot of each predictor that enters as a curve."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.present.charts.style import ACCENT, add_points, chart
from engine.present.periods import row_names
from engine.present.tables.curves import curve_coefficients, curved


def effect_of(fit: Fit, name: str, at: Floats) -> tuple[Floats, Floats]:
    """Return a predictor's fitted curve at some of its values, and the curve's standard errors.

    The curve is centred, so that its mean over the model's rows is zero.
    """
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
        add_points(
            figure, x, effect_of(fit, name, x)[0] + fit.estimate.residuals, row_names(design)
        )
        effect, error = effect_of(fit, name, grid := np.linspace(x.min(), x.max(), 101))
        for side in (-1, 0, 1):
            line = {"color": ACCENT} | ({"dash": "dash", "width": 1} if side else {})
            y = effect + side * quantile * error
            figure.add_scatter(x=grid, y=y, mode="lines", line=line, name="")
        figures.append(figure)
    return figures
