"""The named tables, charts and maps, against statsmodels, R's values and plain calculations."""

import json
import re
from pathlib import Path

import folium
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gwatlas
from engine.families.registry import FAMILIES
from engine.present import exhibits
from engine.present.maps.classes import Style
from engine.present.maps.named import KERNEL_WEIGHTS, named_layer, public_kinds
from engine.present.tables.districts import district_weights
from tests.support import (
    MODEL,
    PREDICTORS,
    TERMS,
    assert_close,
    dense_weights,
    fit_points,
    reference,
    synthetic,
)


@pytest.fixture(scope="module")
def plain(georgia):
    return sm.OLS(georgia.frame["PctBach"], sm.add_constant(georgia.frame[PREDICTORS])).fit()


def test_the_baseline_and_its_tables_are_those_of_statsmodels(b100, plain):
    assert isinstance(b100.baseline, gwatlas.Fit)
    assert b100.baseline.baseline is b100.baseline
    assert_close(b100.baseline.summary["r2"], plain.rsquared)
    table = b100.tables["baseline_coefficients"]
    assert_close(table[["Coefficient", "Standard error"]].T, [plain.params, plain.bse])
    assert_close(table[["Lower 95%", "Upper 95%"]], plain.conf_int())
    assert_close(b100.tables["baseline_tests"]["Statistic"], [plain.fvalue])
    influence, table = plain.get_influence(), b100.tables["leverage"]
    assert_close(table["Leverage"], influence.hat_matrix_diag)
    assert_close(table["DFFITS"], influence.dffits[0])
    assert_close(b100.tables["comparison"]["Adjusted R²"].iloc[0], plain.rsquared_adj)


def test_the_baseline_keeps_the_chosen_terms_and_rows_and_drops_the_robust_weights():
    table = synthetic(40, seed=0).assign(noise=np.random.default_rng(5).normal(size=40))
    table.loc[0, "noise"], table.loc[1, "outcome"] = np.nan, 9
    settings = {"predictors": ["a", "b", "noise"], "selection": "stepwise", "most_predictors": 2}
    fit = fit_points(table, **settings, robust=True, bandwidth=30)
    kept, rows = fit.summary["predictors"], table.dropna()
    expected = sm.OLS(rows["outcome"], sm.add_constant(rows[kept])).fit().params
    assert sorted(kept) == ["a", "b"]
    assert_close(fit.tables["baseline_coefficients"]["Coefficient"], expected)
    assert_close(fit.tables["descriptives"]["Mean"], rows[["outcome", *kept]].mean())
    assert_close(fit.tables["correlations"], np.corrcoef(rows[["outcome", *kept]].T))


def test_adjusted_p_values_and_their_tiers(georgia):
    fit = gwatlas.fit(georgia, **MODEL, bandwidth=100, correction="bonferroni")
    table, local = fit.tables["local_tests"], fit.local
    for term in TERMS:
        adjusted = np.minimum(1, local[f"p_{term}"] * 159 * 5)
        rows = table[table["Term"] == term]
        assert_close(rows["Adjusted p"], adjusted)
        assert rows["Coefficient"].equals(local[f"coef_{term}"])
        counts = np.histogram(adjusted, [0, 0.01, 0.05, 0.1, 1])[0]
        assert list(fit.tables["significance"].loc[term].iloc[:4]) == list(counts)
        layer = named_layer(fit, "significance_tiers", term, Style())
        strict = adjusted <= 0.01
        signs = np.where(local[f"coef_{term}"] > 0, "Positive at 1%", "Negative at 1%")
        assert list(layer.tips[strict]) == list(signs[strict])
    deviations = np.std(local[[f"coef_{term}" for term in TERMS]].to_numpy(), axis=0, ddof=1)
    assert_close(fit.tables["local_coefficients"]["Standard deviation"], deviations)


def test_each_equation_gives_its_districts_fitted_value(b100, georgia):
    for key, equation in b100.tables["equations"]["Equation"].items():
        constant, *parts = re.split(r" (?=[+−] )", equation.removeprefix("PctBach = "))
        total = float(constant.replace("−", "-"))
        for sign, size, _, name in map(str.split, parts):
            total += {"+": 1, "−": -1}[sign] * float(size) * georgia.frame[name][key]
        assert total == pytest.approx(b100.results.local["fitted"][key], abs=0.03)


def test_weights_are_the_textbook_kernel(b100, georgia):
    points = georgia.frame[["X", "Y"]].to_numpy()
    expected = dense_weights(points, points, "bisquare", True, 100)
    assert_close(b100.tables["weights"].iloc[:, 1:], expected)
    one = district_weights(b100, 7).loc[georgia.frame.index]
    assert_close(one["Weight"], expected[7])
    assert_close(one["Distance (km)"], np.linalg.norm(points - points[7], axis=1) / 1000)
    layer = named_layer(b100, "kernel_weights", one.index[7], Style())
    assert (layer.tips == "No weight").sum() == (expected[7] == 0).sum()


def test_each_term_of_a_multiscale_model_has_its_own_weights():
    table, bandwidths = synthetic(30, seed=0), {"Intercept": 29, "a": 12, "b": 20}
    fit, points = (
        fit_points(table, family="multiscale", bandwidth=bandwidths),
        table.to_numpy()[:, :2],
    )
    for term, bandwidth in bandwidths.items():
        expected = dense_weights(points, points, "bisquare", True, bandwidth)
        assert_close(fit.tables["weights"].loc[term].iloc[:, 1:], expected)


def test_local_vifs_and_kernels_are_those_of_r(b100):
    table, known = b100.tables["local_collinearity"], reference("collinearity.csv")
    for name in PREDICTORS:
        assert_close(table[f"VIF of {name}"], known[f"vif_{name}"].loc[table.index], 1e-5)
    assert_close(table["Condition number"], known["cn_sqrtw"].loc[table.index], 1e-5)
    assert b100.tables["kernels"].loc["Adaptive bisquare", "Bandwidth"] == "116 neighbours"
    assert round(b100.tables["kernels"].loc["Adaptive bisquare", "AICc"], 2) == 869.70


def test_the_variogram_finds_a_known_one():
    table = synthetic(400, seed=3)
    distances = np.linalg.norm(table.to_numpy()[:, None, :2] - table.to_numpy()[:, :2], axis=2)
    draws = np.random.default_rng(0).normal(size=400)
    table["outcome"] = np.linalg.cholesky(4 * np.exp(-distances / 0.05)) @ draws
    nugget, sill, length = fit_points(table, family="ols").tables["variogram_model"].iloc[0]
    assert (nugget + sill, length) == pytest.approx((4, 0.05), rel=0.4)


def test_totals_by_region_add_observed_values_to_predictions():
    table = synthetic(40, seed=0).assign(side=lambda t: np.where(t["east"] > 0.5, "right", "left"))
    table.loc[:5, "outcome"] = np.nan
    fit = fit_points(table, family="ols")
    x = sm.add_constant(table[["a", "b"]])
    filled = table["outcome"].fillna(sm.OLS(table["outcome"], x, missing="drop").fit().predict(x))
    totals = fit.tables["totals_by_region"].loc["side"].xs("Model", level=1)["Total"]
    assert_close(totals, filled.groupby(table["side"]).sum())


def test_names_are_listed_with_no_draws_and_results_are_copies():
    fit = fit_points(synthetic(30, seed=0), bandwidth=20)
    assert {"bootstrap", "kernels", "design_study"} <= set(fit.tables)
    assert "fitted" in repr(fit.charts)
    assert not {"verdict", "calibration", "held_out"} & set(vars(fit.diagnostics))
    with pytest.raises(KeyError, match=r"no `steps`.*`descriptives`"):
        fit.tables["steps"]
    fit.tables["measures"].pop("OLS")
    fit.charts["fitted"].data = []
    assert "OLS" in fit.tables["measures"]
    assert_close(fit.charts["fitted"].data[0].x, fit.local["fitted"])
    boxes = fit.charts["coefficient_boxes"]
    assert [shape.xref for shape in boxes.layout.shapes] == ["x", "x2", "x3"]
    assert boxes.layout.xaxis2.title.text == "b"


def test_a_map_for_a_notebook(b100):
    drawn = b100.map("PctPov", kind="coefficient")
    page = drawn.get_root().render()
    assert isinstance(drawn, folium.Map)
    assert page.index("L.map(") < page.index("window.atlas = drawAtlas(")
    view = json.loads(re.search(r"window\.atlas\.paint\((.*)\);", page)[1])
    ranked = pd.Series(view["classes"], b100.data.districts.index)
    assert ranked[b100.local["coef_PctPov"].sort_values().index].is_monotonic_increasing
    for wrong, cure in [
        ({"kind": "efect"}, "`effect`"),
        ({"subject": "Pov"}, "`PctPov`"),
        ({"period": 2020}, "Leave it out"),
        ({"subject": "1300", "kind": "kernel_weights"}, "no district"),
    ]:
        with pytest.raises(gwatlas.InputError, match=cure):
            b100.map(**wrong)


def test_the_manual_lists_every_name():
    manual = (Path(__file__).parents[2] / "docs" / "tables-and-figures.md").read_text("utf-8")
    every = [
        *exhibits.TABLES,
        *exhibits.CHARTS,
        *(e for f in FAMILIES.values() for e in f.exhibits),
    ]
    names = [*(one.id for one in every), *public_kinds(), KERNEL_WEIGHTS]
    assert [name for name in names if f"`{name}`" not in manual] == []
