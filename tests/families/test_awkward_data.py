"""Maps with ties, gaps and islands, a logarithm as exposure, and advice that can be followed."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import gwatlas
from engine.base.messages import Caution, InputError
from engine.families.dependence import estimate as dependence
from engine.inference.testing.moran import local_clusters
from tests.support import assert_close, fit_points, load_points, synthetic

ROW, COLUMN = np.divmod(np.arange(48), 8)
A, NOISE = np.random.default_rng(11).normal(size=(2, 48))
TREND = A + (ROW + COLUMN) / 2 + NOISE
SHUFFLED = np.random.default_rng(1).permutation(48)


def squares(outcome, gap=0.0, shift=0, order=slice(None), as_points=False, **columns):
    west, south = 300_000 + 1000 * (COLUMN + shift), 9_200_000 + 1000 * ROW
    shapes = shapely.box(west, south, west + 1000 - gap, south + 1000 - gap)
    columns |= {"code": [f"K{n:02}" for n in range(48)], "a": A, "outcome": outcome}
    shapes = shapely.centroid(shapes) if as_points else shapes
    return gwatlas.load(
        gpd.GeoDataFrame(columns, geometry=shapes, crs=32749).iloc[order], boundary_key="code"
    )


def fit(data, family="spatial_lag", predictors=("a",), **settings):
    return gwatlas.fit(data, response="outcome", predictors=predictors, family=family, **settings)


def cautions(model):
    return " ".join(notice for notice in model.notices if isinstance(notice, Caution))


@pytest.mark.parametrize(
    ("layout", "settings"),
    [
        ({}, {"weights": 3}),
        ({"as_points": True}, {"family": "spatial_error"}),
        ({"gap": 100.0 * ((ROW == 2) & (COLUMN < 4))}, {}),
        ({"shift": 20 * ((ROW % 2 == 0) & (COLUMN == 7))}, {"family": "spatial_durbin"}),
        ({"as_points": True}, {"family": "ols"}),
    ],
)
def test_ties_among_neighbours_do_not_make_the_order_of_rows_matter(layout, settings):
    outcome = np.where(np.arange(48) == 19, np.nan, TREND)
    one, other = (
        fit(squares(outcome, order=order, **layout), **settings)
        for order in (slice(None), SHUFFLED)
    )
    assert_close(one.local["fitted"].sort_index(), other.local["fitted"].sort_index(), 1e-6)
    assert_close(one.predict()["prediction"], other.predict()["prediction"], 1e-6)
    assert_close(one.diagnostics.residual_moran.index, other.diagnostics.residual_moran.index, 1e-5)


def test_every_tied_neighbour_counts():
    weights = fit(squares(TREND), weights=3).diagnostics.neighbours.weights.toarray()
    assert np.flatnonzero(weights[19]).tolist() == [11, 18, 20, 27]


def test_random_draws_ignore_the_order_of_rows(monkeypatch):
    monkeypatch.setattr(dependence, "EXACT_ROWS", 10)
    one, other = (fit(squares(TREND, order=order)) for order in (slice(None), SHUFFLED))
    assert_close(one.local["se_a"], other.local["se_a"], 1e-6)
    first, second = (local_clusters(f.design.y, f.diagnostics.neighbours) for f in (one, other))
    assert pd.Series(first, one.design.index).to_dict() == dict(
        zip(other.design.index, second, strict=True)
    )


def test_a_rho_at_its_limit_is_doubted_by_the_verdict():
    touch = np.maximum(abs(ROW - ROW[:, None]), abs(COLUMN - COLUMN[:, None])) == 1
    weights = touch / touch.sum(axis=1, keepdims=True)
    model = fit(squares(np.linalg.solve(np.eye(48) + 1.7 * weights, 3 * A + NOISE / 3)))
    assert "limit of −1" in cautions(model)
    assert "trend" not in cautions(model)
    assert "ρ ended at its limit, so do not rely" in model.summary["verdict"]
    assert "report the impacts" not in model.summary["verdict"]


def test_boundaries_drawn_with_gaps_get_a_caution():
    assert "share no border" not in cautions(fit(squares(TREND)))
    apart = fit(squares(TREND, gap=30), "spatial_error", weights="rook")
    assert "100% of the districts share no border" in cautions(apart)
    assert apart.summary["rho"] == fit(squares(TREND), "spatial_error", weights=6).summary["rho"]
    partly = fit(squares(TREND, gap=30.0 * (COLUMN < 3)))
    assert "joined only to its nearest" in cautions(partly)


def test_a_durbin_model_leaves_out_a_lag_that_repeats_its_predictor():
    island = np.select([COLUMN < 2, COLUMN > 5], [-1, 1], 0)
    names = np.array(["Bangka", "Sumatra", "Nias"])[island + 1]
    data = squares(2 * A + 3 * island + NOISE / 4, shift=9 * island, island=names)
    model = fit(data, "spatial_durbin", ["island", "a"])
    assert [*model.estimate.further_terms] == ["W·a", "W·outcome (ρ)"]
    assert "`island_Bangka` and `island_Nias` repeats" in " ".join(model.notices)
    assert model.tests["df1"]["LR_lag"] == 1
    *slopes, theta, rho = model.estimate.values[1:]
    totals = np.add(slopes, [0, 0, theta]) / (1 - rho)
    assert_close(model.tables["impacts"]["total"], totals)


def cases():
    table, random = synthetic(40, seed=2), np.random.default_rng(2)
    table["jiwa"] = np.exp(random.uniform(7, 11, 40)).round()
    return table.assign(outcome=random.poisson(table["jiwa"] / 300))


@pytest.mark.parametrize(
    "logarithm", [np.log, np.log1p, lambda v: np.log10(v).round(2), lambda v: np.log(v / 1e5)]
)
def test_a_logarithm_of_another_column_is_no_exposure(logarithm):
    table = cases().assign(size=lambda t: logarithm(t["jiwa"]))
    with pytest.raises(InputError, match="`size` is the logarithm of `jiwa`"):
        fit_points(table, family="poisson", variant="global", exposure="size")


@pytest.mark.parametrize("name", ["ln(jiwa)", "LogPop", "pop_log10"])
def test_an_exposure_named_as_a_logarithm_gets_a_caution(name):
    table = cases()
    table[name] = np.log(table.pop("jiwa"))
    model = fit_points(table, family="poisson", variant="global", exposure=name)
    assert f"`{name}` looks like a logarithm" in cautions(model)


def test_an_exposure_in_proportion_to_another_column_is_accepted():
    table = cases().assign(jiwa=lambda t: 1e6 + t["jiwa"] / 10, expected=lambda t: t["jiwa"] / 9e3)
    model = fit_points(table, family="poisson", variant="global", exposure="expected")
    assert "logarithm" not in cautions(model)


def test_a_count_may_be_a_multiple_of_its_predictor():
    table = cases().assign(a=lambda t: t["outcome"] / 7)
    assert fit_points(table, family="poisson", variant="global").local["coef_a"].iloc[0] > 0


@pytest.mark.parametrize("predictors", [["a"], ["a", "b"]])
def test_fewer_predictors_are_advised_only_if_there_are_several(predictors):
    table = synthetic(30, seed=5).assign(outcome=NOISE[:30], rare=np.arange(30) % 10 == 0)
    advice = [fit_points(table, predictors=predictors, family="ols").summary["verdict"]]
    model = {"predictors": predictors, "family": "logistic", "variant": "global"}
    advice.append(cautions(gwatlas.fit(load_points(table), response="rare", **model)))
    with pytest.raises(InputError) as refusal:
        fit_points(table, predictors=predictors, bandwidth=2)
    advice.append(str(refusal.value))
    assert ["fewer predictors" in text for text in advice] == [len(predictors) > 1] * 3
