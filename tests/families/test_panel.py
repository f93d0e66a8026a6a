"""Panel models against R's plm, plain dense algebra and a known truth."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gwatlas
from simulations.districts import PREDICTORS, panel, region

FOLDER = Path(__file__).parents[1] / "reference"
PLM = json.loads((FOLDER / "panel_models.json").read_text())
MODEL = {"response": "y", "predictors": PREDICTORS, "family": "panel"}
GLOBAL = MODEL | {"variant": "global"}


def load(table):
    """Put the districts of a table on a lattice."""
    number = pd.factorize(table["code"], sort=True)[0]
    table = table.assign(east=number % 7 + 0.01 * number, north=number // 7)
    place = {"x": "east", "y": "north", "crs": "planar"}
    return gwatlas.load(tables=[table], table_key="code", time="year", **place)


@cache
def states(case):
    table = pd.read_csv(FOLDER / "panel_produc.csv").rename(columns={"state": "code"})
    return load(table if case == "balanced" else table[table["kept"] == 1])


def fit_states(case, effects):
    predictors = ["pcap", "pc", "emp", "unemp", "south"][: 4 + (case == "unchanging")]
    model = GLOBAL | {"response": "gsp", "predictors": predictors}
    return gwatlas.fit(states(case), **model, effects=effects)


def made_up(scenario="district_effects_0.5", seed=0, rise=0.0):
    return panel(region("gamma"), scenario, seed, rise)


def on_map(table):
    return region("gamma").load(table)


@pytest.mark.parametrize("case", PLM)
@pytest.mark.parametrize("effects", ["pooled", "fixed", "random"])
def test_the_global_models_agree_with_plm(case, effects):
    if (case, effects) == ("unchanging", "fixed"):
        with pytest.raises(gwatlas.InputError, match=r"`south` never changes.*random effects"):
            fit_states(case, effects)
        return
    fit, known, first = fit_states(case, effects), PLM[case], int(effects == "fixed")
    estimate, by_state = fit.estimate, fit.local.groupby(level=0).first()
    np.testing.assert_allclose(estimate.coefficients[0, first:], known[effects]["coef"], 1e-7)
    np.testing.assert_allclose(estimate.standard_errors[0, first:], known[effects]["se"], 1e-7)
    for name in ["Chow", "Breusch_Pagan", "Hausman", *["Wald"] * first]:
        np.testing.assert_allclose(
            fit.tests.loc[name, ["statistic", "df1", "p"]], known[name], 1e-6
        )
    if effects == "fixed":
        levels = by_state["coef_Intercept"] + by_state["district_effect"]
        np.testing.assert_allclose(levels, known["levels"], 1e-7)
        two_way = fit.tables["panel_models"].query("Model.str.endswith('periods')")
        found = two_way[["Coefficient", "Standard error"]].to_numpy().T.ravel()
        np.testing.assert_allclose(found, known["two_way"], 1e-6)
        assert [fit.summary["within_r2"]] == pytest.approx(known["within_r2"])
        assert [estimate.coefficients[0, 0]] == pytest.approx(known["intercept"])
    if effects == "random":
        assert list(estimate.components) == pytest.approx(known["components"])
        np.testing.assert_allclose(by_state["district_effect"], known["predicted_effects"], 1e-6)


def test_random_effects_spend_the_trace_of_hendersons_equations():
    estimate = fit_states("unbalanced", "random").estimate
    dummies = pd.get_dummies(estimate.design.index.get_level_values(0)).to_numpy(float)
    columns = np.hstack([estimate.design.x, dummies])
    penalty = np.diag([0] * 5 + [np.divide(*estimate.components)] * 48)
    hat = columns @ np.linalg.solve(columns.T @ columns + penalty, columns.T)
    np.testing.assert_allclose(hat.diagonal(), estimate.hat, atol=1e-8)
    np.testing.assert_allclose(hat @ estimate.design.y, estimate.fitted, atol=1e-7)


def test_the_local_model_is_weighted_least_squares_with_a_dummy_for_each_district():
    model = MODEL | {"response": "gsp", "predictors": ["pcap", "emp"], "kernel": "gaussian"}
    fit = gwatlas.fit(states("unbalanced"), **model, bandwidth=9)
    design, (district, ids) = fit.design, pd.factorize(fit.design.index.get_level_values(0))
    columns, xy = np.hstack([design.x[:, 1:], np.eye(48)[district]]), design.places.xy
    hat = np.empty((len(design),) * 2)
    for number in range(48):
        own = district == number
        distances = np.linalg.norm(xy - xy[own][0], axis=1)
        radius = np.sort(distances[np.unique(district, return_index=True)[1]])[8]
        weighted = columns.T * np.exp(-0.5 * (distances / radius) ** 2)
        maps = np.linalg.solve(weighted @ columns, weighted)
        found = fit.local.loc[ids[number], ["coef_pcap", "coef_emp", "coef_Intercept"]].iloc[0]
        np.testing.assert_allclose(found, (maps @ design.y)[[0, 1, 2 + number]], 1e-6)
        hat[own] = columns[own] @ maps
    rows, trace, rss = len(design), np.trace(hat), np.sum((design.y - hat @ design.y) ** 2)
    aicc = rows * np.log(2 * np.pi * rss / rows) + rows * (rows + trace) / (rows - 2 - trace)
    assert fit.summary["aicc"] == pytest.approx(aicc)
    assert fit.tests.loc["F_gain", "df2"] == pytest.approx(rows - 2 * trace + np.sum(hat**2))
    assert any("unbalanced" in notice for notice in fit.notices)
    assert any("single period" in notice for notice in fit.notices)


def test_at_full_width_it_is_fixed_effects_with_jackknife_errors():
    table = made_up()
    fit = gwatlas.fit(on_map(table), **MODEL, kernel="boxcar", bandwidth=35)
    changes = table[[*PREDICTORS, "y"]] - table.groupby("code")[[*PREDICTORS, "y"]].transform(
        "mean"
    )
    x, y = changes[PREDICTORS].to_numpy(), changes["y"].to_numpy()
    whole, others = np.linalg.lstsq(x, y)[0], [table["code"] != one for one in set(table["code"])]
    shifts = np.array([np.linalg.lstsq(x[rows], y[rows])[0] - whole for rows in others])
    np.testing.assert_allclose(fit.estimate.coefficients[0, 1:], whole)
    np.testing.assert_allclose(fit.estimate.standard_errors[0, 1:], np.hypot.reduce(shifts))
    assert fit.summary["aicc"] == pytest.approx(fit.baseline.summary["aicc"])


@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_the_search_finds_the_best_bandwidth(criterion):
    data = on_map(made_up(rise=3))
    fit = gwatlas.fit(data, **MODEL, bandwidth=criterion)
    scores = {
        k: gwatlas.fit(data, **MODEL, bandwidth=k).summary[criterion] for k in range(5, 36, 3)
    }
    assert fit.summary[criterion] <= min(scores.values())


def test_levels_units_and_the_order_of_rows_leave_the_slopes_and_their_tests_alone():
    table = made_up(rise=3)
    east = np.tile(region("gamma").patterns["east"], 6)
    level = 40 * east * table.groupby("code")["b"].transform("mean")  # looks like a varying slope
    other = table.assign(y=table["y"] + level, a=1e6 + 1e3 * table["a"]).iloc[::-1]
    first, second = (gwatlas.fit(load(one), **MODEL) for one in (table, other))
    for name in ("coef_a", "se_a"):
        np.testing.assert_allclose(
            1e3 * second.local[name].sort_index(), first.local[name].sort_index(), 1e-7
        )
    tested = [fit.tables["variation"]["Statistic"] for fit in (first, second)]
    np.testing.assert_allclose(*tested, atol=1e-5)
    assert second.summary["held_out_r2"] == pytest.approx(first.summary["held_out_r2"], abs=0.1)


def test_the_verdict_finds_a_varying_slope_and_the_global_model_offers_to_map_it():
    data = on_map(made_up("district_effects_0.9", 1, rise=3))
    local, plain = gwatlas.fit(data, **MODEL), gwatlas.fit(data, **GLOBAL)
    assert (local.summary["varying"], local.summary["favours"]) == (["a"], "local")
    assert np.corrcoef(local.estimate.values[:, 1], region("gamma").patterns["east"])[0, 1] > 0.9
    assert gwatlas.Fit.like(local).title in [
        gwatlas.fit(data, **rival.spec.keywords()).title for rival in plain.rivals
    ]
    flagged = local.with_rule(0.05, "spatial_bootstrap").local
    assert flagged["significant_b"].all()
    assert not flagged["significant_idle"].any()


@pytest.mark.parametrize(
    ("scenario", "tie", "advised"),
    [
        ("district_effects_0.0", 0, "pooled"),
        ("district_effects_0.5", 0, "random"),
        ("district_effects_0.5", 3, "fixed"),
    ],
)
def test_the_verdict_names_the_global_model_that_made_the_data(scenario, tie, advised):
    table = made_up(scenario, seed=1)
    table["y"] += tie * table.groupby("code")["a"].transform("mean")
    other = "random" if advised == "pooled" else "pooled"
    fit = gwatlas.fit(on_map(table), **GLOBAL, effects=other)
    assert f"the tests choose {'the ' * (advised == 'pooled')}{advised}" in fit.summary["verdict"]
    assert [rival.spec.setting("effects") for rival in fit.rivals][:1] == [advised]


@pytest.mark.parametrize(
    ("scenario", "added", "title"),
    [
        ("district_effects_0.0", "0", "Pooled panel"),
        ("district_effects_0.5", "0", "Random effects"),
        ("district_effects_0.5", "3 * mean", "Fixed effects"),
        ("district_effects_0.5", "3 * mean + a * a", "Fixed effects with a curve in a"),
        ("district_effects_0.9", "3 * east * a", "GW panel regression"),
    ],
)
def test_auto_finds_the_model_that_made_a_panel(scenario, added, title):
    table = made_up(scenario, seed=2)
    east, mean = np.tile(region("gamma").patterns["east"], 6), table.groupby("code")["a"]
    table["y"] += table.assign(east=east, mean=mean.transform("mean")).eval(added)
    fit = gwatlas.fit(on_map(table), **MODEL | {"family": "auto"})
    assert fit.title.split(",")[0] == title
    readings = list(fit.tables["comparison"]["Reading"])
    assert sum("tests point elsewhere" in reading for reading in readings) == 2
    assert readings[-1].startswith("Not eligible") == fit.estimate.is_global
    assert not fit.rivals  # so its verdict agrees with the choice


def test_auto_keeps_a_predictor_that_never_changes_and_refuses_what_no_panel_model_takes():
    table = made_up(seed=1)
    table["y"] += 3 * table.groupby("code")["a"].transform("mean")
    data, auto = on_map(table.assign(idle=table["idle"][:35].tolist() * 6)), {"family": "auto"}
    fit = gwatlas.fit(data, **MODEL | auto)
    assert fit.title == "Random effects"
    assert "Leave out `idle` to check them" in fit.summary["verdict"]
    for setting in ({"effects": "fixed"}, {"selection": "lasso"}, {"weights": "rook"}):
        with pytest.raises(gwatlas.InputError, match=f"does not take `{next(iter(setting))}`"):
            gwatlas.fit(data, **MODEL | auto | setting)


def test_a_verdict_that_suspects_district_effects_offers_the_panel_model():
    table, model = (
        made_up("district_effects_0.9", seed=1),
        MODEL | {"family": "gtwr", "variant": "global"},
    )
    flat = table.assign(idle=table["idle"][:35].tolist() * 6)
    for rows, title in ((table, "Fixed effects"), (flat, "Random effects")):
        [(label, spec)] = gwatlas.fit(on_map(rows), **model).rivals
        offered = gwatlas.fit(on_map(rows), **spec.keywords())
        assert (label, offered.title) == ("Fit the panel model", title)
        assert label not in [rival.label for rival in offered.rivals]


def test_a_shared_trend_is_named():
    table = made_up(seed=1)
    trend = table["year"] - 2015
    table = table.assign(idle=table["idle"] + 0.5 * trend, y=table["y"] + 0.6 * trend)
    for model in (MODEL, GLOBAL):
        fit = gwatlas.fit(on_map(table), **model, correction="spatial_bootstrap")
        assert "`idle` is no longer shown" in fit.summary["verdict"]
        assert not fit.local["significant_idle"].any()


@pytest.mark.parametrize("model", [MODEL, GLOBAL, GLOBAL | {"effects": "random"}])
def test_a_seen_district_is_predicted_closely_and_an_unseen_one_with_a_wider_interval(model):
    table = panel(region("georgia"), "district_effects_0.9", 0)
    is_new = table["code"].str.endswith(("0", "5"))
    hidden = is_new | (table["year"] == 2017) & table["code"].str.endswith(("1", "2", "3", "4"))
    data = region("georgia").load(table.assign(y=table["y"].mask(hidden)))
    found = gwatlas.fit(data, **model).predict()
    truth = table.assign(is_new=is_new).set_index(["code", "year"]).loc[found.index]
    covered = (found["lower"] < truth["y"]) & (truth["y"] < found["upper"])
    assert covered.groupby(truth["is_new"]).mean().min() > 0.85
    widths = found["prediction_se"].groupby(truth["is_new"]).mean()
    assert widths[False] < 0.4 < 0.8 < widths[True] < 1.3


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda t: t[t["year"] == 2015], {}, "at least two periods"),
        (lambda t: t.assign(y=t["y"][:35].tolist() * 6), {}, "`y` never changes"),
        (lambda t: t.assign(b=t["b"][:35].tolist() * 6), {}, "`b` never changes"),
        (lambda t: t.assign(b=t["a"] + t.index % 35), {}, "within each district. `b` repeats `a`"),
        (lambda t: t[t["code"] < "D005"], {}, "Only 5 districts"),
        (lambda t: t, {"effects": "random"}, "set `variant` to `global`"),
        (lambda t: t, {"effects": "mixed"}, "`effects` cannot be 'mixed'"),
        (lambda t: t, {"curves": ["a"]}, "no curve"),
        (lambda t: t, {"bandwidth": 36}, "only 35 districts"),
        (lambda t: t.assign(b=t["b"] * (t.index % 35 < 3)), {"bandwidth": 5}, "change too little"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(change, settings, words):
    with pytest.raises(gwatlas.InputError, match=words):
        gwatlas.fit(load(change(made_up())), **MODEL | settings)


def test_a_project_keeps_the_effects_and_the_districts_levels(tmp_path):
    made_up().to_csv(tmp_path / "table.csv", index=False)
    region("gamma").shapes.to_file(tmp_path / "map.gpkg")
    data = gwatlas.load(tmp_path / "map.gpkg", [tmp_path / "table.csv"], time="year", crs="planar")
    fit = gwatlas.fit(data, **GLOBAL, effects="random")
    gwatlas.export(fit, tmp_path / "out", pictures=[])
    [opened] = gwatlas.open_project(tmp_path / "out" / "project.gwatlas.zip")
    assert opened.spec == fit.spec
    pd.testing.assert_frame_equal(opened.local, fit.local)
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(words in report for words in ("Swamy and Arora", "Hausman", "District effect"))
    assert "take errors as independent" not in report


def test_two_periods_a_year_term_and_a_curve_are_all_fitted():
    table = made_up()
    table = table.assign(trend=table["year"], y=table["y"] + table["a"] ** 2)
    short = gwatlas.fit(load(table[table["year"] < 2017]), **MODEL)
    assert np.isfinite(short.tests[["statistic", "p"]]).all(axis=None)
    model = GLOBAL | {"predictors": ["a", "b", "trend"], "curves": ["a"]}
    for effects in ("fixed", "random"):
        fit = gwatlas.fit(load(table), **model, effects=effects)
        assert fit.tests.loc["Hausman", "df1"] == 4  # the year does not differ between districts
        assert fit.tables["curves"]["p"].iloc[0] < 0.001
        assert fit.diagnostics.verdict.favours == "global"


def test_residuals_that_offset_each_other_are_no_district_effect():
    random, rows = np.random.default_rng(0), []
    for district in range(40):
        errors, place = random.normal(size=5), random.uniform(size=2)
        for year, (a, error) in enumerate(zip(random.normal(size=5), errors, strict=True)):
            rows.append([f"d{district}", 2015 + year, *place, a, a + error - 0.9 * errors.mean()])
    table = pd.DataFrame(rows, columns=["name", "year", "east", "north", "a", "y"])
    data = gwatlas.load(
        tables=[table], x="east", y="north", crs="planar", time="year", table_key="name"
    )
    fit = gwatlas.fit(data, response="y", predictors=["a"], family="panel", variant="global")
    assert fit.tests["p"]["Breusch_Pagan"] < 0.001 < 0.9 < fit.tests["p"]["Chow"]
    assert "choose the pooled model" in fit.summary["verdict"]
