"""An export holds the words, the period and the rows that the screen showed."""

import io
import json

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import gwatlas
from engine.export import bundle
from engine.export.chapter import write_chapter
from engine.export.document import Figure, Table
from engine.export.options import ExportOptions
from engine.export.pictures import check_titles, pictures_of
from engine.export.report import report_html
from engine.present.maps.classes import Style
from engine.present.maps.named import named_layer
from engine.present.maps.web import map_html
from engine.present.periods import period_of
from tests.support import load_points, synthetic

MODEL = {"response": "poverty", "predictors": ["income"]}
TITLES = {"Effect: income": "Income and poverty", "Effect: all coefficients": "Every effect"}
CAPTIONS = {"Effect: income": "Points of poverty", "t-value: income": "Evidence"}


def load(**keywords):
    """Twenty squares with dotted codes, joined by name to three years of figures."""
    random, numbers = np.random.default_rng(0), np.arange(20)
    names = [f"Town {letter * 3}" for letter in "abcdefghijklmnopqrst"]
    squares = shapely.box(numbers % 5, numbers // 5, numbers % 5 + 1, numbers // 5 + 1)
    codes = [f"33.{number + 1:02}" for number in numbers]
    shapes = gpd.GeoDataFrame({"kode": codes, "nama": names}, geometry=squares, crs=4326)
    table = pd.DataFrame({"town": names * 3, "year": np.repeat([2019, 2020, 2021], 20)})
    table["kode"], table["income"] = np.tile(numbers + 501, 3), random.normal(size=60)
    table["poverty"] = 9 - 2 * table["income"] + random.normal(size=60)
    table.loc[3, "poverty"] += 30
    keys = {"boundary_key": "nama", "table_key": "town", "time": "year"}
    return gwatlas.load(shapes, [table], **keys, **keywords)


@pytest.fixture(scope="module")
def one_year():
    return gwatlas.fit(load(period=2020), **MODEL, bandwidth=18)


@pytest.fixture(scope="module")
def panel():
    settings = {"family": "gtwr", "kernel": "gaussian", "bandwidth": 10, "time_bandwidth": 2}
    return gwatlas.fit(load(), **MODEL, **settings, robust=True)


@pytest.fixture(scope="module")
def options():
    return ExportOptions(pictures=("svg",), titles=TITLES, captions=CAPTIONS)


@pytest.fixture(scope="module")
def files(one_year, options):
    return bundle.export_files(one_year, options)


@pytest.fixture(scope="module")
def report(one_year, options):
    return write_chapter(one_year, options)


def texts(files, folder):
    return {name: made.decode() for name, made in files.items() if name.startswith(folder)}


def test_typed_titles_and_captions_reach_the_zip(one_year, options, files):
    check_titles(one_year, options.style)
    maps = texts(files, "maps/").values()
    assert any("Income and poverty" in one and "Points of poverty" in one for one in maps)
    assert any("Every effect" in one and "Intercept" in one for one in maps)
    assert any("Evidence" in one for one in maps)
    usual = [title for _, title, *_ in pictures_of(one_year, ExportOptions())]
    assert [title for _, title, *_ in pictures_of(one_year, options)][: len(usual)] == usual


def test_typed_titles_reach_the_report(report):
    captions = [part.caption for part in report if isinstance(part, Figure)]
    assert {*TITLES.values(), "t-value: income"} <= set(captions)
    assert len(captions) == len(set(captions))


def test_every_file_of_one_period_names_it(one_year, files):
    for name, picture in (texts(files, "maps/") | texts(files, "charts/")).items():
        assert "2020</text>" in picture, name
    for name in [name for name in files if name.endswith(".csv")]:
        assert set(pd.read_csv(io.BytesIO(files[name]))["year"]) == {2020}, name
    assert set(gpd.read_file(io.BytesIO(files["local.geojson"]))["year"]) == {2020}
    assert json.loads(files["summary.json"])["period"] == 2020
    for sheet in openpyxl.load_workbook(io.BytesIO(files["results.xlsx"])):
        assert any(str(cell).endswith("2020") for row in sheet.values for cell in row), sheet.title
    layer = named_layer(one_year, "residual", None, Style())
    assert "<title>Residual, 2020</title>" in map_html(one_year.data, layer)


def test_the_report_of_one_period_names_it(report):
    assert report[1].words.endswith(", 2020")
    assert all("2020" in part.note for part in report if isinstance(part, Table | Figure))


def test_a_panels_maps_are_of_the_chosen_period(panel):
    for kind, title, make, *_ in pictures_of(panel, ExportOptions(period=2019)):
        if kind in ("residual", "sheet:veiled"):
            picture = make(kind="svg").decode()
            assert ", 2019</text>" in picture and ", 2021</text>" not in picture, title


@pytest.mark.parametrize("name", ["down_weighted", "influence", "leverage", "equations"])
def test_a_panels_rows_have_their_period(panel, name):
    table = panel.tables[name].reset_index()
    assert 2019 in set(table.loc[table["District"] == "Town ddd", "year"])


def test_a_panels_points_are_named_with_their_period(panel):
    assert panel.charts["fitted"].data[0].hovertext[0] == "Town aaa, 2019"


@pytest.mark.parametrize("name", ["local.gpkg", "local.geojson", "shapefile.zip"])
def test_gis_files_keep_the_boundarys_code_and_the_response(one_year, files, name, tmp_path):
    (tmp_path / name).write_bytes(files[name])
    table = gpd.read_file(tmp_path / name)
    assert list(table["kode"]) == [f"33.{number:02}" for number in range(1, 21)]
    np.testing.assert_allclose(table["observed"], one_year.data.frame["poverty"])


def test_the_report_names_tests_in_words_and_the_files_keep_their_ids(one_year, files, report):
    page = report_html([part for part in report if not isinstance(part, Figure)])
    assert "LM_" not in page
    assert "Robust Lagrange multiplier, spatial error" in page
    ids = ["LM_lag", "LM_error", "robust_LM_lag", "robust_LM_error"]
    assert list(one_year.tables["spatial_dependence"].index) == ids
    assert list(pd.read_csv(io.BytesIO(files["tables/spatial_dependence.csv"]))["Test"]) == ids


@pytest.mark.parametrize(
    ("keywords", "column"),
    [
        ({"stack": True, "period": 2020}, "year"),
        ({"stack": True, "filter": {"year": [2020]}}, "year"),
        ({"stack": True, "period": 2020, "rename": {"year": "Tahun"}}, "Tahun"),
    ],
)
def test_the_period_is_known_however_it_was_chosen(keywords, column):
    table = synthetic(20, seed=0).rename(columns={"a": "rate 2020", "b": "rate 2021"})
    assert period_of(load_points(table, **keywords)) == (column, 2020)
