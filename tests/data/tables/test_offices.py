"""The habits of statistics offices, in synthetic tables."""

import gzip
import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.load import load
from engine.data.sources import Sources
from engine.data.tables.table import read_table
from tests.data.maps import CODES, NAMES, as_uploads, cautions, csv, region, said, shapefile_parts

RATES = [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


@pytest.mark.parametrize("mark", [-1.7976931348623157e308, -1.797e308, -3.4028235e38, 9.96921e36])
def test_marks_for_no_data_are_missing_wherever_they_come_from(mark):
    rates = [mark, *RATES[1:]]
    for data in (
        load(region(), csv(kode=CODES, rate=rates)),
        load(region(), pd.DataFrame({"kode": CODES, "rate": rates})),
        load(region(kode=CODES, rate=rates)),
    ):
        np.testing.assert_equal(data.frame["rate"].to_numpy(), [np.nan, *RATES[1:]])
        assert '"no data"' in said(data)


@pytest.mark.parametrize("flag", [" p", " bp", "p", " (e)", "[r]", "*", " **", "†", " E"])
def test_flagged_values(flag):
    table = read_table(
        csv(area=NAMES[:4], rate=[f"12.3{flag}", ": c", f"-4.5{flag}", f"6.0{flag}"])
    )
    np.testing.assert_equal(table.values["rate"].to_numpy(), [12.3, np.nan, -4.5, 6])
    assert f"`12.3{flag}` in row 2" in said(table)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_eurostat(pack):
    lines = ["freq,unit,geo\\TIME_PERIOD\t2020 \t2021 "]
    lines += [
        f"A,{unit},QQ{n}\t: \t{n + add}.5 e"
        for unit, add in (("PC", 0), ("NR", 9))
        for n in (1, 2, 3)
    ]
    table = Upload("estat.tsv", pack("\r\n".join(lines).encode()))
    frame = load(region(NUTS_ID=["QQ3", "QQ2", "QQ1"]), table).frame
    assert frame[["2021 PC", "2021 NR"]].to_numpy().tolist() == [
        [3.5, 12.5],
        [2.5, 11.5],
        [1.5, 10.5],
    ]


@pytest.mark.parametrize(
    "dates",
    ["31.12.2020;31.12.2021", "12/31/20;12/31/21", "2020-12-31;2021-12-31", "202012;202112"],
)
@pytest.mark.parametrize("top", ["code;people;people\n;{}", "code;{}"])
@pytest.mark.parametrize("prefix", ["", "X"])
def test_dates_in_the_header(dates, top, prefix):
    text = top.format(dates) + "".join(f"\n{prefix}10{n};{n};{n + 5}" for n in range(3))
    table = read_table(Upload("t.csv", text.encode()))
    assert [name.split()[-1] for name in table.values][1:] == dates.split(";")
    assert table.values.iloc[:, 2].tolist() == [5, 6, 7]
    assert not cautions(table)


def test_a_dash_may_mean_zero():
    table = csv(kode=CODES, deaths=[3, "-", 1, "–", "NA", 2])
    data = load(region(), table)
    assert data.frame["deaths"].isna().sum() == 3
    assert 'set `dash` to "zero"' in said(data)
    data = load(region(), table, dash="zero")
    np.testing.assert_equal(data.frame["deaths"].to_numpy(), [3, 0, 1, 0, np.nan, 2])
    assert Sources.of(data.origin).read().data.fingerprint == data.fingerprint
    with pytest.raises(InputError, match="`dash` cannot be"):
        load(region(), table, dash=0)


LONG = pd.DataFrame(
    [
        {"kode": code, "year": year, "what": what, "unit": unit, "value": rate + year % 2 + add}
        for year in (2020, 2021)
        for what, unit, add in (("poor", "%", 0), ("jobs", "n", 100))
        for code, rate in zip(CODES, RATES, strict=True)
    ]
)


def test_a_long_panel_with_a_row_missing():
    data = load(region(), LONG[1:].sample(frac=1, random_state=0), period=2020)
    assert sorted(data.variables) == ["jobs", "poor"]
    np.testing.assert_equal(data.frame["poor"].to_numpy(), [np.nan, *RATES[1:]])
    assert data.frame["jobs"].tolist() == [rate + 100 for rate in RATES]
    assert "differ by indicator: `unit`" in said(data)


def test_a_long_table_is_left_alone_if_its_indicator_is_the_time():
    data = load(region(), LONG[LONG["year"] == 2020], time="what", period="poor")
    assert data.frame["value"].tolist() == RATES


def test_a_long_table_of_sites_with_an_indicator_spelt_two_ways():
    indicators = ["no2", "NO2.", "no2", "pm", "pm", "pm"]
    table = csv(lon=[106, 107, 108] * 2, lat=[-6] * 6, indicator=indicators, n=RATES)
    frame = load(tables=table).frame.drop(columns=["lon", "lat"])
    assert frame.to_dict("list") == {"no2": RATES[:3], "pm": RATES[3:]}


def test_two_values_for_one_indicator_are_never_averaged():
    rows = LONG[LONG["year"] == 2020]
    data = load(region(), pd.concat([rows, rows[:1].assign(value=9)], ignore_index=True))
    assert data.frame["poor"].tolist() == RATES[1:]
    assert "`33.01`" in cautions(data)


def test_rows_of_villages_are_no_indicators():
    table = csv(
        kode=CODES * 2,
        village=[f"Desa {letter}" for letter in "abcdefghijkl"],
        n=RATES + RATES[::-1],
    )
    with pytest.raises(InputError, match="more than once"):
        load(region(), table)


@pytest.mark.parametrize("ending", ["dta", "sav"])
def test_stata_and_spss_with_their_labels(tmp_path, ending):
    frame = pd.DataFrame({"kab": [3, 1, 2], "v1": [1.5, 2.5, 3.5], "age": [30, 99, 41]})
    labels = {"kab": {1: "Ashby", 2: "Brill", 3: "Corfe"}, "age": {99: "refused"}}
    path = tmp_path / f"table.{ending}"
    write = getattr(pyreadstat, f"write_{ending}")
    write(frame, path, column_labels={"v1": "Poverty rate"}, variable_value_labels=labels)
    data = load(region(name=["Ashby", "Brill", "Corfe"]), path)
    assert data.frame["v1"].tolist() == [2.5, 3.5, 1.5]
    assert "`v1` is `Poverty rate`" in said(data)
    assert "`refused`" in cautions(data)
    with pytest.raises(InputError, match="damaged"):
        read_table(path.read_bytes()[:200])


def test_a_dbf_is_a_table_until_its_shapes_arrive(tmp_path):
    parts = shapefile_parts(region(kode=CODES, rate=RATES), tmp_path)
    assert load(region(), parts[".dbf"]).frame["rate"].tolist() == RATES
    with pytest.raises(InputError, match="damaged"):
        read_table(parts[".dbf"][:-50])
    sources = Sources()
    sources.add(as_uploads(parts, without=[".shp", ".shx", ".prj"]))
    assert (len(sources.boundaries), len(sources.tables)) == (0, 1)
    sources.add(as_uploads(parts, without=[".dbf"]))
    assert (sources.tables, sources.read().data.frame["rate"].tolist()) == ([], RATES)


PLACES = {
    "gbk": ["北京市", "石家庄市", "唐山市", "保定市", "张家口市", "承德市"],
    "cp932": ["札幌市", "函館市", "さいたま市", "横浜市", "京都市", "那覇市"],
    "cp949": ["서울특별시", "부산광역시", "수원시", "춘천시", "전주시", "제주시"],
    "cp950": ["臺北市", "新北市", "桃園市", "宜蘭縣", "花蓮縣", "金門縣"],
    "cp1251": ["Москва", "Тверь", "Калуга", "Рязань", "Тула", "Ярославль"],
    "cp1252": ["L’Aquila", "Côte-d’Or", "São João", "Münster", "Évora", "Åland"],
}


@pytest.mark.parametrize("encoding", PLACES)
def test_encodings_that_nothing_states(tmp_path, encoding):
    names = PLACES[encoding]
    parts = shapefile_parts(region(name=names), tmp_path, encoding=encoding)
    table = csv(area=names[::-1], rate=RATES[::-1]).content.decode().encode(encoding)
    data = load(as_uploads(parts, without=[".cpg"]), table)
    assert (list(data.names), data.frame["rate"].tolist()) == (names, RATES)


def test_the_language_byte_of_a_dbf(tmp_path):
    parts = shapefile_parts(region(name=["Łódź"]), tmp_path, encoding="cp852")
    parts[".dbf"] = parts[".dbf"][:29] + b"\x64" + parts[".dbf"][30:]
    data = load(as_uploads(parts, without=[".cpg"]))
    assert (list(data.names), data.notices) == (["Łódź"], [])


@pytest.mark.parametrize("wrap", [bytes, io.BytesIO, lambda content: io.StringIO(content.decode())])
def test_bytes_and_open_files(wrap):
    data = load(wrap(region().to_json().encode()), wrap(csv(kode=CODES, rate=RATES).content))
    assert data.frame["rate"].tolist() == RATES
    assert Sources.of(data.origin).read().data.fingerprint == data.fingerprint
