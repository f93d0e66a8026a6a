"""Draw layers for paper: one map, or a sheet of small ones, as PNG, SVG or PDF."""

import math
import textwrap
from collections.abc import Callable, Hashable, Iterable
from functools import partial

import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

from engine.base.language import language, say, translated
from engine.base.messages import Message, Numeral
from engine.data.dataset import Dataset
from engine.present.maps.district_names import write_names
from engine.present.maps.layer import HATCHED, STRIPES, VEIL, VEILS, Layer
from engine.present.maps.projection import ProjectedDistricts, projected
from engine.present.periods import period_of, title_with_period
from engine.present.print_files import DOTS_PER_INCH, Printer, laid_out
from engine.spatial.distance import UNITS

WIDTH = 6.7  # inches: the text width of an A4 page
GAP, GUTTER = 0.14, 0.2  # inches between parts, and between small maps
INK, FAINT = "#1f2a30", "#5b6870"
JOINED = 64  # districts of one colour that are drawn as one path, which costs as much as each
Box = tuple[float, float, float]  # left, top and width, in inches


def _fill(colour: str, beneath: str = "none") -> dict:
    """Return the look of a class. In a legend, white stripes need a colour `beneath` them."""
    if colour == VEIL:
        return {"facecolor": (1, 1, 1, 0.15), "hatch": "...."}
    if colour == STRIPES:
        return {"facecolor": beneath, "hatch": "-----", "hatchcolor": "white"}
    return {"facecolor": "white", "hatch": "/////"} if colour == HATCHED else {"facecolor": colour}


def _draw_districts(axes: Axes, data: Dataset, layer: Layer, small: bool) -> None:
    """Draw each district in the colour of its class. `small` is for one map of a sheet."""
    districts = projected(data)
    legend, classes = layer.on(data)
    border_width, point_shrinkage = (0.2, 4) if small else (0.3, 1)
    line: dict = {
        "edgecolor": "#4a4a4a",
        "linewidth": 0.05 if len(classes) > 1000 else border_width,
    }
    for position, (_, colour) in enumerate(legend):
        members = np.flatnonzero(layer.veiled_on(data) if colour in VEILS else classes == position)
        outlines = [path for i in members if (path := districts.outlines[i]) is not None]
        runs = [outlines[start : start + JOINED] for start in range(0, len(outlines), JOINED)]
        if paths := [Path.make_compound_path(*run) for run in runs]:
            axes.add_collection(PathCollection(paths, **_fill(colour), **line), autolim=False)
        if points := [districts.shapes[i] for i in members if districts.outlines[i] is None]:
            size = np.clip(6000 / len(classes), 2, 60) / point_shrinkage
            x, y = shapely.get_coordinates(points).T
            axes.scatter(x, y, s=size, clip_on=False, **_fill(colour), **line)
    west, south, east, north = districts.bounds
    shape = axes.bbox.width / axes.bbox.height
    half_width = 0.52 * (max(east - west, (north - south) * shape) or 1.0)
    axes.set_xlim((west + east) / 2 + half_width * np.array([-1, 1]))
    axes.set_ylim((south + north) / 2 + half_width / shape * np.array([-1, 1]))
    axes.set_axis_off()


def _empty_figure() -> Figure:
    """Return an empty figure on which text measures as it will print."""
    return FigureCanvasAgg(Figure(figsize=(WIDTH, 1), dpi=DOTS_PER_INCH)).figure


def _inches(figure: Figure) -> Transform:
    """Return coordinates in inches that stay true when the picture is cropped to its content."""
    return Affine2D().scale(*(1 / figure.get_size_inches())) + figure.transFigure


def _wrapped(text: str, width: float, size: float, weight: str = "normal") -> str:
    """Break text into lines that are measured to fit, as capitals are twice as wide as `il`."""
    font = font_manager.FontProperties(size=size, weight=weight)

    def points(line: str) -> float:
        return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]

    letters = len(text)
    while True:
        lines = textwrap.wrap(text, max(1, letters))
        share = 70 * width / max([1.0, *map(points, lines)])  # hinting widens text a little
        if share >= 1 or letters <= 1:
            return "\n".join(lines)
        letters = min(letters - 1, int(max(map(len, lines)) * max(share, 0.5) + 2))


def _bottom(artist: Text) -> float:
    """Return the height, in inches, at which some text ends."""
    return artist.get_window_extent().y0 / artist.figure.dpi


def _write(
    figure: Figure, text: str, box: Box, size: float, weight: str = "normal", colour: str = INK
) -> float:
    """Write text downwards from the top of a box, and return the height in inches where it ends."""
    left, top, width = box
    if not text.strip():
        return top
    text = translated(text)
    look: dict = {"size": size, "weight": weight, "color": colour, "transform": _inches(figure)}
    return _bottom(figure.text(left, top, _wrapped(text, width, size, weight), va="top", **look))


def _heading(figure: Figure, title: str, note: str) -> float:
    """Write a title with its note, and return the height in inches where the map may start."""
    top = _write(figure, title, (0, 0, WIDTH), 11, "bold")
    return _write(figure, note, (0, top - 0.05, WIDTH), 7.5, colour=FAINT) - GAP


def _frame(figure: Figure, box: Box, height: float) -> Axes:
    """Add axes that hang from the top of a box, with a height in inches."""
    left, top, width = box
    return figure.add_axes((left / WIDTH, top - height, width / WIDTH, height))


def _scale_and_north(
    figure: Figure, axes: Axes, districts: ProjectedDistricts, top: float
) -> float:
    """Draw the scale bar and the north arrow under a map, and return the height where they end."""
    across = float(np.ptp(axes.get_xlim()))
    power = 10 ** math.floor(math.log10(across / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= across / 5)
    end, low = length / across * axes.bbox.width / figure.dpi, top - 0.26
    look: dict = {"transform": _inches(figure), "color": INK}
    bar = [low + 0.05, low, low, low + 0.05]
    figure.add_artist(Line2D([0, 0, end, end], bar, linewidth=0.7, **look))
    figure.text(
        end + 0.07,
        low,
        translated(Message(UNITS[districts.unit][1], size=Numeral(f"{length:,.10g}"))),
        size=7,
        **look,
    )
    if districts.is_on_earth:
        arrow = np.array([[0, 0.19], [0.055, 0], [0, 0.05], [-0.055, 0]])
        figure.add_artist(Polygon(np.add(arrow, (WIDTH - 0.06, low)), linewidth=0, **look))
        figure.text(
            WIDTH - 0.15, low, say("N", context="north"), size=8, ha="right", weight="bold", **look
        )
    return low - GAP


def _legend(figure: Figure, data: Dataset, layer: Layer, box: Box, size: float) -> float:
    """Draw a legend in as many columns as fit, and return the height in inches where it ends.

    matplotlib's own legend measures every label many times, which took a fifth of a map's time.
    """
    left, top, width = box
    top = _write(figure, layer.legend_title, box, size, "bold") - 0.04
    if not (entries := layer.on(data)[0]):
        return top
    em = size / 72
    look: dict = {"transform": _inches(figure)}
    words = [_wrapped(label, width - 2.2 * em, size) for label, _ in entries]
    labels = [figure.text(0, 0, text, size=size, va="top", **look) for text in words]
    sizes = np.array([label.get_window_extent().size for label in labels]) / figure.dpi
    sizes += (3.3 * em, 0.5 * em)  # with the swatch, and the gaps to the next column and row
    for count in sorted({math.ceil(len(labels) / (n + 1)) for n in range(len(labels))})[::-1]:
        columns = np.array_split(np.arange(len(labels)), count)
        if sum(sizes[column, 0].max() for column in columns) - 1.2 * em <= width:
            break
    for column in columns:
        for i, drop in zip(column, sizes[column, 1].cumsum() - sizes[column, 1], strict=True):
            labels[i].set_position((left + 2.1 * em, top - drop))
            corner = left, top - drop - 0.8 * em
            fill = _fill(entries[i][1], beneath="#8a8a8a")
            swatch = Rectangle(corner, 1.6 * em, 0.7 * em, **fill, **look)
            figure.add_artist(swatch).set(edgecolor="#4a4a4a", linewidth=0.3)
        left += sizes[column, 0].max()
    return top - max(sizes[column, 1].sum() for column in columns) + 0.5 * em


def _height(data: Dataset, width: float, most: float) -> float:
    """Return the height in inches that suits a map of some width, up to `most`."""
    west, south, east, north = projected(data).bounds
    return float(np.clip(width * (north - south) / (east - west or 1.0), 0.3 * width, most))


def map_figure(data: Dataset, layer: Layer, labels: bool = False) -> Figure:
    """Lay out one map. The figure is one inch high, and grows to its content when it is saved."""
    figure, height = _empty_figure(), _height(data, WIDTH, 6.2)
    top = _heading(figure, title_with_period(layer.title, period_of(data)), layer.note)
    axes = _frame(figure, (0, top, WIDTH), height)
    _draw_districts(axes, data, layer, small=False)
    if labels:
        write_names(axes, projected(data).shapes, [*map(str, data.districts["name"])], INK)
    top = _scale_and_north(figure, axes, projected(data), top - height)
    _legend(figure, data, layer, (0, top, WIDTH), 7.5)
    return figure


def sheet_figure(data: Dataset, layers: dict[str, Layer], title: str) -> Figure:
    """Lay out small maps in rows, each under its name, with one legend if they share it."""
    figure, first, named = _empty_figure(), next(iter(layers.values())), list(layers.items())
    shared = len({(layer.legend, layer.legend_title) for layer in layers.values()}) == 1
    wide = _height(data, 1.0, 9.0) < 0.7
    columns = min(len(layers), 2 if len(layers) in (2, 4) or (wide and len(layers) < 9) else 3)
    width = (WIDTH + GUTTER) / columns - GUTTER
    height = _height(data, width, 3.2)
    top = _heading(figure, title_with_period(title, period_of(data)), first.note)
    for start in range(0, len(named), columns):
        row = [(n * (width + GUTTER), *one) for n, one in enumerate(named[start : start + columns])]
        top = min(_write(figure, name, (left, top, width), 7.5) for left, name, _ in row) - 0.04
        for left, _, layer in row:
            axes = _frame(figure, (left, top, width), height)
            _draw_districts(axes, data, layer, small=True)
        top -= height + 0.04
        if not shared:
            top = min(_legend(figure, data, one, (left, top, width), 6) for left, _, one in row)
        top -= GAP
    top = _scale_and_north(figure, axes, projected(data), top + GAP)
    if shared:
        fullest = max(layers.values(), key=lambda layer: len(layer.on(data)[0]))
        _legend(figure, data, fullest, (0, top, WIDTH), 7.5)
    return figure


def _printer(
    data: Dataset, layers: Iterable[Layer], more: Hashable, lay_out: Callable[[], Figure]
) -> Printer:
    """Return the function that saves a picture, reusing the last layout if nothing has changed.

    An export saves each picture in several formats, and the layout is the slow part.
    """
    shown = []
    for layer in layers:
        legend, classes = layer.on(data)
        words = [layer.title, layer.note, layer.legend_title, *(label for label, _ in legend)]
        veil = layer.veiled_on(data).tobytes() if any(c in VEILS for _, c in legend) else b""
        shown.append((*map(translated, words), *(c for _, c in legend), classes.tobytes(), veil))
    last, key = projected(data).last, (language(), more, *shown)
    if (printer := last.get(key)) is None:
        last.clear()
        printer = last[key] = laid_out(lay_out, 0.12)
    return printer


def print_map(
    data: Dataset, layer: Layer, kind: str = "png", labels: bool = False, dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return one map with its title, legend, scale bar and north arrow, as PNG, SVG or PDF."""
    return _printer(data, [layer], labels, partial(map_figure, data, layer, labels))(kind, dpi)


def print_sheet(
    data: Dataset, layers: dict[str, Layer], title: str, kind: str = "png", dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return a picture of several small maps side by side, as PNG, SVG or PDF."""
    words = tuple(map(translated, [title, *layers]))
    lay_out = partial(sheet_figure, data, layers, title)
    return _printer(data, layers.values(), words, lay_out)(kind, dpi)
