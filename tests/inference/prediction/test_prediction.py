import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.synthetic import population, survey
from tests.support import (
    GEORGIA,
    MODEL,
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    reference,
    synthetic,
)

HARVEST = {"response": "harvest", "predictors": ["x1", "x2", "x3", "x4"]}


def test_reference():
    table = pd.read_csv(GEORGIA / "GData_utm.csv")
    table.loc[4::5, "PctBach"] = np.nan
    data = gwatlas.load(tables=[table], table_key="AreaKey", x="X", y="Y", crs=26916)
    fit = gwatlas.fit(data, **MODEL, bandwidth=100)
    before, found, expected = fit.local, fit.predict(), reference("predict.csv")
    assert list(found.index) == list(expected.index)
    assert_close(found["prediction"], expected["prediction"])
    assert_close(found["prediction_se"] ** 2, expected["prediction_var"])
    assert fit.local.equals(before)

    degrees = gpd.GeoSeries.from_xy(table["X"], table["Y"], crs=26916).to_crs(4326)
    elsewhere = table.assign(Longitud=degrees.x, Latitude=degrees.y).iloc[4::5]
    new = gwatlas.load(tables=[elsewhere], x="Longitud", y="Latitude", crs=4326)
    assert_close(fit.predict(new)["prediction"], expected["prediction"], 1e-6)
    with pytest.raises(gwatlas.InputError, match="no coordinate system"):
        fit.predict(gwatlas.load(tables=[elsewhere], x="X", y="Y", crs="planar"))


@pytest.mark.parametrize("family", ["ols", "gwr", "mixed", "multiscale"])
def test_a_census_gives_the_exact_total_and_its_own_fitted_values(family):
    table = synthetic(40, seed=1, slope=3)
    fit = fit_points(table, family=family)
    assert_close(fit.total()["total"], np.full(3, table["outcome"].sum()), 1e-14)
    assert (fit.total()["total_se"] == 0).all()
    assert fit.predict().empty
    assert_close(fit.predict(fit.data)["prediction"], fit.local["fitted"])


def test_totals_equal_a_dense_calculation():
    table = survey()
    fit = gwatlas.fit(
        load_points(table), **HARVEST, kernel="exponential", adaptive=False, bandwidth=4
    )
    blank, seen = table[table["harvest"].isna()], table["harvest"].dropna()
    weights = dense_weights(
        blank[["east", "north"]].to_numpy(), fit.design.places.xy, "exponential", False, 4
    )
    x = np.column_stack([np.ones(280), blank[HARVEST["predictors"]]])
    a = np.einsum("ij,ijk->k", x, dense_operators(fit.design.x, weights))
    totals = fit.total()
    model = [seen.sum() + a @ seen, np.sqrt(fit.summary["sigma2"] * (a @ a + 280))]
    assert_close(totals.loc["model", ["total", "total_se"]], model)
    assert_close(totals.loc["expansion", ["mean", "mean_se"]], [seen.mean(), seen.sem() * 0.7**0.5])
    regions = fit.total(by="region")
    assert_close(
        regions.groupby("estimator")["total"].sum()[["model", "stepwise_ols"]], totals["total"][:2]
    )
    assert (regions["units"] == 100).all()


def test_places_beyond_the_sample_are_flagged_and_never_zero():
    table = synthetic(60, seed=2)
    table.loc[:3, ["outcome", "a", "b", "east", "north"]] = [np.nan, 0, 0, 0.5, 0.5]
    table.loc[0, "east"], table.loc[1, "a"], table.loc[2, "b"] = 5, 9, np.nan
    fit = fit_points(table, adaptive=False, bandwidth=0.8)
    found = fit.predict()
    assert list(found["status"]) == ["out of reach", "predicted", "missing predictor", "predicted"]
    assert list(found["outside_area"]) == [True, False, False, False]
    assert list(found["outside_range"]) == [False, True, False, False]
    assert list(found["prediction"].isna()) == [True, False, True, False]
    assert np.isnan(fit.total().loc["model", "total"])
    assert fit.total().loc["model", "unpredicted"] == 2


def test_new_places_are_prepared_like_the_fitted_ones():
    table = synthetic(40, seed=3).assign(kind=list("xxyz") * 10, size=lambda t: np.exp(t["b"]))
    data = load_points(table, standardise=["a"], log=["size"], dummies=["kind"])
    fit = gwatlas.fit(
        data, response="outcome", predictors=["z_a", "log_size", "kind_y"], family="ols"
    )
    new = table.head(3).assign(kind=["x", "unheard of", "y"])
    found = fit.predict(load_points(new, standardise=["a"]))["prediction"]
    assert_close(found.iloc[[0, 2]], fit.local["fitted"].iloc[[0, 2]])
    assert np.isnan(found.iloc[1])
    assert len(fit.predict(load_points(table.head(1)))) == 1


def test_the_design_study_is_seeded_and_agrees_with_sampling_theory():
    table = population()
    settings = HARVEST | {"sizes": [60], "replicates": 150}
    study = gwatlas.design_study(load_points(table), **settings).loc[60]
    assert_close(gwatlas.design_study(load_points(table[::-1]), **settings), study)
    theory = 100 * table["harvest"].std() * np.sqrt(0.85 / 60) / table["harvest"].mean()
    assert study.loc["expansion", "relative_rmse"] == pytest.approx(theory, rel=0.15)
    assert study.loc["model", "relative_efficiency"] > 100
    assert study["coverage"].between(88, 100).all()


def test_failed_replicates_are_counted():
    settings = HARVEST | {
        "sizes": [40],
        "replicates": 20,
        "adaptive": False,
        "bandwidth": 8,
        "selection": "none",
    }
    study = gwatlas.design_study(load_points(population()), **settings)
    assert study["failed"].iloc[0] > 0
    assert (study["failed"] + study["replicates"] == 20).all()
    with pytest.raises(gwatlas.InputError, match="complete data"):
        gwatlas.design_study(load_points(survey()), **settings)
