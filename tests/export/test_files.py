"""Every export is read back by something other than its writer."""

import csv
import io
import json
import re
import sqlite3
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

import gwatlas
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw
from engine.present.maps.printed import print_map
from tests.export.models import CODES, FIRST, NAMES, RESPONSE, fit_family
from tests.support import assert_close


def assert_is_the_fit(table, fit, tolerance=1e-12):
    local = fit.local
    assert list(table["id"]) == list(local.index.get_level_values(0))
    assert table["id"].iloc[0] == CODES[0]
    assert list(table["name"].unique()[:7]) == NAMES[:7]
    assert_close(table[local.columns], local, tolerance)


def test_csv(exported):
    fit, folder = exported
    heading, *rows = csv.reader(io.StringIO((folder / "local.csv").read_text("utf-8-sig")))
    table = pd.DataFrame(rows, columns=heading)
    assert f"'{NAMES[2]}" in set(table["name"])
    table["name"] = table["name"].str.removeprefix("'")
    assert_is_the_fit(table.replace({"True": "1", "False": "0", "": "nan"}), fit)
    assert not (folder / "left-out.txt").exists()


def test_csv_with_decimal_commas(study, tmp_path):
    fit = fit_family(study, "ols")
    gwatlas.export(fit, tmp_path, separator=";", decimal=",", pictures=[])
    table = pd.read_csv(tmp_path / "local.csv", sep=";", decimal=",")
    assert_close(table["fitted"], fit.local["fitted"], 1e-12)
    totals = pd.read_csv(tmp_path / "totals.csv", sep=";", decimal=",")
    assert_close(totals["total"], fit.total()["total"], 1e-12)


def test_summary(exported):
    fit, folder = exported
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary.pop("notices") == [*fit.data.notices, *fit.notices]
    assert summary.pop("period", None) == (None if fit.design.periods else 2021)
    assert summary == dict(fit.summary)


def test_workbook(exported):
    fit, folder = exported
    book = openpyxl.load_workbook(folder / "results.xlsx")
    wanted = {"Summary", "Coefficients", "Local results", "Clusters", "Tests", "Settings"}
    assert wanted <= set(book.sheetnames)
    heading, *rows = book["Local results"].values
    assert_is_the_fit(pd.DataFrame(rows, columns=heading), fit)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_geopackage(exported):
    fit, folder = exported
    database = sqlite3.connect(folder / "local.gpkg")
    [[name]] = database.execute("select table_name from gpkg_contents")
    assert_is_the_fit(pd.read_sql(f'select * from "{name}"', database), fit)
    database.close()


def test_geojson(exported):
    fit, folder = exported
    features = json.loads((folder / "local.geojson").read_text("utf-8"))["features"]
    assert_is_the_fit(pd.DataFrame([feature["properties"] for feature in features]), fit)
    corners = np.array(features[-2]["geometry"]["coordinates"]).reshape(-1, 2)
    assert (
        corners.min(axis=0).tolist() == list(divmod(int(features[-2]["properties"]["id"]), 7))[::-1]
    )


def read_dbf(content):
    """Read dBASE III from its published layout."""
    rows, start, width = np.frombuffer(content, "<u4,<u2,<u2", 1, 4)[0].tolist()
    fields = [(content[i : i + 11], content[i + 16]) for i in range(32, start - 32, 32)]
    layout = [("deleted", "S1"), *((n.rstrip(b"\0").decode(), f"S{size}") for n, size in fields)]
    records = np.frombuffer(content[start : start + rows * width], layout)
    return pd.DataFrame(records).map(lambda cell: cell.decode().strip())


def test_shapefile(exported):
    fit, folder = exported
    with zipfile.ZipFile(folder / "shapefile.zip") as archive:
        assert {"local.shp", "local.shx", "local.prj", "local.cpg"} <= set(archive.namelist())
        key = pd.read_csv(archive.open("columns.csv"), index_col="short")["full"]
        table = read_dbf(archive.read("local.dbf")).rename(columns=key)
    assert_is_the_fit(table.replace({"T": "1", "F": "0"}), fit, 1e-9)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.words = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words += data


def test_report(exported):
    fit, folder = exported
    page = Page((folder / "report.html").read_text("utf-8"))
    assert not {"script", "i", "link"} & set(page.tags)
    assert page.addresses
    assert all(address.startswith("data:image/png") for address in page.addresses)
    for words in (RESPONSE, FIRST, fit.diagnostics.verdict.headline.replace("`", ""), "Methods"):
        assert words in page.words
    figure = fit.summary.get("aicc") or fit.summary.get("deviance")
    assert figure is None or f"{figure:,.2f}".replace("-", "−") in page.words


@pytest.mark.parametrize("exported", ["gwr"], indirect=True)
def test_pictures_keep_names_as_text_and_the_colours_of_the_screen(exported):
    fit, folder = exported
    paths = sorted((folder / "maps").iterdir())
    assert all(re.fullmatch(r"[\w-]+\.svg", path.name) for path in paths)
    words = " ".join(
        text for path in paths for text in ElementTree.parse(path).getroot().itertext()
    )
    assert all(name in words for name in (FIRST, "$x$", RESPONSE, "km"))

    layer = draw(fit, "coefficient", FIRST, Style())
    picture = Image.open(io.BytesIO(print_map(fit.data, layer)))
    assert picture.info["dpi"] == pytest.approx((300, 300), abs=0.1)
    areas = {"#{:02x}{:02x}{:02x}".format(*rgb): n for n, rgb in picture.getcolors(1 << 24)}
    assert all(areas[layer.legend[position][1].lower()] > 20_000 for position in set(layer.classes))
    assert print_map(fit.data, layer, "pdf").startswith(b"%PDF")


@pytest.mark.parametrize("exported", ["ols"], indirect=True)
def test_a_title_for_no_map_is_refused(exported, tmp_path):
    with pytest.raises(gwatlas.InputError, match="Did you mean `Residual`"):
        gwatlas.export(exported[0], tmp_path, titles={"Residuals": "What is left"})
