"""The look that all charts share."""

import textwrap
from collections.abc import Iterable

import numpy as np
import plotly.graph_objects as go

from engine.base.arrays import Floats
from engine.base.language import translated
from engine.base.messages import Numeral, as_text
from engine.present.text import chart_text, numeral

MOST_POINTS = 5000
MAIN, ACCENT, FAINT = "#1f6f8b", "#c8553d", "#9aa5ab"
UNLISTED = {"name": "", "showlegend": False}


def wrapped(text: object, letters: int = 44, lines: int = 3) -> str:
    """Return users' text in a few lines. A long one loses its middle, as ends often differ."""
    words = translated(as_text(text))
    parts = textwrap.wrap(words, letters)
    if len(parts) > lines:
        parts = [*parts[: lines - 1], "…" + words[1 - letters :]]
    return "<br>".join(map(chart_text, parts))


def named_ticks(names: Iterable[object], lines: int = 2) -> dict:
    """Return the settings of an axis that shows some names at the positions 0, 1, 2 and so on.

    Plotly's own axis of categories would merge two names that read the same.
    """
    texts = [wrapped(name, 32, lines) for name in names]
    return {"tickvals": list(range(len(texts))), "ticktext": texts}


def named_rows(names: Iterable[object], lines: int = 2) -> dict:
    """Return the settings of a vertical axis that lists some names from the top downwards."""
    ticks = named_ticks(names, lines)
    return ticks | {"range": [len(ticks["tickvals"]) - 0.5, -0.5]}


def log_axis(values: Floats) -> dict:
    """Return a logarithmic axis with a few round ticks, written in full."""
    low, high = values.min(), values.max()
    if high < 8 * low:
        return {}
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    ticks = np.outer(powers, [1, 2, 5] if high < 60 * low else [1]).ravel()
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    ticks = ticks[:: -(-len(ticks) // 5)]
    places = np.maximum(0, -np.floor(np.log10(ticks) + 1e-9)).astype(int)
    texts = [chart_text(numeral(tick, f",.{n}f")) for tick, n in zip(ticks, places, strict=True)]
    return {"type": "log", "tickvals": ticks, "ticktext": texts}


def chart(x_title: str = "", y_title: str = "", height: int = 320) -> go.Figure:
    """Return an empty chart. Its titles may hold users' text."""
    axis = {"zeroline": False, "automargin": True}
    axis |= {"exponentformat": "none", "separatethousands": True}  # type: ignore[dict-item]
    return go.Figure(
        layout={
            "template": "none",
            "separators": translated(Numeral(".,")),
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "showlegend": False,
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            "xaxis": {"title": {"text": wrapped(x_title)}, **axis},
            "yaxis": {"title": {"text": wrapped(y_title, 32)}, **axis},
        }
    )


def add_points(figure: go.Figure, x: Floats, y: Floats, names: np.ndarray) -> go.Figure:
    """Add a scatter of points that show their names on hover, or an even sample of very many."""
    shown = slice(None, None, -(-len(x) // MOST_POINTS))
    return figure.add_scatter(
        x=x[shown],
        y=y[shown],
        mode="markers",
        marker={"color": MAIN, "size": 6, "opacity": 0.7},
        hovertext=[chart_text(name) for name in names[shown]],
        name="",
    )
