"""Put the matched rows of several tables, and the boundaries' columns, into one frame."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message
from engine.data.files.uploads import about_file
from engine.data.join.roster import Roster
from engine.data.join.shared_columns import Columns, hidden_columns

NO_PERIODS = Message("The table has no periods, so its figures repeat in every period.")


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of one table that found a district, with the id and period of each."""

    name: str
    values: pd.DataFrame
    ids: pd.Series
    periods: pd.Series | None
    key: list[str]
    empty: list[str] = field(default_factory=list)  # the file's columns that hold nothing


def combine(
    pieces: Sequence[Piece], roster: Roster, time: str | None, notices: list[str]
) -> pd.DataFrame:
    """Return a row for each district, or district and period, that any table has."""
    if not pieces:
        return roster.columns
    district_periods = _district_periods(pieces, roster)
    columns = Columns()
    if time is not None:
        columns.values[time] = district_periods["period"]
        columns.covered[time] = district_periods["period"].notna()
    for piece in pieces:
        by = ["id"] if piece.periods is None else ["id", "period"]
        filled = _district_periods_of(piece, district_periods).assign(row=piece.ids.index)
        rows = district_periods[by].merge(filled, how="left", on=by)["row"].fillna(-1).astype(int)
        values = piece.values.reindex(rows).reset_index(drop=True)
        if piece.periods is not None:
            values = values.drop(columns=piece.periods.name)
        elif time is not None:
            notices += about_file(piece.name, [NO_PERIODS])
        added = columns.add(piece.name, values, rows != -1, piece.key, piece.empty)
        notices += about_file(piece.name, added)
    attributes = roster.columns.reindex(district_periods["id"]).reset_index(drop=True)
    if roster.shapes is not None:
        identifiers = [roster.label, *(name for piece in pieces for name in piece.key)]
        notices += hidden_columns(attributes, columns.values, identifiers)
    mapped = {name: attributes[name] for name in attributes if name not in columns.values}
    return pd.DataFrame(mapped | columns.values).set_axis(
        pd.Index(district_periods["id"], name="id")
    )


def _district_periods_of(
    piece: Piece, district_periods: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return the id, and any period, of each row of one table."""
    filled = pd.DataFrame({"id": piece.ids})
    if piece.periods is not None:
        filled["period"] = piece.periods[piece.ids.index]
    return (
        filled
        if district_periods is None
        else filled.astype(district_periods.dtypes[filled.columns])
    )


def _district_periods(pieces: Sequence[Piece], roster: Roster) -> pd.DataFrame:
    """Return the districts in the boundaries' order, each with its periods in order."""
    dated = [piece for piece in pieces if piece.periods is not None]
    parts = [_district_periods_of(piece) for piece in dated or pieces]
    if dated and len({pd.api.types.is_numeric_dtype(part["period"]) for part in parts}) > 1:
        raise InputError(
            "The periods of {files:names} are numbers in one table and text in another. Write "
            "them in the same way.",
            files=[piece.name for piece in dated],
        )
    district_periods = pd.concat(parts).drop_duplicates()
    if dated:
        # A district known only from a table without periods is there in all of them.
        others = pd.concat([piece.ids for piece in pieces]).drop_duplicates()
        others = pd.DataFrame({"id": others[~others.isin(district_periods["id"].unique())]})
        district_periods = pd.concat(
            [
                district_periods,
                others.merge(district_periods[["period"]].drop_duplicates(), how="cross"),
            ]
        )
        if (
            pd.api.types.is_numeric_dtype(district_periods["period"])
            and (district_periods["period"] % 1 == 0).all()
        ):
            district_periods["period"] = district_periods["period"].astype(np.int64)
        district_periods = district_periods.sort_values("period")
    order = np.argsort(roster.ids.get_indexer(district_periods["id"]), kind="stable")
    return district_periods.iloc[order].reset_index(drop=True)
