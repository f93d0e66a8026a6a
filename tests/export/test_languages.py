import json
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import gwatlas
from engine.base.language import speaking, translated
from engine.export.project_reading import open_file
from engine.families.registry import FAMILIES
from gwatlas.command import main
from tests.export.models import FIRST, MODELS, PLAIN, SECOND, fit_family
from tests.export.word import WordFile
from tests.families.test_contract import as_counts, load_for
from tests.pseudo import missed, missed_in_fit, text_of, words_of
from tests.support import fit_points, synthetic

FORMAT_1 = sorted(Path(__file__).parent.glob("format1*.gwatlas.zip"))
ANALYSIS = """format = 1
data = {tables = ["points.csv"], x = "east", y = "north", crs = "planar"}
model = {response = "Mean", predictors = ["Total", "Residual"], family = "ols"}
export = {language = "%s", pictures = ["svg"]}
"""


def test_the_report_changes_language_and_no_name_does(tmp_path):
    """The columns are called by words of ours."""
    names = {"outcome": "Mean", "a": "Total", "b": "Residual"}
    table = synthetic(30, seed=0).rename(columns=names)
    table.assign(Mean=1000 * table["Mean"]).to_csv(tmp_path / "points.csv", index=False)
    for code in ("id", "en"):
        (tmp_path / "analysis.toml").write_text(ANALYSIS % code)
        assert main(["run", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / code)]) == 0
    english, indonesian = (
        {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}
        for folder in (tmp_path / "en", tmp_path / "id")
    )
    assert english.keys() == indonesian.keys()
    for name in [name for name in english if name.suffix in (".csv", ".json", ".geojson")]:
        assert english[name] == indonesian[name], name
    with zipfile.ZipFile(tmp_path / "id" / "project.gwatlas.zip") as project:
        assert "language" not in json.loads(project.read("project.json"))["options"]

    report, plain = (WordFile(tmp_path / code / "report.docx") for code in ("id", "en"))
    assert {"1  Temuan", "5  Kesimpulan"} <= set(report.styled("Heading1"))
    assert "SEQ Tabel \\* ARABIC" in report.fields
    headings, *rows = report.table("Statistik deskriptif")
    assert headings[:3] == ["Kolom", "Baris", "Rata-rata"]
    swapped = str.maketrans(".,", ",.")
    assert rows == [
        [cell.translate(swapped) for cell in row]
        for row in plain.table("Descriptive statistics")[1:]
    ]
    assert rows[0][0] == "Mean" and re.fullmatch(r"\d\.\d\d\d", rows[0][2])
    assert b'<html lang="id">' in indonesian[Path("report.html")]
    book = openpyxl.load_workbook(tmp_path / "id" / "results.xlsx")
    assert book.sheetnames == openpyxl.load_workbook(tmp_path / "en" / "results.xlsx").sheetnames
    assert book["Summary"]["A3"].value == "Variabel respon"
    assert "coef_Total" in [cell.value for cell in book["Local results"][1]]


def test_a_language_that_we_lack_is_refused(tmp_path):
    fit = fit_points(synthetic(30, seed=0), family="ols")
    with pytest.raises(gwatlas.InputError, match=r"`language` cannot be 'xx'\. Use one of `en`"):
        gwatlas.export(fit, tmp_path, language="xx")


def test_the_notices_of_a_released_project_are_translated(pseudo):
    fits = [fit for path in FORMAT_1 for fit in open_file(path).fits]
    saved = [notice for fit in fits for notice in fit.estimate.notices]
    assert len(saved) >= 6
    theirs = words_of(*(name for fit in fits for name in fit.design.names))
    with speaking(pseudo):
        assert not missed("\n".join(map(translated, saved)), theirs)


FURTHER = {
    "curve": {"selection": "lasso", "curves": [FIRST]},
    "interaction": {"family": "ols", "interactions": [[FIRST, SECOND]]},
    "searched split": {"family": "mixed"},
    "searched scales": {"family": "multiscale"},
    "auto": {"family": "auto"},
}


@pytest.mark.walk
@pytest.mark.parametrize("name", [*FAMILIES, *FURTHER])
def test_no_model_leaves_english_in_a_table_chart_or_map(name, study, pseudo, tmp_path):
    settings = FURTHER.get(name) or MODELS.get(name) or {"family": name}
    family = FAMILIES.get(name, FAMILIES["gwr"])
    data = load_for(family, study)
    if family.size_setting:
        data, settings = as_counts(study), settings | {family.size_setting: "<b>of</b>"}
    fit = gwatlas.fit(data, **PLAIN | settings)
    assert missed_in_fit(fit) == {}
    gwatlas.save_project(fit, tmp_path / "saved.zip")
    assert missed_in_fit(*gwatlas.open_project(tmp_path / "saved.zip")) == {}


@pytest.mark.walk
def test_no_english_is_left_in_a_report_a_workbook_or_a_picture(study, pseudo, tmp_path):
    fit = fit_family(study, "gwr")
    slow = ["kernels", "selection_by_kernel", "selection_frequency", "selection_stability"]
    for code in ("en", pseudo):  # nothing that is kept from the first may show in the second
        gwatlas.export(fit, tmp_path, language=code, pictures="svg", include=slow, district="0003")
    theirs = words_of(*fit.design.names, *fit.data.frame, *dict(fit.spec.groups), "table.csv")
    # The settings, and the references after them, are the same in every language.
    page = (tmp_path / "report.html").read_text("utf-8").rpartition("<section>")[0]
    texts = [text_of(page), WordFile(tmp_path / "report.docx").text.partition("boundary_key")[0]]
    texts[1] = "\n".join(texts[1].splitlines()[:-20])
    for picture in tmp_path.glob("*/*.svg"):
        texts += [part.text or "" for part in ElementTree.parse(picture).iterfind(".//{*}text")]
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    for sheet in set(book.sheetnames) - {"Local results", "Predictions", "Totals", "Settings"}:
        texts += [cell for row in book[sheet].values for cell in row if isinstance(cell, str)]
    assert len(texts) > 1000
    assert missed("\n".join(texts), theirs) == set()
