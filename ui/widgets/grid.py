"""A table that scrolls and sorts."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from engine.base.language import SOURCE, language, translated
from engine.base.messages import Numeral, as_text

WRITTEN_CELLS = 30_000  # writing more takes over a second, so the browser is left to do it


def _words(cells: Any) -> Any:
    """Translate a column or an index that may hold messages."""
    if isinstance(cells, pd.MultiIndex):
        return pd.MultiIndex.from_arrays(
            [_words(cells.get_level_values(level)) for level in range(cells.nlevels)]
        )
    if cells.dtype == object:
        cells = cells.map(lambda cell: translated(cell) if isinstance(cell, str) else cell)
    return cells.rename(translated(cells.name)) if isinstance(cells.name, str) else cells


def _written(number: float, places: int | None) -> str:
    """Return a number in the reader's language, rounded to `places` or else to four decimals."""
    if places is not None:
        return translated(Numeral(f"{number:.{places}f}"))
    return translated(Numeral(f"{number:.4f}".rstrip("0").removesuffix(".")))


def grid(table: pd.DataFrame, places: Mapping[str, int] | None = None, **more: Any) -> None:
    """Show a table in the reader's language. `places` gives some columns' decimals.

    The numbers stay whole for sorting, and the columns keep their names under their labels,
    since a heading of ours may translate to the name of one of the user's columns.
    """
    places, decimals = places or {}, list(table.select_dtypes("float"))
    # The browser rounds a number to a format, but cuts it to the digits of a step.
    looks: dict[str, dict] = {name: {"format": f"%.{places[name]}f"} for name in places}
    shown: Any = table
    if language() != SOURCE:
        shown = table.set_axis(_words(table.index))
        for position, (_, cells) in enumerate(table.items()):
            if cells.dtype == object:
                shown.isetitem(position, _words(cells).to_numpy())
        if table.size > WRITTEN_CELLS:
            digits = {name: places.get(name, 4) for name in decimals}
            shown = shown.round(digits)
            looks = {name: {"step": 10.0**-n, "format": "localized"} for name, n in digits.items()}
        else:
            shown, looks = _styled(shown, decimals, places), {}
    columns = {
        str(name): (st.column_config.NumberColumn if name in looks else st.column_config.Column)(
            translated(as_text(name)), **looks.get(name, {})
        )
        for name in table.columns
    }
    st.dataframe(shown, column_config=columns, **more)


def _styled(table: pd.DataFrame, decimals: list[str], places: Mapping[str, int]) -> Any:
    """Return the table with its decimals written out. Whole numbers may be years or codes."""
    forms = {name: partial(_written, places=places.get(name)) for name in decimals}
    return table.style.format(forms, na_rep="–")
