"""Rows and columns that look like a district's own, but are of another place or year."""

import uuid

import numpy as np
import pytest

from engine.data.files.uploads import Upload
from engine.data.join.keys import match_keys
from engine.data.join.spellings import same_name
from engine.data.sources import Sources
from tests.data.maps import cautions, csv, put_together, region, said

TOWNS = ["Ashby", "Brill", "Corfe", "Denholm", "Eyam", "Frome", "Goole", "Hythe"]
CODES = ["05001", "05003", "05005", "05007", "05009", "05011", "05013", "05015"]
RATES = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5]
LATER = [rate + 20 for rate in RATES]


@pytest.mark.parametrize("cells", [[""] * 8, ["n/a"] * 8, ["…"] * 8, [*LATER[:5], "", "", ""]])
def test_a_blank_year_does_not_take_the_figures_of_the_next(cells):
    first = csv("2018.csv", kode=CODES, stunting=cells, water=RATES)
    second = csv("2019.csv", kode=CODES, stunting=LATER, water=LATER)
    data, _ = put_together(region(kode=CODES), first, second)
    assert data.frame["stunting (2019)"].tolist() == LATER
    assert "stunting" not in data.frame or data.frame["stunting"].iloc[5:].isna().all()


def test_a_blank_is_filled_with_a_caution_if_nothing_shows_another_year():
    first = csv("a.csv", kode=CODES, stunting=["-"] * 8, water=RATES)
    data, _ = put_together(region(kode=CODES), first, csv("b.csv", kode=CODES, stunting=LATER))
    assert "fills cells of `stunting`" in cautions(data)


def test_tables_of_different_districts_share_a_column():
    halves = (csv(f"{at}.csv", kode=CODES[at : at + 4], y=RATES[at : at + 4]) for at in (0, 4))
    data, _ = put_together(region(kode=CODES), *halves)
    assert data.frame["y"].tolist() == RATES
    assert "`y`" not in cautions(data)


@pytest.mark.parametrize(("mapped", "is_named"), [(LATER, True), (TOWNS, True), (RATES, False)])
def test_a_hidden_column_of_the_map_is_named(mapped, is_named):
    boundaries = region(kode=CODES, nama=TOWNS, luas=mapped)
    data, _ = put_together(boundaries, csv(kode=CODES, luas=RATES))
    assert ("different values of `luas`" in said(data)) == is_named


@pytest.mark.parametrize("name", ["ipm", "year"])
def test_stacking_keeps_a_column_whose_name_it_needs(name):
    table = csv(kode=CODES, ipm_2018=RATES, ipm_2019=RATES, **{name: LATER})
    data, _ = put_together(region(kode=CODES), table, stack=True)
    assert data.frame[f"{name} (2)"].tolist() == LATER * 2
    assert data.frame["ipm"].tolist() == RATES * 2


@pytest.mark.parametrize("title", ["code_dep", "dep", "commune"])
def test_letters_in_a_key_are_no_fault(title):
    codes = [*CODES[:6], "2A004", "2B033"]
    data, _ = put_together(region(insee=codes), csv(**{title: codes}, rate=RATES))
    assert data.frame["rate"].tolist() == RATES
    assert "2A004" not in said(data)


@pytest.mark.parametrize("form", ["{}", "{{{}}}", "{0.hex}", "https://example.org/{}"])
def test_districts_are_not_called_by_a_machine_id(form):
    ids = [form.format(uuid.uuid5(uuid.NAMESPACE_DNS, town)) for town in TOWNS]
    boundaries = region(ref=ids, kode=CODES, gemeente=TOWNS)
    data, _ = put_together(boundaries, csv(kode=CODES[1:], rate=RATES[1:]))
    assert "districts: Ashby" in cautions(data)


NATIONAL = [*TOWNS, "Ilkley", "Jarrow", "Kendal"]


@pytest.mark.parametrize(
    "areas",
    [
        {"land": ["Vale", *["Upland"] * 7, "Vale", "Vale", "Vale"]},
        {"kode": [6301, *range(3201, 3208), 6302, 6303, 6304]},
    ],
)
def test_a_namesake_from_elsewhere_gets_a_caution(areas):
    data, _ = put_together(region(name=TOWNS), csv(**areas, name=NATIONAL, rate=range(11)))
    assert "hardly on the map: Ashby (" in cautions(data)


def test_a_national_table_needs_no_caution():
    table = csv(land=["Upland"] * 8 + ["Vale"] * 3, name=NATIONAL, rate=range(11))
    assert not cautions(put_together(region(name=TOWNS), table)[0])


@pytest.mark.parametrize(
    ("short", "long"),
    [("Ft. Ashby", "Fort Ashby"), ("W Ashby", "West Ashby"), ("Mt Ashby", "Mount Ashby")],
)
def test_an_abbreviation_does_not_cost_the_exact_name(short, long):
    assert match_keys(["ASHBY", short], ["Ashby", long])["ASHBY"] == 0


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("Provinsi {}", ["Bali", "Riau"]),
        ("{} Governorate", ["Aswan", "Qena"]),
        ("Municipio de {}", ["Mérida", "Tizimín"]),
        ("{} область", ["Тверская", "Омская"]),
        ("محافظة {}", ["أسوان", "قنا"]),
        ("{} जिला", ["पटना", "गया"]),
        ("จังหวัด{}", ["ลำปาง", "น่าน"]),
        ("{}県", ["青森", "岩手"]),
        ("{}自治区", ["西藏", "内蒙古"]),
        ("{}광역시", ["부산", "대구"]),
    ],
)
def test_a_word_for_the_level_is_ignored_in_either_file(form, names):
    long = [form.format(name) for name in names]
    for mapped, listed in ((names, long), (long, names)):
        data, _ = put_together(region(area=mapped), csv(unit=listed[::-1], rate=[2.5, 1.5]))
        assert data.frame["rate"].tolist() == [1.5, 2.5]


def test_official_spellings_of_provinces():
    keys = ["Daerah Khusus Ibukota Jakarta", "D.I. Yogyakarta", "Kep. Riau", "Riau", "ACEH"]
    targets = ["DKI Jakarta", "Yogyakarta", "Kepulauan Riau", "Riau", "Nanggroe Aceh Darussalam"]
    assert match_keys(keys, targets) == {key: at for at, key in enumerate(keys)}


@pytest.mark.parametrize(
    ("row", "district"),
    [("DI YOGYAKARTA", "Yogyakarta"), ("Provinsi Jambi", "Jambi"), ("Eyam Township", "Eyam")],
)
def test_another_level_is_not_the_district(row, district):
    others = ["Kab. Bantul", "Kab. Sleman", "Frome Township"]
    assert row not in match_keys([row, *others], [district, *others])


@pytest.mark.parametrize(
    ("first", "second", "agree"),
    [
        ("Ashby Parish, Upland", "Ashby", True),
        ("Upland - Kab. Ashby", "Ashby", True),
        ("Ashby", "Ashby (Upland)", True),
        ("Ashby Census Area, Upland", "Ashby", True),
        ("Ashby, Upland", "Brill, Upland", False),
        ("Ashby, Stadt", "Landkreis Ashby", False),
        ("Ashby city, Upland", "Ashby County", False),
    ],
)
def test_a_name_may_add_its_wider_area(first, second, agree):
    assert same_name(first, second) == agree


@pytest.mark.parametrize("name", ["ASHBY", "Ashbey"])
def test_a_repeated_key_is_not_offered(name):
    table = csv(name=[name, *TOWNS[1:], name], rate=[*RATES, 9.5])
    data, report = put_together(region(name=TOWNS), table)
    assert report.joins[0].open_keys == []
    assert "`matches`" not in said(data)


@pytest.mark.parametrize(("code", "is_offered"), [("05", False), ("5000", False), ("05099", True)])
def test_the_code_of_a_wider_area_is_not_offered(code, is_offered):
    table = csv(fips=[code, *CODES[1:]], name=TOWNS, rate=RATES)
    _, report = put_together(region(fips=CODES, name=TOWNS), table)
    assert report.joins[0].near_misses["row"].tolist() == ([code] if is_offered else [])


def test_a_total_joined_by_name_gets_a_caution():
    people = [310, 420, 150, 980, 760, 230, 540]
    data, _ = put_together(region(name=TOWNS), csv(name=TOWNS, people=[sum(people), *people]))
    assert "`Ashby` is the sum" in cautions(data)


def test_namesakes_with_no_row_are_all_listed():
    boundaries = region(kode=CODES, nama=["Ashby", "Ashby", *TOWNS[2:]])
    data, _ = put_together(boundaries, csv(kode=CODES[2:], rate=RATES[2:]))
    assert "Ashby (05001) and Ashby (05003)" in cautions(data)


def test_the_order_of_the_rows_changes_nothing():
    mapped = np.array([*TOWNS, "Kota Eyam", "Marlow", "Barlow", "Fort Goole"])
    listed = np.array([*TOWNS, "KOTA EYAM", "Harlow", "Carlow", "Ft Goole"])
    outcomes = set()
    for seed in range(6):
        features, rows = (np.random.default_rng([seed, side]).permutation(12) for side in (0, 1))
        data, report = put_together(region(name=mapped[features]), csv(name=listed[rows], y=rows))
        offers = report.joins[0].near_misses.to_csv()
        outcomes.add((data.frame["y"].sort_index().to_csv(), offers))
    assert len(outcomes) == 1


def test_the_default_period_is_the_latest_with_figures():
    years = [2018] * 8 + [2019] * 8 + [2020] * 8
    table = csv(kode=CODES * 3, tahun=years, luas=RATES * 3, rate=[*RATES, *LATER, *["-"] * 8])
    sources = Sources([Upload("map.geojson", region(kode=CODES).to_json().encode())], [table])
    assert sources.read().data.settings["period"] == 2019
    sources.settings["period"] = 2020
    assert sources.read().data.frame["rate"].isna().all()
