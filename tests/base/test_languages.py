import json
import pickle
import threading
from datetime import UTC, datetime

import pytest
from babel.messages import Catalog

from engine.base import language
from engine.base.labels import plain, renamed, rows_of
from engine.base.language import in_language, say, speaking, translated, written_date
from engine.base.messages import Caution, InputError, Message, joined, sentences
from engine.base.recall import recalled
from engine.base.work import on_threads
from engine.export.record import decode, encode
from engine.export.stored_messages import is_plain
from engine.present.text import rounded, shown_cells
from engine.spatial.kernels import describe_bandwidth, describe_kernel
from translations import catalogue
from ui.state.languages import preferred


@pytest.fixture(scope="module")
def messages():
    return catalogue.extracted()


@pytest.fixture
def indonesian():
    with speaking("id"):
        yield


@pytest.mark.parametrize("code", language.languages()[1:])
def test_every_message_is_translated_with_its_own_fields(code, messages):
    found = catalogue.faults(catalogue.read(catalogue.FOLDER / f"{code}.po"), messages)
    assert not found, "Run `make translations`, and fill in:\n" + "\n".join(found)
    assert len(messages) > 1500


ROWS = ("1 row of `a`", "{count:,} rows of `a`")


@pytest.mark.parametrize(
    ("english", "translation", "fault"),
    [
        ("R² is {r2:.2f}.", "R² {r2:.2f}.", None),
        ("R² is {r2:.2f}.", None, "not translated"),
        ("R² is {r2:.2f}.", "", "not translated"),
        ("R² is {r2:.2f}.", "R².", "its fields differ"),
        ("R² is {r2:.2f}.", "R² {r:.2f}.", "its fields differ"),
        ("R² is {r2:.2f}.", "R² {r2}.", "its fields differ"),
        ("R² is {r2:.2f}.", "R² {r2:.2f.", "a brace is not closed"),
        ("Set `sheet`.", "Atur `lembar`.", "its names in backticks differ"),
        (ROWS, ("{count} baris `a`", "{count:,} baris `a`"), None),
        (ROWS, ("1 baris `a`", "baris `a`"), "its fields differ"),
        (ROWS, ("1 baris `a`", ""), "not translated"),
    ],
)
def test_the_check_finds_each_kind_of_fault(english, translation, fault):
    source, translations = Catalog(), Catalog("de")
    source.add(english, locations=[("a.py", None)])
    if translation is not None:
        translations.add(english, translation)
    found = [line.split(":")[0] for line in catalogue.faults(translations, source)]
    assert found == ([fault] if fault else [])


def test_a_message_stays_english_until_it_is_shown(indonesian):
    message = Message("{rows:,} rows and {n:,} columns", rows=1234, n=5)
    assert message == "1,234 rows and 5 columns"
    assert translated(message) == "1.234 baris dan 5 kolom"
    assert translated(pickle.loads(pickle.dumps(message))) == "1.234 baris dan 5 kolom"
    assert translated(InputError("Add more districts.").message) == "Tambahkan wilayah."
    assert say("Fit") != say("Fit", context="button")
    assert say("Not in any catalogue: {x:,.1f}", x=1234.5) == "Not in any catalogue: 1.234,5"


def test_numbers_and_dates_follow_the_language(indonesian):
    assert translated(rounded(-1234.5, 5)) == "−1.234,5"
    assert translated(describe_bandwidth(280.4, "km")) == "280,4 km"
    assert say("{p:p}; {q:p}; {year}", p=0.031, q=1e-9, year=2021) == "p = 0,031; p < 0,001; 2021"
    assert written_date(datetime(2026, 8, 17, 9, 5, tzinfo=UTC)) == "17 Agu 2026 09.05 UTC"


def test_the_users_own_words_are_never_translated(indonesian):
    assert say("Residual of {name}", name="Mean") == "Residual Mean"
    assert say("{names:districts 2}", names=["Total", "1,234.5", "c", "d"]) == (
        "Total, 1,234.5, dan 2 wilayah lainnya"
    )
    ours = Message("Mean")
    table = rows_of({"Mean": {ours: 1.5, "Yes": Message("Yes")}}, Message("Column"))
    assert shown_cells(table)[:2] == (["Kolom", "Rata-rata", "Yes"], [["Mean"], ["1,500"], ["Ya"]])
    assert shown_cells(renamed(table, {"Mean": ours}, 0))[1][0] == ["Rata-rata"]
    assert [*plain(table).dtypes, plain(table).columns.dtype] == [float, "str", "str"]


def test_the_language_is_the_threads_own_and_follows_its_work():
    seen = []

    def look(_=None):
        return say("Cancel")

    with speaking("id"):
        other = threading.Thread(target=lambda: seen.append(look()))
        other.start()
        other.join()
        tied, workers = in_language(look), on_threads(look, range(200))
    assert (seen, set(workers), tied(), look()) == (["Cancel"], {"Batal"}, "Batal", "Cancel")


NAMES = ["Bosnia and Herzegovina", "St. Louis", "Time", "Total", "1.5", "Kota Bogor", "Depok"]
SAVED = [
    Message("Under half weight went to {names:districts 8}.", names=NAMES[:1]),
    Message("Under half weight went to {names:districts 8}.", names=NAMES[::-1]),
    Message("Under half weight went to {names:districts 8}.", names=[*NAMES, *"abcde"]),
    Message("F3 made {names:names} global.", names=["rain and sun", "Mean", "x"]),
    Message("Weight for {term}", term="Time"),
    Message("No bandwidth below {limit} could be considered.", limit=describe_bandwidth(2.5, "km")),
    Message(
        "Once spatial autocorrelation, heteroscedasticity, curves and interactions are allowed "
        "for, no effect is shown to vary (lowest adjusted {p:p}).",
        p=0.0001,
    ),
    sentences(
        Message("MM-estimation converged at step {n}.", n=12),
        Message("No row got under half weight."),
        Message("The AICc is {gap:,.1f} below the global model's.", gap=1234.56),
    ),
]


@pytest.mark.parametrize("message", SAVED)
def test_saved_english_reads_as_the_message_that_it_was(message, indonesian):
    again = recalled(str(message), NAMES, Caution)
    assert (again, type(again)) == (message, Caution)
    assert translated(again) == translated(message)


@pytest.mark.parametrize("message", [*SAVED, recalled(str(SAVED[1]), NAMES, Caution)])
def test_a_stored_message_keeps_its_id_and_its_fields(message, indonesian):
    again = decode(json.loads(json.dumps(encode(message))), NAMES)
    assert (again, again.id, type(again)) == (message, message.id, type(message))
    assert translated(again) == translated(message) != message


@pytest.mark.parametrize("template", ["{term.__class__}", "{term:>99999999999}", "{other}", "{"])
def test_a_stored_template_that_is_not_plain_leaves_the_text_as_it_is(template, indonesian):
    stored = {"message": {"text": "Weight", "id": template, "fields": {"term": "a"}}}
    assert translated(decode(stored)) == "Weight"


def test_every_template_is_plain_enough_to_be_stored():
    templates = [form for entry in catalogue.extracted() for form in catalogue.forms_of(entry.id)]
    assert [form for form in templates if not is_plain(form)] == []


def test_saved_text_that_is_not_ours_is_left_alone(indonesian):
    assert translated(recalled("Time")) == "Waktu"
    assert translated(recalled("Time", NAMES)) == "Time"
    assert translated(recalled("A sentence of 0.5 from long ago.")) == (
        "A sentence of 0.5 from long ago."
    )
    parts = "GWR", describe_kernel("bisquare", True), describe_bandwidth(1160, "neighbours")
    title = recalled(str(joined(", ", parts)))
    assert translated(title) == "GWR, bisquare adaptif, 1.160 tetangga"


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("id-ID,id;q=0.9,en-US;q=0.8", "id"),
        ("en-GB,en;q=0.9,id;q=0.8", "en"),
        ("jv, id;q=0.9", "id"),
        ("ja", "en"),
        ("", "en"),
    ],
)
def test_the_browser_names_the_language(header, code):
    assert preferred(header) == code
