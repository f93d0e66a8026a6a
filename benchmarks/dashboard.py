"""The dashboard in Chromium: start-up, drawing, and eight visitors at once.

Run: python -m benchmarks.dashboard JOB, with JOB one of start, maps, visitors.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import psutil
import shapely
from playwright.sync_api import Browser, Page, sync_playwright

import gwatlas
from benchmarks.common import MODEL, PREDICTORS, surfaces
from benchmarks.reader import POLL_SECONDS, Reader
from engine.data.files.archive import zip_bytes
from engine.data.files.origin import geo_bytes
from simulations.common import machine
from tests.dashboard.driver import Visitor, chromium_path, free_port, serve

# Resolves two frames after the map has taken a title, when it is on the screen.
PAINTED = """(body, title) => new Promise((done, fail) => {
  setTimeout(fail, 60000);
  const look = () => body.querySelector(".atlas-heading h2")?.innerText.startsWith(title)
    ? requestAnimationFrame(() => requestAnimationFrame(done)) : setTimeout(look, 5);
  look();
})"""


@contextmanager
def chromium() -> Iterator[Browser]:
    """Start a browser for this thread."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path())


def painted(page: Page, title: str) -> None:
    """Wait until a map is on the screen."""
    page.frame_locator("iframe[title*=folium]").locator("body").evaluate(PAINTED, title)


def start(folder: Path) -> None:
    """Time from the command to the example's maps, first with nothing compiled or cached."""
    environment, port = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}, free_port()
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with sync_playwright() as playwright:
        launch = playwright.chromium.launch_persistent_context
        browser = launch(folder / "profile", executable_path=chromium_path())
        for name in ["Very first start", *["Later start"] * 5]:
            page, began = browser.new_page(), time.perf_counter()
            with serve(folder / "log.txt", environment=environment, port=port) as server:
                page.goto(server)
                link = page.get_by_test_id("stTopNavLink").filter(visible=True)
                page.get_by_role("button", name="Georgia").click()
                painted(page, "Districts")
                preview = time.perf_counter() - began
                link.filter(has_text="Model").first.click()
                page.get_by_role("button", name="Fit", exact=True).click()
                page.get_by_text("116 neighbours").first.wait_for(timeout=120_000)
                link.filter(has_text="Maps").first.click()
                painted(page, "Coefficient")
                fitted = time.perf_counter() - began
                print(f"{name}: first map {preview:.1f} s, map of the fit {fitted:.1f} s")
                page.close()


def polygons(rows: int, folder: Path) -> Path:
    """Write a shapefile of irregular districts with about 100 vertices each."""
    table = surfaces(rows)[["east", "north", "outcome", *PREDICTORS]]
    cells = shapely.voronoi_polygons(shapely.multipoints(table[["east", "north"]]), ordered=True)
    shapes = shapely.clip_by_rect(np.array(cells.geoms), 0, 0, 1, 1)
    shapes = shapely.segmentize(shapes, 0.04 / rows**0.5)
    wave = 40 * rows**0.5
    shapes = shapely.transform(shapes, lambda xy: xy + np.sin(wave * xy[:, ::-1]) / (2 * wave))
    frame = gpd.GeoDataFrame(table.drop(columns=["east", "north"]), geometry=shapes, crs=4326)
    (folder / f"{rows}.zip").write_bytes(zip_bytes(geo_bytes(frame, "districts.shp")))
    return folder / f"{rows}.zip"


def maps(folder: Path) -> None:
    """Time the first draw after an upload, and the switch between layers."""
    with chromium() as browser, serve(folder / "log.txt") as server:
        for rows in (3000, 20_000):
            visitor, path = Visitor(browser, server), polygons(rows, folder)
            began = time.perf_counter()
            visitor.page.locator("input[type=file]").set_input_files(path)
            painted(visitor.page, "Districts")
            uploaded = time.perf_counter() - began
            visitor.fit("outcome", PREDICTORS)
            began = time.perf_counter()
            visitor.page.get_by_test_id("stTopNavLink").filter(
                has_text="Maps", visible=True
            ).first.click()
            painted(visitor.page, "Coefficient")
            opened, switches = time.perf_counter() - began, []
            for name in ("Local R²", "Residual", "t-value", "Significance", "Standard error"):
                visitor.widget("Map").locator("input").click()
                option = visitor.page.get_by_role("option", name=name, exact=True)
                option.hover()
                began = time.perf_counter()
                visitor.page.mouse.down()
                visitor.page.mouse.up()
                painted(visitor.page, name)
                switches.append(time.perf_counter() - began)
                visitor.settle()
            print(
                f"{rows:,} polygons: upload to first draw {uploaded:.1f} s, Maps page "
                f"{opened:.1f} s, switch {np.median(switches):.2f} s"
            )
            visitor.leave()


def _points(rows: int, seed: int, folder: Path) -> Path:
    """Write a table of random points as CSV, and return its path."""
    table = surfaces(rows, seed).rename(columns={"east": "longitude", "north": "latitude"})
    table.to_csv(folder / f"{seed}.csv", index=False)
    return folder / f"{seed}.csv"


def _prepare(server: str, path: Path) -> Reader:
    """Upload a table and choose its model, short of pressing Fit."""
    reader = Reader(server)
    reader.upload(path)
    reader.run("model")
    reader.run("model", "Response", string_value="outcome")
    reader.run("model", "Predictors", string_array_value={"data": PREDICTORS})
    return reader


def _browse(reader: Reader) -> list[tuple[float, float]]:
    """Fit and walk the pages. Return each page's time until it is drawn, and until it is whole."""
    return [reader.open("model", "Fit"), *map(reader.open, ("maps", "diagnostics", "export"))]


def _report(who: str, times: list) -> None:
    """Print the median and the longest of the pages' times."""
    drawn, whole = np.reshape(times, (-1, 2)).T
    print(
        f"{who}: median page {np.median(drawn):.1f} s, longest {drawn.max():.1f} s; with its "
        f"background work {np.median(whole):.1f} s, longest {whole.max():.1f} s",
        flush=True,
    )


def visitors(folder: Path) -> None:
    """Let one visitor work, and then seven at once beside an eighth's long fit, with no browser."""
    with serve(folder / "log.txt") as server, ThreadPoolExecutor(7) as pool:
        process, peaks = psutil.Process(serve.process.pid), [0]
        paths = [_points(100 + 10 * seed, seed, folder) for seed in range(9)]
        *seven, first, second = [_prepare(server, path) for path in paths]
        _browse(first)  # loads and compiles
        _report("One visitor alone", _browse(second))
        eighth = _prepare(server, _points(100_000, 9, folder))
        eighth.run("model", "Kernel", string_value="Gaussian")
        eighth.run("model", "Fit", trigger_value=True)
        while "Searching" not in eighth.progress[-1]:
            time.sleep(POLL_SECONDS)
            eighth.run("model", fragment=eighth.fragments[0])
        others = [pool.submit(_browse, reader) for reader in seven]
        while not all(other.done() for other in others):
            peaks.append(process.memory_info().rss)
            time.sleep(0.2)
        _report("Seven beside the long fit", [other.result() for other in others])
        eighth.run("model")
        assert eighth.progress, "the long fit ended too soon"
        cancelled = eighth.open("model", "Cancel")[1]
        print(f"Peak memory {max(peaks) / 1e9:.2f} GB. Cancel took {cancelled:.1f} s.", flush=True)
        with chromium() as browser:
            for path, reader in zip(paths, seven, strict=False):
                visitor = Visitor(browser, server, "export", cookies=[reader.cookie])
                local = pd.read_csv(visitor.download("Local results", folder))
                visitor.leave()
                expected = gwatlas.fit(gwatlas.load(tables=[path]), **MODEL).local
                np.testing.assert_allclose(local["coef_x1"], expected["coef_x1"], 1e-9)
        print("In a browser, every visitor then downloaded the results of their own data.")
        assert "Traceback" not in (folder / "log.txt").read_text()


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        {"start": start, "maps": maps, "visitors": visitors}[sys.argv[1]](Path(scratch))
