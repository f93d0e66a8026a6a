import numpy as np
import pandas as pd
import pytest

from engine.base.messages import Caution, InputError
from engine.data.files.uploads import Upload
from engine.data.tables.table import read_table


def read(cells, **options):
    text = "name;x\n" + "".join(f"D{row};{cell}\n" for row, cell in enumerate(cells.split("|")))
    return read_table(Upload("t.csv", text.encode()), **options)


def cautions(table):
    return " ".join(notice for notice in table.notices if isinstance(notice, Caution))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1,5|2.25| 3 ", [1.5, 2.25, 3]),
        ("1.033|2.5", [1.033, 2.5]),
        ("1,033|0,125", [1.033, 0.125]),
        ("1.033|1.234.567", [1033, 1234567]),
        ("1,033|1,234.5", [1033, 1234.5]),
        ("1 033|12\u00a0345,5|1'000", [1033, 12345.5, 1000]),
        ("12,34,567|5", [1234567, 5]),
        ("12,5%|7 %", [12.5, 7]),
        ("Rp 1.250.000|Rp900", [1250000, 900]),
        ("−1,5|+2|1,5E-3|,5", [-1.5, 2, 0.0015, 0.5]),
        ("８．２５|7", [8.25, 7]),
        ("1|-|NA|…|nan||2", [1, *[np.nan] * 5, 2]),
    ],
)
def test_numbers_with_one_reading(cells, expected):
    table = read(cells)
    np.testing.assert_array_equal(table.values["x"], expected)
    assert table.columns["x"].isna().tolist() == np.isnan(expected).tolist()
    assert not table.assumed_decimals
    assert not cautions(table)


@pytest.mark.parametrize(
    ("cells", "expected", "mark"),
    [
        ("789|1.033|466", [789, 1033, 466], ","),
        ("12|1,033|45", [12, 1033, 45], "."),
        ("45.123|120.456|850", [45123, 120456, 850], ","),
        ("1.033|2.456|3", [1.033, 2.456, 3], "."),
        ("106.825|107.123|108", [106.825, 107.123, 108], "."),
        ("1,033|2,456", [1.033, 2.456], ","),
        ("999,5|1.033", [999.5, 1033], ","),
        ("1,5|2,25|1.033", [1.5, 2.25, 1.033], "."),
    ],
)
def test_an_assumed_decimal_mark_is_reported(cells, expected, mark):
    table = read(cells)
    assert table.values["x"].tolist() == expected
    assert table.assumed_decimals == {"x": mark}
    assert "`x` was assumed" in cautions(table)


def test_other_columns_bear_on_the_decimal_mark():
    table = read_table(Upload("t.csv", b"name;a;b\nA;1,5;12.345\nB;2,5;23.456\n"))
    assert table.values["b"].tolist() == [12345, 23456]
    assert table.assumed_decimals == {"b": ","}


@pytest.mark.parametrize("decimal", [".", {"x": "."}])
def test_a_given_decimal_mark_ends_the_doubt(decimal):
    table = read("789|1.033|466", decimal=decimal)
    assert table.values["x"].tolist() == [789, 1.033, 466]
    assert not table.assumed_decimals


def test_a_given_mark_does_not_spoil_numbers_that_need_the_other():
    table = read("35.2|30.4", decimal=",")
    assert table.values["x"].tolist() == [35.2, 30.4]
    assert "despite `decimal`" in table.notices[0]


def test_a_mark_for_an_unknown_column_is_refused():
    with pytest.raises(InputError, match="no column `y`"):
        read("1|2", decimal={"y": ","})


@pytest.mark.parametrize("word", ["pending", "<5", "12.5 k", "1.2.3", "inf", "1e999"])
def test_a_stray_word_is_reported_with_its_row(word):
    table = read(f"1|{word}|3")
    np.testing.assert_array_equal(table.values["x"], [1, np.nan, 3])
    assert table.columns.loc[3, "x"] == word
    assert f"`{word}` in row 3" in cautions(table)


@pytest.mark.parametrize(
    ("cells", "part"),
    [("789|1.2|466|1.033", "thousands"), ("5%|0.07|9%", "one scale"), ("4|-999|5", "code")],
)
def test_suspect_numbers_are_pointed_out(cells, part):
    assert part in cautions(read(cells))


@pytest.mark.parametrize("cells", ["ZA|NA|BW", "Nan|Phrae|None", "2021-01-05|2021-02-05"])
def test_text_stays_text(cells):
    assert read(cells).values["x"].tolist() == cells.split("|")


def test_a_dataframe_keeps_its_numbers_exactly():
    frame = pd.DataFrame(
        {
            "exact": [1.033, 0.1 + 0.2, 789],
            "code": [32010100001.0, np.nan, 3],
            "text": ["1,5", " 2,5", None],
            "mixed": [1.033, "789", 466],
            "day": pd.to_datetime(["2021-03-01", None, "2021-03-02"]),
            7: pd.array([1, None, 3], dtype="Int64"),
        },
        index=pd.Index(["01", "02", "03"], name="id"),
    )
    table = read_table(frame)
    assert table.columns["id"].tolist() == ["01", "02", "03"]
    assert table.values["exact"].tolist() == frame["exact"].tolist()
    assert table.values["mixed"].tolist() == [1.033, 789, 466]
    np.testing.assert_array_equal(table.values["text"], [1.5, 2.5, np.nan])
    assert table.columns.loc[0, ["code", "day", "7"]].tolist() == ["32010100001", "2021-03-01", "1"]
    assert table.columns.loc[1, ["code", "day", "7"]].isna().all()


def test_awkward_dataframes():
    table = read_table(pd.DataFrame({"id": ["a"], "x": [np.inf]}).set_index("id", drop=False))
    assert list(table.values) == ["id", "x"]
    assert "infinite" in cautions(table)
    with pytest.raises(InputError, match="empty"):
        read_table(pd.DataFrame())
