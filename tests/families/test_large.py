"""The short cuts for large data, tried at small sizes against the plain calculation."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import gwatlas
from engine.base import memory
from engine.estimation import sampled_search
from engine.families.gamma import estimate as gamma_estimate
from engine.families.gamma import local as gamma_local
from engine.spatial import tiles
from engine.spatial.compiled.ranking import kth_smallest, rank_rows
from engine.spatial.kernels import weigh
from simulations.lattices import gamma_lattice
from tests.support import assert_close, fit_points, load_points, synthetic


@pytest.mark.parametrize("kind", ["even", "ties", "bunched", "far point", "zeros"])
def test_sorting_and_selecting_agree_with_numpy(kind):
    values = np.random.default_rng(0).uniform(size=(9, 700))
    values = {
        "even": values,
        "ties": values.round(1) + 1e-16 * (values > 0.33),
        "bunched": 1 + 1e-9 * values,
        "far point": np.column_stack([values, np.full(9, 1e12)]),
        "zeros": 0 * values,
    }[kind]
    ranked, order = rank_rows(values)
    assert (ranked == np.sort(values)).all()
    assert (np.take_along_axis(values, order, 1) == ranked).all()
    assert (np.sort(order) == np.arange(values.shape[1])).all()
    for k in (1, 2, 350, values.shape[1]):
        assert (kth_smallest(values, k) == ranked[:, k - 1]).all()


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"adaptive": False, "kernel": "tricube"},
        {"kernel": "boxcar", "bandwidth": 40},
        {"robust": True, "bandwidth": 90},
    ],
)
def test_tiles_change_nothing(settings, spherical, monkeypatch):
    table = synthetic(1100, seed=2, slope=30)
    table[["east", "north"]] = (80 * table[["east", "north"]] ** 1.5).round(1)
    data = gwatlas.load(tables=[table], x="east", y="north", crs=4326 if spherical else "planar")

    def results():
        fit = gwatlas.fit(data, response="outcome", predictors=["a", "b"], **settings)
        return pd.concat([fit.local, fit.diagnostics.collinearity], axis=1)

    whole, used, around = results(), [], tiles._around
    monkeypatch.setattr(tiles, "TILED_FROM", 0)
    monkeypatch.setattr(tiles, "_around", lambda *given: (used.append(1), around(*given))[1])
    assert_close(results(), whole, 1e-7)
    assert used


@pytest.mark.parametrize(
    ("settings", "slope", "notice", "loss"),
    [
        ({}, 9, "were ruled out on a sample of 500", 0.0),
        ({"adaptive": False}, 9, "were ruled out", 0.01),
        ({}, 0, None, 0.0),
        ({"kernel": "gaussian"}, 9, "was searched on a sample of 500", 10.0),
    ],
)
def test_a_search_from_a_sample_is_named_and_close(settings, slope, notice, loss, monkeypatch):
    table = synthetic(2000, seed=3, slope=slope)
    exact = fit_points(table, **settings)
    monkeypatch.setattr(sampled_search, "SAMPLED_FROM", 1000)
    monkeypatch.setattr(sampled_search, "SAMPLE", 500)
    quick = fit_points(table, **settings)
    assert quick.summary["aicc"] <= exact.summary["aicc"] + loss + 1e-7
    named = [text for text in quick.notices if "sample" in text]
    assert [notice in text for text in named] == ([True] if notice else [])
    again = fit_points(table, **settings | {"bandwidth": quick.summary["bandwidth"]})
    assert_close(quick.local, again.local)


def test_a_gamma_search_on_a_sample_is_named_and_close(monkeypatch):
    table, _ = gamma_lattice(3, seed=0)
    settings = {"family": "gamma", "kernel": "gaussian", "adaptive": False, "predictors": ["x"]}
    fit = partial(gwatlas.fit, load_points(table), response=["y1", "y2", "y3"], **settings)
    exact = fit()
    for module in (gamma_estimate, gamma_local):
        monkeypatch.setattr(module, "SEARCHED_ROWS", 100)
    quick = fit()
    named = [any("scored on 100 rows" in text for text in own.notices) for own in (exact, quick)]
    assert named == [False, True]
    assert quick.summary["bandwidth"] == pytest.approx(exact.summary["bandwidth"], rel=0.25)
    assert_close(quick.local, fit(bandwidth=quick.summary["bandwidth"]).local)


def test_single_precision_is_named_and_good_to_four_digits(monkeypatch):
    table = synthetic(500, seed=4, slope=4)
    table["outcome"] += 1e6
    exact = fit_points(table, family="multiscale")
    monkeypatch.setattr("engine.families.multiscale.smoother.SINGLE_FROM", 0)
    single = fit_points(table, family="multiscale")
    assert any("single precision" in notice for notice in single.notices)
    assert single.summary["bandwidth"] == exact.summary["bandwidth"]
    assert single.summary["aicc"] == pytest.approx(exact.summary["aicc"], abs=0.01)
    for term in ("Intercept", "a", "b"):
        errors = exact.local[f"se_{term}"]
        assert_close(single.local[f"se_{term}"], errors, 1e-4)
        shifts = single.local[f"coef_{term}"] - exact.local[f"coef_{term}"]
        assert (shifts.abs() < 1e-3 * errors).all()
    assert_close(
        single.predict(single.data)["prediction_se"],
        exact.predict(exact.data)["prediction_se"],
        1e-4,
    )


def test_work_beyond_the_memory_is_refused_beforehand(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e9)
    with pytest.raises(gwatlas.InputError, match=r"needs about 4\.0 GB.*plain GWR"):
        fit_points(synthetic(10_000, seed=0), family="multiscale")


def test_the_exponential_is_numpys_to_the_last_digits():
    powers = np.concatenate([[0.0], np.geomspace(1e-18, 707, 100_000), [709, 1e19, 1e300, np.inf]])
    weights = weigh(powers[None], np.ones(1), "exponential")[0]
    np.testing.assert_allclose(weights, np.exp(-powers), rtol=1e-15, atol=1e-307)
    assert weights[0] == 1
