"""Read one sheet of an Excel or OpenDocument workbook into cells."""

import csv
import io
import json
import subprocess
import sys
from dataclasses import replace

import pyarrow.compute as pc

from engine.base.messages import InputError
from engine.data.files import limits
from engine.data.files.archive import zip_members
from engine.data.files.uploads import Upload, damaged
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
        zip_members(upload)  # refuses a zip that is damaged or too large
    output = io.TextIOWrapper(io.BytesIO(_run_worker(upload, sheet)), "utf-8", newline="")
    facts = json.loads(output.readline())
    if facts["sheet"] is None:
        raise InputError(
            "There is no sheet `{sheet}` in {file}. Choose from {sheets:names 12}.",
            sheet=sheet,
            file=upload.name,
            sheets=facts["sheets"],
        )
    height, width = facts["rows"], facts["columns"]
    limits.require_within(upload.name, rows=height - MARGIN_ROWS, columns=width)
    limits.require_within(upload.name, sheet_cells=height * width)
    try:
        grid = build_grid(in_batches(csv.reader(output)), upload.name)
    except csv.Error:
        raise damaged(upload.name) from None
    mark = sheet_worker.NUMBER_MARK
    grid = replace(
        grid,
        columns=[pc.utf8_ltrim(column, mark) for column in grid.columns],
        places=[place + facts["start"][1] for place in grid.places],
        lengths=grid.lengths + facts["start"][1],
        stored=[flags(pc.starts_with(column, mark)) for column in grid.columns],
    )
    return grid, facts["sheets"], facts["sheet"]


def _run_worker(upload: Upload, sheet: str | None) -> bytes:
    """Return the output of a separate process that reads the sheet, or raise why it failed."""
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
        raise InputError("{file} has a password. Save a copy without one.", file=upload.name)
    if result.returncode == sheet_worker.TOO_LARGE or b"memory allocation" in result.stderr:
        raise _too_large(upload)
    if result.returncode:
        raise damaged(upload.name)
    return result.stdout


def _too_large(upload: Upload) -> InputError:
    return InputError(
        "{file} is too large to open, often because of a stray cell far below or to "
        "the right of the table. Copy the table alone into a new workbook, or save it as CSV.",
        file=upload.name,
    )
