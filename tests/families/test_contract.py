"""What every registered family must do, and that a new one needs nothing but its declaration."""

import json
import pickle
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import gwatlas
from engine.base.messages import Message
from engine.core.family import Family, Setting, Stored
from engine.core.records import ColumnMap, Exhibit
from engine.core.spec import Spec
from engine.estimation.least_squares import STORED_FIELDS, LeastSquares, smoother_of
from engine.export.record import stored_classes
from engine.families.registry import FAMILIES
from engine.families.settings import as_ols
from engine.fitting.fit import fit_model
from engine.inference.diagnostics.linear import LinearDiagnostics
from engine.present import exhibits
from engine.present.maps.classes import Style
from engine.present.maps.kinds import draw, maps_of
from engine.present.tables import comparison
from engine.spatial.kernels import Kernel
from tests.export.models import PLAIN, write_study


@dataclass(frozen=True, eq=False, kw_only=True)
class Window(LeastSquares):
    share: float

    def columns(self):
        return super().columns() | {"surprise": np.abs(self.residuals)}

    def measures(self):
        return super().measures() | {"worst": np.abs(self.residuals).max()}


def estimate_window(design, spec):
    """A moving window over a set share of the districts."""
    share = spec.setting("share", 0.75)
    kernel = Kernel("boxcar", True, int(share * len(design)))
    local = smoother_of(design, kernel).fit(design.y)
    return Window(design=design, kernel=kernel, local=local, local_r2=design.y * 0, share=share)


def window_table(fit):
    return pd.DataFrame({"Share": [fit.estimate.share]})


TOY = Family(
    name="toy",
    title="Moving window",
    label=lambda _: "Window",
    estimate=estimate_window,
    baseline=as_ols,
    diagnostics=LinearDiagnostics,
    methods=lambda *_: [Message("The model was a moving window (Toy 2000).")],
    references={"Toy 2000": "Toy (2000). A made-up reference."},
    settings=(Setting("share", "choice", "last", "Share", "Of all.", {0.5: "Half", 0.75: "Most"}),),
    criteria={},
    stored=(Stored("window", Window, "share", STORED_FIELDS),),
    exhibits=(Exhibit("window", "coefficients", "The window", "Its size.", window_table),),
    maps=(ColumnMap("surprise", "Surprise", "The size of the residual.", "surprise", "positive"),),
    measures={"worst": "The worst miss"},
    report=lambda fit: [
        Message("The window holds {share:.0%} of the map.", share=fit.estimate.share)
    ],
)


@pytest.fixture(autouse=True)
def with_the_toy(monkeypatch):
    monkeypatch.setitem(FAMILIES, TOY.name, TOY)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"))


def load_for(family, files):
    period = {} if family.in_time else {"period": 2021}
    return gwatlas.load(files[0], [files[1]], time="year", **period)


def as_counts(files):
    table = pd.read_csv(files[1], dtype={"code": str}).assign(**{"<b>of</b>": 1000})
    table[PLAIN["response"]] = (10 * table[PLAIN["response"]]).round()
    table.to_csv(path := files[1].with_name("counts.csv"), index=False)
    return gwatlas.load(files[0], [path], time="year", period=2021)


@pytest.mark.parametrize("name", [*FAMILIES, TOY.name])
def test_from_a_fit_to_an_opened_project(name, files, tmp_path):
    family = FAMILIES[name]
    given = {"bandwidth": 20} | ({"time_bandwidth": 3} if family.takes("time_bandwidth") else {})
    data = load_for(family, files)
    if family.size_setting:  # the same pattern, as cases out of a thousand
        data, given = as_counts(files), given | {family.size_setting: "<b>of</b>"}
    fit = gwatlas.fit(data, **PLAIN, family=name, **given)
    local, terms = fit.local, fit.estimate.terms
    assert np.isfinite(local[[f"{p}_{t}" for p in ("coef", "se", "p") for t in terms]]).all(
        axis=None
    )
    assert all(isinstance(n, Message) for n in [*fit.notices, *fit.diagnostics.verdict.reasons])
    assert fit.summary["varying"] == PLAIN["predictors"][:1]

    predicted = fit.predict(fit.data)["prediction"].loc[local.index]
    np.testing.assert_allclose(predicted, local["fitted"], rtol=1e-6)

    every = [*exhibits.TABLES, *exhibits.CHARTS, *family.exhibits]
    assert len({exhibit.id for exhibit in every}) == len(every)
    shown = {key: group for group in (fit.tables, fit.charts) for key in group}
    assert {"measures", "variation", "tests", "fitted", "comparison"} <= set(shown)
    for key in set(shown) - exhibits.SLOW:
        found = shown[key][key]
        assert len(found.data if key in exhibits.CHART_IDS else found), key
    assert fit.baseline.estimate.is_global
    assert fit.baseline.local.index.equals(local.index)
    for kind_name, kind in maps_of(fit).items():
        assert len(draw(fit, kind_name, kind.subjects(fit)[0], Style()).classes) == len(local)
    baseline = fit_model(fit.data, family.baseline(fit.spec))
    assert baseline.estimate.is_global
    assert comparison.comparison_table({1: fit, 2: baseline})["AICc"].notna().all()

    gwatlas.export(fit, tmp_path, pictures=[])
    assert json.loads((tmp_path / "summary.json").read_text())["family"] == name
    [opened] = gwatlas.open_project(tmp_path / "project.gwatlas.zip")
    for copy in (opened, pickle.loads(pickle.dumps(fit))):
        assert isinstance(copy, gwatlas.Fit)
        assert list(copy.tables) == list(fit.tables)
        assert (copy.spec, copy.title) == (fit.spec, fit.title)
        pd.testing.assert_frame_equal(copy.local, local)


def test_the_format_names_every_field_of_what_it_stores():
    for stored in stored_classes():
        assert set(stored.attributes.values()) == {field.name for field in fields(stored.kind)}


def test_the_toy_gets_its_form_and_its_setting_reaches_the_report_and_the_project(files, tmp_path):
    def page(data):
        import streamlit as st

        from ui.views.model_form import model_settings
        from ui.widgets.form import Form

        draft = st.session_state.setdefault("draft", {"family": "toy"})
        st.session_state["settings"] = model_settings(Form(draft, "model"), data, [])

    data = load_for(TOY, files)
    app = AppTest.from_function(page, args=(data,), default_timeout=60).run()
    labels = ["Response", "The response is", "Model", "Share", "Provinces"]
    assert [box.label for box in app.selectbox] == labels
    app.selectbox[3].select(0.5).run()
    fit = fit_model(data, Spec.of(**app.session_state["settings"] | PLAIN))
    assert fit.title == "Window, adaptive boxcar, 17 neighbours"

    gwatlas.export(fit, tmp_path, pictures=[])
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in report for words in ("The window", "moving window", "made-up reference"))
    [opened] = gwatlas.open_project(tmp_path / "project.gwatlas.zip")
    assert (opened.estimate.share, opened.spec.keywords()["share"]) == (0.5, 0.5)
    with pytest.raises(gwatlas.InputError, match=r"`gwr` does not take `share`.*`toy`"):
        fit_model(data, replace(fit.spec, family="gwr"))


def test_the_toy_adds_a_map_a_measure_and_a_paragraph_of_its_own(files, tmp_path):
    fit = gwatlas.fit(load_for(TOY, files), **PLAIN, family="toy")
    assert "Surprise" in fit.map(kind="surprise").get_root().render()
    assert fit.tables["measures"]["Window"]["The worst miss"] == fit.local["surprise"].max()

    written = gwatlas.export(fit, tmp_path, pictures=["svg"], include=["surprise"])
    assert any(path.name.endswith("surprise.svg") for path in written)
    report = (tmp_path / "report.html").read_text("utf-8")
    for words in ("The window holds 75% of the map.", "The worst miss", "size of the residual"):
        assert words in report


def test_showing_a_fit_starts_no_draws(files):
    fit = gwatlas.fit(load_for(TOY, files), **PLAIN, correction="bootstrap")
    shown = repr(fit) + repr(fit.summary) + fit._repr_html_() + fit.data._repr_html_()
    assert "'verdict': <computed on first use>" in shown
    assert "<table" in shown
    assert "<script>" not in fit._repr_html_() + fit.data._repr_html_()
    assert not {"verdict", "calibration", "held_out"} & set(vars(fit.diagnostics))
