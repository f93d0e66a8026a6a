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
from engine.spatial.bandwidth import scan, space_time
from engine.spatial.compiled.ranking import kth_smallest, rank_rows
from engine.spatial.compiled.solver import Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel, weigh
from engine.spatial.partial import MixedRegression
from simulations.lattices import gamma_lattice
from tests.support import (
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    synthetic,
)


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
        {"kernel": "gaussian", "bandwidth": 5},
        {"family": "mixed", "global_predictors": ["b"], "bandwidth": 60},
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
        ({"family": "mixed", "global_predictors": ["b"]}, 9, "were ruled out", 0.5),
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


def test_stepwise_from_a_sample_is_named_and_takes_the_same_steps(monkeypatch):
    table = synthetic(1200, seed=3, slope=6).assign(c=np.random.default_rng(1).normal(size=1200))
    choose = partial(fit_points, table, predictors=["c", "b", "a"], selection="stepwise")
    exact = choose().selection
    monkeypatch.setattr(sampled_search, "SAMPLED_FROM", 1000)
    monkeypatch.setattr(sampled_search, "SAMPLE", 300)
    quick = choose()
    assert (quick.selection.sets, quick.selection.kept) == (exact.sets, ("a", "b"))
    np.testing.assert_allclose(
        quick.selection.scores, exact.scores, atol=2.0
    )  # a clear gain in AICc
    assert "A sample of 300 places ruled out the others" in quick.notices[0]


@pytest.mark.parametrize("kernel", ["gaussian", "exponential"])
@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize("repeats", [1, 60])
def test_rings_score_as_every_row_does(kernel, adaptive, repeats):
    table = synthetic(1500, seed=5, slope=4)
    table.loc[: repeats - 1, ["east", "north"]] = 0.5  # around so many, no ring can be drawn
    design = fit_points(table, family="ols").design
    regression = scan.Regression(Solver(design.x), design.y, np.linspace(0, 1, 1500))
    distances = Distances(design.places, design.places.take(slice(200)))
    for bandwidths in ([70.0, 300.0], [90.0, 1400.0]) if adaptive else ([0.02, 0.2], [0.1, 3.0]):
        found = regression.score(distances, kernel, adaptive, np.array(bandwidths))
        kernels = [Kernel(kernel, adaptive, bandwidth) for bandwidth in bandwidths]
        plain = scan.score_weightings(regression, distances, kernels)
        assert_close([found.rss, found.trace], [plain.rss, plain.trace], 1e-10)
    assert any(rings for rings, _ in regression.rings[distances].values())


@pytest.mark.parametrize("kernel", ["bisquare", "tricube", "boxcar", "gaussian"])
@pytest.mark.parametrize("held", [[False, True, False], [True, False, True]])
def test_a_mixed_model_is_scored_as_its_hat_matrix_would_have_it(kernel, held):
    design = fit_points(synthetic(110, seed=6), family="ols").design
    x, y, xy, held = design.x, design.y, design.places.xy, np.array(held)
    own, bandwidths = np.linspace(0, 1, 110), np.arange(20.0, 111)
    scores = MixedRegression(x, held, y, own).score(
        Distances(design.places), kernel, True, bandwidths
    )
    for number in (0, 30, 80, 90):
        weights = dense_weights(xy, xy, kernel, True, int(bandwidths[number])) * own
        local = np.eye(110) - np.vecdot(
            x[:, ~held, None], dense_operators(x[:, ~held], weights), axis=1
        )
        z = local @ x[:, held]
        maker = local - z @ np.linalg.solve(z.T * own @ z, z.T * own @ local)
        expected = [own @ (maker @ y) ** 2, own @ (maker @ y / maker.diagonal()) ** 2]
        assert_close([scores.rss[number], scores.left_out[number]], expected)
        assert_close(scores.trace[number], 110 - np.trace(maker))


@pytest.mark.parametrize("settings", [{}, {"kernel": "gaussian", "adaptive": False}])
def test_weighing_a_panel_by_district_and_in_tiles_changes_nothing(settings, monkeypatch):
    table = synthetic(130, seed=0, slope=20).assign(code=lambda t: "c" + t.index.astype(str))
    table = table.merge(pd.DataFrame({"year": [1, 2, 4]}), "cross").sample(frac=0.9, random_state=0)
    table[["b", "noise"]] = np.random.default_rng(1).normal(size=(len(table), 2))
    table["outcome"] += table["noise"] + table["year"] * table["b"]
    data = load_points(table, time="year", table_key="code")
    fit = partial(gwatlas.fit, data, response="outcome", predictors=["a", "b"], family="gtwr")
    with monkeypatch.context() as patch:
        patch.setattr(space_time, "MOST_CELLS", 0)
        by_row = fit(**settings)
    monkeypatch.setattr(tiles, "TILED_FROM", 0)
    monkeypatch.setattr(tiles, "WIDEST_SHARE", 1)
    monkeypatch.setattr(tiles, "TILE_ROWS", 20)
    monkeypatch.setattr(space_time, "KEPT_SUMS", 20_000)
    quick = fit(**settings)
    assert_close(quick.local, by_row.local)
    for name, curve in by_row.estimate.bandwidth_curves.items():
        assert_close(quick.estimate.bandwidth_curves[name].interval(), curve.interval())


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
