"""Cut numbers into classes with round limits, and colour them.

The palettes are Cynthia Brewer's ColorBrewer schemes, Okabe and Ito's, and Paul Tol's: all
can be told apart with the common kinds of colour blindness.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message, Numeral
from engine.present.text import rounded

BREAKS = {
    "quantiles": Message("Quantiles"),
    "equal": Message("Equal intervals"),
    "natural": Message("Natural breaks"),
}
# The two arms of each diverging palette, from zero outwards: negative, then positive.
PALETTES: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Message("Blue to red"): (
        ("#d1e5f0", "#92c5de", "#4393c3", "#2166ac", "#053061"),
        ("#fddbc7", "#f4a582", "#d6604d", "#b2182b", "#67001f"),
    ),
    Message("Purple to orange"): (
        ("#d8daeb", "#b2abd2", "#8073ac", "#542788", "#2d004b"),
        ("#fee0b6", "#fdb863", "#e08214", "#b35806", "#7f3b08"),
    ),
    Message("Green to brown"): (
        ("#c7eae5", "#80cdc1", "#35978f", "#01665e", "#003c30"),
        ("#f6e8c3", "#dfc27d", "#bf812d", "#8c510a", "#543005"),
    ),
}
SEQUENTIAL = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
QUALITATIVE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442"),
    *("#332288", "#882255", "#999933", "#117733"),
)
NOT_SIGNIFICANT = "#d4d4d4"
SIGNIFICANT_OVERALL = "#f7f0a8"  # a yellow that no diverging palette holds
REMAINDER = "#6b6b6b"
LARGE_UNITS = {
    1e12: Message("in trillions"),
    1e9: Message("in billions"),
    1e6: Message("in millions"),
}
RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
NATURAL_SAMPLE = 1000  # exact natural breaks cost the square of this


@dataclass(frozen=True)
class Style:
    """How numbers become colours, and the analyst's own words. It never changes the fit.

    `titles` and `captions` pair a map's usual title with its new title and its legend's caption.
    """

    breaks: str = "quantiles"
    classes: int = 6
    palette: str = "Blue to red"
    titles: tuple[tuple[str, str], ...] = ()
    captions: tuple[tuple[str, str], ...] = ()


def ramp(anchors: tuple[str, ...], steps: int, share: float = 1.0) -> list[str]:
    """Return evenly spaced colours along the first `share` of a palette."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in anchors])
    at = np.linspace(0, share, steps) if steps > 1 else np.array([share / 2])
    knots = np.linspace(0, 1, len(anchors))
    mixed = np.array([np.interp(at, knots, channel) for channel in channels.T]).T
    return ["#" + bytes(row.round().astype(np.uint8)).hex() for row in mixed]


def natural_breaks(values: Floats, classes: int) -> Floats:
    """Return the largest value of each class but the last, so that classes vary least within.

    The sum of squares within classes is minimised exactly, by dynamic programming.
    """
    distinct, counts = np.unique(values, return_counts=True)
    centred = distinct - values.mean()
    running = (np.append(0.0, np.cumsum(counts * centred**power)) for power in range(3))
    # Entry [i, j] describes one class that holds the distinct values from i up to, but without, j.
    sizes, sums, squares = (total - total[:, None] for total in running)
    within = np.where(sizes > 0, squares - sums**2 / np.maximum(sizes, 1), np.inf)
    least, starts = within[0], []
    for _ in range(classes - 1):
        options = least[:, None] + within
        least = options.min(axis=0)
        starts.append(options.argmin(axis=0))
    ends = [len(distinct)]
    for start in reversed(starts):
        ends.insert(0, start[ends[0]])
    return distinct[np.array(ends[:-1], dtype=int) - 1]


def _inner_limits(values: Floats, classes: int, method: str, low: float) -> Floats:
    """Return the limits between classes, by equal intervals, natural breaks or quantiles."""
    if method == "equal":
        return np.linspace(low, values.max(), classes + 1)[1:-1]
    if method == "natural" and len(np.unique(values)) > classes:
        if len(values) > NATURAL_SAMPLE:
            values = np.quantile(values, np.linspace(0, 1, NATURAL_SAMPLE), method="nearest")
        tops = natural_breaks(values, classes)
        # Limits go in the middle of each gap, where rounding moves no value across them.
        return np.array([(top + values[values > top].min(initial=np.inf)) / 2 for top in tops])
    return np.quantile(values, np.linspace(0, 1, classes + 1))[1:-1]


def _round_limits(inner: Floats, low: float, high: float) -> Floats:
    """Return the class limits with both ends, each rounded as far as its neighbours allow."""
    inner = np.unique(inner[(inner > low) & (inner < high)])
    edges = np.concatenate([[low], inner, [high]])
    gaps = np.maximum(np.diff(edges), 1e-6 * (high - low))
    nearest = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    steps = 10.0 ** np.floor(np.log10(nearest / 2))
    limits = np.round(edges / steps)
    limits[0], limits[-1] = math.floor(low / steps[0] + 1e-9), math.ceil(high / steps[-1] - 1e-9)
    return np.unique([float(f"{limit:.12g}") + 0.0 for limit in limits * steps])


def cut(values: Floats, signed: bool, style: Style) -> tuple[Floats, list[str]]:
    """Return the limits of the classes, and a colour for each class.

    Signed values have a limit at zero, and equal sizes get equally deep colours on both sides.
    """
    low, high = float(values.min()), float(values.max())
    negative, positive = PALETTES[style.palette]
    one_sided = SEQUENTIAL if not signed else negative if low < 0 else positive
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        return np.array([low, low]), ramp(one_sided, 1)
    if not (signed and low < 0 < high):
        limits = _round_limits(_inner_limits(values, style.classes, style.breaks, low), low, high)
        colours = ramp(one_sided, len(limits) - 1, 0.9 if signed else 1.0)
        return limits, colours[::-1] if signed and low < 0 else colours
    sizes = np.abs(values)
    # The shorter arm needs fewer classes, which leaves more for the longer one.
    for per_arm in range(style.classes - 1, 0, -1):
        inner = _inner_limits(sizes, per_arm, style.breaks, 0.0)
        arm = _round_limits(inner, 0.0, sizes.max())
        below, above = int((arm[:-1] < -low).sum()), int((arm[:-1] < high).sum())
        if below + above <= style.classes:
            break
    depth = len(arm) - 1
    limits = np.concatenate([-arm[below:0:-1], arm[: above + 1]])
    limits[0] = max(limits[0], -_round_limits(arm[:below], 0.0, -low)[-1])
    limits[-1] = min(limits[-1], _round_limits(arm[:above], 0.0, high)[-1])
    return limits, ramp(negative, depth, 0.8)[:below][::-1] + ramp(positive, depth, 0.8)[:above]


def ratio_limits(logs: Floats) -> Floats:
    """Return round ratios for the limits of their logarithms, keeping 1 and covering both ends."""
    ratios = np.exp(logs)
    if logs[0] == logs[-1]:
        return ratios
    gaps = np.diff(ratios, prepend=0.0)
    steps = 10.0 ** np.floor(np.log10(np.minimum(gaps, np.append(gaps[1:], np.inf)) / 3))
    limits = np.round(ratios / steps)
    limits[0] = math.floor(ratios[0] / steps[0] + 1e-9)
    limits[-1] = math.ceil(ratios[-1] / steps[-1] - 1e-9)
    return np.array([float(f"{limit:.12g}") for limit in limits * steps])


def readable_unit(largest: float) -> tuple[float, str]:
    """Return what to multiply very small or very large numbers by, and the words that say so."""
    if 0 < largest < 0.01:
        power = min(300, math.ceil(-math.log10(largest) - 1e-9))
        size = Numeral(f"{10**power:,}") if power < 10 else "10" + str(power).translate(RAISED)
        return 10.0**power, Message("per {size}", size=size)
    for unit, words in LARGE_UNITS.items():
        if largest >= 10 * unit:
            return 1 / unit, words
    return 1.0, ""


def class_labels(limits: Floats) -> list[str]:
    """Return '0.5 to 1.2' for each class."""
    if limits[0] == limits[-1]:
        return [rounded(limits[0])]
    words = [Numeral(f"{Decimal(f'{limit:.12g}'):,f}".replace("-", "−")) for limit in limits]
    return [Message("{low} to {high}", low=low, high=high) for low, high in pairwise(words)]
