"""Formulas, added maps, merged boundaries and districts left out, on the Data page."""

import geopandas as gpd
import numpy as np
import pytest

from engine.data.files.uploads import Upload
from engine.export.project_writing import project_bytes
from engine.present.maps.classes import Style
from engine.present.maps.data import column_layer
from engine.present.prose.methods import methods_text
from tests.ui.studies import as_file, dashboard, files_of, fit, press, table_of, words_on
from ui.state.workspace import Workspace
from ui.views.data_names import apply_names


@pytest.fixture
def work():
    work = Workspace()
    work.add_files([*files_of("aceh")])
    return work


def choose(app, label, option):
    [box for box in app.selectbox if box.label == label][-1].select(option).run()
    assert not app.exception


def type_in(app, label, text):
    next(box for box in app.text_input if box.label == label).set_value(text).run()
    assert not app.exception


def test_a_rate_is_previewed_added_edited_and_undone(work, monkeypatch):
    app = dashboard(work, monkeypatch)("data")
    choose(app, "Step", "compute")
    choose(app, "Count", "aceh_a")
    choose(app, "Out of", "aceh_b")
    assert "= 1000 * aceh_a / aceh_b" in words_on(app)
    assert "aceh_a_per_1000" not in work.analysis.data.frame
    press(app, "Add the step")
    type_in(app, "Formula", "aceh_a / ace_b")
    assert "Did you mean <code>aceh_b</code>" in words_on(app)
    type_in(app, "Formula", "aceh_a / aceh_b")
    press(app, "Apply")
    frame = work.analysis.data.frame
    np.testing.assert_allclose(frame["aceh_a_per_1000"], frame["aceh_a"] / frame["aceh_b"])
    press(app, "Undo")
    assert work.analysis.sources.settings["compute"] == {
        "aceh_a_per_1000": "1000 * aceh_a / aceh_b"
    }


def test_the_steps_follow_a_renaming_and_reach_the_project_the_map_and_the_methods(work):
    analysis = work.analysis
    analysis.sources.settings |= {"compute": {"d": "aceh_a / area_km2"}, "exclude": ["aceh bbbb"]}
    apply_names(analysis, list(analysis.data.frame), {"aceh_a": "all people"})
    fit(analysis, predictors=slice(2, 4))
    other = Workspace()
    other.add_files([Upload("study.gwatlas.zip", project_bytes(analysis.project()))])
    assert not other.analysis.is_stale
    methods = methods_text(other.analysis.fit)[0]
    assert "Left out by choice: aceh bbbb. `d` was computed as `all people` / area_km2." in methods
    legend, classes = column_layer(analysis.data, "d", Style()).on(analysis.data)
    assert [legend[one][0] == "Left out" for one in classes[:3]] == [False, True, False]


def test_new_places_get_the_computed_columns(work):
    analysis = work.analysis
    analysis.sources.settings["compute"] = {"ratio": "aceh_a / aceh_b"}
    fit(analysis, predictors=slice(3, 4))
    analysis.new_places.add([*files_of("aceh")])
    new = analysis.new_places.read().data
    assert "ratio" not in new.frame
    predicted = analysis.fit.predict(new)["prediction"]
    np.testing.assert_allclose(predicted, analysis.fit.local["fitted"])


def test_a_later_map_is_added_to_the_map(work, monkeypatch):
    work.add_files([*files_of("bali")])
    app = dashboard(work, monkeypatch)("data")
    press(app, "Add to the map")
    assert len(work.analysis.data.frame) == 48
    press(app, "Remove", 1)
    assert work.analysis.sources.boundaries == [files_of("aceh")[0]]


def test_a_finer_map_is_merged_with_one_button(monkeypatch):
    shapes = gpd.read_file(files_of("aceh")[0].content).rename(columns={"name": "village"})
    table = table_of("bali")[:8].rename(columns={"name": "district"})
    shapes["district"] = table["district"].repeat(3).to_numpy()
    work = Workspace()
    work.add_files([Upload("villages.geojson", shapes.to_json().encode()), as_file("t.csv", table)])
    press(app := dashboard(work, monkeypatch)("data"), "Merge the boundaries")
    assert (len(work.analysis.data.frame), len(work.analysis.data.districts)) == (8, 8)
    assert "Merge the boundaries by <code>district</code>" in words_on(app)
