"""What the pages show, and what their buttons hand over."""

import io
import json
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import gwatlas
from tests.export.test_what_is_saved import MODEL, load
from tests.support import fit_points, synthetic
from ui import navigation
from ui.state.analysis import Analysis
from ui.state.workspace import Workspace
from ui.views import export_tabs
from ui.widgets import downloads


def page(module, name, *arguments):
    from importlib import import_module
    from inspect import signature

    import streamlit as st

    from ui.navigation import begin

    st.session_state["navigated"] = True
    analysis, view = begin("maps"), getattr(import_module(f"ui.views.{module}"), name)
    if "analysis" in signature(view).parameters:
        arguments = (analysis, *arguments)
    view(*arguments)


@pytest.fixture
def draw(monkeypatch):
    """Draws one view to its end, and returns the page with the makers of its downloads."""

    def run(view, *arguments, **choices):
        work, makers = Analysis(view=choices), {}
        monkeypatch.setattr(navigation, "workspace", lambda: Workspace(analysis=work))
        monkeypatch.setattr(export_tabs, "workspace", navigation.workspace)

        def offered(_label, make, name, *_, **__):
            makers.setdefault(name, []).append(make)

        monkeypatch.setattr(downloads.st, "download_button", offered)
        server = Mock(**{"_session_mgr.get_active_session_info.return_value": None})
        monkeypatch.setattr(downloads, "runtime", Mock(get_instance=lambda: server))
        app = AppTest.from_function(page, args=(*view.split("."), *arguments), default_timeout=90)
        app.run()
        assert all(job.wait(60) for job in work.jobs.values())
        makers.clear()
        assert not app.run().exception
        return app, makers

    return run


@pytest.fixture(scope="module")
def survey():
    table = synthetic(80, seed=0).assign(zone=3201.0 + np.arange(80) % 16)
    table["outcome"] = table["outcome"].round()
    table.loc[::9, "zone"] = table.loc[::5, "outcome"] = np.nan
    return fit_points(table, family="ols")


@pytest.fixture(scope="module")
def panel():
    settings = {"family": "gtwr", "kernel": "gaussian", "bandwidth": 10, "time_bandwidth": 2}
    return gwatlas.fit(load(), **MODEL, **settings)


@pytest.mark.parametrize("view", ["total", "predictions"])
def test_every_csv_has_the_chosen_marks(draw, survey, view):
    _, makers = draw(f"estimate_tabs.{view}", survey, separator=";", decimal=",")
    files = [make() for name in makers if name.endswith(".csv") for make in makers[name]]
    assert len(files) == {"total": 3, "predictions": 1}[view]
    for content in files:
        table = pd.read_csv(io.BytesIO(content), sep=";", decimal=",")
        assert table.select_dtypes("float").shape[1] >= 4


def test_totals_by_a_numeric_column_with_blanks(draw, survey):
    app, _ = draw("estimate_tabs.total", survey, region="zone")
    regions = app.dataframe[0].value.index.unique(0)
    assert list(regions) == [*map(str, range(3201, 3217)), "(blank)"]


def test_the_response_is_not_offered_as_a_region(draw, survey):
    app, _ = draw("estimate_tabs.total", survey)
    assert app.selectbox[-1].options == ["All together", "zone"]


def test_the_districts_of_one_period_name_it(draw, panel):
    app, makers = draw("map_tabs.districts", panel, 2020)
    assert set(app.dataframe[0].value["year"]) == {2020}
    assert set(pd.read_csv(io.BytesIO(makers["districts.csv"][0]()))["year"]) == {2020}


def test_a_table_of_one_period_names_it_in_its_heading_and_its_file(draw):
    app, makers = draw("explore_tabs.distributions", load(period=2020))
    assert all(heading.value.endswith(", 2020") for heading in app.subheader)
    assert set(pd.read_csv(io.BytesIO(makers["descriptives.csv"][0]()))["year"]) == {2020}


def grid_page(table, code):
    from engine.base.language import speaking
    from ui.widgets.grid import grid

    with speaking(code):
        grid(table, {"slope": 7})


@pytest.mark.parametrize(("code", "rows"), [("en", 2), ("id", 40_000)])
def test_a_grid_rounds(code, rows):
    """The browser cuts a number to the digits of a column's `step`, and rounds it to a format."""
    table = pd.DataFrame({"slope": [-0.00050419] * rows})
    [shown] = (
        AppTest.from_function(grid_page, args=(table, code), default_timeout=60).run().dataframe
    )
    look, sent = json.loads(shown.proto.columns)["slope"]["type_config"], shown.value["slope"][0]
    if step := look.get("step"):
        assert int(round(sent / step, 6)) == -5042
    else:
        assert look["format"] % sent == "-0.0005042"


def test_the_export_page_hands_the_chosen_period_to_its_files(draw, panel, monkeypatch):
    makers = Mock(wraps=export_tabs.file_makers)
    monkeypatch.setattr(export_tabs, "file_makers", makers)
    app, _ = draw("export_tabs.files", panel, period=2019)
    assert (app.select_slider[0].label, app.select_slider[0].value) == ("Period of the maps", 2019)
    assert makers.call_args.args[1].period == 2019
