"""Small synthetic studies with nothing in common, and the dashboard's pages around a workspace."""

import io
import zipfile
from functools import cache
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from streamlit.testing.v1 import AppTest

from engine.core.spec import Spec
from engine.data.files.uploads import Upload
from engine.export.project_writing import project_bytes
from tests.dashboard.driver import ROOT
from ui.state import visitors

PROVINCES = ("aceh", "bali", "jambi")  # each marks its own files, columns and districts


def table_of(province, seed=0, years=()):
    random = np.random.default_rng([PROVINCES.index(province), seed])
    table = pd.DataFrame({"name": [f"{province} {chr(97 + n) * 4}" for n in range(24)]})
    table = table.merge(pd.DataFrame({"year": years}), "cross") if years else table
    table[[f"{province}_{letter}" for letter in "yab"]] = random.lognormal(size=(len(table), 3))
    return table


def as_file(name, table):
    return Upload(name, table.to_csv(index=False).encode())


@cache
def files_of(province):
    """The map and the table of a province."""
    west = 100 + 10 * PROVINCES.index(province)
    squares = [shapely.box(west + n % 6, n // 6, west + n % 6 + 1, n // 6 + 1) for n in range(24)]
    shapes = gpd.GeoDataFrame(table_of(province)[["name"]], geometry=squares, crs=4326)
    boundaries = Upload(f"{province}.geojson", shapes.to_json().encode())
    return boundaries, as_file(f"{province}.csv", table_of(province))


def fit(analysis, response=0, predictors=slice(1, 3)):
    columns = analysis.data.variables
    spec = Spec.of(response=columns[response], predictors=columns[predictors], family="ols")
    analysis.use(analysis.fitted(analysis.data, spec))


def downloaded(analysis):
    """Everything in the project file, names and content, as one text."""
    with zipfile.ZipFile(io.BytesIO(project_bytes(analysis.project()))) as archive:
        return b" ".join(n.encode() + archive.read(n) for n in archive.namelist()).decode("latin-1")


def dashboard(work, monkeypatch):
    """Return a function that opens a page of this workspace, and fails if the page raises."""
    server = SimpleNamespace(enter=lambda *_: ("token", work))
    monkeypatch.setattr(visitors, "_visitors", lambda: server)

    def visit(page):
        app = AppTest.from_file(str(ROOT / "pages" / f"{page}.py"), default_timeout=120)
        app.session_state["navigated"] = True
        app.run()
        assert not app.exception
        return app

    monkeypatch.setattr("streamlit.page_link", lambda *_, **__: None)  # there is no menu to link to
    return visit


def words_on(app):
    return " ".join(part.proto.body for part in app.get("html"))


def press(app, label, position=0):
    [button for button in app.button if button.label == label][position].click().run()
    assert not app.exception
