import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import gwatlas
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
