"""A map before it is drawn. The web map and the print map both start from one `Layer`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Integers
from engine.base.language import say, translated
from engine.base.messages import Message, Numeral, joined
from engine.data.dataset import Dataset, period_order
from engine.present.maps.classes import Style, class_labels, cut, ratio_limits, readable_unit
from engine.present.text import rounded

NO_DATA = Message("No data")
LEFT_OUT = Message("Left out")
LEFT_OUT_COLOUR = "#9b9b9b"  # between the greys of "not significant" and "others"
HATCHED = "hatched"  # stands in for a colour, so that "no data" can be taken for no class
VEIL = "veil"  # stands in for a colour too: dots over a paler shade of the class's own
STRIPES = "stripes"  # a lighter veil: white lines across the class's colour
VEILS = (VEIL, STRIPES)


@dataclass(frozen=True, eq=False)
class Layer:
    """Districts sorted into coloured classes.

    `classes` holds positions in `legend` and `tips` the value in words. Both are indexed by
    district id, and in a panel by period too. The tips are in the language of the moment.
    """

    title: str
    note: str
    legend: tuple[tuple[str, str], ...]  # label and colour
    classes: pd.Series
    tips: pd.Series
    veiled: pd.Series | None = None  # True for the rows that are drawn under the veil
    caption: str = ""
    unit: str = ""  # such as "per 100,000", when the legend's numbers are scaled

    @property
    def legend_title(self) -> str:
        """The legend's heading: the caption, followed by the unit of any scaled numbers."""
        caption = translated(self.caption)
        if caption and self.unit:
            return f"{caption} ({translated(self.unit)})"
        return caption or (self.unit and say("Values {unit}", unit=self.unit))

    def worded(self, style: Style) -> "Layer":
        """Return the map with the title and the caption that the analyst gave it, if any."""
        title, caption = (dict(words).get(self.title) for words in (style.titles, style.captions))
        return replace(self, title=title or self.title, caption=caption or self.caption)

    @property
    def periods(self) -> list:
        """The periods of a panel, in order."""
        index = self.classes.index
        return [] if index.nlevels == 1 else sorted(index.unique(1).tolist(), key=period_order)

    def marking(self, rows: pd.Index, label: str, colour: str) -> "Layer":
        """Return the map with some rows in a class of their own."""
        if rows.empty:
            return self
        classes, tips = (
            pd.concat([old.drop(rows, errors="ignore"), pd.Series(value, rows)])
            for old, value in ((self.classes, len(self.legend)), (self.tips, translated(label)))
        )
        return replace(self, legend=(*self.legend, (label, colour)), classes=classes, tips=tips)

    def at(self, period: object) -> "Layer":
        """Return one period of a panel, on the colour scale of all periods."""
        if self.classes.index.nlevels == 1:
            return self
        chosen = self.classes.index.get_level_values(1) == period
        return replace(
            self,
            title=joined(", ", [self.title, period]),
            classes=self.classes[chosen].droplevel(1),
            tips=self.tips[chosen].droplevel(1),
            veiled=None if self.veiled is None else self.veiled.xs(period, level=1),
        )

    def veiling(self, rows: pd.Series, label: str, veil: str) -> "Layer":
        """Return the map with some rows under one of the `VEILS`, which `label` explains."""
        rows = rows & rows.index.isin(self.classes.index)
        tips = self.tips.mask(rows, self.tips + f" ({translated(label)})")
        return replace(self, legend=(*self.legend, (label, veil)), tips=tips, veiled=rows)

    def veiled_on(self, data: Dataset) -> Flags:
        """Return which of the drawn districts are under the veil."""
        return data.districts.index.isin(
            [] if self.veiled is None else self.veiled.index[self.veiled]
        )

    def on(self, data: Dataset) -> tuple[list[tuple[str, str]], Integers]:
        """Return the legend and the class of every drawn district, with any left out or blank."""
        classes, entries = self.classes.reindex(data.districts.index), list(self.legend)
        if (is_left_out := classes.index.isin(data.excluded)).any():
            classes = classes.mask(is_left_out, len(entries))
            entries.append((LEFT_OUT, LEFT_OUT_COLOUR))
        if classes.isna().any():
            classes = classes.fillna(len(entries))
            entries.append((NO_DATA, HATCHED))
        legend = [(translated(label), colour) for label, colour in entries]
        return legend, classes.to_numpy(dtype=np.intp)


def number_layer(
    values: pd.Series,
    title: str,
    note: str = "",
    *,
    style: Style,
    signed: bool | None = None,
    scale: pd.Series | None = None,
) -> Layer:
    """Return a layer that sorts numbers into coloured classes.

    The class limits come from `scale` if it is given, so that several maps can share them. `signed`
    asks for two colours around zero, and by default holds if any value is negative.
    """
    values = values.astype(float)
    values = values[np.isfinite(values)]
    reference_values = (values if scale is None else scale).to_numpy(dtype=float)
    reference_values = reference_values[np.isfinite(reference_values)]
    legend: list[tuple[str, str]] = []
    classes = pd.Series(0, values.index)
    factor, unit = readable_unit(float(np.abs(reference_values).max(initial=0)))
    if len(reference_values):
        limits, colours = cut(
            reference_values, bool(reference_values.min() < 0) if signed is None else signed, style
        )
        legend = list(zip(class_labels(limits * factor), colours, strict=True))
        classes[:] = np.searchsorted(limits[1:-1], values, side="right")
    after = f" {translated(unit)}".rstrip()
    tips = values.map(lambda value: translated(rounded(value * factor)) + after).astype(str)
    return Layer(title, note, tuple(legend), classes, tips, unit=unit)


def ratio_layer(coefficients: pd.Series, rise: float, caption: str, style: Style) -> Layer:
    """Return a layer of the ratios exp(coefficient × rise), classed on the log scale."""
    written = Numeral(f"{Decimal(f'{rise:g}'):,f}")
    unit = "" if rise == 1 else Message("for a rise of {step}", step=written)
    logs, colours = cut(coefficients.to_numpy() * rise, True, style)
    limits, ratios = ratio_limits(logs), np.exp(coefficients * rise)
    legend = tuple(zip(class_labels(limits), colours, strict=True))
    classes = pd.Series(np.searchsorted(limits[1:-1], ratios, side="right"), ratios.index)
    after = f" {translated(unit)}".rstrip()
    tips = ratios.map(lambda value: translated(rounded(value)) + after).astype(str)
    return Layer("", "", legend, classes, tips, caption=caption, unit=unit)


def category_layer(
    labels: pd.Series,
    colours: Mapping[Any, str],
    title: str,
    note: str = "",
    tips: pd.Series | None = None,
) -> Layer:
    """Return a layer with one class for each label, in the order of `colours`."""
    labels = labels.dropna()
    classes = labels.map({label: position for position, label in enumerate(colours)})
    if tips is None:
        tips = labels.map({label: translated(label) for label in colours})
    return Layer(title, note, tuple(colours.items()), classes, tips)
