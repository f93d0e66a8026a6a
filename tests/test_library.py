"""How the library meets `help`, editors, warning filters and installers."""

import ast
import inspect
import pickle
import pydoc
import re
import sys
import tomllib
import warnings
from dataclasses import fields
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pytest

import gwatlas
from engine.core.spec import Spec
from engine.export.options import ExportOptions
from engine.families.registry import optional_settings
from gwatlas.command import main
from tests.support import fit_points, load_points, synthetic

ROOT = Path(__file__).parents[1]
MODEL = {"response": "outcome", "predictors": ["a", "b"], "family": "ols"}


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def test_the_signatures_agree_with_the_settings():
    settings = {field.name for field in fields(Spec)} - {"family_settings"}
    assert set(defaults(gwatlas.fit)) == settings | set(optional_settings())
    assert Spec.of(**defaults(gwatlas.fit) | {"response": "y"}) == Spec.of(response="y")
    assert {*defaults(gwatlas.export), "palette", "period"} == {
        field.name for field in fields(ExportOptions)
    }
    assert ExportOptions(**defaults(gwatlas.export)) == ExportOptions()


@pytest.mark.parametrize(
    ("name", "keyword"), [("load", "table_key"), ("fit", "bandwidth"), ("export", "pictures")]
)
def test_keywords_are_shown_and_a_misspelt_one_is_corrected(name, keyword):
    function = getattr(gwatlas, name)
    assert f"{keyword}: " in pydoc.render_doc(function)
    assert "**" not in str(inspect.signature(function))
    assert pickle.loads(pickle.dumps(function)) is function
    with pytest.raises(gwatlas.InputError, match=f"Did you mean `{keyword}`"):
        function(**{keyword[:-1]: 1})


def test_editors_are_told_of_every_public_name():
    stub = (ROOT / "gwatlas" / "__init__.pyi").read_text()
    assert set(re.findall(r"(?:as|class) (\w+)", stub)) == set(gwatlas.__all__)
    assert f"\nversion: {gwatlas.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_cautions_are_warnings_at_the_callers_line_and_other_notices_are_not():
    table = synthetic(30, seed=0)
    with warnings.catch_warnings(action="error", category=gwatlas.Caution):
        assert fit_points(table, family="ols", selection="stepwise").notices
    table.loc[3, "a"] = np.nan
    data = load_points(table)
    with pytest.warns(gwatlas.Caution, match="no value in `a`") as caught:
        fit = gwatlas.fit(data, **MODEL)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in fit.notices


def test_every_path_may_start_at_home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    synthetic(20, seed=0).to_csv(tmp_path / "t.csv", index=False)
    fit = gwatlas.fit(load_points("~/t.csv"), **MODEL)
    assert all(path.is_file() for path in gwatlas.export(fit, "~/out", pictures=[]))
    gwatlas.save_project(fit, "~/saved.zip")
    assert gwatlas.open_project("~/saved.zip")[0].spec == fit.spec
    (tmp_path / "a.toml").write_text(
        'format = 1\ndata = {tables = "~/t.csv", x = "east", y = "north", crs = "planar"}\n'
        'model = {response = "outcome", predictors = ["a"], family = "ols"}\nexport.pictures = []'
    )
    assert main(["run", "~/a.toml", "--out=~/run"]) == 0
    assert (tmp_path / "run" / "local.csv").exists()
    assert not list(Path.cwd().iterdir())


def test_whatever_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.match(r"[\w-]+", line)[0] for line in wanted}
    ours, imported = {"engine", "gwatlas", "pages", "ui"}, set()
    for path in (path for folder in ours for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {name.name.split(".")[0] for name in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    providers = packages_distributions()
    for module in imported - ours - sys.stdlib_module_names:
        assert declared & {name.lower().replace("_", "-") for name in providers[module]}, module
    assert "libpysal" not in declared
