"""The joined figures with their places: what every model starts from."""

import hashlib
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.messages import InputError, Message, require_columns
from engine.data.files.origin import Origin
from engine.data.tables.dates import calendars
from engine.data.tables.roles import as_text
from engine.spatial.distance import Places

THE_DATA = Message("the data")


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Figures joined to districts, as `load` returns them. Other attributes are internal.

    Attributes
    ----------
    frame : DataFrame
        The joined table, indexed by each district's `id`, as text. It has one row for each matched
        district, or in a panel for each district and period.
    notices : list of str
        What was assumed, repaired or left out as the files were read.

    Examples
    --------
    >>> import gwatlas
    >>> data = gwatlas.example("georgia")
    >>> float(data.frame.loc["13001", "PctBach"])
    8.2
    """

    frame: pd.DataFrame
    places: Places  # one for each row of `frame`
    # Every district that can be drawn, matched or not, by `id`, with a `name` and a shape: in
    # longitude and latitude (past 180 across the date line), or with no CRS if that is unknown.
    districts: gpd.GeoDataFrame
    notices: list[str] = field(default_factory=list)
    time: str | None = None  # the column of a panel's periods
    # Columns that identify or locate rows, which are never offered as variables.
    structural: tuple[str, ...] = ()
    crs: Any = None  # the system that `places` was measured in, to put new places beside them
    origin: Origin | None = None
    # The boundaries' own columns of codes, by `id`, on which a GIS can join the results.
    codes: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The keywords of `load` that repeat this reading, without `boundaries` and `tables`.
    settings: dict[str, Any] = field(default_factory=dict)
    excluded: tuple[str, ...] = ()  # the ids of the districts that were left out by choice
    merged_maps: tuple[str, ...] = ()  # the files, if several maps were put together as one

    def __repr__(self) -> str:
        return f"<Dataset: {len(self.frame)} rows, {len(self.frame.columns)} columns>"

    def _repr_html_(self) -> str:
        words = "".join(f"<p>{html.escape(text)}</p>" for text in [repr(self), *self.notices])
        return words + self.frame.to_html(max_rows=10, max_cols=20)

    @cached_property
    def names(self) -> np.ndarray:
        """The name of each row's district."""
        return self.districts["name"].reindex(self.frame.index).to_numpy(dtype=object)

    @property
    def panel_index(self) -> pd.Index:
        """The rows' ids, with their periods if there is a period column."""
        if self.time is None:
            return self.frame.index
        return pd.MultiIndex.from_arrays([self.frame.index, self.frame[self.time]])

    @property
    def places_in_time(self) -> Places:
        """The places with their times, in which one period is the usual step between two."""
        periods = self.frame[self.time] if self.time else pd.Series(0, self.frame.index)
        districts = pd.factorize(self.frame.index)[0]
        return replace(self.places, times=_times(periods), districts=districts)

    @property
    def variables(self) -> list[str]:
        """The numeric columns that a model can use."""
        numeric = self.frame.select_dtypes(["number", "bool"]).columns
        return [name for name in numeric if name not in self.structural]

    @cached_property
    def map_fingerprint(self) -> str:
        """A digest of the shapes, which changes only when a map must be drawn anew."""
        digest = hashlib.sha256(str(self.districts.crs is None).encode())
        digest.update("\0".join([*self.districts.index, *self.districts["name"]]).encode())
        digest.update(b"".join(self.districts.geometry.to_wkb()))
        return digest.hexdigest()[:20]

    @cached_property
    def fingerprint(self) -> str:
        """A digest of everything that a fit depends on."""
        digest = hashlib.sha256(self.map_fingerprint.encode())
        digest.update(repr((list(self.frame.columns), self.places.unit, self.time)).encode())
        digest.update(pd.util.hash_pandas_object(self.frame).to_numpy().tobytes())
        digest.update(self.places.xy.tobytes())
        return digest.hexdigest()[:20]

    def numbers(self, columns: Sequence[str]) -> pd.DataFrame:
        """Return some columns as floats, refusing any that is absent or holds text."""
        return numeric_columns(self.frame, columns)

    def require_cross_section(self) -> None:
        """Refuse a panel where one row per district is needed."""
        if self.time is not None and self.frame.index.has_duplicates:
            raise InputError(
                "The data hold {count} periods of `{time}`, and this model takes one. Choose a "
                "`period` from {periods:names} when loading the data, or a family that takes "
                "them all (`panel`, `gtwr` or `gamma`).",
                count=self.frame[self.time].nunique(),
                time=self.time,
                periods=sorted(self.frame[self.time].dropna().unique()),
            )


def numeric_columns(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Return some columns as floats, refusing any that is absent or holds text."""
    require_columns(columns, list(frame.columns), THE_DATA)
    for name in columns:
        if not pd.api.types.is_numeric_dtype(frame[name]) and frame[name].notna().any():
            raise InputError(
                "`{name}` holds text such as {cells:names}, not numbers. Correct those cells, or "
                "turn the categories into 0/1 columns with `dummies`.",
                name=name,
                cells=list(frame[name].dropna().unique()[:2]),
            )
    return frame[list(columns)].astype(float)


def require_dataset(data: object) -> Dataset:
    """Refuse anything but what `load` returns."""
    if not isinstance(data, Dataset):
        raise InputError(
            "`data` must come from `gwatlas.load`, not be a {kind}.", kind=type(data).__name__
        )
    return data


def period_order(period: Any) -> Any:
    """Return a key that sorts periods, with `wave 10` after `wave 9`."""
    return re.sub(r"\d+", lambda n: n[0].zfill(12), period) if isinstance(period, str) else period


def _times(periods: pd.Series) -> Floats:
    """Return numbers, dates or names as counts of periods since the first."""
    rows, distinct = pd.factorize(periods)
    labels = as_text(distinct.to_series())
    first_numbers = labels.str.extract(r"(\d+)")[0].astype(float)
    if readings := calendars(labels.tolist()):
        values = readings[0].times[rows]
    elif pd.api.types.is_numeric_dtype(periods):
        values = periods.to_numpy(dtype=float)
    elif (
        first_numbers.nunique() == len(labels)
        and labels.str.replace(r"\d+", "", regex=True).nunique() == 1
    ):
        values = first_numbers.to_numpy()[rows]  # as in `FY2015` or `2019/20`
    else:
        values = pd.factorize(periods.map(period_order), sort=True)[0].astype(float)
    steps = np.diff(np.unique(values))
    return (values - values.min()) / (np.quantile(steps, 0.5, method="lower") if len(steps) else 1)
