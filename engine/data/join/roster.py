"""The list of districts: an id and a name for each, with its features merged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from engine.base.messages import Caution, Message
from engine.data.join.keys import key_text
from engine.data.options import Key, key_columns
from engine.data.tables import roles


@dataclass(frozen=True, eq=False)
class Roster:
    """One row of `columns` per district, indexed by id. A table of points has no `shapes`."""

    columns: pd.DataFrame
    names: pd.Series
    label: str | None
    shapes: np.ndarray | None

    @property
    def ids(self) -> pd.Index:
        """The id of each district."""
        return self.columns.index

    def codes(self, key: Key | None) -> pd.DataFrame:
        """Return the columns that are named like a code or belong to `key`, without the names."""
        names = [n for n in self.columns if roles.is_key_name(n) or n in key_columns(key)]
        return self.columns[[name for name in names if name != self.label]]


def build_roster(
    columns: pd.DataFrame,
    shapes: np.ndarray | None,
    key: Key | None,
    label: str | None,
    notices: list[str],
) -> Roster:
    """Return the districts, merging features that share a key. With no key, ids are row numbers."""
    numbers = pd.Series(columns.index.astype("str"), columns.index)
    keys = key_text(columns, key) if key else numbers
    ids = keys.mask(keys == "", "row " + numbers)
    if key and shapes is not None and ids.duplicated().any():
        ids = _tell_apart(ids, columns, key, label, notices)
    names = roles.as_text(columns[label]) if label else ids
    names = names.mask(names == "", ids)
    first = ~ids.duplicated().to_numpy()
    if shapes is not None and not first.all():
        columns, shapes = _merge(columns, shapes, ids, names, notices)
    index = pd.Index(ids[first], name="id")
    kept = None if shapes is None else shapes[first]
    return Roster(columns[first].set_axis(index), names[first].set_axis(index), label, kept)


def _tell_apart(
    ids: pd.Series, columns: pd.DataFrame, key: Key, label: str | None, notices: list[str]
) -> pd.Series:
    """Add numbers to features that share a key but are different districts: 'Bogor (2)'."""
    codes = [n for n in columns if roles.is_key_name(n) and not roles.is_serial(columns[n])]
    is_name = any(roles.holds_names(columns[name]) for name in key_columns(key))
    if is_name:
        others = codes + [name for name in columns if roles.holds_names(columns[name])]
    else:
        # Beside a district's code, a code that never repeats belongs to the feature.
        others = [name for name in codes if not columns[name].is_unique]
        others += [label] if label else []
    identity = [ids, *(roles.as_text(columns[name]).str.lower() for name in others)]
    variants = ids.groupby(identity, sort=False).ngroup().groupby(ids)
    shared = variants.transform("nunique") > 1
    if not shared.any():
        return ids
    notice = Caution(
        "Different districts of the boundaries share a {key:names}, so their ids are numbered: "
        "{shared:names}. If rows fail to match them, choose another `boundary_key`, or confirm "
        "each row in `matches`.",
        key=key_columns(key),
        shared=ids[shared].unique().tolist(),
    )
    notices.append(Message(notice) if is_name else notice)  # the join may yet tell twins apart
    return ids.mask(shared, ids + " (" + variants.rank("dense").astype(int).astype("str") + ")")


def _merge(
    columns: pd.DataFrame, shapes: np.ndarray, ids: pd.Series, names: pd.Series, notices: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Give the first feature of each district the whole shape and the values its parts share."""
    shapes = shapes.copy()
    for rows in ids.groupby(ids).indices.values():
        if len(rows) > 1:
            shapes[rows[0]] = shapely.union_all(shapes[rows])
    split = list(names[ids.duplicated(keep=False)])
    notices.append(Message("Merged the several features of {names:districts}.", names=split))
    differs = columns.select_dtypes("number").groupby(ids).transform("nunique") > 1
    if unclear := [name for name in differs if differs[name].any()]:
        notices.append(
            Message("Left empty where merged features differ: {names:names}.", names=unclear)
        )
    merged = columns.groupby(ids).transform("first")
    for name in unclear:
        merged[name] = merged[name].astype(float).mask(differs[name])
    return merged, shapes
