"""Write one sheet of a workbook as CSV. Runs as a process of its own.

The spreadsheet library sets memory aside for the whole rectangle around a sheet's cells and
aborts when it cannot, so one far-off cell in a tiny file would otherwise end the dashboard.
Nothing from the engine is imported here, to keep the start quick.

The input is a line of JSON settings and then the workbook. The output is a line of JSON facts
and then the rows.
"""

import csv
import datetime
import io
import json
import sys
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

# Starts each cell that is stored as a number, whose decimal mark is beyond doubt.
NUMBER_MARK = "\x01"
LOCKED, DAMAGED, TOO_LARGE = 11, 12, 13


def cell_text(value: Any) -> str:
    """Return a cell as text that loses no digit."""
    kind = type(value)
    if kind is float or kind is int:
        return NUMBER_MARK + repr(value).removesuffix(".0")
    if kind is str:
        return value.replace(NUMBER_MARK, "")
    if kind is bool:
        return str(value).upper()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)


def first_table(book: CalamineWorkbook, names: list[str]) -> Any:
    """Return the first visible sheet that can hold a table, passing over covers and notes."""
    visible = [
        item.name for item in book.sheets_metadata if item.visible == SheetVisibleEnum.Visible
    ]
    fallback = None
    for name in [name for name in visible if name in names] or names:
        sheet = book.get_sheet_by_name(name)
        if sheet.height > 1 and sheet.width > 1:
            return sheet
        if fallback is None or sheet.height > fallback.height:
            fallback = sheet
    return fallback


def write_sheet(settings: dict[str, Any], content: bytes) -> None:
    """Write the facts, and the rows too when the sheet exists and is within the limits."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = [item.name for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
    output = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
    wanted = settings["sheet"]
    if wanted is not None and wanted not in names:
        print(json.dumps({"sheets": names, "sheet": None}), file=output, flush=True)
        return
    sheet = first_table(book, names) if wanted is None else book.get_sheet_by_name(wanted)
    height, width = sheet.height, sheet.width
    facts = {"sheets": names, "sheet": sheet.name, "rows": height, "columns": width}
    print(json.dumps(facts | {"start": sheet.start or (0, 0)}), file=output, flush=True)
    if not 0 < height * width <= settings["cells"] or height > settings["rows"]:
        return
    writer = csv.writer(output)
    room = settings["letters"]
    for row in sheet.iter_rows():
        room -= writer.writerow(map(cell_text, row))
        if room < 0:
            raise MemoryError
    output.flush()


def main() -> int:
    """Cap this process's memory where the system allows it, and do the work."""
    settings = json.loads(sys.stdin.buffer.readline())
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (settings["memory"], settings["memory"]))
    try:
        write_sheet(settings, sys.stdin.buffer.read())
    except PasswordError:
        return LOCKED
    except MemoryError:
        return TOO_LARGE
    except BaseException as error:  # A panic in the library is not an `Exception`.
        return TOO_LARGE if "limit exceeded" in str(error).lower() else DAMAGED
    return 0


if __name__ == "__main__":
    sys.exit(main())
