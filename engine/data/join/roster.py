"""The list of districts: an id and a name for each, with its features merged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from engine.base.messages import Caution, count, districts, quoted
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


def build_roster(
    columns: pd.DataFrame,
    shapes: np.ndarray | None,
    key: str | None,
    label: str | None,
    notices: list[str],
) -> Roster:
    """Make districts of features. Without a key, the id is the row number."""
    numbers = pd.Series(columns.index.astype("str"), columns.index)
    keys = roles.as_text(columns[key]) if key else numbers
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
    ids: pd.Series,
    columns: pd.DataFrame,
    key: str,
    label: str | None,
    notices: list[str],
) -> pd.Series:
    """Number the features that share a key but are different districts: 'Bogor (2)'."""
    codes = [n for n in columns if roles.is_code_name(n) and not roles.is_serial(columns[n])]
    if roles.holds_names(columns[key]):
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
    notices.append(
        Caution(
            f"Different districts of the boundaries share a `{key}`: {quoted(ids[shared].unique())}"
            ". No row can be matched to them by it. Choose another `boundary_key`, or confirm "
            "each row in `matches`."
        )
    )
    return ids.mask(shared, ids + " (" + variants.rank("dense").astype(int).astype("str") + ")")


def _merge(
    columns: pd.DataFrame, shapes: np.ndarray, ids: pd.Series, names: pd.Series, notices: list[str]
) -> tuple[pd.DataFrame, np.ndarray]:
    """Give the first feature of each district the whole shape and the values its parts share."""
    shapes = shapes.copy()
    for rows in ids.groupby(ids).indices.values():
        if len(rows) > 1:
            shapes[rows[0]] = shapely.union_all(shapes[rows])
    split = ids.duplicated(keep=False)
    notice = (
        f"Merged {count(split.sum(), 'feature')} of the boundaries into "
        f"{count(ids[split].nunique(), 'district')}: {districts(names[split])}."
    )
    figures = columns.select_dtypes("number").groupby(ids)
    differs = figures.transform("nunique") > 1
    if unclear := [name for name in differs if differs[name].any()]:
        notice += f" Their parts differ in {quoted(unclear)}, which is left empty for them."
    notices.append(notice)
    merged = columns.groupby(ids).transform("first")
    for name in unclear:
        merged[name] = merged[name].astype(float).mask(differs[name])
    return merged, shapes
