"""Oversized files are refused with a message, in a process that has little memory."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from engine.data.files import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")

SCRIPT = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1536 * 2**20, 1536 * 2**20))
from engine.data.tables.table import read_table
from engine.base.messages import InputError

def outcome(path):
    try:
        return read_table(path).description
    except InputError as error:
        return str(error)

print(json.dumps({path.name: outcome(path) for path in pathlib.Path(sys.argv[1]).iterdir()}))
"""


def write_sheet(path, cells):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("oversized")
    with (folder / "heavy.csv").open("wb") as file:
        file.truncate(limits.UPLOAD_BYTES + 1)
    (folder / "long.csv").write_text("a,b\n" + "1,2\n" * 2 * limits.ROWS)
    (folder / "wide.csv").write_text("a," * limits.COLUMNS + "a\n")
    (folder / "one_line.csv").write_text("ab," * 10_000_000)
    (folder / "ragged.csv").write_text("a," * 1500 + "a\n" + "1,2\n" * 100_000)
    (folder / "padded.csv").write_text("a,b\n1,2\n" + ",\n" * 1_048_574)
    write_sheet(folder / "corner.xlsx", {"A1": "a", "XFD1048576": 1})
    write_sheet(folder / "sparse.xlsx", {"A1": "a", "U1000000": 1})
    with zipfile.ZipFile(folder / "members.xlsx", "w") as archive:
        for number in range(limits.ZIP_MEMBERS + 1):
            archive.writestr(str(number), "")
    with (
        zipfile.ZipFile(
            folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(limits.UNPACKED_BYTES // limits.MEGABYTE + 1):
            member.write(bytes(limits.MEGABYTE))
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT, folder],
        cwd=Path(__file__).parents[3],
        # Thread pools and Arrow's own allocator reserve address space that they never fill.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("heavy.csv", "megabytes: 201 or more, and the limit is 200"),
        ("long.csv", "(rows: 1,999,901 or more, and the limit"),
        ("wide.csv", "columns: 2,001"),
        ("one_line.csv", "columns: 10,000,001 or more, and the limit"),
        ("ragged.csv", "cells: 150,101,501 or more, and the limit"),
        ("corner.xlsx", "stray cell"),
        ("sparse.xlsx", "cells between its first and its last"),
        ("members.xlsx", "packed files"),
        ("bomb.xlsx", "megabytes when unpacked"),
    ],
)
def test_oversized_files_are_refused(outcomes, name, cause):
    assert cause in outcomes[name]


def test_empty_rows_at_the_end_count_against_no_limit(outcomes):
    assert outcomes["padded.csv"].startswith("1 row, 2 columns")
