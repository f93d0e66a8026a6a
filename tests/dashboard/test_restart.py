import os

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.dashboard.driver import Visitor, free_port, serve
from tests.export.models import FIRST, RESPONSE, SECOND, write_study
from tests.support import synthetic

pytestmark = [pytest.mark.browser, pytest.mark.walk]


def wait_until_saved(visitor, folder, words):
    for _ in range(300):
        if any(words in path.read_bytes() for path in folder.rglob("*.gwatlas.zip")):
            return
        visitor.page.wait_for_timeout(100)
    pytest.fail("it was never saved")


def test_work_outlives_a_killed_server_and_a_closed_browser(browser, tmp_path):
    shapes, table = write_study(tmp_path)
    rows = pd.read_csv(table, dtype={"code": str}).query("year == 2020").drop(columns="year")
    rows.to_csv(table := tmp_path / "<b>*my*_table.csv", index=False)
    saved, port = tmp_path / "saved", free_port()
    start = {"environment": os.environ | {"GWATLAS_SAVE_FOLDER": str(saved)}, "port": port}
    with serve(tmp_path / "first.txt", **start) as server:
        visitor = Visitor(browser, server)
        visitor.upload(shapes, table)
        visitor.fit(RESPONSE, [FIRST, SECOND])
        title = visitor.page.get_by_role("heading", name="GWR, ").inner_text()
        visitor.go("Estimate")
        visitor.finish()
        visitor.tab("Design study")
        visitor.type("Sample sizes", "25")
        visitor.type("Replicates", 4)
        visitor.press("Run the study")
        visitor.finish()
        study = visitor.table("Estimator")
        visitor.go("Maps")
        visitor.finish()
        visitor.unfold("Classes and colours")
        visitor.choose("Class breaks", "Equal intervals")
        wait_until_saved(visitor, saved, b'"breaks": "equal"')
        colours = visitor.fills()
        lasting = [cookie for cookie in visitor.context.cookies() if cookie["expires"] > 0]
        visitor.leave()

    with serve(tmp_path / "second.txt", **start) as server:
        stranger = Visitor(browser, server)
        stranger.sees("Or open an example")
        expect(stranger.page.get_by_text("Recent analyses")).to_have_count(0)
        visitor = Visitor(browser, server, cookies=lasting)
        visitor.sees(table.name)
        visitor.sees("kept for 30 days")
        # The arrow of the language's list is called Open too.
        visitor.page.get_by_test_id("stButton").get_by_text("Open", exact=True).click()
        visitor.sees(f"The current model is {title}")
        visitor.go("Maps")
        visitor.finish()
        visitor.map_shows(FIRST)
        assert visitor.fills() == colours
        visitor.go("Estimate")
        visitor.finish()
        visitor.tab("Design study")
        assert visitor.table("Estimator").equals(study)
        stranger.refresh()
        expect(stranger.page.get_by_text("Recent analyses")).to_have_count(0)
        visitor.go("Data")
        visitor.press("Analysis")
        visitor.press("Delete")
        visitor.press("Delete for good")
        visitor.sees("Or open an example")
        assert not list(saved.rglob("*.zip"))
        for one in (visitor, stranger):
            one.leave()


def test_a_long_fit_says_how_long_and_unsaved_work_is_flagged(browser, tmp_path):
    table = synthetic(60_000, seed=0).rename(columns={"east": "longitude", "north": "latitude"})
    table.to_csv(tmp_path / "points.csv", index=False)
    environment = os.environ | {"GWATLAS_SAVE_MEGABYTES": "1"}
    with serve(tmp_path / "log.txt", environment=environment) as server:
        visitor = Visitor(browser, server)
        visitor.upload(tmp_path / "points.csv")
        visitor.go("Model")
        visitor.choose("Response", "outcome")
        visitor.choose("Predictors", "a", "b")
        visitor.choose("Kernel", "Gaussian")
        visitor.choose("Model", "Mixed GWR: some effects global")
        visitor.sees("Your latest work is not saved")
        visitor.page.get_by_role("button", name="Fit", exact=True).click()
        visitor.sees("This fit will take roughly")
        visitor.page.get_by_role("button", name="Cancel").click()
        visitor.sees("The fit was cancelled")
        visitor.leave()
