import zipfile

import pytest

import gwatlas
from engine.data.prepare.renaming import LONGEST, short_names
from engine.export.analysis import read_analysis
from engine.synthetic import gamma_panel
from tests.support import assert_close, fit_points, load_points, synthetic

RENAME = {"outcome": 'Poverty, "%"', "a": "b", "b": "a", "east": "Easting"}


def test_later_keywords_use_the_new_names_and_identifiers_stay_identifiers():
    table = gamma_panel()
    rename = {"year": "Tahun", "primary": "SD", "east": "E", "name": "Kabupaten"}
    data = load_points(
        table, time="year", rename=rename, log=["SD"], filter={"Tahun": {"min": 2020}}
    )
    assert data.time == "Tahun"
    assert len(data.frame) == (table["year"] >= 2020).sum()
    assert set(data.variables) == {"SD", "log_SD", "secondary", "tertiary", "x1", "x2"}
    model = {"family": "gtwr", "bandwidth": 25, "time_bandwidth": 3, "predictors": ["x1"]}
    fit = gwatlas.fit(data, response="SD", **model)
    unnamed = load_points(table.query("year >= 2020"), time="year")
    assert_close(fit.predict(unnamed)["prediction"], fit.local["fitted"])


def test_names_reach_new_places_the_project_and_its_toml(tmp_path):
    table = synthetic(30, seed=0)
    data = load_points(table, rename=RENAME)
    fit = gwatlas.fit(data, response=RENAME["outcome"], predictors=["b", "a"], bandwidth=25)
    assert_close(fit.local["coef_b"], fit_points(table, bandwidth=25).local["coef_a"])
    for new in (load_points(table), load_points(table, rename=RENAME)):
        assert_close(fit.predict(new)["prediction"], fit.local["fitted"])
    gwatlas.save_project(fit, tmp_path / "p.gwatlas.zip")
    [opened] = gwatlas.open_project(tmp_path / "p.gwatlas.zip")
    assert list(opened.data.frame) == list(data.frame)
    with zipfile.ZipFile(tmp_path / "p.gwatlas.zip") as archive:
        archive.extractall(tmp_path)
    assert read_analysis(tmp_path / "analysis.toml").data["rename"] == RENAME


@pytest.mark.parametrize(
    ("rename", "words"),
    [
        ({"outcom": "y"}, "no column `outcom`.*Did you mean `outcome`"),
        ({"a": "b"}, "`a` and `b` would share the name `b`"),
        ({"a": " "}, "`rename.a` cannot be ' '"),
        (["a"], "Give a mapping"),
    ],
)
def test_bad_names_are_refused(rename, words):
    with pytest.raises(gwatlas.InputError, match=words):
        load_points(synthetic(10, seed=0), rename=rename)


def test_short_names_keep_what_tells_columns_apart():
    line = "Garis Kemiskinan Menurut Kabupaten/Kota (Rupiah/kapita/bulan)"
    access = "Percentage of households that have access to"
    columns = ["kode", f"{line} 2021", f"{line} 2024", f"{access} safe water", f"{access} a toilet"]
    assert list(short_names(columns).values()) == [
        "Garis Kemiskinan 2021",
        "Garis Kemiskinan 2024",
        "% households access safe water",
        "% households access toilet",
    ]
    awkward = ["x" * 120, "x" * 121, "x" * LONGEST, "(" * 40, "貧困" * 30]
    proposed = short_names(awkward)
    assert len({proposed.get(name, name) for name in awkward}) == len(awkward)
