import pytest

import gwatlas
from engine.export import pictures
from engine.export.bundle import export_files
from engine.export.options import ExportOptions
from engine.export.project import Project
from engine.export.project_reading import open_file
from engine.export.project_writing import write_project
from engine.present.text import file_stem
from tests.support import fit_points, synthetic

WORDS = {"titles": {"Residual": "What $is$ <left>"}, "captions": {"Residual": "Points"}}


@pytest.fixture(scope="module")
def fit():
    return fit_points(synthetic(30, seed=1), bandwidth=25)


def test_names_are_ascii_and_a_folder_keeps_the_released_ones_and_her_words(
    fit, tmp_path, monkeypatch
):
    monkeypatch.setattr(pictures, "SINGLE_MAP_KINDS", ("local_r2", "residual"))
    monkeypatch.setattr(pictures, "sheets_of", lambda _: {})
    assert file_stem("Résidu: Straße, R² 貧困") == "residu-strasse-r2"
    gwatlas.export(fit, tmp_path, pictures="svg", **WORDS)
    [released] = [path for path in (tmp_path / "maps").iterdir() if not path.name.isascii()]
    assert released.name.endswith("-local-r².svg")
    assert released.read_bytes() == released.with_name(released.name.replace("²", "2")).read_bytes()
    [picture] = (tmp_path / "maps").glob("*-what-is-left.svg")
    assert all(text in picture.read_text("utf-8") for text in ("What $is$ &lt;left&gt;", "Points"))
    assert all(name.isascii() for name in export_files(fit, ExportOptions(pictures=("svg",))))


def test_titles_go_into_the_project_and_bad_ones_are_refused(fit, tmp_path):
    options = ExportOptions.of(WORDS)
    write_project(Project([fit], options=options), tmp_path / "p.gwatlas.zip")
    assert open_file(tmp_path / "p.gwatlas.zip").options == options
    with pytest.raises(gwatlas.InputError, match=r"`titles` cannot be 'Mine'.*usual title"):
        gwatlas.export(fit, tmp_path, titles="Mine")
