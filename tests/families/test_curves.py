"""Curves and interactions, against statsmodels with patsy's natural spline."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.formula.api as smf

import gwatlas
from engine.present.charts.curves import effect_of
from tests.support import assert_close, fit_points, load_points, synthetic


@pytest.fixture(scope="module")
def table():
    table = synthetic(150, 3, slope=0.0)
    return table.assign(outcome=table["outcome"] + np.sin(1.5 * table["a"]))


def splined(table):
    """The same spline: patsy's runs straight on beyond its bounds, as ours does."""
    low, *inner, high = np.quantile(table["a"], [0.05, 0.35, 0.65, 0.95]).tolist()
    spline = f"cr(a, knots={inner}, lower_bound={low}, upper_bound={high})"
    return smf.ols(f"outcome ~ {spline} + b - 1", table).fit()


def test_a_curve_is_a_natural_spline_with_its_test_and_interval(table):
    fit, peer = fit_points(table, family="ols", curves=["a"]), splined(table)
    assert_close(fit.local["fitted"], peer.fittedvalues)
    assert_close(fit.local["se_b"].iloc[0], peer.bse["b"])
    f, p, _ = peer.compare_f_test(smf.ols("outcome ~ a + b", table).fit())
    assert_close(fit.tables["curves"].loc["a", ["F", "p"]], [f, p], 1e-6)

    grid = pd.DataFrame({"a": np.linspace(-4, 4, 9), "b": 0.0, "east": 0.5, "north": 0.5})
    expected = peer.get_prediction(grid)
    assert_close(fit.predict(load_points(grid))["prediction"], expected.predicted_mean)
    contrast = np.asarray(patsy.dmatrix(peer.model.data.model_spec, grid)) - peer.model.exog.mean(
        axis=0
    )
    contrast[:, -1] = 0
    effect, errors = effect_of(fit, "a", grid["a"].to_numpy())
    assert_close(effect, contrast @ peer.params)
    assert_close(errors, peer.t_test(contrast).sd)
    assert fit.summary["predictors"] == ["a", "b"]


def test_an_interaction_is_of_centred_predictors(table):
    fit = fit_points(table, family="ols", interactions=[["a", "b"]])
    peer = smf.ols("outcome ~ center(a) * center(b)", table).fit()
    assert_close(fit.local.iloc[0][["coef_a", "coef_b", "coef_a × b"]], peer.params[1:])


@pytest.mark.parametrize(
    "more", [{}, {"family": "mixed", "robust": True}, {"selection": "stepwise"}]
)
def test_a_local_model_holds_its_curve_global_and_is_saved_whole(table, more, tmp_path):
    blank = table.assign(outcome=table["outcome"].where(table.index > 4))
    fit = fit_points(blank, curves=["a"], bandwidth=80, correction="spatial_bootstrap", **more)
    assert {"a", "a′", "a″"} <= set(fit.summary["global_terms"])
    assert fit.tables["curves"]["p"]["a"] < 1e-6
    assert sorted(fit.tables["variation"].index) == ["a", "b"]
    assert abs(fit.total()["total"]["model"] - table["outcome"].sum()) < 4
    gwatlas.save_project(fit, tmp_path / "curve.zip")
    [opened] = gwatlas.open_project(tmp_path / "curve.zip")
    pd.testing.assert_frame_equal(opened.predict(), fit.predict())
    assert (opened.spec, opened.notices) == (fit.spec, fit.notices)


def test_a_curve_does_not_depend_on_the_units(table):
    fits = [fit_points(table.assign(a=k * table["a"] + k), curves=["a"]) for k in (1e-9, 1e12)]
    assert_close(*(fit.local["fitted"] for fit in fits), 1e-6)


def test_a_yes_no_column_is_never_suspected_of_a_curve(table):
    fit = fit_points(table.assign(b=(table["b"] > 0) * 1.0), family="ols")
    assert fit.diagnostics.spatial_tests.shapes()["curve"]["b"] >= 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"curves": ["east"]}, "`curves` names `east`, not among the predictors"),
        ({"curves": ["b"]}, "`b` has only 2 different values"),
        ({"curves": ["a"], "family": "multiscale"}, "does not take `curves`.*`gwr`"),
        ({"curves": ["a"], "condition_limit": 30}, "ridge cannot go with a curve"),
        ({"interactions": ["a", "b"]}, "list of pairs"),
        ({"interactions": [["a", "a"]]}, "list of pairs"),
    ],
)
def test_what_cannot_have_a_spline_is_refused(table, settings, words):
    with pytest.raises(gwatlas.InputError, match=words):
        fit_points(table.assign(b=(table["b"] > 0) * 1.0), **settings)
