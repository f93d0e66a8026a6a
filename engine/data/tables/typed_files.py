"""Read the files that state each column's type: dBase, Stata and SPSS."""

import io
import re
import tempfile
import warnings
from pathlib import Path

import pandas as pd

from engine.base.messages import Caution, Message
from engine.data.files import dbase, foxpro, limits
from engine.data.files.uploads import Upload, damaged
from engine.data.tables.stored_periods import written_periods

# A Stata file starts with a tag or, before Stata 13, with its version and its byte order.
STARTS = {"Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "SPSS": rb"\$FL[23]"}


def typed_format(content: bytes) -> str | None:
    """Return 'Stata', 'SPSS' or 'dBase' by a file's first bytes, or None for any other file."""
    labelled_format = next(
        (name for name, start in STARTS.items() if re.match(start, content)), None
    )
    return labelled_format or ("dBase" if dbase.is_dbase(content) else None)


def read_typed(upload: Upload, encoding: str | None, notices: list[str]) -> pd.DataFrame:
    """Return the rows, numbered from 1 as the file's own program shows them."""
    read = _read_dbase if typed_format(upload.content) == "dBase" else _read_labelled
    frame = read(upload, encoding, notices)
    return frame.set_axis(range(1, len(frame) + 1))


def _read_dbase(upload: Upload, encoding: str | None, notices: list[str]) -> pd.DataFrame:
    import pyogrio

    # This leaves a zero among the first eight bytes, so GDAL cannot take the file for one of the
    # text formats that point at other files.
    dbase.count_rows(upload.content, upload.name)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        (path := Path(folder, "table.dbf")).write_bytes(upload.content)
        try:
            frame = pyogrio.read_dataframe(path, read_geometry=False, encoding=dbase.RAW)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
            raise damaged(upload.name) from error
    frame = foxpro.with_binary_fields(frame, upload.content, upload.name, notices)
    return dbase.decoded(frame, upload.content, encoding or "", notices)


def _read_labelled(upload: Upload, encoding: str | None, notices: list[str]) -> pd.DataFrame:
    """Read a Stata or SPSS file, applying its value labels."""
    import pyreadstat

    read = pyreadstat.read_sav if typed_format(upload.content) == "SPSS" else pyreadstat.read_dta
    try:
        _, about = read(io.BytesIO(upload.content), metadataonly=True, encoding=encoding)
        width, height = about.number_columns or 1, about.number_rows or 0
        limits.require_within(upload.name, rows=height, columns=width, cells=height * width)
        most = min(limits.ROWS, limits.CELLS // width) + 1  # some files do not state their length
        frame, about = read(io.BytesIO(upload.content), encoding=encoding, row_limit=most)
    except (
        pyreadstat.ReadstatError,
        pyreadstat.PyreadstatError,
        UnicodeError,
        OverflowError,
    ) as error:
        raise damaged(upload.name) from error
    if titles := [
        Message("`{name}` is `{label}`", name=name, label=label)
        for name, label in about.column_names_to_labels.items()
        if label
    ]:
        notices.append(Message("By the file's labels, {titles:list 50}.", titles=titles))
    for name, labels in about.variable_value_labels.items():
        _apply_labels(frame, name, labels, notices)
    for name, display_format in about.original_variable_types.items():
        frame[name] = written_periods(frame[name], display_format or "")
    return frame


def _apply_labels(frame: pd.DataFrame, name: str, labels: dict, notices: list[str]) -> None:
    """Show categories by their labels. Where only some values have one, they are measurements."""
    codes = frame[name]
    labelled = codes.map(labels)
    if labelled.count() == codes.count():
        frame[name] = labelled
        frame.insert(frame.columns.get_loc(name) + 1, f"{name} code", codes)
        notices.append(Message("`{name}` holds labels, and `{name} code` their codes.", name=name))
    elif labelled_values := [(code, labels[code]) for code in codes[labelled.notna()].unique()]:
        notice = Caution(
            "`{name}` has labelled values, read as they are: {values:list}. If they stand for "
            "missing values, declare them missing in the file.",
            name=name,
            values=[f"{code} (`{label}`)" for code, label in labelled_values],
        )
        notices.append(notice)
