import json
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.data.files import limits
from engine.export.analysis import read_analysis
from engine.export.project import MOST_BYTES
from engine.fitting import pipeline
from gwatlas.command import main
from tests.export.models import MODELS, fit_family
from tests.support import assert_close, fit_points, synthetic

# Saved by the first release, with `fit_family` for each of `MODELS`. Never write it again.
FORMAT_1 = Path(__file__).with_name("format1.gwatlas.zip")


def test_opening_restores_the_fit_without_fitting(exported, monkeypatch):
    fit, folder = exported
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "estimate_as_given", lambda *_: pytest.fail("it was refitted"))
        [opened] = gwatlas.open_project(folder / "project.gwatlas.zip")
        pd.testing.assert_frame_equal(opened.local, fit.local, rtol=1e-13)
    assert (opened.spec, opened.title, opened.notices) == (fit.spec, fit.title, fit.notices)
    pd.testing.assert_frame_equal(opened.tests, fit.tests)
    pd.testing.assert_frame_equal(opened.data.frame, fit.data.frame)


def test_the_analysis_inside_repeats_the_fit(exported, tmp_path):
    fit, folder = exported
    with zipfile.ZipFile(folder / "project.gwatlas.zip") as archive:
        archive.extractall(tmp_path)
    pd.testing.assert_frame_equal(read_analysis(tmp_path / "analysis.toml").run().local, fit.local)


def test_data_frames_are_saved_and_the_command_writes_the_same_files(tmp_path):
    fit = fit_points(synthetic(40, seed=0, slope=3), selection="stepwise")
    first = gwatlas.export(fit, tmp_path / "python", pictures=[])
    with zipfile.ZipFile(tmp_path / "python" / "project.gwatlas.zip") as archive:
        archive.extractall(tmp_path)
    with (tmp_path / "analysis.toml").open("a") as file:
        file.write("[export]\npictures = []\n")
    assert main(["run", str(tmp_path / "analysis.toml"), "--out", str(tmp_path / "run")]) == 0
    second = [path for path in (tmp_path / "run").rglob("*") if path.is_file()]
    assert sorted(path.name for path in first) == sorted(path.name for path in second)
    for name in ("local.csv", "tests.csv", "clusters.csv"):
        assert (tmp_path / "run" / name).read_bytes() == (tmp_path / "python" / name).read_bytes()


def test_format_1_opens_whole(study, tmp_path):
    fits = gwatlas.open_project(FORMAT_1)
    assert [fit.spec.family for fit in fits] == list(MODELS)
    for opened in fits:
        fresh = fit_family(study, opened.spec.family)
        assert opened.spec == fresh.spec
        assert_close(opened.local, fresh.local, 1e-3)
        assert not any("read differently" in notice for notice in opened.notices)
    with zipfile.ZipFile(FORMAT_1) as archive:
        archive.extractall(tmp_path)
    assert_close(read_analysis(tmp_path / "analysis.toml").run().local, fits[-1].local, 1e-3)


def changed(tmp_path, member, change):
    path = tmp_path / "changed.gwatlas.zip"
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            if (
                content := change(old.read(name)) if name == member else old.read(name)
            ) is not None:
                new.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("project.json", lambda old: old.replace(b'"format": 1', b'"format": 3'), "newer GW Atlas"),
        ("project.json", lambda old: None, "not a GW Atlas project"),
        ("project.json", lambda old: b"[]", "damaged"),
        ("project.json", lambda old: old.replace(b"inputs/1/", b"/etc/"), "damaged"),
        ("results/2.json", lambda old: old[:-40], "damaged"),
        ("results/2.json", lambda old: None, "damaged"),
        ("results/1.json", lambda old: old.replace(b'"least_squares"', b'"os.system"'), "damaged"),
        ("results/1.json", lambda old: old.replace(b'"0003"', b'"9999"'), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_message(tmp_path, member, change, message):
    with pytest.raises(gwatlas.InputError, match=message):
        gwatlas.open_project(changed(tmp_path, member, change))


def test_a_project_cannot_name_a_file_outside_itself(tmp_path, study):
    def point_outside(old):
        manifest = json.loads(old)
        manifest["data"][0]["keywords"]["tables"] = [str(study[1])]
        return json.dumps(manifest)

    with pytest.raises(gwatlas.InputError, match="damaged"):
        gwatlas.open_project(changed(tmp_path, "project.json", point_outside))


@pytest.mark.parametrize("seed", range(10))
def test_cut_or_garbled_bytes_give_a_message_or_the_same_fits(tmp_path, seed):
    content, random = bytearray(FORMAT_1.read_bytes()), np.random.default_rng(seed)
    place = int(random.integers(len(content)))
    content[place : None if seed % 2 else place + 20] = random.bytes(20)
    (tmp_path / "cut.zip").write_bytes(content)
    try:
        fits = gwatlas.open_project(tmp_path / "cut.zip")
    except gwatlas.InputError as error:
        assert "cut.zip" in str(error)
    else:
        assert_close(fits[-1].local, gwatlas.open_project(FORMAT_1)[-1].local, 0)


def test_a_project_opens_though_it_is_larger_than_any_input_may_be(tmp_path, monkeypatch):
    synthetic(300, seed=0).round(2).to_csv(tmp_path / "t.csv", index=False)
    fits = [fit_points(tmp_path / "t.csv", bandwidth=k) for k in (50, 60, 70)]
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 20_000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    gwatlas.save_project(fits, tmp_path / "large.zip")
    assert (tmp_path / "large.zip").stat().st_size > 50_000
    assert gwatlas.open_project(tmp_path / "large.zip")[-1].local.equals(fits[-1].local)
    with pytest.raises(gwatlas.InputError, match="too large"):  # it unpacks to more than it weighs
        gwatlas.open_project(FORMAT_1)


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("engine.export.project.MOST_MODELS", 1),
        ("engine.export.project.MOST_BYTES", 999),
        (f"{limits.__name__}.UPLOAD_BYTES", 999),
        (f"{limits.__name__}.ZIP_MEMBERS", 3),
    ],
)
def test_what_would_not_open_is_not_saved(tmp_path, monkeypatch, limit, value):
    fit = fit_points(synthetic(30, seed=0), family="ols")
    monkeypatch.setattr(limit, value)
    with pytest.raises(gwatlas.InputError, match=r"not saved|Save fewer"):
        gwatlas.save_project([fit, fit], tmp_path / "work.zip")
    assert not list(tmp_path.iterdir())


def test_the_dashboard_takes_the_largest_project():
    config = (Path(__file__).parents[2] / ".streamlit" / "config.toml").read_text()
    assert tomllib.loads(config)["server"]["maxUploadSize"] * 2**20 >= MOST_BYTES


@pytest.mark.parametrize(
    "addition",
    [{"options": {"palette": "<b>", "pictures": []}}, {"study": {"table": {}}}, {"draft": 1}],
)
def test_a_damaged_style_or_study_gets_a_message(tmp_path, addition):
    path = changed(tmp_path, "project.json", lambda old: json.dumps(json.loads(old) | addition))
    with pytest.raises(gwatlas.InputError, match=r"damaged|`palette` cannot be"):
        gwatlas.open_project(path)


def test_a_project_whose_files_now_read_differently_opens_with_its_saved_rows(tmp_path):
    """Saved by the first release from synthetic files: twins, `Jul-20`, and World Mercator."""
    fits = gwatlas.open_project(FORMAT_1.with_name("format1-reread.gwatlas.zip"))
    assert [len(fit.local) for fit in fits] == [20, 120, 20]
    for fit in fits:
        assert any("read differently" in notice for notice in fit.notices)
        assert len(fit.data.districts) == 20
        assert (fit.data.districts.geom_type == "Polygon").all()
        assert fit.summary["verdict"]
    gwatlas.export(fits[0], tmp_path / "out", pictures=[])
    gwatlas.save_project(fits, tmp_path / "again.gwatlas.zip")
    for old, new in zip(fits, gwatlas.open_project(tmp_path / "again.gwatlas.zip"), strict=True):
        pd.testing.assert_frame_equal(old.local, new.local)
