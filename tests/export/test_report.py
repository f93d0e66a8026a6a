"""The Word report, and the named tables of an export."""

import html
import io
import re

import pandas as pd
import pytest

import gwatlas
from engine.export.document import Table, Text
from engine.export.word import word_bytes
from engine.present.exhibits import SLOW
from tests.export.models import CODES, FIRST, NAMES, RESPONSE, SECOND, fit_family
from tests.export.word import WordFile
from tests.support import assert_close, fit_points, synthetic


def test_word_and_the_web_page_have_the_same_numbered_captions(exported):
    _, folder = exported
    report, page = WordFile(folder / "report.docx"), (folder / "report.html").read_text("utf-8")
    captions = report.styled("Caption")
    assert captions == [html.unescape(c) for c in re.findall(r'class="caption">([^<]*)<', page)]
    for kind in ("Table", "Figure"):
        numbers = [int(c.split()[1].rstrip(".")) for c in captions if c.startswith(kind)]
        assert numbers == list(range(1, report.fields.count(f"SEQ {kind} \\* ARABIC") + 1))
    assert report.pictures == numbers[-1] == page.count("<img")
    headings = [heading.split("  ")[-1] for heading in report.styled("Heading1")]
    wanted = ["Data", "Descriptive statistics", "Global model", "Verdict", "Maps", "Methods"]
    assert [heading for heading in headings if heading in wanted] == wanted
    assert "Not computed" not in report.text


def test_names_stay_text_in_word(exported):
    fit, folder = exported
    report = WordFile(folder / "report.docx")
    rows = {row[0]: row for row in report.table("Descriptive statistics")}
    assert {RESPONSE, FIRST, SECOND} <= set(rows)
    assert float(rows[RESPONSE][2]) == pytest.approx(fit.data.frame[RESPONSE].mean(), rel=1e-3)
    assert fit.estimate.is_global or all(name in report.text for name in NAMES[:7])
    assert all(field.startswith("SEQ ") for field in report.fields)
    assert "External" not in report.links


def test_only_settings_that_applied_are_listed(exported):
    fit, folder = exported
    listed = {row[1] for row in WordFile(folder / "report.docx").table("Settings")}
    family = fit.summary["family"]
    assert ("kernel" in listed) == (family != "ols")
    assert ("stepwise_criterion" in listed) == (family == "gwr")
    assert ("global_predictors" in listed) == ("robust" in listed) == (family == "mixed")
    assert ("shape" in listed) == (family == "gamma")
    assert not {"folds", "penalty_rule"} & listed


def test_every_routine_table_is_a_file(exported):
    fit, folder = exported
    assert {path.stem for path in (folder / "tables").iterdir()} == set(fit.tables) - SLOW
    written = pd.read_csv(folder / "tables" / "baseline_coefficients.csv")
    assert_close(written["Coefficient"], fit.baseline.local.filter(regex="^coef_").iloc[0], 1e-12)
    drawn = {path.stem for path in folder.glob("charts/*")}
    assert drawn == (set(fit.charts) - SLOW if fit.summary["family"] == "gwr" else set())


def test_a_wide_table_is_divided_and_control_characters_do_no_harm():
    table = pd.DataFrame([[1e9 + n for n in range(20)]], pd.Index(["a\x0bb\x00"], name="Term"))
    report = WordFile(io.BytesIO(word_bytes([Text("x\x1b"), Table(1, "Wide", "", table)])))
    assert len(report.table("Wide")[0]) < 10
    assert report.text.count("a b ") == report.text.count("Continued") + 1
    assert all(f"{10**9 + n:,}" in report.text for n in range(20))


def test_one_district_and_further_maps_are_added_when_asked_for(study, tmp_path):
    fit = fit_family(study, "gtwr")
    gwatlas.export(fit, tmp_path, pictures=[], district=NAMES[3], include=["design_study"])
    table = pd.read_csv(tmp_path / "tables" / "district.csv")
    assert_close(table["Coefficient"], fit.local.loc[(CODES[3], 2021)].filter(regex="^coef_"))
    weights = pd.read_csv(tmp_path / "tables" / "district_weights.csv", dtype={"id": str})
    assert weights.loc[weights["Weight"] == 1, ["id", "year"]].to_numpy().tolist() == [
        [CODES[3], 2021]
    ]
    assert "design_study: " in (tmp_path / "left-out.txt").read_text()


@pytest.mark.parametrize(
    ("option", "message"),
    [({"include": "kernel"}, "Did you mean `kernels`"), ({"district": "Nowhere"}, "no district")],
)
def test_a_wrong_name_is_refused_and_nothing_is_written(option, message, tmp_path):
    with pytest.raises(gwatlas.InputError, match=message):
        gwatlas.export(fit_points(synthetic(20, seed=0), family="ols"), tmp_path, **option)
    assert not list(tmp_path.iterdir())
