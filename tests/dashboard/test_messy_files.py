import geopandas as gpd
import pytest
import shapely
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

TOWNS = ["Bandung", "Bekasi", "Ciamis", "Cianjur", "Garut", "Indramayu", "Karawang", "Majalengka"]


def test_assumptions_can_be_changed_and_near_misses_confirmed(visitor, tmp_path):
    squares = [shapely.box(i, 0, i + 1, 1) for i in range(8)]
    gpd.GeoDataFrame({"town": TOWNS}, geometry=squares, crs=4326).to_file(tmp_path / "map.geojson")
    rows = [f"{town};{i + 1}.250" for i, town in enumerate([*TOWNS[:7], "Majalenka"])]
    (tmp_path / "table.csv").write_text("\n".join(["A title", "", "town;cases", *rows]))
    visitor.upload(tmp_path / "map.geojson", tmp_path / "table.csv")
    visitor.sees("7 districts matched")
    expect(visitor.districts()).to_have_count(8)
    assert visitor.fills().count("url(#hatched)") == 1
    visitor.press("Yes, match")
    visitor.sees("8 districts matched")

    means = []
    for mark in ("Point: 1,234.5", "Comma: 1.234,5"):
        visitor.go("Data")
        visitor.unfold("Change how the files are read")
        expect(visitor.widget("Decimal mark of the column").locator("input")).to_have_value("cases")
        visitor.choose("Mark", mark)
        visitor.go("Explore")
        means.append(visitor.table("Mean")["Mean"][0])
    assert means == ["4.750", "4,750"]
