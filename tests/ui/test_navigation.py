import threading

from streamlit.testing.v1 import AppTest

from engine.inference.findings import Findings
from tests.support import fit_points, synthetic
from ui.state.analysis import Analysis


def page(work, at_once):
    import streamlit as st

    from ui.navigation import ready

    fit = ready(work, work.fit, at_once)
    st.text(f"{fit.spec.correction} {len(fit.local)}")


def test_the_model_shows_under_the_usual_rule_until_the_bootstrap_ends(monkeypatch):
    may_end, p_values = threading.Event(), Findings.district_p_values
    monkeypatch.setattr(Findings, "district_p_values", lambda *a: may_end.wait(60) and p_values(*a))
    work = Analysis(current=fit_points(synthetic(40, seed=0)))

    def shown(at_once):
        app = AppTest.from_function(page, args=(work, at_once), default_timeout=60).run()
        assert not app.exception
        is_told = any("Until the bootstrap ends" in part.proto.body for part in app.get("html"))
        return [text.value for text in app.text], is_told

    assert shown(at_once=True) == (["da_silva_fotheringham 40"], True)
    assert shown(at_once=False) == ([], False)
    may_end.set()
    assert all(job.wait(60) for job in work.jobs.values())
    assert shown(at_once=True) == (["spatial_bootstrap 40"], False)
