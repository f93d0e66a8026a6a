"""Find rows that have a district's name but stand for another place: a total, or a namesake."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.base.messages import Caution, Message
from engine.data.tables import roles
from engine.data.tables.table import Table

FEWEST_PARTS = 4  # fewer figures may add up to another by chance
SMALLEST_TOTAL = 100
MOST = 0.7  # the share that counts as most
PROVINCE_DIGITS = 2


def wider_area_codes(codes: pd.Series, district_codes: pd.Series) -> pd.Series:
    """Mark the codes of areas that hold several districts, as `01000` or `01` holds `01001`."""

    def plain(column: pd.Series) -> pd.Series:
        return column.str.replace(r"[-.,/ ]", "", regex=True).str.lstrip("0")

    if codes.empty:
        return pd.Series(False, codes.index)
    districts, written = plain(district_codes), plain(codes)
    stems = written.str.rstrip("0")
    lengths = districts.str.len()
    zeros = (lengths - districts.str.rstrip("0").str.len()).median()
    is_padded = written.str.len() - stems.str.len() >= zeros + 2
    is_short = written.str.len() <= lengths.median() - 2
    ordered = np.sort(districts.to_numpy(dtype=object))
    first, last = (ordered.searchsorted((stems + end).to_numpy(object)) for end in ("", "~"))
    return (is_padded | is_short) & codes.str.contains(r"\d") & (last - first > 1)


def sums_of_other_rows(values: pd.DataFrame, periods: pd.Series | None) -> pd.Series:
    """Mark the rows with a figure that is the sum of all the others in its column and period."""
    figures = values.select_dtypes("number")
    groups = np.zeros(len(values)) if periods is None else periods
    is_sum = pd.Series(False, values.index)
    for _, block in figures.groupby(groups):
        numbers = block.to_numpy(dtype=float)
        found = (2 * numbers == np.nansum(numbers, axis=0)) & (numbers >= SMALLEST_TOTAL)
        found &= (numbers > 0).sum(axis=0) > FEWEST_PARTS
        is_sum[block.index[found.any(axis=1)]] = True
    return is_sum


def namesakes_from_elsewhere(
    table: Table, key: list[str], written: pd.Series, used: pd.Index
) -> Iterator[str]:
    """Yield a caution of rows joined by name whose province is otherwise not on the map.

    `written` holds each row's name, and `used` the rows that were joined.
    """
    for title, areas in _areas(table, key):
        rows = pd.DataFrame({"area": areas, "name": written, "used": written.index.isin(used)})
        places = rows[rows["area"] != ""].groupby(["area", "name"])["used"].any()
        counts = places.groupby("area").agg(["sum", "size"])
        joined, listed = counts["sum"], counts["size"]
        is_home = joined >= MOST * listed
        is_stray = (joined > 0) & (joined <= listed / 2) & (joined <= max(1, joined.sum() / 10))
        if is_stray.any() and joined[is_home].sum() >= MOST * joined.sum():
            strays = places[places & is_stray.reindex(places.index, level="area")].index
            yield Caution(
                "Joined by name, though by `{column}` they lie in an area that is otherwise hardly "
                "on the map: {rows:list}. If they are other districts of the same name, delete "
                "their rows from the file.",
                column=title,
                rows=[Message("{a} ({b})", a=name, b=area) for area, name in strays],
            )
            return


def _areas(table: Table, key: list[str]) -> Iterator[tuple[str, pd.Series]]:
    """Yield the columns that may give each row's wider area, by name or by the start of a code."""
    for title in table.values:
        is_key = roles.is_key_name(title)
        if title in key or not (is_key or roles.holds_names(table.values[title])):
            continue
        cells = table.columns[title]
        if cells.nunique() <= len(cells) / 2:
            yield title, cells
        if is_key and cells.str.fullmatch(r"\d[\d.]{3,}|").all():
            yield title, cells.str.zfill(cells.str.len().max()).str[:PROVINCE_DIGITS]
