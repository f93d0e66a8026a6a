"""The keywords of `load`, checked for type and brought into one form."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from engine.base.messages import InputError, Message, require_choice

READING_OPTIONS = ("sheet", "encoding", "separator", "header_rows", "decimal", "dash")
KEY_OPTIONS = ("boundary_key", "table_key")

Key = str | list[str]  # one column, or several that identify a district together


@dataclass(frozen=True)
class Options:
    """How the files are put together. `None` means automatic."""

    boundary_key: list[Key | None]
    table_key: list[Key | None]
    x: str | None
    y: str | None
    crs: int | str | None
    time: str | None
    stack: bool
    period: Any
    label: str | None
    matches: dict[str, str]
    dissolve: str | None
    exclude: list[str]
    rename: dict[str, str]
    compute: dict[str, str]
    filter: dict[str, Any]
    log: list[str]
    standardise: list[str]
    dummies: list[str]

    @property
    def needs_period_order(self) -> bool:
        """Whether the order of the periods matters: all are kept, or a formula uses `lag`."""
        has_lag = any(re.search(r"\blag\s*\(", one, re.IGNORECASE) for one in self.compute.values())
        return self.period is None or has_lag

    def settings(self) -> dict[str, Any]:
        """Return the keywords that differ from their defaults, in types that TOML has."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given |= {name: compact(name, given[name]) for name in KEY_OPTIONS}
        given |= {"time": None} if self.stack else {"stack": None}
        return {name: value for name, value in given.items() if value not in (None, [], {})}


def read_options(tables: int, **given: Any) -> Options:
    """Check the keywords of `load` that say how the files are put together."""
    given = {field.name: None for field in fields(Options)} | {"stack": False} | given
    options: dict[str, Any] = {
        name: _text(name, given[name]) for name in ("x", "y", "time", "label", "dissolve")
    }
    if (options["x"] is None) != (options["y"] is None):
        raise InputError("`x` and `y` go together. Name both coordinate columns, or neither.")
    if options["x"] is not None and options["x"] == options["y"]:
        raise InputError("`x` and `y` are both `{x}`. Name two different columns.", x=options["x"])
    if not tables and given["table_key"]:
        raise InputError("`table_key` is set, but there is no table. Add one, or leave it out.")
    if not isinstance(given["stack"], bool):
        raise _wrong("stack", given["stack"], Message("Give true or false."))
    crs = _plain(given["crs"])
    if isinstance(crs, bool) or not isinstance(crs, int | str | None):
        raise _wrong("crs", crs, Message('Give an EPSG code such as 4326, or "planar".'))
    if isinstance(crs, str):
        crs = "planar" if crs.strip().lower() == "planar" else crs.strip() or None
    options |= _keys(given["boundary_key"], given["table_key"], max(tables, 1))
    options |= {name: _columns(name, given[name]) for name in ("log", "standardise", "dummies")}
    matches, conditions = _mapping("matches", given["matches"]), _mapping("filter", given["filter"])
    return Options(
        crs=crs,
        stack=given["stack"],
        period=None if _is_automatic(given["period"]) else _single("period", given["period"]),
        matches={
            str(_single("matches", row)).strip(): str(_single("matches", district))
            for row, district in matches.items()
        },
        exclude=_districts(given["exclude"]),
        rename=_renaming(given["rename"]),
        compute=_formulas(given["compute"]),
        filter={str(column): _condition(column, rule) for column, rule in conditions.items()},
        **options,
    )


def key_columns(key: Key | None) -> list[str]:
    """Return the columns of a key."""
    return [key] if isinstance(key, str) else key or []


def _keys(boundary_key: Any, table_key: Any, tables: int) -> dict[str, list[Key | None]]:
    """Return a key for each table. A flat `boundary_key` is one key where it cannot be one each."""

    def each(name: str, value: Any) -> list[Key | None]:
        lists = [_columns(name, key) for key in per_table(name, value, tables)]
        return [columns if len(columns) > 1 else next(iter(columns), None) for columns in lists]

    in_tables = each("table_key", table_key)
    is_flat = isinstance(boundary_key, list | tuple) and all(
        isinstance(one, str) and one for one in boundary_key
    )
    width = len(set(boundary_key)) if is_flat else 0
    is_one_key = width > 1 and (
        len(boundary_key) != tables or all(len(key_columns(key)) == width for key in in_tables)
    )
    in_boundaries = each("boundary_key", [boundary_key] * tables if is_one_key else boundary_key)
    return {"boundary_key": in_boundaries, "table_key": in_tables}


def check_reading(
    sheet: Any, encoding: Any, separator: Any, header_rows: Any, decimal: Any
) -> None:
    """Check the keywords of `load` that say how one table is read."""
    if not isinstance(sheet, str | None):
        raise _wrong("sheet", sheet, Message("Give the name of a sheet, as text."))
    is_name = isinstance(encoding, str) and encoding.isprintable() and encoding != ""
    if encoding is not None and not is_name:
        raise _wrong("encoding", encoding, Message("Give a name such as `utf-8` or `cp1252`."))
    is_mark = isinstance(separator, str) and len(separator) == 1 and separator.isascii()
    if separator is not None and (not is_mark or separator in '"\n\r\0'):
        raise _wrong("separator", separator, Message("Give one character, such as a comma or tab."))
    is_count = isinstance(header_rows, Integral) and str(header_rows).isdigit()
    if header_rows is not None and not is_count:
        raise _wrong("header_rows", header_rows, Message("Give the number of rows above the data."))
    if decimal is not None:
        for mark in decimal.values() if isinstance(decimal, Mapping) else [decimal]:
            require_choice("decimal", mark, (".", ","))


def per_table(name: str, value: Any, tables: int) -> list[Any]:
    """Return one value for each table, `None` where it is left to be found."""
    values = list(value) if isinstance(value, list | tuple) else [value] * tables
    if len(values) != tables:
        raise InputError(
            "`{name}` lists {values} values, but the number of tables is {tables}. Give "
            'one value for all of them, or one for each, with "" for automatic. A key of several '
            'columns is a list of its own: [["state", "county"]].',
            name=name,
            values=len(values),
            tables=tables,
        )
    automatic = ("", "auto") if name == "header_rows" else ("",)
    return [None if isinstance(one, str) and one in automatic else _plain(one) for one in values]


def compact(name: str, values: list[Any]) -> Any:
    """Return one value if all tables have the same, or else a list with no `None` in it."""
    if all(value == values[0] and not isinstance(value, list) for value in values):
        return values[0] if values else None
    automatic = "auto" if name == "header_rows" else ""
    return [automatic if value is None else value for value in values]


def _wrong(name: str, value: Any, cure: Message) -> InputError:
    return InputError(
        "`{setting}` cannot be {value:.60}. {cure}", setting=name, value=repr(value), cure=cure
    )


def _is_automatic(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


def _plain(value: Any) -> Any:
    """Return a NumPy scalar as a Python one, and anything else as it is."""
    return value.item() if isinstance(value, np.generic) else value


def _text(name: str, value: Any) -> str | None:
    if not isinstance(value, str | None):
        raise _wrong(name, value, Message("Give the name of a column, in quotes."))
    return str(value) if value else None


def _single(name: str, value: Any) -> str | int | float:
    """Return a setting as one number or text, with a date in ISO form, or refuse it."""
    value = _plain(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if not isinstance(value, str | int | float) or (isinstance(value, float) and math.isnan(value)):
        raise _wrong(name, value, Message("Give a number, a date or text."))
    return value


def _mapping(name: str, value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping | None):
        cure = Message("Give a mapping, in the form {example}.", example='{"name": value}')
        raise _wrong(name, value, cure)
    return value or {}


def _renaming(value: Any) -> dict[str, str]:
    names = _mapping("rename", value)
    for old, new in names.items():
        if not isinstance(new, str) or not new.strip():
            raise _wrong(f"rename.{old}", new, Message("Give the new name, in quotes."))
    return {str(old): " ".join(new.split()) for old, new in names.items() if new != old}


def _formulas(value: Any) -> dict[str, str]:
    formulas = _mapping("compute", value)
    for name, formula in formulas.items():
        if not isinstance(name, str) or not name.strip():
            raise _wrong("compute", name, Message("Give the new name, in quotes."))
        if not isinstance(formula, str):
            raise _wrong(f"compute.{name}", formula, Message("Give the formula, in quotes."))
    return dict(formulas)


def _districts(value: Any) -> list[str]:
    """Return the entries of `exclude` as text, each once."""
    if _is_automatic(value):
        return []
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    entries = [str(_single("exclude", one)) for one in (value if is_several else [value])]
    return list(dict.fromkeys(entries))


def _columns(name: str, value: Any) -> list[str]:
    if _is_automatic(value):
        return []
    columns = [value] if isinstance(value, str) else value
    if not isinstance(columns, list | tuple) or not all(isinstance(one, str) for one in columns):
        raise _wrong(name, value, Message("Give a list of column names."))
    return list(dict.fromkeys(columns))


def _condition(column: str, condition: Any) -> Any:
    """Return a filter's condition as a list of values, or as a mapping of `min` and `max`."""
    name = f"filter.{column}"
    if not isinstance(condition, Mapping):
        values = condition if isinstance(condition, list | tuple) else [condition]
        return [_single(name, value) for value in values]
    bounds = {end: bound for end, bound in condition.items() if bound is not None}
    if not bounds or not set(bounds) <= {"min", "max"}:
        raise _wrong(name, condition, Message("Give a list of values, or `min`, `max` or both."))
    return {end: _single(name, bound) for end, bound in bounds.items()}
