"""Draw layers for paper: one map, or a sheet of small ones, as PNG, SVG or PDF."""

import math
import textwrap
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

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

from engine.base.arrays import Floats
from engine.base.language import language, say, translated
from engine.base.messages import Message, Numeral
from engine.data.dataset import Dataset
from engine.present.maps.district_names import write_names
from engine.present.maps.layer import HATCHED, STRIPES, VEIL, VEILS, Layer
from engine.present.maps.shapes import PRINT_VERTICES, simplified
from engine.present.periods import period_of, title_with_period
from engine.present.print_files import DOTS_PER_INCH, Printer, laid_out
from engine.spatial.distance import UNITS

WIDTH = 6.7  # inches: the text width of an A4 page

GAP, GUTTER = 0.14, 0.2  # inches between parts, and between small maps

INK, FAINT = "#1f2a30", "#5b6870"

JOINED = 64  # districts of one colour that are drawn as one path, which costs as much as each


Box = tuple[float, float, float]  # left, top and width, in inches


@dataclass(frozen=True, eq=False)
class _Ground:
    """The districts on a flat sheet: in km with north up, if their place on Earth is known."""

    shapes: np.ndarray
    outlines: list[Path | None]  # None for a point
    bounds: Floats
    unit: str
    located: bool
    last: dict[Hashable, Printer] = field(default_factory=dict)  # the picture last laid out


_grounds: WeakKeyDictionary[Dataset, _Ground] = WeakKeyDictionary()


def _outline(shape: shapely.Geometry) -> Path | None:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return Path.make_compound_path(*paths) if paths else None


def _ground(data: Dataset) -> _Ground:
    if data not in _grounds:
        geometry, located = data.districts.geometry, data.districts.crs is not None
        if located:
            west, south, east, north = geometry.total_bounds
            projection = "laea" if east - west < 150 else "eqearth"
            centre = f"+lon_0={(west + east) / 2} +lat_0={(south + north) / 2}"
            geometry = geometry.to_crs(f"+proj={projection} {centre} +datum=WGS84 +units=km")
        shapes = simplified(geometry.to_numpy(), PRINT_VERTICES)
        outlines = [_outline(shape) for shape in shapes]
        unit = "km" if located else "units"
        _grounds[data] = _Ground(shapes, outlines, geometry.total_bounds, unit, located)
    return _grounds[data]


def _fill(colour: str, beneath: str = "none") -> dict:
    """Return the look of a class. In a legend, white stripes need a colour `beneath` them."""
    if colour == VEIL:
        return {"facecolor": (1, 1, 1, 0.15), "hatch": "...."}
    if colour == STRIPES:
        return {"facecolor": beneath, "hatch": "-----", "hatchcolor": "white"}
    return {"facecolor": "white", "hatch": "/////"} if colour == HATCHED else {"facecolor": colour}


def _districts(axes: Axes, data: Dataset, layer: Layer, small: bool) -> None:
    ground = _ground(data)
    legend, classes = layer.on(data)
    line: dict = {
        "edgecolor": "#4a4a4a",
        "linewidth": 0.05 if len(classes) > 1000 else 0.3 - 0.1 * small,
    }
    for position, (_, colour) in enumerate(legend):
        members = np.flatnonzero(layer.veiled_on(data) if colour in VEILS else classes == position)
        outlines = [path for i in members if (path := ground.outlines[i]) is not None]
        runs = [outlines[start : start + JOINED] for start in range(0, len(outlines), JOINED)]
        if paths := [Path.make_compound_path(*run) for run in runs]:
            axes.add_collection(PathCollection(paths, **_fill(colour), **line), autolim=False)
        if points := [ground.shapes[i] for i in members if ground.outlines[i] is None]:
            size = np.clip(6000 / len(classes), 2, 60) / (1 + 3 * small)
            x, y = shapely.get_coordinates(points).T
            axes.scatter(x, y, s=size, clip_on=False, **_fill(colour), **line)
    west, south, east, north = ground.bounds
    shape = axes.bbox.width / axes.bbox.height
    half_width = 0.52 * (max(east - west, (north - south) * shape) or 1.0)
    axes.set_xlim((west + east) / 2 + half_width * np.array([-1, 1]))
    axes.set_ylim((south + north) / 2 + half_width / shape * np.array([-1, 1]))
    axes.set_axis_off()


def _sheet() -> Figure:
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
    return artist.get_window_extent().y0 / artist.figure.dpi


# Each part of a picture is hung from a height in inches, and returns the height where it ends.
def _write(
    figure: Figure, text: str, box: Box, size: float, weight: str = "normal", colour: str = INK
) -> float:
    left, top, width = box
    if not text.strip():
        return top
    text = translated(text)
    look: dict = {"size": size, "weight": weight, "color": colour, "transform": _inches(figure)}
    return _bottom(figure.text(left, top, _wrapped(text, width, size, weight), va="top", **look))


def _heading(figure: Figure, title: str, note: str) -> float:
    top = _write(figure, title, (0, 0, WIDTH), 11, "bold")
    return _write(figure, note, (0, top - 0.05, WIDTH), 7.5, colour=FAINT) - GAP


def _frame(figure: Figure, box: Box, height: float) -> Axes:
    left, top, width = box
    return figure.add_axes((left / WIDTH, top - height, width / WIDTH, height))


def _scale_and_north(figure: Figure, axes: Axes, ground: _Ground, top: float) -> float:
    """Put the scale bar and the arrow in a strip of their own, where they cover nothing."""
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
        translated(Message(UNITS[ground.unit][1], size=Numeral(f"{length:,.10g}"))),
        size=7,
        **look,
    )
    if ground.located:
        arrow = np.array([[0, 0.19], [0.055, 0], [0, 0.05], [-0.055, 0]])
        figure.add_artist(Polygon(np.add(arrow, (WIDTH - 0.06, low)), linewidth=0, **look))
        figure.text(
            WIDTH - 0.15, low, say("N", context="north"), size=8, ha="right", weight="bold", **look
        )
    return low - GAP


def _legend(figure: Figure, data: Dataset, layer: Layer, box: Box, size: float) -> float:
    """Draw a legend under its caption, in as many columns as fit.

    matplotlib's own measures every label again and again, which took a fifth of a map's time.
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
    west, south, east, north = _ground(data).bounds
    return float(np.clip(width * (north - south) / (east - west or 1.0), 0.3 * width, most))


def map_figure(data: Dataset, layer: Layer, labels: bool = False) -> Figure:
    """Lay out one map. The figure is one inch high, and grows to its content when it is saved."""
    figure, height = _sheet(), _height(data, WIDTH, 6.2)
    top = _heading(figure, title_with_period(layer.title, period_of(data)), layer.note)
    axes = _frame(figure, (0, top, WIDTH), height)
    _districts(axes, data, layer, small=False)
    if labels:
        write_names(axes, _ground(data).shapes, [*map(str, data.districts["name"])], INK)
    top = _scale_and_north(figure, axes, _ground(data), top - height)
    _legend(figure, data, layer, (0, top, WIDTH), 7.5)
    return figure


def sheet_figure(data: Dataset, layers: dict[str, Layer], title: str) -> Figure:
    """Lay out small maps in rows, each under its name, with one legend if they share it."""
    figure, first, named = _sheet(), next(iter(layers.values())), list(layers.items())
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
            _districts(axes, data, layer, small=True)
        top -= height + 0.04
        if not shared:
            top = min(_legend(figure, data, one, (left, top, width), 6) for left, _, one in row)
        top -= GAP
    top = _scale_and_north(figure, axes, _ground(data), top + GAP)
    if shared:
        fullest = max(layers.values(), key=lambda layer: len(layer.on(data)[0]))
        _legend(figure, data, fullest, (0, top, WIDTH), 7.5)
    return figure


def _printer(
    data: Dataset, layers: Iterable[Layer], more: Hashable, lay_out: Callable[[], Figure]
) -> Printer:
    """Lay a picture out, unless it is the last one again, as it is for each further format."""
    shown = []
    for layer in layers:
        legend, classes = layer.on(data)
        words = [layer.title, layer.note, layer.legend_title, *(label for label, _ in legend)]
        veil = layer.veiled_on(data).tobytes() if any(c in VEILS for _, c in legend) else b""
        shown.append((*map(translated, words), *(c for _, c in legend), classes.tobytes(), veil))
    last, key = _ground(data).last, (language(), more, *shown)
    if (printer := last.get(key)) is None:
        last.clear()
        printer = last[key] = laid_out(lay_out, 0.12)
    return printer


def print_map(
    data: Dataset, layer: Layer, kind: str = "png", labels: bool = False, dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return one map with its title, legend, scale bar and north arrow."""
    return _printer(data, [layer], labels, partial(map_figure, data, layer, labels))(kind, dpi)


def print_sheet(
    data: Dataset, layers: dict[str, Layer], title: str, kind: str = "png", dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return small maps side by side."""
    words, lay_out = (
        tuple(map(translated, [title, *layers])),
        partial(sheet_figure, data, layers, title),
    )
    return _printer(data, layers.values(), words, lay_out)(kind, dpi)
