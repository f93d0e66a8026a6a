import geopandas as gpd
import pytest
import shapely
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

UNMATCHED = "#e69f00"
TOWNS = ["Bandung", "Bekasi", "Ciamis", "Cianjur", "Garut", "Indramayu", "Karawang", "Majalengka"]


def write_map(folder, **columns):
    squares = [shapely.box(i, 0, i + 1, 1) for i in range(8)]
    frame = gpd.GeoDataFrame({"town": TOWNS, **columns}, geometry=squares, crs=4326)
    frame.to_file(folder / "map.geojson")


def cell(visitor, row, x):
    """Return the place of a cell of the near misses, which are drawn on a canvas."""
    grid = visitor.page.get_by_test_id("stExpander").get_by_test_id("stDataFrame").first
    grid.scroll_into_view_if_needed()
    box = grid.bounding_box()
    return box["x"] + x * box["width"], box["y"] + 35 * (row + 1.5)


def confirm_first(visitor):
    visitor.page.mouse.move(*(place := cell(visitor, 0, 0.02)))  # beside the box, to select it
    visitor.page.wait_for_timeout(500)
    visitor.page.mouse.click(*place, delay=100)
    visitor.page.wait_for_timeout(500)
    visitor.page.keyboard.press("Space")
    visitor.settle()
    visitor.press("Match the ticked rows")


def test_assumptions_can_be_changed_and_near_misses_confirmed(visitor, tmp_path):
    write_map(tmp_path)
    rows = [f"{town};{i + 1}.250" for i, town in enumerate([*TOWNS[:7], "Majalenka"])]
    (tmp_path / "table.csv").write_text("\n".join(["A title", "", "town;cases", *rows]))
    visitor.upload(tmp_path / "map.geojson", tmp_path / "table.csv")
    visitor.sees("7 districts matched")
    expect(visitor.districts()).to_have_count(8)
    assert visitor.fills().count(UNMATCHED) == 1
    confirm_first(visitor)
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


def test_an_uncertain_join_is_settled_by_a_click(visitor, tmp_path):
    codes = [3204, 3216, 3207, 3203, 3205, 3212, 3215, 3210]
    write_map(tmp_path, old_code=codes[::-1], new_code=codes)
    rows = [
        f"{code};<b>{town[:4]}</b>;{n}"
        for code, town, n in zip(codes, TOWNS, "3-14-592", strict=True)
    ]
    rows[-1] = rows[-1].replace("3210", "3299")
    (tmp_path / "table.csv").write_text("\n".join(["code;place;deaths", *rows]))
    visitor.upload(tmp_path / "map.geojson", tmp_path / "table.csv")
    visitor.sees("Which columns belong together?")
    visitor.sees("3204: <b>Band</b>")
    visitor.page.get_by_role("button", name="Join on these").nth(1).click()
    visitor.sees("7 districts matched, by code against new_code")
    visitor.settle()

    visitor.page.mouse.dblclick(*cell(visitor, 0, 0.85), delay=100)
    visitor.page.get_by_role("option", name="Majalengka (3210)").click()
    visitor.page.locator("h1").click()
    visitor.settle()
    confirm_first(visitor)
    visitor.sees("8 districts matched")
    visitor.tick("Zero")
    visitor.go("Explore")
    assert visitor.table("Mean")["Mean"][0] == "3"
