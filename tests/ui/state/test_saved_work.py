import os
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest

import gwatlas
from engine.core.spec import Spec
from engine.data.files.uploads import Upload
from engine.examples import EXAMPLES
from engine.export.project import DesignStudy
from engine.export.project_writing import project_bytes
from engine.present.maps.classes import PALETTES
from tests.dashboard.driver import ROOT
from tests.support import synthetic
from ui.state import visitors
from ui.state.shelf import DAY, shelf_of, sweep_shelves
from ui.state.visitors import Visitors
from ui.state.workspace import Workspace

MODEL = {"response": "outcome", "predictors": ["a", "b"], "family": "ols"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GWATLAS_SAVE_FOLDER", str(tmp_path))
    return tmp_path


def arrive(token=None, is_owner=False):
    """Come to a server that has just started."""
    return Visitors(bool).enter(token, "session", is_owner)


def analyse(work, name="points.csv", seed=0):
    table = synthetic(30, seed).rename(columns={"east": "longitude", "north": "latitude"})
    work.add_files([Upload(name, table.to_csv(index=False).encode())])
    work.analysis.use(work.analysis.fitted(work.analysis.data, Spec.of(**MODEL)))
    work.save()


def test_work_outlives_the_server_and_is_hers_alone(folder):
    token, work = arrive()
    analyse(work)
    work.analysis.view |= {"palette": list(PALETTES)[-1], "classes": 4, "alpha": 0.01}
    work.analysis.draft["predictors"] = ["b"]
    work.save()
    same, later = arrive(token)
    [saved] = later.shelf.analyses()
    assert (same, saved.files, saved.model) == (token, ["points.csv"], "OLS")
    later.reopen(saved.path)
    assert later.analysis.fit.local.equals(work.analysis.fit.local)
    assert (later.analysis.options, later.analysis.draft, later.analysis.fit.spec) == (
        work.analysis.options,
        work.analysis.draft,
        work.analysis.fit.spec,
    )
    assert token not in str(saved.path)
    for guess in (None, token[:-1], saved.path.parent.name, "../analyses"):
        assert arrive(guess)[1].shelf.analyses() == []
    assert arrive(is_owner=True)[1].shelf.analyses() == []


def test_a_project_keeps_the_style_and_the_design_study():
    work, later = Workspace(), Workspace()
    analyse(work)
    table = gwatlas.design_study(work.analysis.data, **MODEL, sizes=[15, 20], replicates=3)
    work.analysis.study, work.analysis.view = (
        DesignStudy("mine", 4, table),
        {"breaks": "equal", "labels": True},
    )
    later.add_files([Upload("work.zip", project_bytes(work.analysis.project()))])
    assert (
        later.analysis.options.breaks,
        later.analysis.options.labels,
        later.analysis.study.seed,
    ) == ("equal", True, 4)
    pd.testing.assert_frame_equal(later.analysis.study.table, table)


def test_each_analysis_is_saved_apart_and_delete_leaves_none_of_it(folder):
    _, work = arrive()
    analyse(work, "first.csv")
    work.open_example(EXAMPLES["georgia"])
    work.save()
    assert len(work.shelf.analyses()) == 1
    analyse(work, "second.csv", seed=1)
    second, first = work.shelf.analyses()
    assert len(work.analysis.models.all()) == 1
    work.delete(first.path)
    assert b"first.csv" not in second.path.read_bytes()
    work.delete(work.analysis)
    work.save()
    assert not work.analysis.sources.files
    assert not list(folder.rglob("*.zip"))


def test_two_browsers_of_the_owner_never_overwrite_each_other():
    first, second = arrive(is_owner=True)[1], arrive(is_owner=True)[1]
    analyse(first)
    second.reopen(second.shelf.analyses()[0].path)
    for classes, work in enumerate((first, second), start=3):
        work.analysis.view["classes"] = classes
        work.save()
    assert {saved.path for saved in first.shelf.analyses()} == {
        first.analysis.saved.path,
        second.analysis.saved.path,
    }
    assert first.analysis.saved.path != second.analysis.saved.path


@pytest.mark.parametrize("step", ["fsync", "replace", "unlink"])
def test_a_kill_in_mid_save_loses_at_most_that_step(step, folder):
    shelf = shelf_of("token")
    earlier = shelf.put(b"earlier", None)
    code = (
        "import os, pathlib; from ui.state.shelf import shelf_of; shelf = shelf_of('token')\n"
        f"os.{step} = lambda *_: os._exit(9)\nshelf.put(b'later', pathlib.Path({str(earlier)!r}))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 9
    assert earlier.read_bytes() == b"earlier"
    assert {saved.path.read_bytes() for saved in shelf.analyses()} <= {b"earlier", b"later"}
    for path in folder.rglob(".*"):
        os.utime(path, (0, 0))
    sweep_shelves()
    assert not list(folder.rglob(".*"))


def test_a_full_quota_is_said_and_costs_no_earlier_work(monkeypatch):
    _, work = arrive()
    analyse(work, "first.csv")
    [first] = work.shelf.analyses()
    work.shelf = replace(work.shelf, megabytes=1.5e-6 * first.path.stat().st_size)
    work.new()
    analyse(work, "second.csv", seed=1)
    assert "is not saved" in work.analysis.notices[0]
    assert work.shelf.analyses() == [first]
    work.delete(first.path)
    work.save()
    assert (work.analysis.notices, work.shelf.analyses()[0].files) == ([], ["second.csv"])


def test_the_servers_storage_has_a_limit_that_all_visitors_share(monkeypatch):
    analyse(first := arrive()[1])
    size = first.analysis.saved.path.stat().st_size
    monkeypatch.setenv("GWATLAS_SAVE_TOTAL_MEGABYTES", str(1.5e-6 * size))
    analyse(second := arrive()[1], seed=1)
    assert "server's storage is full" in second.analysis.notices[0]
    second.new()
    first.delete(first.analysis)
    assert len(second.unsaved) == 1
    second.unsaved[0].saved.retry_time = 0
    second.save()
    assert (second.unsaved, len(second.shelf.analyses())) == ([], 1)


@pytest.mark.parametrize("step", ["mkdir", "fsync", "replace"])
def test_a_failed_save_is_said_in_one_line_and_keeps_the_last(step, monkeypatch):
    _, work = arrive()
    analyse(work)
    before = {path: path.read_bytes() for path in work.shelf.folder.iterdir()}

    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(work.analysis.saved.path) if step == "mkdir" else os, step, fail)
    work.analysis.view["classes"] = 3
    work.save()
    [line] = work.analysis.notices[0].splitlines()
    assert "No space left" in line
    assert {path: path.read_bytes() for path in work.shelf.folder.iterdir()} == before


def test_a_server_keeps_work_for_the_stated_days_and_the_owner_for_ever(monkeypatch):
    monkeypatch.setenv("GWATLAS_SAVE_DAYS", "3")
    works = [arrive()[1], arrive()[1], arrive(is_owner=True)[1]]
    for work, days in zip(works, (2.9, 3.1, 999), strict=True):
        analyse(work)
        os.utime(work.analysis.saved.path, (time.time() - days * DAY,) * 2)
    sweep_shelves()
    assert [len(work.shelf.analyses()) for work in works] == [1, 0, 1]
    assert "3 days" in works[0].shelf.terms


def test_the_operator_can_turn_it_off_and_is_told_of_a_wrong_value(folder, monkeypatch):
    monkeypatch.setenv("GWATLAS_SAVE", "off")
    analyse(arrive(is_owner=True)[1])
    assert not list(folder.iterdir())
    for name in ("GWATLAS_SAVE_DAYS", "GWATLAS_SAVE"):
        monkeypatch.setenv("GWATLAS_SAVE", "shared")
        monkeypatch.setenv(name, "never")
        with pytest.raises(gwatlas.InputError, match=f"`{name}` cannot be 'never'"):
            arrive()


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"server.headless": True},
        {"server.address": "0.0.0.0"},
        {"server.address": None},
        {"Origin": "https://atlas.example"},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
)
def test_only_a_browser_at_the_computer_itself_is_the_owner(change, monkeypatch):
    facts = {"server.headless": False, "server.address": "127.0.0.1"}
    facts |= {"Origin": "http://localhost:8501"} | change
    streamlit = SimpleNamespace(get_option=facts.get, context=SimpleNamespace(headers=facts))
    monkeypatch.setattr(visitors, "st", streamlit)
    assert visitors._is_owner() == (not change)
