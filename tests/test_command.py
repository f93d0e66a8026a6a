import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from engine.export.csv import csv_bytes
from gwatlas.command import main
from tests.support import GEORGIA, assert_close

ANALYSIS = """
format = 1

[data]
boundaries = "in/G_utm.shp"
tables = ["in/GData_utm.csv"]
x = "X"
y = "Y"
crs = 26916

[model]
response = "PctBach"
predictors = ["PctFB", "PctPov", "PctBlack", "PctEld"]
bandwidth = 100

[export]
pictures = []
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("G_utm.shp", "G_utm.shx", "G_utm.dbf", "GData_utm.csv"):
        shutil.copy(GEORGIA / name, tmp_path / "in")

    def run_text(text):
        (tmp_path / "analysis.toml").write_text(text)
        return main(["run", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / "out")])

    return run_text


def test_run_writes_the_fit(run, tmp_path, b100):
    assert run(ANALYSIS) == 0
    local = pd.read_csv(tmp_path / "out" / "local.csv", dtype={"id": str}).set_index("id")
    assert_close(local[b100.local.columns], b100.local, 1e-12)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["aicc"] == b100.summary["aicc"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "does not state its format"),
        ("format = 1", "format = 2", "Install a newer"),
        ("[model]", "[modle]", "Did you mean `model`"),
        ("crs =", "csr =", "`csr` is not a setting"),
        ("= 100", "= ", "not valid TOML"),
        ("GData_utm", "absent", "absent.csv"),
        ('"PctBach"', '"Bach"', "no column `Bach`"),
    ],
)
def test_bad_input_exits_2_and_keeps_earlier_output(run, tmp_path, capsys, old, new, message):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "local.csv").write_text("earlier")
    assert run(ANALYSIS.replace(old, new)) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_csv_text_is_never_a_formula():
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-5", "007"], "value": [-1.5, 2, 3, 4]})
    lines = csv_bytes(table).decode().split()
    assert lines == ["'=name,value", "'=1+1,-1.5", "'@x,2.0", "-5,3.0", "007,4.0"]


def test_the_library_does_not_import_streamlit():
    code = "import sys, gwatlas, engine.export.bundle; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
