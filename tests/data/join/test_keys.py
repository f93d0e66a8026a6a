"""The ways in which offices write keys, on synthetic districts."""

import json

import pandas as pd
import pytest

from engine.base.messages import InputError
from engine.data.join.key_search import UncertainJoinError
from engine.data.load import load
from tests.data.maps import cautions, csv, put_together, region

TOWNS = ["Ashby", "Brill", "Corfe", "Denholm", "Eyam", "Frome", "Goole", "Hythe"]
CODES = ["05001", "05003", "05011", "05110", "12001", "12003", "12020", "12107"]
RATES = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5]
STATES = ["Upland"] * 4 + ["Vale"] * 4
SERIAL = list(range(1, 9))


def backwards(**columns):
    return csv(**{name: list(cells)[::-1] for name, cells in (columns | {"rate": RATES}).items()})


def spelt(form):
    return [
        form.format(code=c, name=n, digit=int(c) % 7) for c, n in zip(CODES, TOWNS, strict=True)
    ]


@pytest.mark.parametrize("in_table", [True, False])
@pytest.mark.parametrize(
    "form",
    [
        *("0500000US{code}", "R{code}", "ID-{code}", "{code}{digit}", "{code}-{digit}"),
        *("{code}000", "{code} {name}", "{code} - {name}", "[{code}] {name}", "{name} ({code})"),
        *("{name}, {code}", "X{code}: {name}"),
    ],
)
def test_codes_with_additions_in_either_file(form, in_table):
    ours, theirs = (CODES, spelt(form)) if in_table else (spelt(form), CODES)
    boundaries, table = region(code=ours), backwards(unit=theirs)
    data = load(boundaries, table)
    assert data.frame["rate"].tolist() == RATES
    assert load(boundaries, table, **data.settings).fingerprint == data.fingerprint


def test_a_numbered_name_joins_by_the_name():
    cells = [f"{8 - number}. {town}" for number, town in enumerate(TOWNS)]
    assert (
        load(region(id=SERIAL, name=TOWNS), backwards(area=cells)).frame["rate"].tolist() == RATES
    )


def test_the_name_in_a_cell_checks_its_code():
    cells = [f"{CODES[0]} Zeals", *spelt("{code} {name}")[1:]]
    data = load(region(code=CODES, name=TOWNS), backwards(area=cells))
    assert data.frame["rate"].tolist() == RATES
    assert "is Zeals in the table, not Ashby" in cautions(data)


NAMED = {"state": STATES, "county": TOWNS[:4] * 2}
CODED = {"STATEFP": [code[:2] for code in CODES], "COUNTYFP": [code[2:] for code in CODES]}
COUNTED = {"state": [1] * 4 + [2] * 4, "county": [1, 2, 3, 4] * 2}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (
            NAMED,
            {"place": [f"{town} County" for town in TOWNS[:4]] * 2, "st": map(str.upper, STATES)},
        ),
        (NAMED, {"place": [f"{t} County, {s}" for s, t in zip(*NAMED.values(), strict=True)]}),
        (CODED, {"state": map(int, CODED["STATEFP"]), "county": map(int, CODED["COUNTYFP"])}),
        (
            {"GEOID": CODES},
            {"state": map(int, CODED["STATEFP"]), "county": map(int, CODED["COUNTYFP"])},
        ),
        (CODED, {"fips": map(int, CODES)}),
        (COUNTED, COUNTED),
    ],
)
def test_keys_of_two_columns_are_found(ours, theirs):
    boundaries, table = region(**ours), backwards(**theirs)
    data = load(boundaries, table)
    assert data.frame["rate"].tolist() == RATES
    assert data.variables == ["rate"]
    again = load(boundaries, table, **json.loads(json.dumps(data.settings)))
    assert again.fingerprint == data.fingerprint


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary_key": ["state", "county"], "table_key": [["a", "b"]]},
        {"boundary_key": [["county", "state"]], "table_key": [["b", "a"]]},
        {"boundary_key": ["state", "county"]},
        {"table_key": [["a", "b"]]},
    ],
)
def test_keys_of_two_columns_can_be_given(keys):
    data = load(region(**NAMED), backwards(a=STATES, b=NAMED["county"]), **keys)
    assert (data.frame["rate"].tolist(), list(data.names)) == (RATES, NAMED["county"])


def test_a_namesake_from_another_state_is_kept_out():
    table = backwards(state=STATES, county=[*TOWNS[:3], "Zeals", TOWNS[3], *TOWNS[5:]])
    data = load(region(state=STATES[:4], county=TOWNS[:4]), table)
    assert data.frame["rate"].tolist() == RATES[:3]


TWINS = [*TOWNS[:6], *TOWNS[:2]]
TYPED = [f"Kab. {town}" for town in TOWNS[:6]] + [f"Kota {town}" for town in TOWNS[:2]]


@pytest.mark.parametrize("in_table", [True, False])
@pytest.mark.parametrize(
    "clue",
    [
        {"kode": [f"35.0{n}" for n in range(1, 7)] + ["35.71", "35.72"]},
        {"ADM2_PCODE": [f"ID350{n}" for n in range(1, 7)] + ["ID3571", "ID3572"]},
        {"TYPE_2": ["Kabupaten"] * 6 + ["Kota"] * 2},
        {"BEZ": ["Landkreis"] * 6 + ["Kreisfreie Stadt"] * 2},
    ],
)
def test_bare_twins_are_told_apart_by_another_column(clue, in_table):
    bare, typed = {"name": TWINS, **clue}, {"name": TYPED}
    ours, theirs = (typed, bare) if in_table else (bare, typed)
    data = load(region(**ours), backwards(**theirs))
    assert data.frame["rate"].tolist() == RATES
    assert not cautions(data)


@pytest.mark.parametrize(("code", "expected"), [("35.01", [1.5, 3.5]), ("35.72", [2.5, 3.5])])
def test_the_code_says_which_twin_a_map_has(code, expected):
    table = csv(area=["Ashby", "Kota Ashby", "Kota Brill"], rate=RATES[:3])
    data = load(region(kode=[code, "35.71"], name=TOWNS[:2]), table)
    assert data.frame["rate"].tolist() == expected


def test_codes_decide_and_names_fill_in_only_if_they_agree():
    boundaries, codes = region(code=CODES, name=TOWNS), [*CODES[:4], *[""] * 4]
    assert load(boundaries, backwards(code=codes, name=TOWNS)).frame["rate"].tolist() == RATES
    table = backwards(code=codes, name=[TOWNS[1], TOWNS[0], *TOWNS[2:]])
    data, report = put_together(boundaries, table)
    assert data.frame["rate"].tolist() == RATES[:4]
    assert "`05001` is Brill in the table, not Ashby" in cautions(data)
    matches = dict(report.joins[0].near_misses[["row", "id"]].to_numpy())
    assert load(boundaries, table, matches=matches).frame["rate"].tolist() == RATES


def test_names_choose_between_two_lists_of_codes():
    boundaries = region(old_code=CODES[::-1], new_code=CODES, name=TOWNS)
    assert load(boundaries, backwards(code=CODES, name=TOWNS)).frame["rate"].tolist() == RATES


COUNTS = [31, 47, 52, 68, 73, 85, 96, 104]
LARGE = [10_000 + 731 * n for n in range(8)]
DATES = [f"2021-03-1{n}" for n in SERIAL]
SHORT = [town[:2] + "." for town in TOWNS]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"schools": COUNTS}, {"clinics": COUNTS}),
        ({"code": COUNTS}, {"clinics": COUNTS}),
        ({"seen": DATES}, {"seen": DATES}),
        ({"people": LARGE}, {"people": LARGE}),
        ({"code": [1, 2, 3, 4, 5, 6, 7, 11]}, {"id": SERIAL}),
        ({"code": [1, 3, 5, 7, 9, 11, 13, 15]}, {"code": SERIAL}),
        ({"id": SERIAL, "name": TOWNS}, {"id": SERIAL, "name": SHORT}),
        ({"old_code": CODES[::-1], "new_code": CODES}, {"code": CODES}),
        ({"code": CODES, "name": TOWNS}, {"code": CODES, "name": TOWNS[::-1]}),
    ],
)
def test_an_uncertain_join_is_a_question_with_answers_that_work(ours, theirs):
    boundaries, table = region(**ours), backwards(**theirs)
    with pytest.raises(UncertainJoinError, match="`table_key` and `boundary_key`") as asked:
        load(boundaries, table)
    assert asked.value.choices
    for choice in asked.value.choices:
        data = load(boundaries, table, boundary_key=choice.boundary_key, table_key=choice.table_key)
        assert (len(data.frame), choice.sample.shape[1]) == (choice.matched, 2)


def test_serial_numbers_that_another_column_bears_out():
    area = [n / 7 for n in COUNTS]
    table = pd.DataFrame({"No": SERIAL, "km2": area, "rate": RATES})[::-1]
    assert load(region(FID=SERIAL, km2=area), table).frame["rate"].tolist() == RATES
    with pytest.raises(InputError, match="count the rows"):
        load(region(FID=SERIAL, km2=area[::-1]), table)
