import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.synthetic import gamma_panel
from tests.support import (
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    synthetic,
)

GTWR = {"family": "gtwr", "response": "primary", "predictors": ["x1", "x2"]}
UNBALANCED = gamma_panel().query("year != 2019").sample(frac=0.85, random_state=0)


@pytest.mark.parametrize(
    ("kernel", "adaptive", "bandwidth"), [("bisquare", True, 20), ("gaussian", False, 45.0)]
)
def test_gtwr_equals_a_dense_calculation(kernel, adaptive, bandwidth):
    data = load_points(UNBALANCED, time="year")
    fit = gwatlas.fit(
        data, **GTWR, kernel=kernel, adaptive=adaptive, bandwidth=bandwidth, time_bandwidth=2.5
    )
    xy, years, x = data.places.xy, data.frame[["year"]].to_numpy(dtype=float), fit.design.x
    sites, site = np.unique(xy, axis=0, return_inverse=True)
    weights = dense_weights(xy, sites, kernel, adaptive, bandwidth)[:, site]
    operators = dense_operators(x, weights * dense_weights(years, years, kernel, False, 2.5))
    hat = np.einsum("ij,ijk->ik", x, operators)
    sigma2 = np.sum((fit.design.y - hat @ fit.design.y) ** 2) / np.sum((np.eye(len(x)) - hat) ** 2)
    assert_close(fit.local.filter(like="coef_"), operators @ fit.design.y)
    assert_close(fit.local.filter(like="se_"), np.sqrt(sigma2 * np.sum(operators**2, axis=2)))
    assert fit.local.index.names == ["id", "year"]
    assert_close(fit.predict(data)["prediction"], fit.local["fitted"])


def test_gtwr_on_one_period_is_gwr_and_with_huge_bandwidths_ols():
    table = synthetic(40, seed=1)
    assert_close(fit_points(table, family="gtwr").local, fit_points(table).local)
    data = load_points(UNBALANCED, time="year")
    fit = gwatlas.fit(data, **GTWR, adaptive=False, bandwidth=1e8, time_bandwidth=1e8)
    pooled = np.linalg.lstsq(fit.design.x, fit.design.y)[0]
    assert_close(fit.estimate.coefficients, np.tile(pooled, (len(UNBALANCED), 1)))


def test_the_search_beats_a_grid_of_both_bandwidths():
    data = load_points(UNBALANCED, time="year")
    grid = [
        gwatlas.fit(data, **GTWR, bandwidth=k, time_bandwidth=lag).summary["aicc"]
        for k in (15, 20, 25, 30, 35)
        for lag in (1.5, 2, 3, 5, 20)
    ]
    assert gwatlas.fit(data, **GTWR).summary["aicc"] <= min(grid)


@pytest.mark.parametrize("label", ["{}-06-30", "2020-{:02}-01", "wave {}"])
def test_dates_and_names_count_as_periods(label):
    table, settings = gamma_panel(), GTWR | {"bandwidth": 20, "time_bandwidth": 2}
    periods = (table["year"] - (0 if label.startswith("{") else 2009)).map(label.format)
    fits = [
        gwatlas.fit(load_points(t, time="year"), **settings)
        for t in (table, table.assign(year=periods))
    ]
    assert_close(fits[0].summary["aicc"], fits[1].summary["aicc"])


def test_a_wide_table_is_stacked():
    wide = pd.DataFrame(
        {"name": list("abc"), "east": [0, 1, 2], "north": [0, 2, 1], "size": [7, 8, 9]}
    )
    wide[["rate 2020", "rate 2021", "2020_jobs", "2022_jobs"]] = np.arange(12).reshape(3, 4)
    data = load_points(wide, table_key="name", stack=True)
    expected = [[2020, 4, 6, 8], [2021, 5, np.nan, 8], [2022, np.nan, 7, 8]]
    np.testing.assert_array_equal(data.frame.loc["b", ["year", "rate", "jobs", "size"]], expected)
    assert gwatlas.load(tables=[wide], **data.settings).frame.equals(data.frame)
    assert list(load_points(wide, stack=True, period=2021).frame["rate"]) == [1, 5, 9]
    with pytest.raises(gwatlas.InputError, match="nothing to stack"):
        load_points(wide.iloc[:, :5], stack=True)


@pytest.mark.parametrize("district_effect", [0, 3])
def test_residuals_that_last_from_period_to_period_are_flagged(district_effect):
    table = gamma_panel()
    own = np.random.default_rng(0).normal(size=35).repeat(5)
    table["primary"] += district_effect * table["primary"].std() * own
    settings = {"family": "gtwr", "bandwidth": 35, "time_bandwidth": 9}
    data = load_points(table, table_key="name", time="year")
    fit = gwatlas.fit(data, response="primary", predictors=["x1", "x2"], **settings)
    assert any("keep their level" in notice for notice in fit.notices) == bool(district_effect)
