"""Save a matplotlib figure as PNG, SVG or PDF, in the fonts of GW Atlas."""

import io
import os
import struct
import threading
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

DOTS_PER_INCH = 300
FONT, LATIN_FONT = "DejaVu Sans", "GW Atlas Latin"
LATIN = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "–—‘’“”…−≤≥")]
# DejaVu ships with matplotlib and has no East Asian letters; these are used when installed.
FALLBACK_FONTS = (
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
Printer = Callable[..., bytes]  # takes `kind`, and perhaps `dpi`
_drawing = threading.RLock()  # matplotlib's settings and fonts are shared by all threads


def _latin_font(weight: int) -> font_manager.FontEntry:
    """Return a font that holds only the Latin letters of DejaVu Sans, making it on first use.

    Each PDF would otherwise parse all 6,000 glyphs of the whole font.
    """
    path = Path(mpl.get_cachedir(), f"gwatlas-latin-{weight}-{mpl.__version__}.ttf")
    if not path.exists():
        from fontTools import subset

        options = subset.Options(glyph_names=True, layout_features=["kern"], notdef_outline=True)
        options.drop_tables += ["FFTM", "MATH", "GSUB"]
        source = font_manager.findfont(font_manager.FontProperties(family=[FONT], weight=weight))
        with subset.load_font(str(source), options) as font:
            cutter = subset.Subsetter(options)
            cutter.populate(unicodes=LATIN)
            cutter.subset(font)
            font.save(unfinished := path.with_suffix(f".{os.getpid()}"))
        unfinished.replace(path)
    return font_manager.FontEntry(str(path), name=LATIN_FONT, weight=weight, size="scalable")


@cache
def _fonts() -> list[str]:
    """Return the font families in the order in which each is searched for a letter."""
    installed = font_manager.fontManager.ttflist
    fallbacks = sorted({font.name for font in installed if font.name.startswith(FALLBACK_FONTS)})
    with suppress(OSError):  # with no room for it, the whole font does the same more slowly
        installed += [_latin_font(400), _latin_font(700)]
        return [LATIN_FONT, FONT, *fallbacks]
    return [FONT, *fallbacks]


@contextmanager
def print_settings() -> Iterator[None]:
    """Apply matplotlib's settings for print: our fonts, and `$` as a plain character."""
    settings: dict = {"text.parse_math": False, "font.size": 8, "hatch.linewidth": 0.4}
    settings |= {"svg.fonttype": "none", "pdf.fonttype": 42, "pdf.compression": 2}
    with _drawing, mpl.rc_context(settings | {"font.family": _fonts()}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield


def _png(pixels: np.ndarray, dpi: int) -> bytes:
    """Return RGBA pixels as a PNG file with no row filters.

    Pillow's filters take five times as long, and make these pictures no smaller.
    """
    height, width, _ = pixels.shape
    lines = np.zeros((height, 1 + 4 * width), np.uint8)
    lines[:, 1:] = pixels.reshape(height, -1)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs": struct.pack(">2IB", *[round(dpi / 0.0254)] * 2, 1),
        b"IDAT": zlib.compress(lines.data, 3),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + tag + body + struct.pack(">I", zlib.crc32(tag + body))
        for tag, body in chunks.items()
    )


def laid_out(lay_out: Callable[[], Figure], margin: float) -> Printer:
    """Lay out a figure once, and return the function that saves it, cropped with a margin."""
    with print_settings():
        figure = lay_out()
        box = figure.get_tightbbox().padded(margin)

    def save(kind: str, dpi: int = DOTS_PER_INCH) -> bytes:
        buffer = io.BytesIO()
        with print_settings():
            figure.savefig(buffer, format=kind.replace("png", "raw"), dpi=dpi, bbox_inches=box)
            pixels = np.asarray(figure.canvas.renderer.buffer_rgba()) if kind == "png" else None  # type: ignore[attr-defined]
            FigureCanvasAgg(figure)  # the old one holds the pixels
        if pixels is not None:
            return _png(pixels, dpi)
        # Other programs know only the whole font.
        return buffer.getvalue().replace(f"'{LATIN_FONT}', '{FONT}'".encode(), f"'{FONT}'".encode())

    return save
