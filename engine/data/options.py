"""The keywords of `load`, checked for type and brought into one form."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from engine.base.messages import InputError


@dataclass(frozen=True)
class Options:
    """How the files are put together. `None` means automatic."""

    boundary_key: list[str | None]
    table_key: list[str | None]
    x: str | None
    y: str | None
    crs: int | str | None
    time: str | None
    stack: bool
    period: Any
    label: str | None
    matches: dict[str, str]
    filter: dict[str, Any]
    log: list[str]
    standardise: list[str]
    dummies: list[str]

    def settings(self) -> dict[str, Any]:
        """Return the keywords that differ from their defaults, in types that TOML has."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given["boundary_key"] = compact(self.boundary_key)
        given["table_key"] = compact(self.table_key)
        given |= {"time": None} if self.stack else {"stack": None}
        return {name: value for name, value in given.items() if value not in (None, [], {})}


def read_options(tables: int, **given: Any) -> Options:
    """Check the keywords of `assemble`."""
    options = {name: _text(name, given[name]) for name in ("x", "y", "time", "label")}
    if (options["x"] is None) != (options["y"] is None):
        raise InputError("`x` and `y` go together. Name both coordinate columns, or neither.")
    if options["x"] is not None and options["x"] == options["y"]:
        raise InputError(f"`x` and `y` are both `{options['x']}`. Name two different columns.")
    if not tables and _text("table_key", given["table_key"] or None):
        raise InputError("`table_key` is set, but there is no table. Add one, or leave it out.")
    if not isinstance(given["stack"], bool):
        raise _wrong("stack", given["stack"], "true or false")
    crs = _plain(given["crs"])
    if isinstance(crs, bool) or not isinstance(crs, int | str | None):
        raise _wrong("crs", crs, 'an EPSG code such as 4326, or "planar"')
    if isinstance(crs, str):
        crs = "planar" if crs.strip().lower() == "planar" else crs.strip() or None
    keys = {
        name: [_text(name, key) for key in per_table(name, given[name], max(tables, 1))]
        for name in ("boundary_key", "table_key")
    }
    return Options(
        boundary_key=keys["boundary_key"],
        table_key=keys["table_key"],
        crs=crs,
        stack=given["stack"],
        period=None if _is_automatic(given["period"]) else _single("period", given["period"]),
        matches={
            str(_single("matches", row)).strip(): str(_single("matches", district))
            for row, district in _mapping("matches", given["matches"], "key to id").items()
        },
        filter={
            str(column): _condition(column, condition)
            for column, condition in _mapping("filter", given["filter"], "column to values").items()
        },
        log=_columns("log", given["log"]),
        standardise=_columns("standardise", given["standardise"]),
        dummies=_columns("dummies", given["dummies"]),
        **options,
    )


def per_table(name: str, value: Any, tables: int) -> list[Any]:
    """Return one value for each table, `None` where it is left to be found."""
    values = list(value) if isinstance(value, list | tuple) else [value] * tables
    if len(values) != tables:
        raise InputError(
            f"`{name}` lists {len(values)} values, but the number of tables is {tables}. Give "
            'one value for all of them, or one for each, with "" for automatic.'
        )
    automatic = ("", "auto") if name == "header_rows" else ("",)
    return [None if isinstance(one, str) and one in automatic else _plain(one) for one in values]


def compact(values: list[Any], automatic: str = "") -> Any:
    """Undo `per_table`: return one value if the tables agree, else a list without `None`."""
    if all(value == values[0] for value in values):
        return values[0] if values else None
    return [automatic if value is None else value for value in values]


def _wrong(name: str, value: Any, wanted: str) -> InputError:
    return InputError(f"`{name}` cannot be {value!r:.60}. Give {wanted}.")


def _is_automatic(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _text(name: str, value: Any) -> str | None:
    if not isinstance(value, str | None):
        raise _wrong(name, value, "the name of a column, in quotes")
    return str(value) if value else None


def _single(name: str, value: Any) -> str | int | float:
    value = _plain(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if not isinstance(value, str | int | float) or (isinstance(value, float) and math.isnan(value)):
        raise _wrong(name, value, "a number, a date or text")
    return value


def _mapping(name: str, value: Any, meaning: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping | None):
        raise _wrong(name, value, f"a mapping from {meaning}")
    return value or {}


def _columns(name: str, value: Any) -> list[str]:
    if _is_automatic(value):
        return []
    columns = [value] if isinstance(value, str) else value
    if not isinstance(columns, list | tuple) or not all(isinstance(one, str) for one in columns):
        raise _wrong(name, value, "a list of column names")
    return list(dict.fromkeys(columns))


def _condition(column: str, condition: Any) -> Any:
    name = f"filter.{column}"
    if not isinstance(condition, Mapping):
        values = condition if isinstance(condition, list | tuple) else [condition]
        return [_single(name, value) for value in values]
    bounds = {end: bound for end, bound in condition.items() if bound is not None}
    if not bounds or not set(bounds) <= {"min", "max"}:
        raise _wrong(name, condition, "a list of values, or a range with `min`, `max` or both")
    return {end: _single(name, bound) for end, bound in bounds.items()}
