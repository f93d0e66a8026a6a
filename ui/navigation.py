"""The menu, and the opening lines of every page."""

from dataclasses import replace

import streamlit as st

from engine.base.assets import app_folder, read_asset
from engine.base.language import in_language, language, language_name, languages, translated
from engine.base.messages import Caution, Message, sentences
from engine.core.records import Verdict
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.fitting.fit import Fit
from engine.present.tables.rivals import was_chosen
from ui.state.analysis import Analysis
from ui.state.languages import CHOSEN, language_script, visitor_language
from ui.state.visitors import remembering_script, workspace
from ui.widgets import show
from ui.widgets.analysis_menu import TO_DATA, analysis_menu
from ui.widgets.downloads import use_csv_marks
from ui.widgets.form import Form
from ui.widgets.upload_limit import upload_limit_css

PAGES = {
    "data": Message("Data"),
    "explore": Message("Explore"),
    "model": Message("Model"),
    "maps": Message("Maps"),
    "diagnostics": Message("Diagnostics"),
    "compare": Message("Compare"),
    "estimate": Message("Estimate"),
    "export": Message("Export"),
}


def _start() -> None:
    st.switch_page("pages/data.py")


def navigate() -> None:
    """Show the menu and run the chosen page."""
    st.session_state["navigated"] = True
    icon = str(app_folder() / "assets" / "icon.svg")
    st.set_page_config(page_title="GW Atlas", page_icon=icon, layout="wide")
    st.logo(read_asset("logo.svg"))
    st.html(f"<style>{read_asset('atlas.css')}{read_asset('dashboard.css')}</style>")
    st.html(f"<style>{upload_limit_css()}</style>")
    with st.container(key="hidden"):
        st.html(remembering_script() + language_script(), unsafe_allow_javascript=True)
    # Streamlit gives its default page no address, so a hidden one takes that role.
    pages = [st.Page(_start, title="GW Atlas", default=True, visibility="hidden")]
    pages += [st.Page(f"pages/{name}.py", title=translated(PAGES[name])) for name in PAGES]
    st.navigation(pages, position="top").run()


def _language_switch() -> None:
    def choose(code: str) -> None:
        st.session_state[CHOSEN] = code

    names = {code: language_name(code) for code in languages()}
    Form({"language": language()}, "visitor", choose).select(
        Message("Language"), "language", names, label_visibility="collapsed", width=130
    )


def begin(page: str) -> Analysis:
    """Open a page and return the visitor's open analysis."""
    # On a new server, Streamlit runs a file in `pages` by itself when its address is typed.
    if "navigated" not in st.session_state:
        in_language(navigate, visitor_language())()
        st.stop()
    if st.session_state.pop(TO_DATA, False) and page != "data":
        st.switch_page("pages/data.py")
    work = workspace()
    analysis = work.analysis
    analysis.note_change()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(translated(PAGES[page]), anchor=False)
        analysis_menu(work)
        _language_switch()
    use_csv_marks(analysis.options)
    with st.container():
        show.notices(analysis.notices)
    return analysis


def link(page: str, label: str) -> None:
    """Link to another page."""
    st.page_link(f"pages/{page}.py", label=translated(label), icon=":material/arrow_forward:")


def need_data(analysis: Analysis) -> Dataset:
    """Return the data, or say that it is missing and end the page."""
    if analysis.data is None:
        if error := analysis.sources.read().error:
            show.error(error)
        else:
            show.notices(
                [Message("There is no data yet. Upload your files or open an example first.")]
            )
        link("data", Message("Go to Data"))
        st.stop()
    return analysis.data


def need_fit(analysis: Analysis, at_once: bool = False) -> Fit:
    """Return the current model, or say that it is missing and end the page."""
    if analysis.fitting is not None and not analysis.fitting.finished:
        show.progress(analysis.fitting)
        if analysis.fit is None:
            st.stop()
    if analysis.fit is None:
        need_data(analysis)
        show.notices([Message("No model has been fitted yet. Fit one first.")])
        link("model", Message("Go to Model"))
        st.stop()
    warn_if_stale(analysis)
    headline(analysis, fit := ready(analysis, analysis.fit, at_once))
    return fit


def ready(analysis: Analysis, fit: Fit, at_once: bool = False) -> Fit:
    """Wait for the bootstrap if the significance rule needs it, and fall back if it fails.

    A page that shows the model `at_once` gets it under the usual rule meanwhile.
    """
    if "bootstrap" not in fit.spec.correction:
        return fit
    key = (fit.diagnostics, fit.spec.correction)
    job = analysis.job(key, lambda: fit.results, Message("Running the bootstrap"))
    if not job.finished:
        with st.container():
            show.progress(job)
            if not at_once:
                st.stop()
            meanwhile = Caution(
                "The coefficients are final. Until the bootstrap ends, significance follows the "
                "usual rule, which may find too much."
            )
            show.notices([meanwhile])
        return replace(fit, spec=replace(fit.spec, correction=Spec.correction))
    st.container()  # in the place of the progress, so that the rest of the page stays as it is
    if job.result is not None:
        return fit
    show.error(
        sentences(
            job.error or Message("The bootstrap was cancelled."),
            Message("The usual rule is shown."),
        )
    )
    analysis.forget(key)
    analysis.view["correction"] = Spec.correction
    return fit.with_rule(fit.spec.alpha, Spec.correction)


def warn_if_stale(analysis: Analysis) -> None:
    """Say so when the current model comes from other data than the Data page now shows."""
    if analysis.is_stale:
        show.notices(
            [
                Caution(
                    "The data has changed since this model was fitted. Fit it again to update it."
                )
            ]
        )


def headline(analysis: Analysis, fit: Fit, in_full: bool = False) -> Verdict | None:
    """Show the verdict's headline, or all of it, with the button that follows its advice."""
    with st.container():
        key = (fit.diagnostics, "verdict")
        verdict = show.awaited(
            analysis, key, lambda: fit.diagnostics.verdict, Message("Checking the model")
        )
        if verdict is None:
            return None
        with st.container(horizontal=not in_full, vertical_alignment="center"):
            show.verdict(verdict if in_full else replace(verdict, reasons=()))
            with st.container(horizontal=True, width="content"):
                for rival in [] if was_chosen(fit) else fit.rivals:  # else they were tried
                    if st.button(translated(rival.label)):
                        analysis.refit(fit, rival.spec)
                        st.switch_page("pages/model.py")
    return verdict
