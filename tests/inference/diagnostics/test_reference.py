"""Tests and diagnostics against the values of R."""

import numpy as np
import pytest

import gwatlas
from engine.inference.diagnostics import global_checks
from engine.inference.diagnostics.local_checks import collinearity
from engine.inference.testing.moran import moran
from tests.support import MODEL, PREDICTORS, TERMS, assert_close, reference


def test_f_tests(b100):
    expected = reference("f_tests.json")["correct"]
    expected |= {f"F3:{term}": values for term, values in expected.pop("F3").items()}
    assert list(b100.tests.index) == ["F1", "F2", *(f"F3:{term}" for term in TERMS), "F4"]
    for name, row in b100.tests.iterrows():
        assert_close(row.to_numpy() / [expected[name][key] for key in row.index], np.ones(4))


def test_global_checks(georgia):
    fit, expected = gwatlas.fit(georgia, **MODEL, family="ols"), reference("ols.json")
    ols, neighbours = fit.estimate, fit.diagnostics.neighbours
    table = global_checks.assumption_tests(ols, neighbours)
    keys = [
        "shapiro_wilk",
        "ks_zscored_residuals",
        "breusch_pagan_classic",
        "breusch_pagan_studentised",
    ]
    for key, (statistic, p, _) in zip(keys, table.to_numpy(), strict=False):
        assert_close(statistic, expected[key]["statistic"])
        assert p == pytest.approx(expected[key]["p"], rel=1e-6)
    for test, key in [
        (fit.diagnostics.residual_moran, "lm_morantest"),
        (moran(ols.residuals, neighbours), "moran_test_randomisation"),
    ]:
        wanted = [expected[key][name] for name in ("I", "expectation", "variance", "p_two_sided")]
        assert_close([test.index, test.expectation, test.variance, test.p], wanted)
    assert_close(global_checks.variance_inflation(fit.design), list(expected["vif"].values()))
    assert_close(fit.tests.loc["F", "statistic"], expected["f_statistic"])


def test_influence_and_neighbours(b100):
    expected = reference("ols.csv").loc[b100.design.index]
    table = global_checks.influence(b100.diagnostics.ols)
    assert_close(table.iloc[:, 1:5], expected[["rstudent", "leverage", "dffits", "cooks_d"]])
    links = b100.diagnostics.neighbours.weights.toarray() > 0
    assert [sorted(b100.design.index[row]) for row in links] == [
        sorted(ids.split()) for ids in expected["queen_neighbours"]
    ]


def test_local_collinearity(b100):
    expected = reference("collinearity.csv").loc[b100.design.index]
    table = collinearity(b100.design, b100.estimate.kernel)
    names = [
        "cn_sqrtw",
        *(f"vif_{name}" for name in PREDICTORS),
        *(f"vdp_{t}_sqrtw" for t in TERMS),
    ]
    assert_close(table, expected[names])


def test_local_ridge(georgia):
    fit = gwatlas.fit(georgia, **MODEL, bandwidth=100, condition_limit=18)
    expected = reference("lcr.csv").loc[fit.design.index]
    assert_close(fit.local.filter(like="coef_"), expected.filter(regex="coef_.*_exactcn"))
    figures = reference("variants.json")["lcr"]["exactcn"]
    ours = [fit.summary[key] for key in ("rss", "trace_s", "trace_sts", "aicc")]
    assert_close(ours, [figures[key] for key in ("rss", "tr_s", "tr_sts", "aicc")])
    assert any("76 of 159" in notice for notice in fit.notices)


def test_real_borders_have_gaps_and_islands(real_data):
    table = real_data / "tables" / "indonesia_poverty_2021.csv"
    data = gwatlas.load(real_data / "boundaries" / "south_sulawesi.zip", table)
    response, predictor = data.variables[:2]
    fit = gwatlas.fit(data, response=response, predictors=[predictor], family="ols")
    neighbours = fit.diagnostics.neighbours
    assert neighbours.description.endswith("Kepulauan Selayar.")
    np.testing.assert_allclose(neighbours.weights.sum(axis=1), 1)
