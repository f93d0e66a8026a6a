"""Charts of a design study's errors."""

import pandas as pd
import plotly.graph_objects as go

from engine.base.language import translated
from engine.base.messages import Message
from engine.inference.prediction.totals import ESTIMATORS
from engine.present.charts.style import ACCENT, FAINT, MAIN, chart
from engine.present.tables.estimates import (
    STUDY,
)


def study_charts(study: pd.DataFrame) -> list[go.Figure]:
    """Plot each estimator's bias, error, efficiency and coverage against the sample size."""
    figures = []
    for measure, title in STUDY.items():
        figure = chart(Message("Sample size"), title, height=330).update_layout(showlegend=True)
        for (name, label), colour in zip(ESTIMATORS.items(), (MAIN, ACCENT, FAINT), strict=True):
            values = study[measure].xs(name, level=1)
            figure.add_scatter(
                x=values.index,
                y=values,
                mode="lines+markers",
                name=translated(label),
                line_color=colour,
            )
        figures.append(figure)
    return figures
