"""From two provinces' raw files to a model, with no other program."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from engine.export.analysis import read_analysis
from engine.export.project_reading import open_file
from engine.present.maps.layer import LEFT_OUT_COLOUR

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def write_files(folder):
    random, number = np.random.default_rng(0), np.arange(48)
    names = [f"Desa {chr(65 + n // 8)}{chr(97 + n % 8) * 3}" for n in number]
    west, south = 107 + number // 6 / 10, -7 + number % 6 / 10
    squares = shapely.box(west, south, west + 0.1, south + 0.1)
    shapes = gpd.GeoDataFrame({"name": names}, geometry=squares, crs=4326)
    shapes[:24].to_file(folder / "west.geojson")
    shapes[24:].to_crs(32748).to_file(folder / "east.gpkg")
    people = random.integers(5_000, 90_000, 48)
    table = {"name": names, "cases": random.poisson(people / 100), "all people": people}
    pd.DataFrame(table).assign(clinics=random.poisson(2, 48)).to_csv(folder / "t.csv", index=False)
    return [folder / name for name in ("west.geojson", "east.gpkg", "t.csv")]


def test_two_maps_three_formulas_and_two_districts_left_out(visitor, tmp_path):
    visitor.upload(*write_files(tmp_path))
    visitor.sees("48 districts matched")

    visitor.unfold("Filter rows and add columns")
    visitor.choose("Step", "Compute a column")
    visitor.choose("Count", "cases")
    visitor.choose("Out of", "all people")
    visitor.sees("= 1000 * cases /")
    visitor.page.get_by_role("button", name="Add the step").scroll_into_view_if_needed()
    visitor.page.screenshot(path=tmp_path / "preview.png")
    visitor.press("Add the step")
    for recipe, column in {
        "A density per km²": "all people",
        "The logarithm of 1 plus a column": "clinics",
    }.items():
        visitor.choose("What to compute", recipe)
        visitor.choose("Column", column)
        visitor.press("Add the step")

    visitor.choose("Step", "Leave out districts")
    visitor.choose("Districts to leave out", "Desa Abbb")
    visitor.press("Add the step")
    visitor.districts().nth(27).click()
    visitor.press("Leave it out")
    left_out = visitor.map().locator(f'path.district[fill="{LEFT_OUT_COLOUR}"]')
    expect(left_out).to_have_count(2)
    visitor.page.screenshot(path=tmp_path / "data.png")

    visitor.fit("cases_per_1000", ["all people_per_km2", "log1p_clinics"])
    visitor.go("Maps")
    expect(left_out).to_have_count(2)
    visitor.page.screenshot(path=tmp_path / "maps.png")

    visitor.go("Export")
    project = visitor.download("Project file", tmp_path)
    with zipfile.ZipFile(project) as archive:
        archive.extractall(tmp_path / "unpacked")
    shown = open_file(project).fits[-1]
    again = read_analysis(tmp_path / "unpacked" / "analysis.toml").run()
    assert len(again.local) == 46
    pd.testing.assert_frame_equal(again.local, shown.local, rtol=1e-9, atol=0)
