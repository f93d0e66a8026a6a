"""Set charts side by side as the panels of one figure."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go


def columns_for(count: int) -> int:
    """Return the number of columns in which to arrange `count` charts."""
    return 1 if count == 1 else 3 if count == 3 or count > 8 else 2


def as_one(charts: Sequence[go.Figure]) -> go.Figure:
    """Return some charts as the panels of one Plotly figure."""
    if len(charts) == 1:
        return go.Figure(charts[0])
    columns = columns_for(len(charts))
    rows, first = math.ceil(len(charts) / columns), charts[0].layout
    figure = go.Figure(layout=first).update_layout(height=rows * (first.height + 40))
    figure.layout.shapes, listed = (), set()
    figure.set_subplots(rows, columns, vertical_spacing=0.35 / rows, horizontal_spacing=0.1)
    for number, chart in enumerate(charts):
        place = {"row": number // columns + 1, "col": number % columns + 1}
        suffix = str(number + 1) if number else ""
        figure.add_traces(chart.data, place["row"], place["col"])
        figure.update_xaxes(chart.layout.xaxis, **place).update_yaxes(chart.layout.yaxis, **place)
        for rule in chart.layout.shapes:
            ends = {f"{n}ref": rule[f"{n}ref"].replace(n, n + suffix, 1) for n in "xy"}
            figure.add_shape(rule, **ends)
    for part in (*figure.data, *figure.layout.shapes):
        part.showlegend = bool(part.name) and part.showlegend is not False
        part.showlegend &= part.name not in listed
        listed.add(part.name)
    return figure.update_layout(showlegend=any(chart.layout.showlegend for chart in charts))
