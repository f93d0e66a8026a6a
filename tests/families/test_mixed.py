import numpy as np
import pytest
from scipy import stats

import gwatlas
from tests.support import (
    MODEL,
    PREDICTORS,
    assert_close,
    dense_operators,
    dense_weights,
    fit_points,
    load_points,
    reference,
    synthetic,
)


def test_reference(georgia):
    expected = reference("variants.json")["mixed"]
    fit = gwatlas.fit(
        georgia, **MODEL, family="mixed", bandwidth=100, global_predictors=["PctBlack", "PctEld"]
    )
    table = reference("mixed.csv").loc[fit.design.index]
    assert_close(fit.local[table.columns], table)
    for name in expected["global_predictors"]:
        assert_close(fit.local[f"coef_{name}"], np.full(159, expected["global_coef"][name]))
        assert_close(fit.local[f"se_{name}"], np.full(159, expected["global_se"][name]))
    assert_close(fit.summary["aicc"], expected["diagnostics"]["aicc"])
    assert list(fit.clusters.columns) == ["predictors", "global", "local", "size", "districts"]


def test_the_extreme_splits_are_gwr_and_ols(georgia):
    for split, family in [([], "gwr"), (["Intercept", *PREDICTORS], "ols")]:
        fit = gwatlas.fit(georgia, **MODEL, family="mixed", global_predictors=split)
        assert_close(fit.local, gwatlas.fit(georgia, **MODEL, family=family).local)


@pytest.mark.parametrize("split", [["b"], ["a", "b"], ["Intercept", "b"]])
@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_the_search_minimises_the_mixed_models_own_criterion(split, criterion):
    table, settings = (
        synthetic(30, seed=1, slope=3),
        {"family": "mixed", "global_predictors": split},
    )
    scores = [fit_points(table, **settings, bandwidth=k).summary[criterion] for k in range(8, 31)]
    assert (
        fit_points(table, **settings, bandwidth=criterion).summary[criterion] <= min(scores) + 1e-9
    )


def test_the_simultaneous_tests_equal_a_dense_calculation():
    fit = fit_points(synthetic(40, seed=2), family="mixed", global_predictors=["b"], bandwidth=25)
    xy, x, y, one = fit.design.places.xy, fit.design.x, fit.design.y, np.eye(40)
    operators = dense_operators(x[:, :2], dense_weights(xy, xy, "bisquare", True, 25))
    local = one - np.einsum("ij,ijk->ik", x[:, :2], operators)
    z = local @ x[:, 2:]
    full, plain = (one - z @ np.linalg.pinv(z)) @ local, one - x[:, ::2] @ np.linalg.pinv(x[:, ::2])
    error = full.T @ full
    for name, null in {"F_global": local, "F_local": plain}.items():
        form = null.T @ null - error
        ratio = (y @ form @ y / form.trace()) / (y @ error @ y / error.trace())
        df = [q.trace() ** 2 / (q @ q).trace() for q in (form, error)]
        assert_close(fit.tests.loc[name], [ratio, *df, stats.f.sf(ratio, *df)])


def test_the_automatic_split():
    fit = fit_points(synthetic(150, seed=3, slope=3), family="mixed")
    assert fit.summary["global_terms"] == ["b"]
    assert list(fit.estimate.tables["Variability test"]["Treated as"]) == [
        "Local",
        "Local",
        "Global",
    ]


def test_robust_ols_matches_robustbase(georgia):
    table = reference("outlier_data.csv").assign(east=np.arange(60.0), north=0.0)
    fits = {
        "georgia": gwatlas.fit(georgia, **MODEL, family="ols", robust=True),
        "outlier": fit_points(
            table, response="loss", predictors=["air", "temp", "acid"], family="ols", robust=True
        ),
    }
    for name, fit in fits.items():
        expected = reference("mm.json")[name]
        assert_close(fit.estimate.coefficients[0], list(expected["coef"].values()), 1e-5)
        assert_close(fit.estimate.standard_errors[0], list(expected["se"].values()), 1e-4)
        assert_close(fit.summary["scale"], expected["scale"], 1e-6)
        assert fit.summary["converged"]
        assert fit.summary["aicc"] is None
    np.testing.assert_allclose(
        fit.local["weight"], reference("mm_outlier.csv")["weight"], atol=1e-5
    )


def contaminated(seed):
    table = synthetic(150, seed, slope=2)
    table.loc[:6, "outcome"] += 15
    table.loc[7:14, ["a", "outcome"]] = [8.0, -10.0]
    return table


@pytest.mark.parametrize("family", ["gwr", "mixed"])
def test_local_fits_resist_outliers_and_leverage_points(family):
    table = contaminated(seed=4)
    robust, plain = (fit_points(table, family=family, robust=flag) for flag in (True, False))
    errors = [
        np.abs(fit.local["coef_a"].to_numpy() - 1 - 2 * table["east"]).mean()
        for fit in (robust, plain)
    ]
    assert errors[0] < 0.25 < 1 < errors[1]
    assert (robust.local["weight"].iloc[:15] == 0).all()
    assert robust.tests.loc["F3:a", "p"] < 0.01
    xy, weights = robust.design.places.xy, robust.local["weight"].to_numpy()
    if family == "gwr":
        kernel = dense_weights(xy, xy, "bisquare", True, robust.summary["bandwidth"])
        expected = dense_operators(robust.design.x, kernel * weights) @ robust.design.y
        assert_close(robust.estimate.coefficients, expected)


def test_robust_fits_take_dummies_and_ignore_row_order():
    table = contaminated(seed=5).assign(coast=lambda t: (t.index % 7 == 3) * 1.0)
    fits = [
        fit_points(t, predictors=["a", "b", "coast"], family="ols", robust=True)
        for t in (table, table[::-1])
    ]
    assert_close(fits[0].estimate.coefficients, fits[1].estimate.coefficients, 1e-5)
    assert abs(fits[0].estimate.coefficients[0, 1] - 2) < 0.2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "gamma", "robust": True}, "does not take `robust`"),
        ({"global_predictors": ["a"]}, "does not take `global_predictors`"),
        ({"family": "mixed", "global_predictors": ["c"]}, "not among the predictors"),
        ({"response": ["outcome", "east"]}, "several responses"),
        ({"selection": "group_lasso"}, "needs `groups`"),
        ({"groups": {"one": ["a"], "two": ["a"]}}, "in both"),
        ({"response": "mostly", "robust": True}, "fit exactly"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    table = synthetic(30, seed=0).assign(mostly=[0] * 25 + [1, 2, 3, 4, 5])
    with pytest.raises(gwatlas.InputError, match=message):
        gwatlas.fit(
            load_points(table), **{"response": "outcome", "predictors": ["a", "b"]} | settings
        )
