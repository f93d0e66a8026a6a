import geopandas as gpd
import pandas as pd
import pytest
import shapely
from playwright.sync_api import expect

from tests.dashboard.driver import Visitor, serve
from tests.support import GEORGIA, HOSTILE, PREDICTORS, synthetic

pytestmark = pytest.mark.browser


def test_from_upload_to_download(visitor, tmp_path):
    visitor.upload(*[GEORGIA / f"G_utm.{part}" for part in ("shp", "shx", "dbf")])
    visitor.upload(GEORGIA / "GData_utm.csv")
    visitor.sees("159 districts matched")
    expect(visitor.districts()).to_have_count(159)
    visitor.unfold("Change the keys and coordinates")
    visitor.choose("Longitude or x", "X")
    visitor.choose("Latitude or y", "Y")

    visitor.fit("PctBach", PREDICTORS)
    visitor.sees("GWR, adaptive bisquare, 116 neighbours")
    visitor.sees("869.70")

    visitor.go("Maps")
    visitor.map_shows("Effect: PctFB")
    visitor.sees("The local model fits better, but errors that neighbours share")
    expect(visitor.widget("Correction").locator("input")).to_have_value("spatial bootstrap")
    assert any(fill.startswith("url(#stripes") for fill in visitor.fills())
    expect(visitor.map().locator(".atlas-legend")).to_contain_text("Positive overall, but not")
    visitor.tick("Significant only")
    visitor.map_shows("Coefficient where significant: PctFB")
    expect(visitor.districts()).to_have_count(159)
    before = visitor.fills()
    visitor.map().get_by_role("button", name="Zoom in").click()
    visitor.page.wait_for_timeout(500)
    zoom = visitor.map().locator("body").evaluate("() => atlas.map.getZoom()")
    visitor.choose("Map", "Local R²")
    visitor.map_shows("Local R²")
    assert visitor.fills() != before
    assert len(set(visitor.fills())) == 6
    assert visitor.map().locator("body").evaluate("() => atlas.map.getZoom()") == zoom
    visitor.map().locator(".leaflet-container").click()
    visitor.sees("PctBach = ")

    visitor.go("Export")
    table = pd.read_csv(visitor.download("Local results", tmp_path), index_col="id")
    assert len(table) == 159
    assert round((table["residual"] ** 2).sum(), 3) == 1781.479
    visitor.tab("Print maps")
    assert visitor.download("Picture (PNG)", tmp_path).read_bytes().startswith(b"\x89PNG")
    saved = visitor.context.new_page()
    saved.goto(visitor.download("Web page", tmp_path).as_uri())
    expect(saved.locator("path.district")).to_have_count(159)
    saved.close()

    visitor.go("Model")
    expect(visitor.widget("Predictors")).to_contain_text("PctEld")
    visitor.sees("116 neighbours")


def test_a_typed_address_on_a_new_server_says_what_is_missing(browser, tmp_path):
    with serve(tmp_path / "log.txt") as server:
        visitor = Visitor(browser, server, "maps")
        visitor.sees("There is no data yet")
        visitor.page.get_by_role("link", name="Go to Data").click()
        visitor.sees("Or open an example")
        visitor.leave()


def test_bad_input_gets_a_message_and_loses_nothing(visitor, tmp_path):
    visitor.upload(GEORGIA / "G_utm.shx")
    expect(visitor.page.get_by_role("alert")).to_contain_text(".shp")
    visitor.upload(GEORGIA / "G_utm.dbf")
    visitor.upload(GEORGIA / "G_utm.shp")
    expect(visitor.districts()).to_have_count(159)
    visitor.fit("PctBach", ["PctPov"])
    visitor.choose("Bandwidth", "Type it in")
    visitor.type("Bandwidth in neighbours", 2)
    visitor.press("Fit")
    visitor.finish()
    expect(visitor.page.get_by_role("alert")).to_contain_text("Use at least")
    visitor.sees("Local coefficients")


def test_points_are_circles_and_a_long_fit_can_be_cancelled(visitor, tmp_path):
    table = synthetic(30_000, seed=0).rename(columns={"east": "longitude", "north": "latitude"})
    table.head(50).to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    expect(visitor.districts()).to_have_count(50)
    table.to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    visitor.sees("If it replaces the old one, remove that")
    visitor.press("Remove")
    visitor.sees("30,000 rows and")
    visitor.go("Model")
    visitor.choose("Response", "outcome")
    visitor.choose("Predictors", "a")
    visitor.choose("Kernel", "Gaussian")
    visitor.press("Fit")
    visitor.press("Cancel")
    visitor.sees("The fit was cancelled")


def hostile_files(folder):
    table = synthetic(35, seed=1, slope=3).drop(columns=["east", "north"])
    table.columns = ["<b>{{7*7}}</b>", "*$x$* ![i](p.png)", "<img src=x onerror=alert(1)>"]
    table["name"] = [f"{HOSTILE[i % 7]} {i}" for i in range(35)]
    squares = [shapely.box(i % 7, i // 7, i % 7 + 1, i // 7 + 1) for i in range(35)]
    gpd.GeoDataFrame(table[["name"]], geometry=squares, crs=4326).to_file(folder / "map.geojson")
    table.to_csv(folder / "table.csv", index=False)
    return list(table.columns[:3])


def test_text_from_files_stays_text(visitor, tmp_path):
    first, second, response = hostile_files(tmp_path)
    visitor.upload(tmp_path / "map.geojson", tmp_path / "table.csv")
    visitor.fit(response, [first, second])
    for name in (first, second, response):
        expect(
            visitor.page.locator(".atlas-table, .atlas-text").get_by_text(name).first
        ).to_be_visible()
    visitor.go("Maps")
    visitor.map_shows(first)
    for position, name in enumerate(HOSTILE):
        visitor.districts().nth(position).hover()
        expect(visitor.map().locator(".leaflet-tooltip").last).to_contain_text(name)
    visitor.districts().first.click()
    visitor.sees(f"{HOSTILE[0]} 0: {response} = ")
    visitor.go("Export")
    visitor.tab("Print maps")
    saved = visitor.context.new_page()
    saved.goto(visitor.download("Web page", tmp_path).as_uri())
    expect(saved.locator(".atlas-heading h2")).to_contain_text(first)


def test_real_files_reach_a_significance_map_untouched(visitor, real_data):
    table = real_data / "tables" / "indonesia_poverty_2021.csv"
    visitor.upload(real_data / "boundaries" / "south_sulawesi.zip", table)
    visitor.sees("24 districts matched")
    columns = [name.strip() for name in pd.read_csv(table, sep=";", nrows=0, encoding="utf-8-sig")]
    visitor.fit(columns[2], columns[3:5])
    visitor.go("Maps")
    visitor.choose("Map", "Significance")
    visitor.map_shows(f"Significance: {columns[3]}")
    expect(visitor.districts()).to_have_count(24)
    assert "url(#hatched)" not in visitor.fills()


@pytest.mark.walk
def test_a_global_verdict_comes_with_the_global_model(visitor, tmp_path):
    table = synthetic(35, seed=0, slope=0).rename(columns={"east": "x", "north": "y"})
    table.to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    visitor.fit("outcome", ["a", "b"])
    for page in ("Maps", "Diagnostics", "Compare", "Export"):
        visitor.go(page)
        visitor.sees("A global model is enough for these data, but 35 districts are too few")
    visitor.press("Fit the global model")
    visitor.finish()
    assert visitor.table("Finding")["Finding"].tolist() == ["Matters", "Matters"]
    assert "p" not in visitor.table("Standard error")  # each predictor has one p-value here
    visitor.go("Diagnostics")
    visitor.finish()
    assert visitor.table("Spatial bootstrap p")["Term"].tolist() == ["Intercept", "a", "b"]
