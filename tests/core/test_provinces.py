import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import gwatlas
from engine.export.analysis import analysis_text
from engine.export.settings import settings_table
from tests.support import load_points, synthetic

TABLE = synthetic(300, seed=0, slope=0)
PROVINCE = KDTree(np.random.default_rng(1).uniform(size=(12, 2))).query(TABLE[["east", "north"]])[1]
SERIAL = pd.Series(PROVINCE).groupby(PROVINCE).cumcount().to_numpy()


def provinces_of(data, **settings):
    settings = {"response": "outcome", "predictors": ["a", "b"], "family": "ols"} | settings
    return gwatlas.fit(data, **settings).diagnostics.spatial_tests.provinces


def is_the_same_grouping(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


@pytest.mark.parametrize(
    ("column", "write"),
    [
        ("kode", lambda province, serial: f"{11 + 3 * province}.{serial:02}"),
        ("fips", lambda province, serial: 1000 * (1 + 3 * province) + serial),
        ("nuts", lambda province, serial: f"DE{'123456789ABC'[province]}{serial:02}"),
        ("provinsi", lambda province, _: f"Jawa {'ABCDEFGHIJKL'[province]}"),
        ("kode_provinsi", lambda province, _: 11 + province),
    ],
)
def test_provinces_are_read_from_names_or_from_the_start_of_codes(column, write):
    found = provinces_of(load_points(TABLE.assign(**{column: list(map(write, PROVINCE, SERIAL))})))
    assert found.column == column
    assert is_the_same_grouping(found.numbers, PROVINCE)


def test_coordinates_serial_codes_and_classes_of_a_figure_are_no_provinces():
    waves = np.sin(14 * TABLE["east"]) * np.sin(14 * TABLE["north"])
    table = TABLE.assign(
        code=[f"D{rank:03.0f}" for rank in TABLE["east"].rank()],
        kind=np.where(TABLE["a"] > 1, "Kota", "Kabupaten"),
        poverty=np.where(waves > 0.2, "high", "low"),
        country="Indonesia",
    )
    assert provinces_of(load_points(table)) is None


def test_provinces_follow_the_rows_that_are_fitted_in_a_panel_with_gaps():
    table = TABLE.assign(code=[f"{11 + p}{s:02}" for p, s in zip(PROVINCE, SERIAL, strict=True)])
    years = pd.concat([table.assign(year=2020 + n, a=np.roll(table["a"], n)) for n in range(3)])
    years = years.reset_index(drop=True).sample(frac=0.9, random_state=0)
    years.loc[years.index[:20], "b"] = np.nan
    data = load_points(years, table_key="code", time="year")
    fit = gwatlas.fit(data, response="outcome", predictors=["a", "b"], family="gtwr")
    codes = fit.design.index.get_level_values(0)
    assert is_the_same_grouping(fit.diagnostics.spatial_tests.provinces.numbers, codes.str[:2])


def test_a_serial_number_with_gaps_is_not_cut_into_provinces():
    serial = 1000 + np.random.default_rng(2).integers(1, 6, len(TABLE)).cumsum()
    table = TABLE.sort_values("east").assign(area_id=serial).reset_index(drop=True)
    assert provinces_of(load_points(table)) is None


def test_a_province_of_over_a_hundred_districts_is_not_cut_at_its_hundredth():
    table = TABLE.sort_values("east").reset_index(drop=True)
    codes = np.r_[2001:2181, 3001:3061, 4001:4061]
    found = provinces_of(load_points(table.assign(area_id=codes)))
    assert is_the_same_grouping(found.numbers, codes // 1000)


@pytest.mark.parametrize("write", [lambda p: f"Zone {p}", lambda p: p + 0.0])
def test_a_named_column_is_used_on_a_map_of_any_size(write):
    data = load_points(TABLE.assign(zone=[write(p % 3) for p in PROVINCE]).head(30))
    assert provinces_of(data) is None
    assert is_the_same_grouping(provinces_of(data, provinces="zone").numbers, PROVINCE[:30] % 3)


def test_a_named_column_of_district_codes_gives_their_provinces_and_none_gives_none():
    data = load_points(TABLE.assign(kode=100 * (11 + PROVINCE) + SERIAL))
    assert is_the_same_grouping(provinces_of(data, provinces="kode").numbers, PROVINCE)
    assert provinces_of(data, provinces="none") is None


def test_blanks_in_the_named_column_are_one_more_province_with_a_caution():
    data = load_points(TABLE.assign(zone=np.where(TABLE.index < 3, np.nan, PROVINCE)))
    with pytest.warns(gwatlas.Caution, match="`zone` is blank for"):
        assert provinces_of(data, provinces="zone").count == 13


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ("zones", "Did you mean `zone`"),
        ("country", "fewer than two provinces"),
        ("b", "300 different values for 300 districts"),
        (["zone"], "name of one column"),
        (False, "name of one column"),
    ],
)
def test_a_useless_choice_is_refused_by_the_fit_itself(choice, words):
    data = load_points(TABLE.assign(zone=PROVINCE, country="Indonesia"))
    with pytest.raises(gwatlas.InputError, match=words):
        gwatlas.fit(data, response="outcome", predictors=["a"], family="ols", provinces=choice)


def test_the_choices_are_written_down_only_when_they_are_made(tmp_path):
    data = load_points(TABLE.assign(zone=PROVINCE))
    model = {"response": "outcome", "predictors": ["a"], "family": "ols"}
    stated = {"provinces": "zone", "response_kind": "continuous"}
    fits = [gwatlas.fit(data, **model), gwatlas.fit(data, **model, **stated)]
    gwatlas.save_project(fits, tmp_path / "both.gwatlas.zip")
    plain, chosen = gwatlas.open_project(tmp_path / "both.gwatlas.zip")
    assert chosen.diagnostics.spatial_tests.provinces.column == "zone"
    for name, value in stated.items():
        assert name not in analysis_text({}, plain.spec) + settings_table(plain).to_string()
        assert f'{name} = "{value}"' in analysis_text({}, chosen.spec)
        assert name in settings_table(chosen).to_string()
