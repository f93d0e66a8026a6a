"""Draw our Plotly charts for paper with matplotlib, since Plotly needs a browser to save them.

Only what the charts of this folder use is understood: scatter, bar, box and heatmap traces, and
straight rules.
"""

import html
import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from engine.base.arrays import Floats
from engine.base.language import translated
from engine.present.charts.panels import columns_for
from engine.present.charts.style import MAIN
from engine.present.maps.printed import INK, WIDTH
from engine.present.periods import Period
from engine.present.print_files import DOTS_PER_INCH, Printer, laid_out
from engine.present.text import numeral

LETTER, LINE = 0.066, 0.14  # inches, at the size of type used
PIXEL = 0.0075  # inches of paper for a pixel of the screen


def _words(text: object) -> str:
    """Return Plotly's escaped text as plain text, with its line breaks."""
    return html.unescape(str(text or "").replace("<br>", "\n"))


def _filled(text: object, inches: float) -> str:
    """Return Plotly's text broken into at most four lines of some width in inches."""
    letters = max(12, int(inches / LETTER))
    return textwrap.fill(_words(text), letters, max_lines=4, placeholder="…")


def _ticks(low: float, high: float, inches: float, is_horizontal: bool) -> tuple[Floats, list[str]]:
    """Return as many round ticks as have room, written in full with no exponent or offset."""
    ticks, texts = np.array([]), list[str]()
    for count in range(8, 0, -1):
        every = MaxNLocator(count, steps=[1, 2, 5, 10], min_n_ticks=1).tick_values(low, high)
        step, inside = every[1] - every[0], np.array([t for t in every if low <= t <= high])
        if len(inside) < 2 <= len(ticks):  # one tick gives no scale, so keep the finer ones' ends
            return ticks[[0, -1]], [texts[0], texts[-1]]
        ticks, places = inside, max(0, -math.floor(math.log10(step) + 1e-9))
        texts = [translated(numeral(tick, f"z,.{places}f")) for tick in ticks]
        needed = LETTER * (max(map(len, texts), default=0) + 2) if is_horizontal else 1.8 * LINE
        if inches * step / (high - low) >= needed:
            break
    return ticks, texts


def _scatter(axes: Axes, trace: Any) -> None:
    """Draw a Plotly scatter trace, with its lines, markers and error bars."""
    x, y, mode = np.asarray(trace.x, float), np.asarray(trace.y, float), trace.mode
    for side, error in (("xerr", trace.error_x), ("yerr", trace.error_y)):
        if error.array is not None:
            below = error.array if error.arrayminus is None else error.arrayminus
            sizes: dict = {side: np.maximum([below, error.array], 0)}
            axes.errorbar(x, y, fmt="none", ecolor=error.color, elinewidth=0.9, **sizes)
    axes.plot(
        x,
        y,
        color=trace.marker.color or trace.line.color or MAIN,
        linestyle=("--" if trace.line.dash else "-") if "lines" in mode else "",
        linewidth=0.6 * (trace.line.width or 2),
        marker="o" if "markers" in mode else "",
        markersize=0.6 * (trace.marker.size or 6),
        markeredgewidth=0,
        alpha=trace.marker.opacity,
    )


def _bar(axes: Axes, trace: Any) -> None:
    """Draw a Plotly bar trace."""
    size = 0.8 if trace.width is None else trace.width
    if trace.orientation == "h":
        axes.barh(trace.y, trace.x, size, color=trace.marker.color)
    else:
        axes.bar(trace.x, trace.y, size, color=trace.marker.color)


def _box(axes: Axes, trace: Any) -> None:
    """Draw a Plotly box trace, horizontally."""
    line = {"color": trace.marker.color}
    axes.boxplot(
        np.asarray(trace.x, float),
        positions=[trace.y0],
        widths=0.55,
        orientation="horizontal",
        manage_ticks=False,
        patch_artist=True,
        boxprops={"edgecolor": trace.marker.color, "facecolor": (trace.marker.color, 0.35)},
        medianprops=line,
        whiskerprops=line,
        capprops=line,
        flierprops={"markersize": 2.5, "markerfacecolor": line["color"], "markeredgewidth": 0},
    )


def _heatmap(axes: Axes, trace: Any) -> None:
    """Draw a Plotly heatmap, with its colour bar and any values in its cells."""
    values, ends = np.asarray(trace.z, float), {"vmin": trace.zmin, "vmax": trace.zmax}
    image = axes.imshow(values, colormaps["RdBu_r"], aspect="auto", **ends)
    bar = axes.figure.colorbar(image, axes.inset_axes((1.02, 0, 0.025, 1)))
    ticks, texts = _ticks(trace.zmin, trace.zmax, 2.0, is_horizontal=False)
    bar.set_ticks(list(ticks), labels=texts)
    axes.grid(False)
    for (row, column), value in np.ndenumerate(values) if trace.texttemplate else ():
        words, colour = translated(numeral(value, "z.2f")), "white" if abs(value) > 0.6 else INK
        axes.text(column, row, words, color=colour, size=6.5, ha="center", va="center")


TRACES = {"scatter": _scatter, "bar": _bar, "box": _box, "heatmap": _heatmap}


def _axis(axes: Axes, name: str, layout: Any, inches: float) -> None:
    """Give the axis called "x" or "y" the scale, range, ticks and title of its Plotly layout."""
    axis = getattr(axes, f"{name}axis")
    if layout.type == "log":
        axes.set(**{f"{name}scale": "log"})
        axis.set_minor_locator(NullLocator())
    if layout.range is not None:
        axes.set(**{f"{name}lim": layout.range})
    elif layout.autorange == "reversed":
        axis.set_inverted(True)
    elif layout.rangemode == "tozero":
        axes.set(**{f"{name}lim": (0, None)})
    if layout.zeroline:
        (axes.axvline if name == "x" else axes.axhline)(0, color=INK, linewidth=0.5)
    if layout.tickvals is None:
        low, high = sorted(axis.get_view_interval())
        axis.set_ticks(*_ticks(low, high, inches, name == "x"))
    else:
        texts = [_words(text) for text in layout.ticktext]
        axis.set_ticks(layout.tickvals, texts, rotation=abs(layout.tickangle or 0))
    axis.set_label_text(_filled(layout.title.text, inches + 0.3))
    axis.set_visible(layout.visible is not False)


def _panel(axes: Axes, chart: go.Figure, width: float, height: float) -> dict[str, Any]:
    """Draw one chart, and return what its legend shows, by name."""
    layout, legend_entries = chart.layout, {}
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["left"].set_visible(layout.yaxis.visible is not False)
    axes.grid(color="#e6eaec", linewidth=0.5)
    axes.set_axisbelow(True)
    for trace in chart.data:
        TRACES[trace.type](axes, trace)
        if layout.showlegend and trace.name and trace.showlegend is not False:
            legend_entries[_words(trace.name)] = axes.lines[-1]
    for rule in layout.shapes:
        style: dict = {"color": rule.line.color, "linewidth": 1}
        style["linestyle"] = "--" if rule.line.dash else "-"
        is_horizontal = rule.xref.endswith("domain")
        line = axes.axhline(rule.y0, **style) if is_horizontal else axes.axvline(rule.x0, **style)
        legend_entries |= {_words(rule.name): line} if layout.showlegend and rule.showlegend else {}
    _axis(axes, "x", layout.xaxis, width)
    _axis(axes, "y", layout.yaxis, height)
    return legend_entries


def _margins(axes: Axes) -> tuple[float, float]:
    """Return the inches that the labels take to the left of the axes, and under them."""
    boxes = [axis.get_tightbbox() or axes.bbox for axis in (axes.yaxis, axes.xaxis)]
    left, under = axes.bbox.x0 - boxes[0].x0, axes.bbox.y0 - boxes[1].y0
    return left / axes.figure.dpi, under / axes.figure.dpi


def _legend(axes: Axes, legend_entries: dict[str, Any], width: float) -> float:
    """Put a legend above the axes, and return its height."""
    if not legend_entries:
        return 0.0
    labels = [_filled(name, width - 0.4) for name in legend_entries]
    longest = max(len(line) for label in labels for line in label.split("\n"))
    legend = axes.legend(
        legend_entries.values(),
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1.02),
        ncols=max(1, int(width / (LETTER * longest + 0.4))),
        frameon=False,
        fontsize=7.5,
        borderpad=0,
        borderaxespad=0,
        columnspacing=1,
    )
    return legend.get_window_extent().height / axes.figure.dpi + 0.05


def chart_figure(charts: Sequence[go.Figure], period: Period | None = None) -> Figure:
    """Lay out some charts in rows, leaving each the room that its labels measure."""
    columns = columns_for(len(charts))
    figure, cell, top = Figure(figsize=(WIDTH, 1)), WIDTH / columns, 0.0
    FigureCanvasAgg(figure)  # one renderer for all the measuring
    places = {}
    legends = {tuple(trace.name for trace in chart.data) for chart in charts}
    is_shared = len(legends) == 1
    for start in range(0, len(charts), columns):
        row, lefts, unders, aboves = [], [], [], []
        height = PIXEL * (charts[start].layout.height - 80) * (1 if columns > 1 else 1.2)
        for chart in charts[start : start + columns]:
            row.append(axes := figure.add_axes((0, 0, (cell - 0.7) / WIDTH, height)))
            legend_entries = _panel(axes, chart, cell - 0.7, height)
            left, under = _margins(axes)
            lefts.append(left)
            unders.append(under)
            # A legend that all the panels share is given once, across the page.
            room = (WIDTH if is_shared else cell) - left - 0.25
            aboves.append(
                _legend(axes, {} if is_shared and len(figure.axes) > 1 else legend_entries, room)
            )
        top -= max(aboves) + height
        for number, (axes, left) in enumerate(zip(row, lefts, strict=True)):
            places[axes] = number * cell + left, top, cell - left - 0.25, height
        top -= max(unders) + 0.2
    figure.set_size_inches(WIDTH, -top)
    for axes, (left, bottom, width, height) in places.items():
        axes.set_position((left / WIDTH, 1 - bottom / top, width / WIDTH, -height / top))
    if period is not None:
        figure.text(0, 1, f"{period.column}: {period.value}", color=INK, va="bottom", weight="bold")
    return figure


def printer(charts: Sequence[go.Figure], period: Period | None = None) -> Printer:
    """Lay out some charts once, and return the function that saves them as PNG, SVG or PDF."""
    return laid_out(partial(chart_figure, charts, period), 0.1)


def print_charts(
    charts: Sequence[go.Figure],
    kind: str = "png",
    dpi: int = DOTS_PER_INCH,
    period: Period | None = None,
) -> bytes:
    """Return some charts as the panels of one picture, as wide as a page's text."""
    return printer(charts, period)(kind, dpi)
