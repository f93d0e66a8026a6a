"""The spatial lag, error and Durbin models, against R's spatialreg and dense calculations."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwatlas
from engine.families.dependence import estimate as dependence
from tests.support import MODEL, assert_close, fit_points, load_points, reference, synthetic

FAMILIES = ["spatial_lag", "spatial_error", "spatial_durbin"]
R = reference("spatial_models.json")


@pytest.mark.parametrize("weights", ["queen", "rook", 5])
@pytest.mark.parametrize("family", FAMILIES)
def test_spatialreg_agrees(georgia, family, weights):
    fit, found = gwatlas.fit(georgia, **MODEL, family=family, weights=weights), R[str(weights)]
    expected, table = found[family], fit.tables["global_coefficients"]
    assert fit.diagnostics.neighbours.weights.nnz == found["links"]
    assert_close(table["Coefficient"], expected["coefficients"], 1e-5)
    assert_close(table["Standard error"], expected["errors"], 1e-5)
    assert_close(fit.summary["rho"], expected["coefficients"][-1], 1e-5)
    for name in ("log_likelihood", "aic", "sigma2"):
        assert_close(fit.summary[name], expected[name], 1e-6)
    assert_close(fit.tests["statistic"]["Wald"], expected["Wald"], 1e-5)
    # R sets the Durbin model against the regression that has the lagged predictors too.
    if family != "spatial_durbin":
        assert_close(fit.tests["statistic"]["LR"], expected["LR"], 1e-6)
    assert_close(fit.local["fitted"].sort_index()[:3], expected["fitted"], 1e-6)
    assert_close(fit.tables["spatial_dependence"][["Statistic", "p"]].T, found["lagrange"])
    if family != "spatial_error":
        assert_close(
            fit.tables["impacts"][["direct", "indirect", "total"]], expected["impacts"], 1e-5
        )
        errors = fit.tables["impact_intervals"]["Standard error"]  # R's are from 4,000 draws
        assert_close(errors, np.ravel(expected["impact_errors"]), 0.06)


def test_the_durbin_model_is_tested_against_each_that_it_holds(georgia):
    fit = gwatlas.fit(georgia, **MODEL, family="spatial_durbin")
    gains = {name: 2 * R["queen"][name]["log_likelihood"] for name in FAMILIES}
    gains["OLS"] = 2 * fit.baseline.summary["log_likelihood"]
    for test, name in {"LR": "OLS", "LR_lag": FAMILIES[0], "LR_error": FAMILIES[1]}.items():
        assert_close(fit.tests["statistic"][test], gains["spatial_durbin"] - gains[name], 1e-6)
    assert fit.tests["df1"].tolist() == [5, 1, 4, 4]


def lagging(rows, seed, rho=0.6):
    """Points whose response spills over to the six nearest, and those weights."""
    table = synthetic(rows, seed, slope=0.0)
    xy = table[["east", "north"]].to_numpy()
    ranks = np.linalg.norm(xy[:, None] - xy, axis=2).argsort().argsort()
    weights = ((ranks > 0) & (ranks <= 6)) / 6
    outcome = np.linalg.solve(np.eye(rows) - rho * weights, table["outcome"])
    return table.assign(outcome=outcome), weights


def test_the_impacts_and_their_intervals_follow_from_the_dense_multiplier():
    table, weights = lagging(80, 1)
    fit = fit_points(table, family="spatial_durbin")

    def impacts(values):
        inverse = np.linalg.inv(np.eye(80) - values[-1] * weights)
        effects = [inverse @ (values[j] * np.eye(80) + values[j + 2] * weights) for j in (1, 2)]
        return np.ravel([[s.trace(), s.sum() - s.trace(), s.sum()] for s in effects]) / 80

    values, covariance = fit.estimate.values, fit.estimate.covariance
    draws = np.random.default_rng(1).multivariate_normal(values, covariance, 2000)
    ends = np.quantile([impacts(draw) for draw in draws], [0.025, 0.975], axis=0).T
    found = fit.tables["impact_intervals"]
    assert_close(found["Impact"], impacts(values))
    assert (np.abs(found[["Lower 95%", "Upper 95%"]] - ends) < 0.06 * np.diff(ends)).all(axis=None)


def test_traces_from_random_vectors_are_named_and_close(monkeypatch):
    table = lagging(600, 2)[0]
    exact = fit_points(table, family="spatial_lag")
    monkeypatch.setattr(dependence, "EXACT_ROWS", 500)
    rough = fit_points(table, family="spatial_lag")
    assert any("random vectors" in notice for notice in rough.notices)
    for column in ("Impact", "Standard error"):
        assert_close(*(f.tables["impact_intervals"][column] for f in (rough, exact)), 0.02)


@pytest.mark.parametrize("family", FAMILIES)
def test_neither_units_nor_the_order_of_the_rows_matter(family):
    table = lagging(60, 3)[0]
    other = table.assign(a=1e12 * table["a"] + 1e14, outcome=1e-6 * table["outcome"])[::-1]
    one, two = (fit_points(t, family=family) for t in (table, other))
    assert_close(two.summary["rho"], one.summary["rho"], 1e-5)
    assert_close(two.local["t_a"], one.local["t_a"], 1e-5)


def test_a_new_place_is_predicted_from_its_nearest_even_under_a_fitted_id():
    table = lagging(70, 4)[0]
    old, new = table[:60], table[60:].reset_index(drop=True)
    fit = fit_points(old, family="spatial_lag")
    xy = [part[["east", "north"]].to_numpy() for part in (new, old)]
    nearest = np.linalg.norm(xy[0][:, None] - xy[1], axis=2).argsort()[:, :6]
    level, a, b, rho = fit.tables["global_coefficients"]["Coefficient"]
    expected = (
        level + a * new["a"] + b * new["b"] + rho * old["outcome"].to_numpy()[nearest].mean(1)
    )
    assert_close(fit.predict(load_points(new))["prediction"], expected)


@pytest.fixture
def squares():
    """Five by five squares, hand-drawn with small gaps and overlaps, and then an island."""
    random = np.random.default_rng(0)
    corners = np.array([(x, y, x + 1, y + 1) for x in range(5) for y in range(5)] + [(7, 0, 8, 1)])
    boxes = shapely.box(*(corners + random.uniform(-3e-4, 3e-4, corners.shape)).T)
    table = pd.DataFrame(random.normal(size=(26, 2)), columns=["outcome", "a"])
    return gpd.GeoDataFrame(table.assign(name=[f"d{n:02}" for n in range(26)]), geometry=boxes)


def fit_squares(squares, **settings):
    settings = {"response": "outcome", "predictors": ["a"], "family": "spatial_lag"} | settings
    return gwatlas.fit(gwatlas.load(squares, crs="planar", label="name"), **settings)


@pytest.mark.parametrize(("weights", "links"), [("queen", 144), ("rook", 80)])
def test_imperfect_borders_are_found_and_an_island_is_joined(squares, weights, links):
    fit = fit_squares(squares, weights=weights)
    assert fit.diagnostics.neighbours.weights.nnz == links + 2
    assert any("Joined to the nearest" in notice and "d25" in notice for notice in fit.notices)


def test_a_blank_district_is_predicted_from_those_on_its_borders(squares, tmp_path):
    squares.loc[12, "outcome"] = np.nan
    gwatlas.save_project(fit_squares(squares, weights="rook"), tmp_path / "lag.zip")
    [fit] = gwatlas.open_project(tmp_path / "lag.zip")
    level, slope, rho = fit.tables["global_coefficients"]["Coefficient"]
    expected = level + slope * squares["a"][12] + rho * squares["outcome"][[7, 11, 13, 17]].mean()
    assert_close(fit.predict()["prediction"], [expected])
    assert_close(fit.total()["total"]["model"], squares["outcome"].sum() + expected)


@pytest.mark.parametrize("weights", ["bishop", 0, 25, 2.5, True])
def test_other_weights_are_refused(squares, weights):
    with pytest.raises(gwatlas.InputError, match=r"`queen`, `rook`, or a number .* 1 to 24"):
        fit_squares(squares, weights=weights)


def test_the_verdict_says_whether_the_neighbours_matter():
    fit = fit_points(lagging(120, 5)[0], family="spatial_lag", correction="spatial_bootstrap")
    assert "report the impacts" in fit.summary["verdict"]
    assert "predictor may be missing" not in fit.summary["verdict"]
    assert fit.local[["significant_a", "significant_b"]].all(axis=None)
    assert not fit.rivals
    plain = fit_points(lagging(120, 5, rho=0.0)[0], family="spatial_error")
    assert "does not clearly improve" in plain.summary["verdict"]
    assert [rival.spec.family for rival in plain.rivals] == ["ols"]
