"""Read one sheet of an Excel or OpenDocument workbook into cells."""

import csv
import io
import json
import subprocess
import sys
import zipfile
from dataclasses import replace

import pyarrow.compute as pc

from engine.base.messages import InputError, quoted
from engine.data.files import limits
from engine.data.files.uploads import Upload
from engine.data.tables import sheet_worker
from engine.data.tables.grid import MARGIN_ROWS, Grid, build_grid, flags, in_batches

ZIP_START, XLS_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKER_BYTES = 2048 * limits.MEGABYTE
WORKER_SECONDS = 180


def is_workbook(upload: Upload) -> bool:
    """Tell a workbook by its content, since many a `.xls` is really text."""
    return upload.content.startswith((ZIP_START, XLS_START))


def read_sheet(upload: Upload, sheet: str | None) -> tuple[Grid, list[str], str]:
    """Return the cells of a sheet, the names of all sheets, and the name of the one read."""
    if upload.content.startswith(ZIP_START):
        _check_archive(upload)
    output = io.TextIOWrapper(io.BytesIO(_run_worker(upload, sheet)), "utf-8", newline="")
    facts = json.loads(output.readline())
    if facts["sheet"] is None:
        raise InputError(
            f"There is no sheet `{sheet}` in {upload.name}. "
            f"Choose from {quoted(facts['sheets'], 12)}."
        )
    place = f"Sheet `{facts['sheet']}` of {upload.name}"
    if facts["rows"] > limits.ROWS + MARGIN_ROWS:
        limits.require_within(facts["rows"], limits.ROWS, "rows", place)
    limits.require_within(facts["columns"], limits.COLUMNS, "columns", place)
    cells = facts["rows"] * facts["columns"]
    limits.require_within(cells, limits.CELLS, "cells between its first and its last", place)
    try:
        grid = build_grid(in_batches(csv.reader(output)), upload.name)
    except csv.Error:
        raise _damaged(upload) from None
    mark = sheet_worker.NUMBER_MARK
    grid = replace(
        grid,
        columns=[pc.utf8_ltrim(column, mark) for column in grid.columns],
        places=[place + facts["start"][1] for place in grid.places],
        lengths=grid.lengths + facts["start"][1],
        stored=[flags(pc.starts_with(column, mark)) for column in grid.columns],
    )
    return grid, facts["sheets"], facts["sheet"]


def _check_archive(upload: Upload) -> None:
    # Counted before the list of members is built, which is itself costly.
    members = upload.content.count(b"PK\x01\x02")
    limits.require_within(members, limits.ZIP_MEMBERS, "packed files", upload.name)
    try:
        with zipfile.ZipFile(io.BytesIO(upload.content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _damaged(upload) from None
    limits.require_within(size, limits.UNPACKED_BYTES, "bytes when unpacked", upload.name)


def _run_worker(upload: Upload, sheet: str | None) -> bytes:
    settings = {
        "sheet": sheet,
        "rows": limits.ROWS + MARGIN_ROWS,
        "cells": limits.CELLS,
        "letters": limits.UNPACKED_BYTES,
        "memory": WORKER_BYTES,
    }
    try:
        # -P keeps this folder's modules from hiding Python's own.
        result = subprocess.run(
            [sys.executable, "-P", sheet_worker.__file__],
            input=json.dumps(settings).encode() + b"\n" + upload.content,
            capture_output=True,
            timeout=WORKER_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise _too_large(upload) from None
    if result.returncode == sheet_worker.LOCKED:
        raise InputError(f"{upload.name} is protected by a password. Save a copy without one.")
    if result.returncode == sheet_worker.TOO_LARGE or b"memory allocation" in result.stderr:
        raise _too_large(upload)
    if result.returncode:
        raise _damaged(upload)
    return result.stdout


def _too_large(upload: Upload) -> InputError:
    return InputError(
        f"{upload.name} is too large to open, often because of a stray cell far below or to "
        "the right of the table. Copy the table alone into a new workbook, or save it as CSV."
    )


def _damaged(upload: Upload) -> InputError:
    return InputError(
        f"{upload.name} is damaged or is not a workbook. "
        "Open it in a spreadsheet program and save it again as XLSX or CSV."
    )
