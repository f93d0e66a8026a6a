"""Draw layers for paper: one map, or a sheet of small ones, as PNG, SVG or PDF."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

from engine.base.arrays import Floats
from engine.data.dataset import Dataset
from engine.present.layer import HATCHED, VEIL, Layer
from engine.present.shapes import PRINT_VERTICES, simplified

WIDTH = 6.7  # inches: the text width of an A4 page
DOTS_PER_INCH = 300
INK, FAINT = "#1f2a30", "#5b6870"
# DejaVu ships with matplotlib and has no East Asian letters; these are used when installed.
SPARE_FONTS = (
    "Noto Sans CJK",
    "Microsoft YaHei",
    "Malgun Gothic",
    "PingFang",
    "Arial Unicode",
    "WenQuanYi",
    "Noto Sans Thai",
    "Noto Sans Devanagari",
    "Nirmala UI",
    "Leelawadee",
)

_drawing = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


@dataclass(frozen=True, eq=False)
class _Ground:
    """The districts on a flat sheet: in km with north up, if their place on Earth is known."""

    shapes: np.ndarray
    outlines: list[Path | None]  # None for a point
    bounds: Floats
    unit: str
    located: bool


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


@cache
def _fonts() -> list[str]:
    installed = sorted({font.name for font in font_manager.fontManager.ttflist})
    return ["DejaVu Sans", *(name for name in installed if name.startswith(SPARE_FONTS))]


@contextmanager
def print_settings() -> Iterator[None]:
    """Draw with the atlas's type, and with `$` as a plain character."""
    settings = {"text.parse_math": False, "font.family": _fonts(), "font.size": 8}
    settings |= {"svg.fonttype": "none", "pdf.fonttype": 42, "hatch.linewidth": 0.4}
    with _drawing, mpl.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


def _fill(colour: str) -> dict:
    if colour == VEIL:
        return {"facecolor": (1, 1, 1, 0.4), "hatch": "...."}
    return {"facecolor": "white", "hatch": "/////"} if colour == HATCHED else {"facecolor": colour}


def _districts(axes: Axes, data: Dataset, layer: Layer, small: bool) -> list[tuple[str, str]]:
    ground = _ground(data)
    legend, classes = layer.on(data)
    line: dict = {
        "edgecolor": "#4a4a4a",
        "linewidth": 0.05 if len(classes) > 1000 else 0.3 - 0.1 * small,
    }
    for position, (_, colour) in enumerate(legend):
        members = np.flatnonzero(layer.veiled_on(data) if colour == VEIL else classes == position)
        outlines = [path for i in members if (path := ground.outlines[i]) is not None]
        axes.add_collection(PathCollection(outlines, **_fill(colour), **line))
        points = [ground.shapes[i] for i in members if ground.outlines[i] is None]
        size = np.clip(6000 / len(classes), 2, 60) / (1 + 3 * small)
        x, y = shapely.get_coordinates(points).T
        axes.scatter(x, y, s=size, **_fill(colour), **line)
    west, south, east, north = ground.bounds
    shape = axes.bbox.width / axes.bbox.height
    half_width = 0.52 * (max(east - west, (north - south) * shape) or 1.0)
    axes.set_xlim((west + east) / 2 + half_width * np.array([-1, 1]))
    axes.set_ylim((south + north) / 2 + half_width / shape * np.array([-1, 1]))
    axes.set_axis_off()
    return legend


def _labels(axes: Axes, data: Dataset) -> None:
    """Name the districts, small ones first, leaving out a name that would cover another."""
    shapes = _ground(data).shapes
    halo = [patheffects.withStroke(linewidth=1.4, foreground="white")]
    taken: list = []
    for i in np.argsort(shapely.area(shapes), kind="stable")[:2000]:
        x, y = shapely.get_coordinates(shapely.point_on_surface(shapes[i]))[0]
        name = textwrap.fill(str(data.districts["name"].iloc[i]), 12, break_long_words=False)
        text = axes.text(x, y, name, size=5, ha="center", color=INK, path_effects=halo)
        for side in ("center", "top", "bottom"):
            text.set_verticalalignment(side)
            box = text.get_window_extent()
            if not box.count_overlaps(taken):
                taken.append(box)
                break
        else:
            text.remove()


def _scale_and_north(axes: Axes, ground: _Ground) -> None:
    """Put the scale bar and the arrow under the map, where they cover nothing."""
    left, right = axes.get_xlim()
    quarter = (right - left) / 5
    power = 10 ** math.floor(math.log10(quarter))
    length = max(step * power for step in (1, 2, 5) if step * power <= quarter)
    share = length / (right - left)
    inch = axes.figure.dpi / axes.bbox.height
    on_axes: dict = {"transform": axes.transAxes, "clip_on": False, "color": INK}
    low, high = -0.16 * inch, -0.11 * inch
    axes.plot([0, 0, share, share], [high, low, low, high], linewidth=0.7, **on_axes)
    axes.text(share + 0.012, low, f"{length:,.10g} {ground.unit}", size=7, **on_axes)
    if ground.located:
        axes.plot([0.99], [low + 0.07 * inch], marker=(3, 0, 0), markersize=7, **on_axes)
        axes.plot([0.99, 0.99], [low - 0.06 * inch, low + 0.05 * inch], linewidth=0.8, **on_axes)
        axes.text(0.975, low, "N", size=8, ha="right", weight="bold", **on_axes)


def _inches(figure: Figure) -> Transform:
    """Return coordinates in inches that stay true when the picture is cropped to its content."""
    return Affine2D().scale(*(1 / figure.get_size_inches())) + figure.transFigure


def _legend(figure: Figure, legend: Sequence[tuple[str, str]], box: tuple, size: float) -> None:
    """Draw a legend from the top left of `box` (left, top, width, in inches)."""
    left, top, width = box
    letters = int(width * 72 / (0.6 * size)) - 6
    labels = [textwrap.fill(label, letters) for label, _ in legend]
    longest = max((len(line) for label in labels for line in label.split("\n")), default=1)
    columns = max(1, min(len(labels), (letters + 6) // (longest + 6)))
    rows = math.ceil(len(labels) / columns)
    figure.legend(
        [Patch(edgecolor="#4a4a4a", linewidth=0.3, **_fill(colour)) for _, colour in legend],
        labels,
        loc="upper left",
        bbox_to_anchor=(left, top),
        bbox_transform=_inches(figure),
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        fontsize=size,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )


def _heading(figure: Figure, title: str, note: str, top: float) -> None:
    place: dict = {"transform": _inches(figure), "va": "bottom"}
    note = textwrap.fill(note, 120)
    figure.text(0, top + 0.06, note, size=7.5, color=FAINT, **place)
    above = top + 0.1 + 0.13 * len(note.splitlines())
    figure.text(0, above, textwrap.fill(title, 68), size=11, weight="bold", color=INK, **place)


def _height(data: Dataset, width: float, most: float) -> float:
    west, south, east, north = _ground(data).bounds
    return float(np.clip(width * (north - south) / (east - west or 1.0), 0.3 * width, most))


def picture(figure: Figure, kind: str, dots_per_inch: int = DOTS_PER_INCH) -> bytes:
    """Return a figure as the bytes of a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dots_per_inch, bbox_inches="tight", pad_inches=0.12)
    return buffer.getvalue()


def print_map(
    data: Dataset, layer: Layer, kind: str = "png", labels: bool = False, dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return one map with its title, legend, scale bar and north arrow."""
    with print_settings():
        height = _height(data, WIDTH, 6.2)
        figure = Figure(figsize=(WIDTH, height))
        axes = figure.add_axes((0, 0, 1, 1))
        legend = _districts(axes, data, layer, small=False)
        if labels:
            _labels(axes, data)
        _scale_and_north(axes, _ground(data))
        _heading(figure, layer.title, layer.note, height)
        _legend(figure, legend, (0, -0.32, WIDTH), 7.5)
        return picture(figure, kind, dpi)


def print_sheet(
    data: Dataset, layers: dict[str, Layer], title: str, kind: str = "png", dpi: int = DOTS_PER_INCH
) -> bytes:
    """Return small maps side by side, each under its name, with one legend if they share it."""
    with print_settings():
        first = next(iter(layers.values()))
        shared = all(layer.legend == first.legend for layer in layers.values())
        wide = _height(data, 1.0, 9.0) < 0.7
        columns = min(len(layers), 2 if len(layers) in (2, 4) or (wide and len(layers) < 9) else 3)
        rows = math.ceil(len(layers) / columns)
        cell = WIDTH / columns
        height = _height(data, cell - 0.15, 3.2)
        step = height + 0.3 + (0 if shared else 0.7)
        figure = Figure(figsize=(WIDTH, rows * step))
        for position, (name, layer) in enumerate(layers.items()):
            left, top = position % columns * cell, (rows - position // columns) * step
            bottom = top - 0.28 - height
            box = np.array([left, bottom, cell - 0.15, height]) / np.tile([WIDTH, rows * step], 2)
            axes = figure.add_axes(tuple(box))
            legend = _districts(axes, data, layer, small=True)
            caption = textwrap.shorten(name, 200)
            axes.set_title(textwrap.fill(caption, int(cell * 16)), size=7.5, loc="left", pad=2)
            if not shared:
                _legend(figure, legend, (left, bottom - 0.2, cell - 0.15), 5.5)
            if position == (rows - 1) * columns:
                _scale_and_north(axes, _ground(data))
        if shared:
            _legend(figure, legend, (0, -0.3, WIDTH), 7.5)
        _heading(figure, title, first.note, rows * step)
        return picture(figure, kind, dpi)
