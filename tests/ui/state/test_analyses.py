"""Each analysis is a document of its own: nothing leaks into it, or out of it."""

import gc
import threading
import weakref
from pathlib import Path

import pytest

import gwatlas
from engine.base.work import advance
from engine.core.spec import Spec
from engine.data.files.archive import zip_bytes
from engine.data.files.uploads import Upload, as_upload
from engine.data.steps import Step
from engine.examples import EXAMPLES
from engine.export.bundle import export_files
from engine.export.project import Project
from engine.export.project_reading import open_file
from engine.export.project_writing import project_bytes
from engine.fitting.fit import fit_model
from tests.support import assert_close
from tests.ui.studies import (
    as_file,
    dashboard,
    downloaded,
    files_of,
    fit,
    press,
    table_of,
    words_on,
)
from ui.state.shelf import Shelf
from ui.state.workspace import Workspace
from ui.views import design_study

STORED = sorted((Path(__file__).parents[2] / "export").glob("format*.gwatlas.zip"))


@pytest.fixture
def work(tmp_path):
    """A workspace in which one province has been fitted."""
    work = Workspace(Shelf(tmp_path))
    work.add_files([*files_of("aceh")])
    fit(work.analysis)
    work.save()
    return work


@pytest.fixture
def visit(work, monkeypatch):
    return dashboard(work, monkeypatch)


def test_a_download_holds_no_file_of_an_earlier_analysis(work, visit):
    work.open_example(EXAMPLES["varying"])
    fit(analysis := work.analysis)
    assert "aceh" not in downloaded(analysis)
    files = export_files(analysis.fit, analysis.options, analysis.project())
    assert not [name for name, content in files.items() if b"aceh" in content]
    told = (
        "raw files of yours: <code>synthetic_districts.zip</code> and <code>synthetic_varying.csv"
    )
    assert told in words_on(visit("export"))


def test_another_map_asks_and_then_makes_a_second_analysis(work, visit):
    first = work.analysis
    work.add_files([*files_of("bali")])
    assert first.sources.files == [*files_of("aceh")]
    press(visit("data"), "Start a new analysis")
    work.save()
    assert (work.analysis.name, work.analysis.fit) == ("bali", None)
    assert {saved.name: saved.model for saved in work.shelf.analyses()} == {
        "aceh": "OLS",
        "bali": "",
    }


def test_the_map_can_be_replaced_instead_and_that_can_be_undone(work, visit):
    work.add_files([files_of("bali")[0]])
    press(app := visit("data"), "Replace the map")
    assert work.analysis.sources.boundaries == [files_of("bali")[0]]
    assert work.analysis.data is None
    press(app, "Undo")
    assert not work.analysis.is_stale


def test_a_table_of_another_study_asks_too(work):
    work.add_files([files_of("bali")[1]])
    assert (work.analysis.waiting, work.analysis.is_stale) == ([files_of("bali")[1]], False)


@pytest.mark.parametrize("order", [1, -1])
def test_removing_the_files_leaves_the_saved_analysis_whole(work, order):
    for upload in files_of("aceh")[::order]:
        work.remove_files([upload.name])
        work.save()
    assert not work.analysis.sources.files
    work.reopen(work.shelf.analyses()[0].path)
    assert work.analysis.sources.files == [*files_of("aceh")]
    assert not work.analysis.is_stale


def test_files_that_cannot_be_read_without_the_removed_one_are_not_saved_so(work):
    work.remove_files(["aceh.geojson"])
    work.save()
    assert work.analysis.data is None
    assert len(open_file(work.analysis.saved.path).origin.boundaries) == 1


def test_a_step_whose_column_has_gone_is_marked_and_skipped(work, visit):
    second = table_of("aceh", seed=1).set_axis(["name", "p", "q", "r"], axis=1)
    work.add_files([as_file("more.csv", second)])
    settings = work.analysis.sources.settings
    settings |= {"rename": {"p": "short", "aceh_a": "a"}, "log": ["a", "short"], "label": "q"}
    settings["standardise"] = ["log_a"]
    work.remove_files(["more.csv"])
    assert set(work.analysis.sources.read().skipped) == {Step("rename", "p"), Step("log", "short")}
    assert {"a", "log_a", "z_log_a"} <= set(work.analysis.data.frame)

    app = visit("data")
    app.button(key="remove:step:log:a").click().run()
    assert Step("standardise", "log_a") in work.analysis.sources.read().skipped
    assert "Skipped. There is no column <code>log_a</code>" in words_on(app)
    press(app, "Undo")
    assert "z_log_a" in work.analysis.data.frame


def test_a_step_is_added_and_edited_on_the_page(work, visit):
    def choose(label, option, position):
        [box for box in app.selectbox if box.label == label][position].select(option).run()

    app = visit("data")
    choose("Column", "aceh_a", -1)
    press(app, "Add the step")
    assert "log_aceh_a" in work.analysis.data.frame
    choose("Column", "aceh_b", 0)
    press(app, "Apply")
    assert work.analysis.sources.settings["log"] == ["aceh_b"]


def test_other_data_are_a_fresh_start(work, visit):
    first = work.analysis
    first.view |= {"alpha": 0.01, "correction": "none", "titles": (("Residual", "Of Aceh"),)}
    first.new_places.add([files_of("aceh")[1]])
    first.start_fit(first.data, Spec.of(response="aceh_y", predictors=["gone"]))
    assert first.fitting.wait(60)
    assert first.fitting.error
    work.new()
    work.add_files([*files_of("bali")])
    assert "No model has been fitted yet" in words_on(visit("maps"))
    assert "gone" not in words_on(visit("model"))
    fit(second := work.analysis)
    assert (second.fit.spec.alpha, second.options.titles, second.new_places.files) == (0.05, (), [])
    assert [model.number for model in second.models.all()] == [1]


def test_a_design_study_is_of_the_model_that_it_was_asked_for(work, visit, monkeypatch):
    analysis, studied, may_end = work.analysis, [], threading.Event()
    real = design_study.design_study

    def slow(data, spec, sizes, replicates):
        while not may_end.wait(0.01):
            advance()
        studied.append(spec)
        return real(data, spec, sizes, replicates)

    def start():
        current = analysis.fit
        analysis.start_study(lambda: design_study.run_study("mine", current, "15", 3, 0))
        return analysis.studying

    monkeypatch.setattr(design_study, "design_study", slow)
    start().cancel()
    assert analysis.studying.wait(60)
    fit(analysis, response=1, predictors=slice(2, 3))
    job = start()
    fit(analysis)
    may_end.set()
    assert job.wait(60)
    assert analysis.study.title == "aceh_a: OLS"
    assert [(spec.response, spec.selection) for spec in studied] == [("aceh_a", "none")]


def test_all_that_can_be_read_is_added(tmp_path):
    work, (boundaries, table) = Workspace(), files_of("aceh")
    others = [
        table_of("aceh", n).set_axis(["name", *(f"{c}{n}" for c in "pqr")], axis=1)
        for n in (1, 2, 3)
    ]
    work.add_files([Upload("notes.pdf", b"%PDF"), boundaries, as_file("data.csv", others[0])])
    work.add_files([as_file("data.csv", others[1])])
    packed = {"x/data.csv": as_file("", others[2]).content, "aceh.csv": table.content, "a.pdf": b""}
    work.add_files([Upload("tables.zip", zip_bytes(packed))])
    work.add_files([table])
    assert {"p1", "p2", "p3", "aceh_y"} <= set(work.analysis.data.frame)
    names = ["aceh.geojson", "data.csv", "data (2).csv", "data (3).csv", "aceh.csv"]
    assert [upload.name for upload in work.analysis.sources.files] == names
    for words in ("Not added: notes.pdf", "added as `data (2).csv`", "`a.pdf` in tables.zip"):
        assert words in " ".join(work.analysis.news)


def test_one_control_chooses_the_periods_and_a_misspelling_in_one_year_can_be_confirmed(
    work, visit
):
    table = table_of("bali", years=(2020, 2021, 2022))
    table.loc[(table["name"] == "bali cccc") & (table["year"] == 2021), "name"] = "bali ccc"
    work.new()
    work.add_files([files_of("bali")[0], as_file("years.csv", table)])
    app, sources = visit("data"), work.analysis.sources
    app.multiselect[0].select(2021).run()
    [join] = sources.read().report.joins
    assert (join.matched, len(sources.read().data.frame)) == (23, 23)
    assert join.near_misses[["row", "id"]].to_numpy().tolist() == [["bali ccc", "bali cccc"]]
    sources.settings["matches"] = {"bali ccc": "bali cccc"}
    app.multiselect[0].select(2020).run()
    reading = sources.read()
    assert (reading.periods, len(reading.panel.frame)) == ([2020, 2021], 48)
    assert reading.data.settings["period"] == 2021


def test_models_keep_their_numbers_and_names(work, visit):
    analysis = work.analysis
    fit(analysis, predictors=slice(1, 2))
    fit(analysis, response=1, predictors=slice(2, 3))
    assert len({model.name for model in analysis.models.all()}) == 3
    press(app := visit("compare"), "Remove this model")
    next(box for box in app.text_input if box.label == "Its name").input("<b>short</b>").run()
    work.new()
    work.reopen(work.shelf.analyses()[0].path)
    fit(work.analysis, predictors=slice(2, 3))
    labels = [model.label for model in work.analysis.models.all()]
    assert labels == [
        "1. OLS: aceh_y on aceh_a and aceh_b",
        "2. <b>short</b>",
        "4. OLS: aceh_y on aceh_b",
    ]


def test_a_duplicate_goes_its_own_way(work):
    first, before = work.analysis, work.analysis.saved.path.read_bytes()
    work.duplicate()
    work.analysis.sources.settings["log"] = ["aceh_y"]
    fit(work.analysis, response=3)
    work.save()
    assert (first.saved.path.read_bytes(), len(first.models.all())) == (before, 1)
    assert {saved.name for saved in work.shelf.analyses()} == {"aceh", "aceh (copy)"}


def test_with_saving_off_a_closed_analysis_waits_in_memory(monkeypatch):
    work = Workspace()
    work.add_files([*files_of("aceh")])
    work.open_example(EXAMPLES["varying"])
    press(dashboard(work, monkeypatch)("data"), "Open")
    assert (work.analysis.name, work.unsaved) == ("aceh", [])


def test_deleting_leaves_nothing_in_memory_or_on_disk(work, visit, tmp_path):
    analysis = work.analysis
    export_files(analysis.fit, analysis.options, analysis.project())
    for page in ("data", "model", "maps", "compare"):
        visit(page)
    assert all(job.wait(120) for job in analysis.jobs.values())
    held = [weakref.ref(one) for one in (analysis.data, analysis.fit, analysis.fit.estimate)]
    work.delete(analysis)
    visit("data")  # the page is drawn again after every click
    gc.collect()
    assert ([reference() for reference in held], list(tmp_path.iterdir())) == ([None] * 3, [])


def test_an_old_project_that_mixes_data_sets_opens_as_several_analyses(tmp_path):
    def fitted(province, predictor):
        data = gwatlas.load(files_of(province)[0], [files_of(province)[1]])
        model = {"response": f"{province}_y", "predictors": [f"{province}_{predictor}"]}
        return gwatlas.fit(data, family="ols", **model)

    fits = [fitted("aceh", "a"), fitted("bali", "a"), fitted("aceh", "b")]
    work = Workspace(Shelf(tmp_path))
    work.reopen(work.shelf.put(project_bytes(Project(fits)), None))
    assert [model.fit.spec for model in work.analysis.models.all()] == [fits[0].spec, fits[2].spec]
    assert "bali" not in downloaded(work.analysis)
    assert "held 2 data sets" in work.analysis.news[0]
    assert sorted(saved.name for saved in work.shelf.analyses()) == ["aceh", "bali"]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_stored_projects_of_every_format_open_whole(path, tmp_path):
    work = Workspace(Shelf(tmp_path))
    work.add_files([Upload(path.name, path.read_bytes())])
    work.save()
    saved = [fit for one in work.shelf.analyses() for fit in open_file(one.path).fits]
    stored = {fit.spec.without_rule(): fit for fit in open_file(path).fits}
    assert len(saved) == len(stored) > 0
    for again in saved:
        assert again.local.equals(stored[again.spec.without_rule()].local)


def test_format_2_keeps_its_names_steps_titles_and_new_places():
    work = Workspace()
    work.add_files([as_upload(STORED[0].with_name("format2.gwatlas.zip"))])
    analysis = work.analysis
    models = analysis.models.all()
    assert (analysis.name, models[0].name) == ("Synthetic study", "Answers")
    assert [model.number for model in models] == [1, 3, 4]
    assert analysis.sources.settings["compute"] == {"ratio": "aceh_a / aceh_b"}
    assert (len(analysis.data.frame), analysis.is_stale) == (23, False)
    assert analysis.options.titles == (("Residual", "Left over"),)
    assert [upload.name for upload in analysis.new_places.files] == ["places.csv"]
    for model in models:
        fresh = fit_model(analysis.data, model.fit.spec)
        assert_close(model.fit.estimate.coefficients, fresh.estimate.coefficients, 1e-6)
