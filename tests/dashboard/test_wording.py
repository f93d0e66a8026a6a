"""From long headers to a titled map, a sheet, a table and a comparison."""

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.support import synthetic

LONG = "Percentage of people below the poverty line by district (March 2024)"
TITLE = "<b>Poverty</b> and $income$"


@pytest.mark.browser
@pytest.mark.walk
def test_rename_retitle_download_and_compare(visitor, tmp_path):
    page = visitor.page
    expect(page.get_by_test_id("stImage").locator("img")).to_be_visible()
    table = synthetic(40, seed=1).rename(columns={"outcome": LONG, "east": "lon", "north": "lat"})
    table.assign(a=1e5 * table["a"]).to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    visitor.unfold("Rename columns")
    visitor.press("Use the short names")
    for name in ("b", "income"):
        box = page.get_by_label("New name").nth(3)
        box.fill(name)
        box.press("Enter")
        visitor.settle()
        expect(page.get_by_text("would share the name")).to_have_count(int(name == "b"))
    visitor.fit("% people below poverty line", ["income", "b"])

    visitor.go("Maps")
    visitor.finish()
    page.get_by_role("button", name="Title and caption").click()
    visitor.type("Title", TITLE)
    visitor.type("Legend caption", "<i>Points</i>")
    page.keyboard.press("Escape")
    visitor.map_shows(TITLE)
    expect(visitor.map().locator(".atlas-legend b")).to_have_text("<i>Points</i> (per 100,000)")
    picture = visitor.download("This map (PNG)", tmp_path)
    assert picture.name == "b-poverty-b-and-income.png"
    assert Image.open(picture).width > 2000
    visitor.tab("All coefficients")
    expect(page.get_by_test_id("stImage").locator("img")).to_be_visible()
    visitor.tab("Districts")
    listed = pd.read_csv(visitor.download("This table (CSV)", tmp_path))
    assert (len(listed), listed.columns[1]) == (40, "income: coefficient")

    visitor.go("Compare")
    visitor.press("Try each kind of model")
    visitor.finish()
    compared = visitor.table("CV score")
    assert len(compared) == 8  # a response that is negative in places rules out gamma and counts
    [best] = compared.index[compared["Best"] == "Best"]
    assert compared["Reading"][best] == "Recommended."
    visitor.sees(f"model {best + 1} is recommended")
