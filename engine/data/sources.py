"""Uploaded files with the settings for reading them, kept ready to be read again."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import PurePath
from typing import Any

import pandas as pd

from engine.base.messages import Caution, InputError
from engine.data.dataset import Dataset
from engine.data.files.dropped import named_apart
from engine.data.files.origin import Origin
from engine.data.files.uploads import SHAPEFILE_PARTS, SIDE_ENDINGS, Upload, sort_uploads
from engine.data.geometry.boundaries import Boundaries, read_boundaries
from engine.data.geometry.map_files import files_by_map, with_distinct_names
from engine.data.join.key_search import UncertainJoinError
from engine.data.join.periods import choose_period, latest_with_figures
from engine.data.join.report import Report
from engine.data.options import KEY_OPTIONS, READING_OPTIONS, per_table
from engine.data.prepare.assemble import assemble
from engine.data.prepare.dissolving import FinerMapError
from engine.data.steps import Step, StepError, steps_of, without
from engine.data.tables.table import Table, read_table


@dataclass
class Reading:
    """As much as could be read. After an `error`, the earlier parts help to correct it."""

    boundaries: Boundaries | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    data: Dataset | None = None  # one period of a panel
    panel: Dataset | None = None  # all periods, if there are several
    report: Report | None = None
    error: str | None = None
    question: UncertainJoinError | None = None  # the error, if choosing the keys would cure it
    merge_by: str | None = None  # the column to merge by, if the map is finer than the table
    skipped: dict[Step, str] = field(default_factory=dict)  # the steps that failed, and why
    periods: list[Any] = field(default_factory=list)  # those of a panel that the filters keep


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that are not empty."""
    return {name: value for name, value in settings.items() if value not in (None, "", [], {})}


@dataclass
class Sources:
    """The uploaded files, and the settings with which they are read.

    `settings` holds keywords of `load`; `options` holds each table's keywords, by its name.
    """

    boundaries: list[Upload] = field(default_factory=list)
    tables: list[Upload] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, dict[str, Any]] = field(default_factory=dict)
    credit: str = ""
    widgets: dict[str, dict] = field(default_factory=dict)  # choices that are not yet settings
    # The last joined table, so that a filter which leaves no row can still be undone.
    unprepared: pd.DataFrame | None = field(default=None, repr=False)
    _parts: dict[tuple, Any] = field(default_factory=dict, repr=False)
    _last: tuple[tuple, Reading] | None = field(default=None, repr=False)

    @classmethod
    def of(cls, origin: Origin) -> "Sources":
        """Return the files and settings that a `Dataset` was read with."""
        boundaries, tables, keywords = origin.files()
        names = [upload.name for upload in tables]
        # Options are kept by file name, so a repeated name is told apart.
        for position, name in enumerate(names):
            if name in names[:position]:
                tables[position] = replace(tables[position], name=f"{position + 1} {name}")
        sources = cls(list(boundaries), tables, keywords, credit=origin.credit)
        for name in (*READING_OPTIONS, *KEY_OPTIONS) if tables else ():
            values = per_table(name, keywords.pop(name, None), len(tables))
            for upload, value in zip(tables, values, strict=True):
                sources.options.setdefault(upload.name, {}).update(_given({name: value}))
        return sources

    def origin(self, settings: dict[str, Any] | None = None) -> Origin:
        """Return the files with the keywords of `load`; `settings` holds those that were found."""
        if settings is None:
            settings = _given(self.settings) | self._per_table(KEY_OPTIONS)
        keywords = deepcopy(self._per_table(READING_OPTIONS) | settings)
        return Origin(list(self.boundaries), list(self.tables), keywords, self.credit)

    @property
    def files(self) -> list[Upload]:
        """The boundary files, and then the tables."""
        return [*self.boundaries, *self.tables]

    @property
    def signature(self) -> tuple:
        """A value that changes whenever the files or a setting do."""
        options = {name: given for name in self.options if (given := _given(self.options[name]))}
        return (*self.files, repr(sorted(_given(self.settings).items())), repr(options))

    def copy(self) -> "Sources":
        """Return the same files with a copy of the settings, and nothing that has been read."""
        settings, options = deepcopy((self.settings, self.options))
        return Sources([*self.boundaries], [*self.tables], settings, options, self.credit)

    def reusing(self, other: "Sources") -> "Sources":
        """Return these sources, spared reading again the files that `other` has read."""
        return replace(self, _parts=dict(other._parts))

    def _sorted(self, uploads: Sequence[Upload]) -> tuple[list[Upload], list[Upload]]:
        """Return the boundary files after adding some uploads, and the tables among those."""
        # A .dbf is a table until the rest of its shapefile arrives, and the other way round.
        names = [PurePath(upload.name.lower()) for upload in uploads]
        stems = {name.stem for name in names if name.suffix in (*SHAPEFILE_PARTS, *SIDE_ENDINGS)}
        earlier = [
            upload
            for upload in self.files
            if (name := PurePath(upload.name.lower())).suffix in (*SHAPEFILE_PARTS, *SIDE_ENDINGS)
            and name.stem in stems
            and upload.name not in [one.name for one in uploads]
            and not (upload in self.boundaries and _is_other_shapefile(uploads, self.boundaries))
        ]
        boundaries, tables = sort_uploads([*earlier, *uploads])
        maps = files_by_map(boundaries)
        if len({upload.name.lower() for upload in boundaries}) < len(boundaries):
            boundaries = with_distinct_names(maps)
        elif len(maps) == 1 and set(earlier) & set(self.boundaries):  # a late part of one map
            others = [one for one in files_by_map(self.boundaries) if not set(one) & set(earlier)]
            boundaries = with_distinct_names([*others, *maps])
        return boundaries or self.boundaries, [table for table in tables if table in uploads]

    def would_replace_map(self, uploads: Sequence[Upload]) -> bool:
        """Say whether adding some files would put another map in the place of this one."""
        boundaries, tables = self._sorted(uploads)
        if not self.boundaries:  # the map may be a table's points
            return bool(boundaries and tables and self.read().data)
        return any(upload not in boundaries for upload in self.boundaries)

    def add(self, uploads: Sequence[Upload], extend_map: bool = False) -> list[str]:
        """Add tables, and boundaries that replace or extend the map. Return any notices."""
        boundaries, tables = self._sorted(uploads)
        if extend_map:
            maps = files_by_map(self.boundaries)
            maps += [files for files in files_by_map(boundaries) if files not in maps]
            boundaries = with_distinct_names(maps)
        if any(upload not in boundaries for upload in self.boundaries):
            self._forget_boundaries()
        self.boundaries, notices = boundaries, []
        self.tables = [upload for upload in self.tables if upload not in boundaries]
        for upload in tables:
            if upload in self.tables:
                continue
            self.tables.append(added := named_apart(upload, [one.name for one in self.tables]))
            if added.name != upload.name:
                notice = Caution(
                    "There was a `{old}` already, so the new file is added as `{new}`. If it "
                    "replaces the old one, remove that.",
                    old=upload.name,
                    new=added.name,
                )
                notices.append(notice)
        return [*notices]

    def _forget_boundaries(self) -> None:
        """Drop the settings that name a layer or a column of the boundaries."""
        self.settings.pop("layer", None)
        for options in self.options.values():
            options.pop("boundary_key", None)

    def remove(self, name: str) -> None:
        """Take one file away."""
        if any(upload.name == name for upload in self.boundaries):
            self._forget_boundaries()
        self.boundaries = [upload for upload in self.boundaries if upload.name != name]
        self.tables = [upload for upload in self.tables if upload.name != name]
        self.options.pop(name, None)

    def read(self) -> Reading:
        """Read the files, repeating only the steps whose input has changed."""
        if self._last is None or self._last[0] != self.signature:
            reading = Reading()
            try:
                self._read_files(reading)
                if self.files:
                    self._assemble(reading)
            except InputError as error:
                reading.error = error.message
                reading.question = error if isinstance(error, UncertainJoinError) else None
                reading.merge_by = error.column if isinstance(error, FinerMapError) else None
            self._last = (self.signature, reading)
        return self._last[1]

    def _read_files(self, reading: Reading) -> None:
        """Read each file into `reading`, reusing the last result for those that are unchanged."""
        earlier, self._parts = self._parts, {}
        errors = []

        def part(reader: Any, source: Any, options: dict[str, Any]) -> Any:
            key = (tuple(source) if isinstance(source, list) else source, repr(options))
            try:
                self._parts[key] = earlier[key] if key in earlier else reader(source, **options)
            except InputError as error:
                errors.append(error)
            return self._parts.get(key)

        if self.boundaries:
            layer = {"layer": self.settings.get("layer") or None}
            reading.boundaries = part(read_boundaries, self.boundaries, layer)
        for upload in self.tables:
            given = _given(self.options.get(upload.name, {}))
            options = {name: given[name] for name in READING_OPTIONS if name in given}
            if (table := part(read_table, upload, options)) is not None:
                reading.tables[upload.name] = table
        if errors:
            raise errors[0]

    def _assemble(self, reading: Reading) -> None:
        """Join the files into `reading`: all periods of a panel, and the chosen one."""
        keywords: dict[str, Any] = _given(self.settings) | self._per_table(KEY_OPTIONS)
        keywords.pop("layer", None)
        period = keywords.pop("period", None)
        notices = _drop_lost_columns(keywords, reading)
        whole = self._prepared(reading, keywords, notices)
        assert reading.report is not None
        self.unprepared, reading.merge_by = reading.report.unprepared, reading.report.merge_by
        if reading.report.periods:
            kept = set(whole.frame[whole.time])
            reading.panel, reading.periods = whole, [p for p in reading.report.periods if p in kept]
            try:  # a stored period may be in the file's own spelling
                period = choose_period(period, reading.periods, reading.report.time)
            except InputError:
                figures, of_rows = whole.frame[whole.variables], whole.frame[whole.time]
                period = latest_with_figures(figures, of_rows, reading.periods)
            whole = self._prepared(reading, keywords | {"period": period}, notices)
        reading.data = whole

    def _prepared(self, reading: Reading, keywords: dict[str, Any], notices: list[str]) -> Dataset:
        """Assemble the data, skipping each step that cannot be taken, and saying so."""
        keywords = reduce(without, reading.skipped, keywords)
        try:
            data, reading.report = assemble(
                reading.boundaries, list(reading.tables.values()), **keywords
            )
        except StepError as error:
            if error.step not in steps_of(keywords):
                raise
            reading.skipped[error.step] = error.message
            return self._prepared(reading, keywords, notices)
        skipped = [Caution("A step is skipped. {why}", why=why) for why in reading.skipped.values()]
        notices = [*data.notices, *notices, *dict.fromkeys(skipped)]
        return replace(data, notices=notices, origin=self.origin(data.settings))

    def _per_table(self, names: Sequence[str]) -> dict[str, list]:
        """Return each named option that any table sets, as a list with a value for every table."""
        given = [_given(self.options.get(upload.name, {})) for upload in self.tables]
        return {
            name: [options.get(name, "auto" if name == "header_rows" else "") for options in given]
            for name in names
            if any(name in options for options in given)
        }


def _is_other_shapefile(uploads: Sequence[Upload], boundaries: Sequence[Upload]) -> bool:
    """Say whether some uploads have other shapes than these boundaries, whatever their names."""
    new, old = (
        {u for u in files if u.name.lower().endswith(".shp")} for files in (uploads, boundaries)
    )
    return bool(new and old and new != old)


def _drop_lost_columns(keywords: dict[str, Any], reading: Reading) -> list[str]:
    """Leave to be found whatever was set to a column that no file has now. Return the notices."""
    columns = {name for table in reading.tables.values() for name in table.values}
    columns |= set(reading.boundaries.columns) if reading.boundaries else set()
    notices: list[str] = []
    for settings in (["label"], ["time"], ["x", "y"]):
        lost = [keywords[name] for name in settings if keywords.get(name, "") not in {"", *columns}]
        if lost:
            for name in settings:
                keywords.pop(name, None)
            notice = Caution(
                "No file has {lost:names} any more, so names, periods and coordinates are found "
                "without it.",
                lost=lost,
            )
            notices.append(notice)
    return notices
