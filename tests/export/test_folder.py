"""An export or a save replaces only its own earlier files, and a failure changes nothing."""

import errno
import io
import itertools
import os
import shutil
import tempfile
import zipfile
from pathlib import Path

import pyogrio
import pytest

import gwatlas
from engine.export import bundle
from engine.export.document import Text
from engine.present.exhibits import CHARTS, TABLES
from gwatlas.command import main
from tests.support import fit_points, synthetic

RELEASED = Path(__file__).with_name("released_folder.zip")  # written by the first release
ANALYSIS = """
format = 1
data = {tables = "%s", x = "east", y = "north", crs = "planar"}
model = {response = "outcome", predictors = ["a"], family = "ols"}
export = {pictures = []}
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def fit():
    return fit_points(synthetic(20, seed=1), family="ols")


@pytest.fixture
def no_fitting(monkeypatch):
    monkeypatch.setattr(
        "engine.export.analysis.fit_or_find", lambda *_: pytest.fail("it was fitted")
    )


def test_the_command_never_replaces_an_input(tmp_path, capsys, no_fitting):
    synthetic(20, seed=0).to_excel(tmp_path / "results.xlsx", index=False)
    (tmp_path / "a.toml").write_text(ANALYSIS % "results.xlsx")
    before = contents(tmp_path)
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path)]) == 2
    assert "would replace `results.xlsx`" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_an_unwritable_folder_is_found_before_the_fit(tmp_path, capsys, no_fitting):
    synthetic(20, seed=0).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "a.toml").write_text(ANALYSIS % "t.csv")
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "t.csv" / "out")]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "cannot be written" in line


@pytest.mark.parametrize("name", ["shapefile.zip", "maps/01-residual.svg", "gwatlas-files.txt"])
@pytest.mark.parametrize("is_second", [False, True])
def test_a_file_that_she_made_or_changed_is_never_replaced(fit, tmp_path, name, is_second):
    if is_second:
        gwatlas.export(fit, tmp_path, pictures="svg")
    (tmp_path / "maps").mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(gwatlas.InputError, match=name):
        gwatlas.export(fit, tmp_path, pictures="svg")
    assert contents(tmp_path) == before


def test_an_earlier_export_that_became_an_input_is_never_replaced(fit, tmp_path):
    gwatlas.export(fit, tmp_path, pictures=[])
    before, data = contents(tmp_path), gwatlas.load(tmp_path / "shapefile.zip", crs="planar")
    again = gwatlas.fit(data, response="resid", predictors=["fit"], family="ols")
    with pytest.raises(gwatlas.InputError, match=r"shapefile\.zip"):
        gwatlas.export(again, tmp_path, pictures=[])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("first", ["this release", "the first release"])
def test_stale_files_go_and_only_those(fit, tmp_path, first):
    if first == "this release":
        table = synthetic(20, seed=0)
        table.loc[0, "outcome"] = None
        gwatlas.export(fit_points(table, family="ols"), tmp_path)
    else:
        shutil.unpack_archive(RELEASED, tmp_path)
    assert (tmp_path / "maps/01-residual.png").exists()
    assert (tmp_path / "predictions.csv").exists()
    hers = {"notes.txt": b"a", "totals.csv": b"b", "maps/01-residual.pdf": b"c"}
    hers["maps/02-my-favourite.png"] = (tmp_path / "maps/01-residual.png").read_bytes()
    for name, content in hers.items():
        (tmp_path / name).write_bytes(content)
    written = gwatlas.export(fit, tmp_path, pictures="svg")
    ours = {path.relative_to(tmp_path).as_posix() for path in written}
    assert {name: own for name, own in contents(tmp_path).items() if name not in ours} == hers


@pytest.mark.parametrize("name", ["results.xlsx", "shapefile.zip", "local.csv"])
def test_her_own_file_in_a_folder_of_the_first_release_is_never_replaced(fit, tmp_path, name):
    shutil.unpack_archive(RELEASED, tmp_path)
    synthetic(20, seed=0).to_excel(book := io.BytesIO())
    (tmp_path / name).write_bytes(book.getvalue())
    with pytest.raises(gwatlas.InputError, match=f"replace `{name}` in"):
        gwatlas.export(fit, tmp_path, pictures=[])


def test_a_save_replaces_only_a_project(fit, tmp_path):
    with zipfile.ZipFile(tmp_path / "districts.zip", "w") as archive:
        archive.writestr("districts.shp", "hers")
    before = contents(tmp_path)
    with pytest.raises(gwatlas.InputError, match="is not a project"):
        gwatlas.save_project(fit, tmp_path / "districts.zip")
    assert contents(tmp_path) == before
    for models in ([fit], [fit, fit]):
        gwatlas.save_project(models, tmp_path / "work.zip")
    assert len(gwatlas.open_project(tmp_path / "work.zip")) == 2


@pytest.fixture(autouse=True)
def with_a_short_report(monkeypatch):
    """These tests are about files, and drawing the report's pictures is most of an export."""
    monkeypatch.setattr(bundle, "write_chapter", lambda *_: [Text("Short"), Text("report")])


def shorten_the_export(patch):
    """Keep one file in each folder, since every file is another place to fail."""
    patch.setattr(bundle, "report_html", lambda *_: "quick")
    patch.setattr(bundle, "word_bytes", lambda *_: b"quick")
    patch.setattr(bundle, "printer", lambda *_: lambda _: b"quick")
    few = {one.id: one for one in (*TABLES, *CHARTS) if one.id in ("measures", "fitted")}
    patch.setattr(bundle, "exported", lambda *_: few)


class Disk:
    """Fails at one write: the making of a file or folder, a flush to the disk, or a move."""

    def __init__(self, patch, failing):
        self.writes, self.failing = 0, failing
        for module, name in [(os, "open"), (os, "mkdir"), (os, "fsync"), (os, "replace")]:
            patch.setattr(module, name, self.watching(getattr(module, name), name))
        patch.setattr(io, "open", self.watching(io.open, "open"))

    def watching(self, call, name):
        def watched(*given, **more):
            mode = given[1] if len(given) > 1 else more.get("mode", "r")
            is_write = name != "open" or ("w" in mode if isinstance(mode, str) else mode & 3)
            if is_write and not (name == "mkdir" and Path(given[0]).exists()):
                self.writes += 1
                if self.failing(self.writes, name):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return call(*given, **more)

        return watched


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("action", ["export", "save"])
def test_a_failure_at_any_write_leaves_every_file_as_it_was(action, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # slow, and only its failure matters here
    shorten_the_export(monkeypatch)
    monkeypatch.setattr("engine.export.pictures.print_map", lambda *_, **__: b"quick")
    table, folder = tmp_path / "out" / "table.csv", tmp_path / "out"
    folder.mkdir()
    synthetic(20, seed=0).to_csv(table, index=False)
    earlier, later = (fit_points(table, family="ols", predictors=[name]) for name in "ab")
    gwatlas.export(earlier, folder, pictures="png")
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    before, failures = contents(tmp_path), 0
    for number in itertools.count(1):
        with monkeypatch.context() as patch:
            disk = Disk(patch, lambda count, _, number=number: count == number)
            try:
                if action == "export":
                    gwatlas.export(later, folder, pictures="svg")
                else:
                    gwatlas.save_project(later, folder / "project.gwatlas.zip")
            except gwatlas.InputError as error:
                [line] = str(error).splitlines()
                assert "No space left" in line
                assert contents(tmp_path) == before, number
                failures += 1
                continue
        if disk.writes < number:
            break
        # Python found another way to make its file, so the work was done: start from there.
        before = contents(tmp_path)
    assert failures >= (60 if action == "export" else 3)
    [opened] = gwatlas.open_project(folder / "project.gwatlas.zip")
    assert opened.spec == later.spec


def test_earlier_files_survive_even_if_they_cannot_be_put_back(fit, tmp_path, monkeypatch):
    gwatlas.export(fit, tmp_path, pictures=[])
    before, moves = contents(tmp_path), itertools.count()
    Disk(monkeypatch, lambda _, name: name == "replace" and next(moves) > 3)
    with pytest.raises(gwatlas.InputError, match="They are safe in"):
        gwatlas.export(fit, tmp_path, pictures=[])
    assert sorted(set(before.values()) - set(contents(tmp_path).values())) == []


def test_no_temporary_folder_gives_one_line(fit, tmp_path, monkeypatch, capsys):
    synthetic(20, seed=0).to_csv(tmp_path / "t.csv", index=False)
    (tmp_path / "a.toml").write_text(ANALYSIS % "t.csv")
    gwatlas.export(fit, tmp_path / "first", pictures=[])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert main(["run", str(tmp_path / "a.toml"), "--out", str(tmp_path / "out")]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "TMPDIR" in line
    assert not (tmp_path / "out").exists()
    with pytest.raises(gwatlas.InputError, match="TMPDIR"):
        gwatlas.load(tmp_path / "first" / "local.gpkg")


@pytest.mark.parametrize(
    ("part", "kept"), [("shp", 120), ("shx", 100), ("dbf", 900), ("dbf", 0), ("cpg", 0)]
)
def test_a_shapefile_that_a_full_disk_cut_short_is_noticed(fit, tmp_path, monkeypatch, part, kept):
    write = pyogrio.write_dataframe

    def write_less(frame, path, *given, **options):
        write(frame, path, *given, **options)
        if isinstance(path, Path):
            os.truncate(path.with_suffix(f".{part}"), kept)

    monkeypatch.setattr(pyogrio, "write_dataframe", write_less)
    shorten_the_export(monkeypatch)
    with pytest.raises(gwatlas.InputError, match="No space left"):
        gwatlas.export(fit, tmp_path, pictures=[])
    assert not contents(tmp_path)
