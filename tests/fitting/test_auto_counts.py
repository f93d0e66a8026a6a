"""What is proposed and found for counts and for yes/no responses."""

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import gwatlas
from engine.core.responses import likely_exposure
from engine.core.spec import Spec
from engine.fitting.auto import find_model
from engine.present.tables.comparison import all_families, comparison_notices
from tests.families.test_counts import outcomes
from tests.support import fit_points, load_points


@pytest.mark.parametrize(
    ("settings", "slope", "title"),
    [
        ({"response": "cases", "exposure": "people"}, 0, "Global Poisson"),
        ({"response": "spread", "exposure": "people"}, 0, "Global negative binomial"),
        ({"response": "spread"}, 0, "Global negative binomial"),
        ({"response": "yes"}, 0, "Global logistic"),
        ({"response": "votes", "trials": "asked"}, 2, "Logistic GWR"),
        ({"response": "rounded"}, 0, "OLS"),
    ],
)
def test_auto_finds_the_family(settings, slope, title):
    table = outcomes(70, slope=slope)
    table["rounded"] = (100 + 30 * table["a"] + np.random.default_rng(1).normal(0, 5, 70)).round()
    fit = fit_points(table, family="auto", **settings)
    assert fit.title.startswith(title)
    loss = "Held-out RMSE" if title == "OLS" else "Held-out log loss"  # rounding makes no count
    assert fit.tables["comparison"][loss].notna().all()
    if title == "Global negative binomial":
        readings = fit.tables["comparison"].set_index("Model")["Reading"]
        assert readings["Global Poisson"] == "Not eligible: the counts are overdispersed."


def test_auto_never_drops_an_exposure():
    with pytest.raises(gwatlas.InputError, match="does not take `robust`"):
        fit_points(outcomes(), family="auto", response="cases", exposure="people", robust=True)


def test_least_squares_on_such_a_response_gets_a_notice():
    table = outcomes()
    with pytest.warns(gwatlas.Caution, match="only ever 0 or 1.*`logistic`"):
        fit_points(table, response="yes", family="ols")
    counted = fit_points(table, response="cases", family="ols")
    assert "`negative_binomial`" in counted.notices[0]
    assert not any("whole" in notice for notice in fit_points(table, family="ols").notices)
    assert {"poisson", "gwr"} <= {spec.family for spec in all_families(counted)}
    rated = fit_points(table, response="cases", family="poisson", exposure="people", bandwidth=50)
    others = {(spec.family, spec.setting("exposure")) for spec in all_families(rated)}
    assert others == {("poisson", "people"), ("negative_binomial", "people")}


def test_no_model_is_called_best_by_an_aicc_that_misleads():
    def notices(response, *families):
        fits = [fit_points(outcomes(), response=response, **one) for one in families]
        return " ".join(comparison_notices(dict(enumerate(fits, start=1))))

    def plain(name):
        return {"family": name, "variant": "global"}

    said = notices("spread", plain("poisson"), plain("negative_binomial"))
    assert "model 2 is recommended" in said
    assert "but the counts are overdispersed" in said
    assert "scored by their log loss" in notices("yes", {"family": "ols"}, plain("logistic"))


@pytest.mark.parametrize(
    ("kind", "response", "families"),
    [
        ("count", "spread", {"poisson", "negative_binomial"}),
        ("binary", "yes", {"logistic"}),
        ("continuous", "spread", {"ols", "spatial_error", "spatial_lag", "spatial_durbin", "gwr"}),
    ],
)
def test_the_stated_kind_of_response_limits_the_candidates(kind, response, families):
    data = load_points(outcomes(70, slope=0))
    spec = Spec(response, ("a", "b"), "auto", response_kind=kind, provinces="none")
    _, tried = find_model(data, spec)
    assert {fit.spec.family for fit in tried} == families
    assert {(fit.spec.response_kind, fit.spec.provinces) for fit in tried} == {(kind, "none")}


def test_an_exposure_contradicts_a_continuous_response():
    settings = {"response": "cases", "exposure": "people", "response_kind": "continuous"}
    with pytest.raises(gwatlas.InputError, match="`exposure` is for counts"):
        fit_points(outcomes(), family="auto", **settings)


@pytest.mark.parametrize(
    ("model", "slope"),
    [
        ({"family": "poisson", "response": "cases", "exposure": "people"}, 0.5),
        ({"family": "negative_binomial", "response": "spread", "exposure": "people"}, 2),
        ({"family": "logistic", "response": "votes", "trials": "asked"}, 2),
    ],
)
def test_a_local_count_model_is_endorsed_only_if_an_effect_varies(model, slope):
    varying = fit_points(outcomes(120, slope=slope), **model)
    assert (varying.summary["favours"], varying.summary["varying"]) == ("local", ["a"])
    assert varying.summary["verdict"].startswith("The effect of `a` varies.")
    assert varying.summary["verdict"].endswith("The maps of `a` can be reported.")
    held = varying.summary["held_out_deviance_explained"]
    assert f"and {held:.2f} on held-out rows" in varying.summary["verdict"]
    steady = fit_points(outcomes(120, slope=0), **model)
    assert (steady.summary["favours"], steady.summary["varying"]) == ("global", [])
    assert steady.summary["verdict"].startswith("A global model is enough")
    assert steady.diagnostics.objection == "no effect is shown to vary"
    assert [rival.spec.variant for rival in steady.rivals] == ["global"]


def test_the_model_page_proposes_the_family_and_its_exposure():
    def page(data):
        import streamlit as st

        from ui.views.model_form import model_settings
        from ui.widgets.form import Form

        draft = st.session_state.setdefault("draft", {"response": "cases"})
        st.session_state["settings"] = model_settings(Form(draft, "model"), data, [])

    table = outcomes()[["east", "north", "a", "cases", "people", "yes"]]
    table["kepadatan_penduduk"] = table["cases"] + 1.0  # in step, but a density
    assert likely_exposure(load_points(table), "cases") is None
    data = load_points(table.rename(columns={"people": "Jumlah Penduduk"}))
    app = AppTest.from_function(page, args=(data,), default_timeout=60).run()
    settings = app.session_state["settings"]
    assert (settings["family"], settings["exposure"]) == ("negative_binomial", "Jumlah Penduduk")
    [response] = [box for box in app.selectbox if box.label == "Response"]
    assert response.select("yes").run().session_state["settings"]["family"] == "logistic"
