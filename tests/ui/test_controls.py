"""On a page, messages name controls by their labels; and the controls for columns of labels."""

import inspect
import re
from string import Formatter

import numpy as np
import pytest

import gwatlas
from engine.base.language import speaking, translated
from engine.base.messages import InputError, Message, sentences
from engine.base.wording import FUNCTION_CALL, naming_controls
from engine.core.spec import CHOICES, Spec
from engine.families.registry import FAMILIES, family_of
from tests.ui.studies import as_file, dashboard, files_of, press, table_of, words_on
from translations.catalogue import extracted, forms_of
from ui.state.drafts import draft_of
from ui.state.workspace import Workspace
from ui.widgets.controls import CONTROLS

KEYWORDS = {*inspect.signature(gwatlas.load).parameters, *inspect.signature(gwatlas.fit).parameters}
KEYWORDS -= {"data"}
# Words in backticks that are typed into a box, or are the name of a file's part or of a column.
LITERALS = {"planar", "cp1252", "NA", "Intercept", "year", "inputs"}
LITERALS |= {"and", "log10", "sqrt", "exp", "abs", "lag", "neighbours", "area_km2"}  # in formulas
# Words of messages that only a script or an `analysis.toml` can bring about.
SCRIPTS_ONLY = {"data", "fits", "export", "district", "min", "max"}


@pytest.fixture(scope="module")
def messages():
    return [message for message in extracted() if message.id]


def on_page(message, code="en"):
    with speaking(code), naming_controls(CONTROLS):
        return translated(message)


@pytest.mark.parametrize("code", ["en", "id"])
def test_no_template_leaves_a_keyword_on_a_page(messages, code):
    class Field:
        def __format__(self, form):
            return ""

        def __iter__(self):
            return iter(["a", "b"])

    left = set()
    for message in messages:
        forms = forms_of(message.id)
        if re.search(r"`\w+`", " ".join(forms)):
            parts = [part for form in forms for part in Formatter().parse(form) if part[1]]
            fields = {name: 0.5 if form == "p" else Field() for _, name, form, _ in parts}
            fields |= {"count": 2} if forms[1:] else {}
            shown = on_page(Message(*forms, context=message.context or "", **fields), code)
            shown = shown.replace("`log`", "") if FUNCTION_CALL.search(shown) else shown
            left |= set(re.findall(r"`([A-Za-z]\w*(?<!_))`", shown))
    assert left - {"a", "b"} <= LITERALS | SCRIPTS_ONLY
    assert not left & {*KEYWORDS, *FAMILIES, *CHOICES}


def test_every_keyword_has_the_label_of_a_control_that_exists(messages):
    drawn = {
        forms_of(message.id)[0].removesuffix(" ({rows:,})")
        for message in messages
        if any(path != "ui/widgets/controls.py" for path, _ in message.locations)
    }
    assert {CONTROLS[keyword] for keyword in KEYWORDS} <= drawn


def test_keywords_are_replaced_and_the_users_own_names_are_not():
    notice = Message("Of the sheets {all:names}, `{name}` was read. Set `sheet` to read another.")
    notice = sentences(Message(notice, all=["time", "`crs`"], name="time"))
    start = "Of the sheets `time` and ``crs``, `time` was read."
    assert on_page(notice) == f"{start} Set “Sheet” to read another."
    assert f"“{on_page(CONTROLS['sheet'], 'id')}”" in on_page(notice, "id")
    assert translated(notice) == f"{start} Set `sheet` to read another."


def test_a_formulas_function_is_no_keyword():
    assert on_page(Message("Use `log` or `lag(x)`.")) == "Use `log` or `lag(x)`."
    assert on_page(Message("Use `log`.")) == "Use “Take the logarithm”."


@pytest.mark.parametrize(
    "settings",
    [{"seed": -1}, {"time_bandwidth": 0}, {"family": "panel", "robust": True}, {"response": "yz"}],
)
def test_keywords_in_fields_are_replaced(settings):
    settings = {"response": "y", "predictors": ["a"]} | settings
    with pytest.raises(InputError) as refusal:
        family_of(Spec.of(**settings | {"response": list(settings["response"])}))
    assert "`" in str(refusal.value)
    assert "`" not in on_page(refusal.value.message)


def test_the_event_and_the_reference_are_chosen_on_the_model_page(monkeypatch):
    table = table_of("aceh").assign(
        banjir=np.resize(["ya", "tidak", "ya", "ya", "tidak"], 24),
        zone=np.resize(["*hill*", "coast", "coast"], 24),
    )
    work = Workspace()
    work.add_files([files_of("aceh")[0], as_file("aceh.csv", table)])
    work.analysis.draft |= {"predictors": ["aceh_a", "zone"], "variant": "global"}
    app = dashboard(work, monkeypatch)("model")

    def box(label):
        return next(box for box in app.selectbox if box.label == label)

    box("Response").select("banjir").run()
    assert [box(label).value for label in ("Model", "Event", "Reference category")] == [
        "logistic",
        "ya",
        "coast",
    ]
    box("Event").select("tidak").run()
    box("Reference category").select("*hill*").run()
    press(app, "Fit")
    work.analysis.fitting.wait(60)
    assert "banjir = tidak" in words_on(app.run())
    spec = work.analysis.fit.spec
    assert dict(spec.reference) == {"banjir": "ya", "zone": "*hill*"}
    work.analysis.draft = draft_of(spec)
    app.run()
    assert (box("Event").value, box("Reference category").value) == ("tidak", "*hill*")

    app.number_input[-1].set_value(-1).run()
    press(app, "Fit")
    assert "“Seed” cannot be -1" in words_on(app)
