"""The menu, and the opening lines of every page."""

from dataclasses import replace

import streamlit as st

from engine.base.assets import app_folder, read_asset
from engine.base.messages import Caution, sentences
from engine.core.records import Verdict
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present.text import verdict_html
from ui.state.visitors import remembering_script, workspace
from ui.state.workspace import Workspace
from ui.widgets import show

PAGES = ("data", "explore", "model", "maps", "diagnostics", "compare", "estimate", "export")


def _start() -> None:
    st.switch_page("pages/data.py")


def navigate() -> None:
    """Show the menu and run the chosen page."""
    st.session_state["navigated"] = True
    icon = str(app_folder() / "assets" / "icon.svg")
    st.set_page_config(page_title="GW Atlas", page_icon=icon, layout="wide")
    st.logo(read_asset("logo.svg"))
    st.html(f"<style>{read_asset('atlas.css')}{read_asset('dashboard.css')}</style>")
    with st.container(key="hidden"):
        st.html(remembering_script(), unsafe_allow_javascript=True)
    # Streamlit gives its default page no address, so a hidden one takes that role.
    pages = [st.Page(_start, title="GW Atlas", default=True, visibility="hidden")]
    pages += [st.Page(f"pages/{name}.py", title=name.capitalize()) for name in PAGES]
    st.navigation(pages, position="top").run()


def begin(title: str) -> Workspace:
    """Open a page and return the visitor's work."""
    # On a new server, Streamlit runs a file in `pages` by itself when its address is typed.
    if "navigated" not in st.session_state:
        navigate()
        st.stop()
    st.title(title, anchor=False)
    work = workspace()
    with st.container():
        show.notices(work.notices)
    return work


def link(page: str, label: str) -> None:
    """Link to another page."""
    st.page_link(f"pages/{page}.py", label=label, icon=":material/arrow_forward:")


def need_data(work: Workspace) -> Dataset:
    """Return the data, or say that it is missing and end the page."""
    if work.data is None:
        if error := work.sources.read().error:
            show.error(error)
        else:
            show.notices(["There is no data yet. Upload your files or open an example first."])
        link("data", "Go to Data")
        st.stop()
    return work.data


def need_fit(work: Workspace) -> Fit:
    """Return the current model, or say that it is missing and end the page."""
    if work.fitting is not None and not work.fitting.finished:
        show.progress(work.fitting)
        if work.fit is None:
            st.stop()
    if work.fit is None:
        need_data(work)
        show.notices(["No model has been fitted yet. Fit one first."])
        link("model", "Go to Model")
        st.stop()
    warn_if_stale(work)
    headline(work, fit := ready(work, work.fit))
    return fit


def ready(work: Workspace, fit: Fit) -> Fit:
    """Wait for the bootstrap if the significance rule needs it, and fall back if it fails."""
    if "bootstrap" not in fit.spec.correction:
        return fit
    key = (fit.diagnostics, fit.spec.correction)
    job = work.job(key, lambda: fit.results, "Running the bootstrap")
    if not job.finished:
        show.progress(job)
        st.stop()
    if job.result is not None:
        return fit
    show.error(sentences(job.error or "The bootstrap was cancelled.", "The usual rule is shown."))
    work.forget(key)
    work.view["correction"] = Spec.correction
    return fit.with_rule(fit.spec.alpha, Spec.correction)


def warn_if_stale(work: Workspace) -> None:
    """Say so when the current model comes from other data than the Data page now shows."""
    if work.is_stale:
        message = "The data has changed since this model was fitted. Fit it again to update it."
        show.notices([Caution(message)])


def headline(work: Workspace, fit: Fit, in_full: bool = False) -> Verdict | None:
    """Show the verdict's headline, or all of it, with the button that follows its advice."""
    with st.container():
        key = (fit.diagnostics, "verdict")
        verdict = show.awaited(work, key, lambda: fit.diagnostics.verdict, "Checking the model")
        if verdict is None:
            return None
        with st.container(horizontal=not in_full, vertical_alignment="center"):
            st.html(verdict_html(verdict if in_full else replace(verdict, reasons=())))
            with st.container(horizontal=True, width="content"):
                for rival in fit.rivals:
                    if st.button(rival.label):
                        work.refit(fit, rival.spec)
                        st.switch_page("pages/model.py")
    return verdict
