import re
import sys

import pandas as pd
import pytest
from google.protobuf.message import Message as Proto
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.dashboard.driver import Visitor, serve
from tests.dashboard.test_messy_files import TOWNS, write_map
from tests.export.word import WordFile
from tests.pseudo import CODE, accented, missed, words_of
from tests.support import GEORGIA, PREDICTORS, synthetic

pytestmark = [pytest.mark.browser, pytest.mark.walk]

WITH_CATALOGUES = """
import pathlib, engine.base.language, gwatlas.command
engine.base.language.FOLDER = pathlib.Path({folder!r})
gwatlas.command.main()
"""
# Streamlit's and Leaflet's own, which the manual lists.
STREAMLIT = re.compile(r"(Upload|\d+GB per file|Skip to main content|true|false|\d+ (km|mi))$")
VISIBLE = """() => {
    const page = document.body.cloneNode(true), texts = [];
    page.querySelectorAll("code, script, noscript, style, [data-testid=stIconMaterial]")
        .forEach(part => part.remove());
    // A canvas lists its numbers for screen readers as they are held, not as they are drawn.
    page.querySelectorAll("canvas td").forEach(cell => isNaN(cell.textContent) || cell.remove());
    const walker = document.createTreeWalker(page, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) texts.push(walker.currentNode.data);
    return texts.join("\\n");
}"""


class Reader(Visitor):
    """Keeps all that she sees, and the help texts and options that are sent for her to see."""

    def __init__(self, browser, server):
        self.texts = set()
        super().__init__(browser, server, locale=CODE)
        self.page.on("websocket", lambda socket: socket.on("framereceived", self._receive))
        self.refresh()

    def _receive(self, frame):
        parts = [ForwardMsg.FromString(frame).delta]
        while parts:
            for field, value in parts.pop().ListFields():
                if isinstance(value, Proto):
                    parts.append(value)
                elif field.name in ("label", "help", "placeholder", "text", "options"):
                    self.texts |= {value} if isinstance(value, str) else set(map(str, value))

    def read(self):
        self.finish()
        while (folded := self.page.locator("details:not([open]) > summary")).count():
            folded.first.click()
            self.page.wait_for_timeout(400)
        self.finish()
        for frame in self.page.frames:
            self.texts |= set(frame.evaluate(VISIBLE).splitlines())

    def read_page(self, title):
        self.go(accented(title))
        self.read()
        for position in range(1, self.page.get_by_role("tab").count()):
            self.page.get_by_role("tab").nth(position).click()
            self.read()


def test_no_page_shows_untranslated_text_of_ours(browser, pseudo_folder, tmp_path):
    command = sys.executable, "-c", WITH_CATALOGUES.format(folder=str(pseudo_folder))
    with serve(tmp_path / "log.txt", command) as server:
        reader = Reader(browser, server)
        reader.read()
        reader.read_page("Maps")  # which says that there is no data

        reader.go(accented("Data"))
        write_map(tmp_path)
        rows = [f"{town};{i},25;-" for i, town in enumerate([*TOWNS[:6], "Majalenka", "Bandung"])]
        rows[1] = rows[1].replace("-", "4")
        (tmp_path / "table.csv").write_text("\n".join(["town;cases;deaths", *rows]))
        reader.upload(tmp_path / "map.geojson", tmp_path / "table.csv")
        reader.read()
        for _ in range(2):
            reader.press(accented("Remove"))

        table = synthetic(60, seed=1, slope=4).rename(columns={"east": "lon", "north": "lat"})
        table.loc[:4, "outcome"] = None
        table.assign(zone=["p", "q"] * 30).to_csv(tmp_path / "points.csv", index=False)
        reader.upload(tmp_path / "points.csv")
        reader.read_page("Data")
        reader.go(accented("Model"))
        reader.choose(accented("Response"), "outcome")
        reader.choose(accented("Predictors"), "a", "b")
        reader.choose(accented("Selection"), "LASSO")
        reader.press(accented("Fit"))
        for title in ("Model", "Explore", "Diagnostics", "Compare", "Estimate", "Export", "Maps"):
            reader.read_page(title)
        reader.tab(accented("One map"))
        reader.districts().last.click(force=True)
        reader.tick(accented("Show its weights"))
        reader.read()
        reader.read_page("Data")  # which now lists the saved analysis
        reader.leave()

    theirs = words_of(*TOWNS, *table, "Majalenka town cases deaths zone English Français")
    theirs |= words_of("map.geojson table.csv points.csv")
    references = re.compile(r"\(\d{4}\)\. ")
    lines = [t for t in reader.texts if not STREAMLIT.match(t) and not references.search(t)]
    assert len(lines) > 800
    found = missed("\n".join(lines), theirs)
    assert not found, "\n".join(sorted(found))


def test_the_main_job_in_indonesian_beside_an_english_visitor(browser, server, visitor, tmp_path):
    ours = Visitor(browser, server, locale="id-ID")
    ours.sees("Atau buka contoh")
    visitor.sees("Or open an example")
    ours.upload(*[GEORGIA / f"G_utm.{part}" for part in ("shp", "shx", "dbf")])
    ours.upload(GEORGIA / "GData_utm.csv")
    ours.sees("159 wilayah cocok")
    ours.unfold("Ubah kunci dan koordinat")
    ours.choose("Bujur atau x", "X")
    ours.choose("Lintang atau y", "Y")
    visitor.press("Georgia")
    visitor.go("Model")
    ours.go("Model")
    ours.choose("Variabel respon", "PctBach")
    ours.choose("Prediktor", *PREDICTORS)
    ours.press("Estimasi")
    visitor.press("Fit")
    ours.finish()
    ours.sees("GWR, bisquare adaptif, 116 tetangga")
    ours.sees("869,70")
    visitor.finish()
    visitor.sees("GWR, adaptive bisquare, 116 neighbours")
    visitor.sees("869.70")

    ours.go("Peta")
    visitor.go("Maps")
    ours.map_shows("Pengaruh: PctFB")
    ours.sees("Model lokal lebih sesuai, tetapi hasil serupa dapat timbul dari galat")
    expect(ours.map().locator(".atlas-legend")).to_contain_text(re.compile(r"\d,\d+ s\.d\. \d"))
    visitor.map_shows("Effect: PctFB")

    ours.go("Ekspor")
    table = pd.read_csv(ours.download("Hasil lokal", tmp_path), index_col="id")
    assert round((table["residual"] ** 2).sum(), 3) == 1781.479
    ours.press("Buat laporan Word")
    ours.finish()
    report = WordFile(ours.download("Unduh laporan Word", tmp_path))
    assert ["AICc", "869,70"] in [row[::2] for row in report.table("Kebaikan model")]

    # The switch keeps the model, her choices and her tab, and outlasts a refresh.
    ours.go("Peta")
    ours.choose("Peta", "R² lokal")
    ours.tab("Wilayah")
    ours.choose("Bahasa", "English")
    expect(ours.page.get_by_role("tab", selected=True)).to_have_text("Districts")
    expect(ours.widget("Map").locator("input")).to_have_value("Local R²")
    expect(ours.page.get_by_test_id("stProgress")).to_have_count(0, timeout=1)
    ours.refresh()
    ours.map_shows("Local R²")
    ours.go("Model")
    ours.sees("869.70")
    visitor.choose("Language", "Indonesia")
    visitor.map_shows("Pengaruh: PctFB")
    ours.leave()
