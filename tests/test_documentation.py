"""The examples of the docstrings and the code of the manual run as they are written."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import gwatlas

DOCS = Path(__file__).parents[1] / "docs"
MEMBERS = "findings local summary tests clusters baseline tables charts map predict total"
PUBLIC = {name: getattr(gwatlas, name) for name in gwatlas.__all__}
PUBLIC |= {f"Fit.{name}": inspect.getattr_static(gwatlas.Fit, name) for name in MEMBERS.split()}
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


def python_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name, one in PUBLIC.items() if inspect.isfunction(one)])
def test_every_keyword_is_documented(name):
    described = re.findall(
        r"^\*{0,2}([\w, ]+?)(?: : .*)?\n    \S", inspect.getdoc(PUBLIC[name]), re.M
    )
    keywords = [key for key in inspect.signature(PUBLIC[name]).parameters if key != "self"]
    assert ", ".join(described).split(", ")[: len(keywords)] == keywords


@pytest.mark.parametrize("page", [*filter(python_in, PAGES)], ids=lambda page: page.stem)
def test_the_manuals_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile(python_in(page), page, "exec"), names)
    assert any(isinstance(value, gwatlas.Fit | gwatlas.Dataset) for value in names.values())


def test_the_manuals_reference_has_exactly_the_public_names():
    reference = (DOCS / "api.md").read_text("utf-8")
    members = re.findall(r":members: (.*)", reference)[0].split(", ")
    names = [*re.findall(r":: gwatlas\.(\w+)", reference), *(f"Fit.{one}" for one in members)]
    assert sorted(names) == sorted(PUBLIC)


def test_the_manuals_interface_names_every_keyword():
    page = (DOCS / "interface.md").read_text("utf-8")
    functions = [getattr(gwatlas, name) for name in gwatlas.__all__ if name.islower()]
    keywords = {key for one in functions for key in inspect.signature(one).parameters}
    names = {*gwatlas.__all__, *MEMBERS.split(), *keywords} - {"settings"}
    assert {name for name in names if f"`{name}`" not in page} == set()
