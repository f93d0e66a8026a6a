"""Uploaded files with the settings for reading them, kept ready to be read again."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from engine.base.messages import InputError
from engine.data.dataset import Dataset
from engine.data.files.origin import Origin
from engine.data.files.uploads import SHAPEFILE_PARTS, WHOLE_BOUNDARIES, Upload, sort_uploads
from engine.data.geometry.boundaries import Boundaries, read_boundaries
from engine.data.join.key_search import UncertainJoinError
from engine.data.join.periods import choose_period
from engine.data.join.report import Report
from engine.data.options import KEY_OPTIONS, READING_OPTIONS, per_table
from engine.data.prepare.assemble import assemble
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

    def add(self, uploads: Sequence[Upload]) -> None:
        """Add tables; boundaries replace earlier ones, unless they complete a shapefile."""
        # A .dbf is a table until the rest of its shapefile arrives, and the other way round.
        stems = {PurePath(upload.name.lower()).stem for upload in uploads}
        earlier = [
            upload
            for upload in [*self.boundaries, *self.tables]
            if (name := PurePath(upload.name.lower())).suffix in SHAPEFILE_PARTS
            and name.stem in stems
        ]
        boundaries, tables = sort_uploads(_merged(earlier, list(uploads)))
        self.tables = [upload for upload in self.tables if upload not in boundaries]
        if boundaries:
            names = [PurePath(upload.name.lower()) for upload in [*self.boundaries, *boundaries]]
            completes = all(
                name.suffix not in WHOLE_BOUNDARIES and name.stem == names[0].stem for name in names
            )
            self.boundaries = _merged(self.boundaries if completes else [], boundaries)
            self.settings.pop("layer", None)
        self.tables = _merged(self.tables, tables)

    def remove(self, name: str) -> None:
        """Take one file away."""
        self.boundaries = [upload for upload in self.boundaries if upload.name != name]
        self.tables = [upload for upload in self.tables if upload.name != name]
        self.options.pop(name, None)
        if not self.boundaries and not self.tables:
            self.settings.clear()
            self.widgets.clear()
            self.unprepared, self.credit = None, ""

    def read(self) -> Reading:
        """Read the files, repeating only the steps whose input has changed."""
        options = {name: given for name in self.options if (given := _given(self.options[name]))}
        state = (*self.boundaries, *self.tables, repr(_given(self.settings)), repr(options))
        if self._last is None or self._last[0] != state:
            reading = Reading()
            try:
                self._read_files(reading)
                if self.boundaries or self.tables:
                    self._assemble(reading)
            except InputError as error:
                reading.error = error.message
                reading.question = error if isinstance(error, UncertainJoinError) else None
            self._last = (state, reading)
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
        tables = list(reading.tables.values())
        whole, reading.report = assemble(reading.boundaries, tables, **keywords)
        self.unprepared = reading.report.unprepared
        if periods := reading.report.periods:
            reading.panel = replace(whole, origin=self.origin(whole.settings))
            try:  # a stored period may be in the file's own spelling
                period = choose_period(period, periods, reading.report.time)
            except InputError:
                period = periods[-1]
            whole, reading.report = assemble(reading.boundaries, tables, period=period, **keywords)
        reading.data = replace(whole, origin=self.origin(whole.settings))

    def _per_table(self, names: Sequence[str]) -> dict[str, list]:
        """Return each named option that any table sets, as a list with a value for every table."""
        given = [_given(self.options.get(upload.name, {})) for upload in self.tables]
        return {
            name: [options.get(name, "auto" if name == "header_rows" else "") for options in given]
            for name in names
            if any(name in options for options in given)
        }


def _merged(old: list[Upload], new: list[Upload]) -> list[Upload]:
    return list({upload.name: upload for upload in [*old, *new]}.values())
