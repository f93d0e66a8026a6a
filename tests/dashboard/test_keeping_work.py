import io
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.export.models import FIRST, NAMES, RESPONSE, SECOND, write_study
from tests.support import synthetic

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def test_a_refresh_in_mid_fit_loses_nothing(visitor, tmp_path):
    table = synthetic(6000, seed=0).rename(columns={"east": "longitude", "north": "latitude"})
    table.to_csv(tmp_path / "points.csv", index=False)
    visitor.upload(tmp_path / "points.csv")
    visitor.go("Model")
    visitor.choose("Response", "outcome")
    visitor.choose("Predictors", "a", "b")
    visitor.choose("Kernel", "Gaussian")
    visitor.page.get_by_role("button", name="Fit", exact=True).click()
    visitor.sees("Searching for the bandwidth")
    visitor.refresh()
    visitor.finish()
    visitor.sees("GWR, adaptive gaussian")
    expect(visitor.widget("Predictors")).to_contain_text("b")


def test_two_visitors_never_meet(visit):
    first, second = visit(), visit()
    first.press("Georgia")
    second.press("Survey")
    for visitor in (first, second):
        visitor.go("Model")
    for visitor in (first, second):
        visitor.page.get_by_role("button", name="Fit", exact=True).click()
    for visitor, own, other in ((first, "PctBach", "harvest"), (second, "harvest", "PctBach")):
        visitor.finish()
        visitor.refresh()
        visitor.sees(f"{own} in ")
        expect(visitor.page.get_by_text(other)).to_have_count(0)
    assert first.page.url == second.page.url == f"{first.server}/model"
    visit("model").sees("There is no data yet")


def test_a_slow_download_outlives_the_clicks_of_others(visit):
    slow, other = visit(), visit()
    slow.press("Georgia")
    slow.go("Model")
    slow.press("Fit")
    slow.finish()
    slow.go("Export")
    # Note the file's address in place of fetching it at once.
    slow.page.evaluate(
        "() => { HTMLAnchorElement.prototype.click = function () { window.wanted = this.href } }"
    )
    slow.page.get_by_role("button", name="Local results").click()
    address = slow.page.wait_for_function("window.wanted").json_value()
    for page in ("Model", "Maps", "Data"):
        other.go(page)
    answer = slow.page.request.get(address)
    assert answer.status == 200
    assert len(pd.read_csv(io.BytesIO(answer.body()))) == 159


def test_awkward_names_survive_every_page_and_the_project(visit, tmp_path):
    visitor = visit()
    visitor.upload(*write_study(tmp_path))
    visitor.fit(RESPONSE, [FIRST, SECOND])
    title = visitor.page.get_by_role("heading", name="GWR, ").inner_text()
    for page in ("Explore", "Diagnostics", "Compare", "Estimate"):
        visitor.go(page)
        visitor.finish()
        for tab in visitor.page.get_by_role("tab").all_inner_texts()[1:]:
            visitor.tab(tab)
            expect(visitor.page.locator(".katex")).to_have_count(0)
    visitor.go("Export")
    visitor.sees(FIRST)
    with zipfile.ZipFile(visitor.make("zip of everything", tmp_path)) as archive:
        archive.extractall(tmp_path / "all")
    assert {path.suffix for path in (tmp_path / "all" / "maps").iterdir()} == {
        ".png",
        ".svg",
        ".pdf",
    }
    before = pd.read_csv(tmp_path / "all" / "local.csv")
    assert before["name"][0] == NAMES[0]

    later = visit()
    later.upload(tmp_path / "all" / "project.gwatlas.zip")
    later.sees(f"The current model is {title}")
    later.go("Export")
    pd.testing.assert_frame_equal(pd.read_csv(later.download("Local results", tmp_path)), before)
