"""Put the matched rows of several tables, and the boundaries' columns, into one frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from engine.base.messages import InputError, Message
from engine.data.files.uploads import about_file
from engine.data.join.roster import Roster
from engine.data.tables import roles

NO_PERIODS = Message("The table has no periods, so its figures repeat in every period.")


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of one table that found a district, with the id and period of each."""

    name: str
    values: pd.DataFrame
    ids: pd.Series
    periods: pd.Series | None
    key: list[str]


def combine(
    pieces: Sequence[Piece], roster: Roster, time: str | None, notices: list[str]
) -> pd.DataFrame:
    """Return a row for each district, or district and period, that any table has."""
    if not pieces:
        return roster.columns
    district_periods = _district_periods(pieces, roster)
    columns: dict[str, pd.Series] = {}
    if time is not None:
        columns[time] = district_periods["period"]
    for piece in pieces:
        by = ["id"] if piece.periods is None else ["id", "period"]
        filled = _district_periods_of(piece, district_periods).assign(row=piece.ids.index)
        rows = district_periods[by].merge(filled, how="left", on=by)["row"].fillna(-1).astype(int)
        values = piece.values.reindex(rows).reset_index(drop=True)
        if time is not None and piece.periods is None:
            notices += about_file(piece.name, [NO_PERIODS])
        notices += about_file(piece.name, _add_columns(columns, values, piece))
    attributes = roster.columns.reindex(district_periods["id"]).reset_index(drop=True)
    mapped = {name: attributes[name] for name in attributes if name not in columns}
    return pd.DataFrame(mapped | columns).set_axis(pd.Index(district_periods["id"], name="id"))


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


def _add_columns(
    columns: dict[str, pd.Series], values: pd.DataFrame, piece: Piece
) -> Iterator[str]:
    """Add a table's columns to `columns`, and yield notices of those that it had already.

    A repeated column fills the earlier one's gaps if they agree, and is renamed if not.
    """
    renamed, filled = {}, []
    for name, column in values.items():
        if piece.periods is not None and name == piece.periods.name:
            continue
        if name not in columns:
            columns[name] = column
            continue
        earlier = columns[name]
        both = earlier.notna() & column.notna()
        same_type = earlier.dtype == column.dtype
        identifies = name in piece.key or roles.is_counter_name(name)
        if same_type and (identifies or (earlier[both] == column[both]).all()):
            if not identifies and (earlier.isna() & column.notna()).any():
                filled.append(name)
            columns[name] = earlier.fillna(column)
        elif not identifies:
            new_name = f"{name} ({PurePath(piece.name).stem})"
            while new_name in columns or new_name in values:
                new_name += "+"
            columns[new_name], renamed[name] = column, new_name
    if renamed:
        yield Message(
            "It differs from an earlier table in {old:names}, so its figures are in {new:names}.",
            old=list(renamed),
            new=list(renamed.values()),
        )
    if filled:
        yield Message(
            "It supplied values of {names:names} that an earlier table lacks.", names=filled
        )
