"""From a statistics office's own files to the tables, charts and report of a paper."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.export.word import WordFile

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def rename(visitor, old, new):
    row = visitor.page.get_by_test_id("stHorizontalBlock").filter(has_text=old, visible=True).last
    row.locator("input").fill(new)
    row.locator("input").press("Enter")
    visitor.settle()


def save(visitor, name, label, folder):
    visitor.page.locator(f".st-key-save-{name} button").first.click()
    path = visitor.download(label, folder)
    visitor.page.keyboard.press("Escape")
    return path


def test_from_an_offices_files_to_a_word_report(visitor, real_data, tmp_path):
    tables = ["bps_poverty_line_2024.csv", "indonesia_poverty_2021.csv"]
    visitor.upload(
        real_data / "boundaries" / "west_java.zip", *(real_data / "tables" / n for n in tables)
    )
    visitor.sees("27 districts matched")
    visitor.unfold("Rename columns")
    names = {"Garis Kemiskinan": "Poverty line", "Rata-rata Lama Sekolah": "Schooling"}
    names |= {"Pengeluaran per Kapita": "Spending", "Tingkat Pengangguran": "Jobless"}
    for old, new in names.items():
        rename(visitor, old, new)
    response, *predictors = names.values()
    visitor.fit(response, predictors)
    shown = visitor.table("Standard deviation")
    saved = WordFile(save(visitor, "local_coefficients", "For Word", tmp_path))
    assert saved.table("Local coefficients")[2][:4] == shown.iloc[1, :4].tolist()
    assert save(visitor, "bandwidth_search", "As PNG", tmp_path).read_bytes()[1:4] == b"PNG"

    visitor.go("Maps")
    visitor.map().locator(".leaflet-container").click()
    visitor.tick("Show its weights")
    visitor.map_shows("Weights around", position=1)
    weights = pd.read_csv(save(visitor, "district_weights", "As CSV", tmp_path))
    assert weights["Weight"][0] == 1
    assert weights["Weight"].is_monotonic_decreasing

    visitor.go("Export")
    report = WordFile(visitor.make("Word report", tmp_path))
    described = {row[0]: row for row in report.table("Descriptive statistics")}
    assert list(described)[1:] == list(names.values())
    assert described[response][1:3] == ["27", "536,065"]
    results = report.text.partition("Descriptive statistics")[2].partition("Settings")[0]
    assert [old for old in names if old in results] == []
    assert [row[0] for row in report.table("Variables")[1:]] == list(names.values())
    assert report.pictures == 10
    assert "Overall effects" in report.text

    visitor.tab("Any table or chart")
    visitor.choose("Table or chart", "Table: Every district's equation")
    visitor.finish()
    assert visitor.table("Equation")["Equation"].str.startswith("Poverty line = ").sum() == 27
    visitor.choose("Table or chart", "Chart: Correlation matrix")
    expect(visitor.page.locator(".js-plotly-plot")).to_contain_text("Schooling")
