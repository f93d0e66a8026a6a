import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from engine.base.messages import InputError
from engine.data.join.keys import match_keys
from engine.data.load import load
from tests.data.maps import CODES, NAMES, cautions, csv, put_together, region, said

RATES = [11, 22, 33, 44, 55, 66]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (CODES, CODES),
        (CODES, ["33.01", "33.02", "33.1", "33.2", "33.71", "33.72"]),
        (CODES, ["33,01", "33,02", "33,1", "33,2", "33,71", "33,72"]),
        (CODES, [3301, 3302, 3310, 3320, 3371, 3372]),
        ([float(code) for code in CODES], CODES),
        (
            ["01001", "01003", "01010", "02100", "13001", "13010"],
            [1001, 1003, 1010, 2100, 13001, 13010],
        ),
        ([7, 9, 10, 100, 31, 45], ["007", "009", "010", "100", "031", "045"]),
        ([7, 9, 10, 100, 31, 45], ["7.0", "9.0", "10.0", "100.0", "31.0", "45.0"]),
        (
            ["ID-A1", "ID-A2", "ID-B1", "ID-B2", "ID-C1", "ID-C2"],
            ["ida1", "ida2", "idb1", "idb2", "idc1", "idc2"],
        ),
        (
            NAMES,
            ["KAB. BOGOR", "kab sao tome", "Tolitoli", "Kota Baru", "Kodya Bogor", "KOTA  BANJAR"],
        ),
        (
            NAMES,
            ["Bogor", "Sao Tome", "Toli Toli Regency", "Kotabaru", "Bogor City", "Kota Banjar"],
        ),
    ],
)
def test_keys_match_however_they_are_written(ours, theirs):
    data = load(region(kode=ours), csv(area=theirs[::-1], rate=RATES[::-1]))
    assert data.frame["rate"].tolist() == RATES
    assert not cautions(data)


@pytest.mark.parametrize(
    ("keys", "targets", "expected"),
    [
        (["Bogor"], ["Kota Bogor", "Kabupaten Bogor"], {}),
        (["Bogor", "Kota Depok"], ["Kota Bogor", "Kabupaten Bogor"], {"Bogor": 1}),
        (["Banjar"], ["Kota Banjar"], {"Banjar": 0}),
        (["Banjar", "Kota Depok"], ["Kota Banjar"], {}),
        (["Kab. Bogor"], ["Kota Bogor"], {}),
        (["Kota Bogor"], ["Kabupaten Bogor"], {}),
        (["Kota Bogor", "Kab. Bogor"], ["Bogor"], {}),
        (["Kota Bogor", "Kab. Bogor"], ["Bogor", "Kota Depok"], {"Kab. Bogor": 0}),
        (["Banjar", "Kota Banjar", "Kota Depok"], ["Banjar", "Depok", "Kota Bogor"], {}),
        (
            ["Kassel", "Kassel, Landkreis"],
            ["Kassel", "Stadt Kassel"],
            {"Kassel": 1, "Kassel, Landkreis": 0},
        ),
        (["朝阳市", "朝阳区"], ["朝阳县", "朝阳市"], {"朝阳市": 1}),
        (["Eger", "Eger járás", "Pécs"], ["Eger", "Eger város", "Pécs"], {"Pécs": 2}),
        (["Bandung", "Bandung Brt"], ["Bandung", "Bandung Barat"], {"Bandung": 0}),
        (["DE11", "DE12", "DE13"], ["FR11", "FR12", "FR13"], {}),
        (["DE11", "DE12", "FR13", "FR14"], ["11", "12", "13", "14"], {}),
        (["32011", "32012", "32021"], ["3201", "3202"], {}),
        (["Kota Depok"], ["Depok"], {"Kota Depok": 0}),
        (["33.1", "33.10"], ["33.10", "33.1"], {"33.1": 1, "33.10": 0}),
        (["1"], ["01", "001"], {}),
        (["3.3", "330"], ["33"], {}),
    ],
)
def test_twins_and_lookalikes(keys, targets, expected):
    assert match_keys(keys, targets) == expected


def test_boundaries_without_prefixes_leave_a_doubt():
    table = csv(area=["Banjar", "Kota Banjar", "Garut"], rate=[1, 2, 3])
    boundaries = region(nama=["Banjar", "Garut"])
    data = load(boundaries, table)
    assert data.frame["rate"].tolist() == [3]
    assert "`Banjar` and `Kota Banjar` could be" in cautions(data)
    assert load(boundaries, table, matches={"Kota Banjar": "Banjar"}).frame["rate"].tolist() == [
        2,
        3,
    ]


def test_leftovers_are_reported_and_near_misses_wait_for_confirmation():
    written = [*NAMES[:2], "Kab. Toli-Tolli", "Atlantis", "", "Kabupaten Banjar"]
    table = csv(area=written, rate=RATES)
    data, report = put_together(region(), table)
    (join,) = report.joins
    assert (join.matched, len(data.frame), len(data.districts)) == (2, 2, 6)
    assert join.unmatched_districts["district"].tolist() == NAMES[2:]
    assert join.unmatched_rows["row in file"].tolist() == [4, 5, 6, 7]
    assert join.near_misses[["row", "id"]].to_numpy().tolist() == [["Kab. Toli-Tolli", NAMES[2]]]
    assert "4 of 6 districts" in cautions(data)
    confirmed = load(region(), table, matches={"Kab. Toli-Tolli": NAMES[2]})
    assert confirmed.frame["rate"].tolist() == [11, 22, 33]
    with pytest.raises(InputError, match="no district has that id"):
        load(region(), table, matches={"Atlantis": "Nowhere"})


def test_codes_are_preferred_and_disagreeing_names_reported():
    names = ["Bogor", "Kotabaru", "Toli-Toli", "Sao Tome", "Bogor", "Kota Banjar"]
    data, report = put_together(region(), csv(code=CODES, area=names, rate=RATES))
    assert list(data.frame.index) == CODES
    assert report.joins[0].disagreements["code"].tolist() == ["33.02", "33.20"]
    assert "2 matching codes" in cautions(data)


def test_serial_numbers_are_distrusted():
    numbers = [1, 2, 3, 4, 5, 6]
    boundaries = region(id=numbers, nama=NAMES)
    data = load(boundaries, csv(id=numbers, area=NAMES[::-1], rate=RATES))
    assert data.frame["rate"].tolist() == RATES[::-1]
    assert "count the rows" in cautions(load(boundaries, csv(id=numbers, rate=RATES)))
    table = csv(No=numbers, rate=RATES)
    with pytest.raises(InputError, match="count the rows"):
        load(boundaries, table)
    assert len(load(boundaries, table, boundary_key="id", table_key="No").frame) == 6


def test_figures_that_resemble_codes_are_no_key():
    table = csv(area=["A", "B", "C", "D", "E"], rate=[33.01, 33.1, 35.2, 41.7, 28.4])
    with pytest.raises(InputError, match=r"No column of table\.csv"):
        load(region(), table)


def test_repeated_keys_are_left_out_but_copies_count_once():
    table = csv(kode=[*CODES, "33.01", "33.02"], rate=[*RATES, 99, 22])
    data, report = put_together(region(), table)
    assert data.frame["rate"].tolist() == RATES[1:]
    assert report.joins[0].repeated["row in file"].tolist() == [2, 8, 3, 9]
    assert "`33.01`" in cautions(data)


def test_capitals_beside_a_district_are_a_province_total():
    data = load(region(), csv(area=["BOGOR", "Bogor", "Kota Bogor"], rate=[9, 1, 2]))
    assert data.frame["rate"].tolist() == [1, 2]
    assert "province totals" in said(data)


def test_columns_of_several_tables():
    first = csv("a.csv", kode=CODES[:4], rate=RATES[:4], same=[1.5, 2, 3, 4])
    second = csv("b.csv", area=NAMES[2:], rate=[7, 7, 7, 7], same=[3, 4, 5.5, 6])
    data, report = put_together(region(kode=CODES, nama=NAMES, rate=[0] * 6), first, second)
    np.testing.assert_equal(data.frame["rate"].to_numpy(), [*RATES[:4], np.nan, np.nan])
    np.testing.assert_equal(data.frame["rate (b)"].to_numpy(), [np.nan, np.nan, 7, 7, 7, 7])
    assert data.frame["same"].tolist() == [1.5, 2, 3, 4, 5.5, 6]
    assert data.settings["boundary_key"] == ["kode", "nama"]
    assert report.incomplete["missing"].tolist() == ["rate (b)", "rate (b)", "rate", "rate"]


PANEL = csv(
    kode=CODES[:3] * 2 + CODES[:1], Tahun=[2021] * 3 + [2020] * 3 + [2019], rate=[*RATES, 77]
)


def test_unbalanced_panel():
    data, report = put_together(region(), PANEL)
    assert (data.time, report.periods) == ("Tahun", [2019, 2020, 2021])
    assert data.frame["Tahun"].dtype == np.int64
    assert data.frame.loc["33.01", "rate"].tolist() == [77, 44, 11]
    assert data.places.xy[:, 0].tolist() == [106.5] * 3 + [107.5] * 2 + [108.5] * 2
    assert data.variables == ["rate"]
    assert "share a point" not in said(data)


@pytest.mark.parametrize("period", [2020, "2020", 2020.0])
def test_one_period(period):
    data, report = put_together(region(), PANEL, period=period)
    assert data.frame["rate"].tolist() == [44, 55, 66]
    assert (data.time, data.settings["period"], len(report.unprepared)) == (None, 2020, 7)


def test_absent_period():
    with pytest.raises(InputError, match="no period `1999`"):
        load(region(), PANEL, period=1999)


def test_tables_with_no_or_one_period_beside_a_panel():
    fixed = csv("fixed.csv", kode=CODES[:2], time=[5, 6])
    single = csv("single.csv", kode=CODES[:2], Year=[2021, 2021], jobs=[8, 9])
    rows = load(region(), [fixed, PANEL, single]).frame.loc["33.02"]
    assert rows["time"].tolist() == [6, 6]
    np.testing.assert_equal(rows["jobs"].to_numpy(), [np.nan, 9])


@pytest.mark.parametrize(
    "dates",
    [
        ["2021-1-31", "2020-12-31"],
        ["31/01/2021", "31/12/2020"],
        ["1/31/2021", "12/31/2020"],
        pd.to_datetime(["2021-01-31", "2020-12-31"]),
    ],
)
def test_dates_become_iso_text(dates):
    table = pd.DataFrame({"kode": np.repeat(CODES[:2], 2), "date": [*dates] * 2, "rate": RATES[:4]})
    assert put_together(region(), table)[1].periods == ["2020-12-31", "2021-01-31"]


def test_panel_in_the_boundaries_alone():
    half = region(nama=NAMES[:2], year=[2020, 2020], rate=[1, 2])
    data = load(pd.concat([half, half.assign(year=2021, rate=[3, 4])]))
    assert (data.time, data.frame["rate"].tolist()) == ("year", [1, 3, 2, 4])
    assert len(data.districts) == 2


def test_names_come_from_the_table_when_the_boundaries_have_none():
    table = csv(kode=CODES[:5], area=NAMES[:5], short=list("abcde"), rate=RATES[:5])
    assert load(region(kode=CODES), table).districts["name"].tolist() == [*NAMES[:5], "33.72"]
    assert list(load(region(), table, label="short").names) == list("abcde")


@pytest.mark.parametrize("districts", [300, 1500])
def test_many_columns_of_counts_do_not_hide_the_names(districts):
    random, number = np.random.default_rng(0), np.arange(districts)
    names = ["".join(letters) for letters in random.choice(list("abcdefgh"), (districts, 12))]
    boxes = shapely.box(number / 100, 0, (number + 1) / 100, 1)
    shapes = gpd.GeoDataFrame({"code": 11 + number, "name": names}, geometry=boxes, crs=4326)
    counts = random.integers(0, 1.2 * districts, (districts, 12))
    table = pd.DataFrame(counts).add_prefix("v").assign(place=np.char.upper(names))
    data = load(shapes, [table[::-1]])
    assert data.frame["v0"].tolist() == counts[:, 0].tolist()
