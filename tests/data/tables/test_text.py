import pytest

from engine.base.messages import Caution, InputError
from engine.data.files.uploads import Upload, as_upload, sort_uploads
from engine.data.tables.table import read_table


def read(text, **options):
    return read_table(Upload("t.csv", text.encode() if isinstance(text, str) else text), **options)


def cautions(table):
    return " ".join(notice for notice in table.notices if isinstance(notice, Caution))


def test_a_clean_file_needs_no_notice_and_keeps_its_keys():
    table = read("code;name;rate\n33.10; Klaten ;1.5\n01.02;Pati;2.25\n")
    assert table.columns.to_dict("list") == {
        "code": ["33.10", "01.02"],
        "name": ["Klaten", "Pati"],
        "rate": ["1.5", "2.25"],
    }
    assert table.values["rate"].to_dict() == {2: 1.5, 3: 2.25}
    assert table.description == "2 rows, 3 columns, UTF-8, semicolons"
    assert (table.notices, table.assumed_decimals, table.sheets, table.sheet) == ([], {}, [], None)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *[(name, ["São Tomé", "Évora"]) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")],
        ("cp1252", ["São Tomé", "Évora", "Côte d’Or"]),
        ("cp1251", ["Московская область", "Новосибирская область", "Республика Татарстан"]),
        ("cp1250", ["Łódź", "Wrocław", "Białystok", "Częstochowa", "Świętokrzyskie", "Płock"]),
    ],
)
def test_encodings(encoding, names):
    table = read(("name,rate\n" + "".join(f"{name},1\n" for name in names)).encode(encoding))
    assert table.columns["name"].tolist() == names
    assert bool(table.notices) == encoding.startswith("cp")


def test_the_encoding_can_be_given():
    content = "name,rate\nİzmir,1\n".encode("cp1254")
    assert read(content, encoding="windows-1254").columns["name"].tolist() == ["İzmir"]


@pytest.mark.parametrize(
    "text",
    [
        "name,rate\rA,1.5\rB,2\r",
        "name\trate\r\nA\t1,5\r\nB\t2",
        "name|rate\nA|1.5\nB|2\n",
        "name;rate, %\nA;1,5\nB;2,0\n",
        'sep=;\n"name" ; "rate"\n"A" ; "1,5"\n"B" ; 2\n',
        "name,tags,rate\nA,x;y,1.5\nB,y;z,2\n",
        "name,rate,\nA,1.5,\nB,2,\n",
        'name,"rate\n(%)"\n"A, ""a""",1.5\nB 5" wide,2\n',
    ],
)
def test_separators_quotes_and_line_endings(text):
    table = read(text)
    assert table.values.iloc[:, -1].tolist() == [1.5, 2]
    assert not cautions(table)


@pytest.mark.parametrize(
    ("top", "names"),
    [
        ("Poverty by district\n\nname,a,b", ["name", "a", "b"]),
        ("Poverty by district,,\nname,a,b", ["name", "a", "b"]),
        ("Poverty by district, 2021\nname,a,b", ["name", "a", "b"]),
        ("Table,3\nSource:,BPS\nname,a,b", ["name", "a", "b"]),
        (",Poverty,\n,,\nname,a,b", ["name", "a", "b"]),
        ("name,,\n,Poverty,\n,2020,2021", ["name", "Poverty 2020", "Poverty 2021"]),
        ("Title\nname,Rate,\n,men,women", ["name", "Rate men", "Rate women"]),
        ("name,a,b\n,(%),(km)", ["name", "a (%)", "b (km)"]),
        ("name,a,b\n(1),(2),(3)", ["name", "a", "b"]),
        (",a,b", ["Column 1", "a", "b"]),
        ("name,a,b\n,-,-", ["name", "a", "b"]),
        ("name,a,a", ["name", "a", "a (2)"]),
        ("a,a,a (2)", ["a", "a (3)", "a (2)"]),
    ],
)
def test_titles_and_headers(top, names):
    table = read(f"{top}\nA,1,2.5\nB,3,4\nC,5,6\n")
    assert list(table.values) == names
    assert table.values.iloc[:, 1].tolist() == [1, 3, 5]
    assert table.values.index[0] == top.count("\n") + 2
    assert table.notices
    assert not cautions(table)


@pytest.mark.parametrize("header", ["name,2020,2021", "name,area,2021", "No,2020,2021"])
def test_years_as_column_names(header):
    table = read(f"{header}\n7,1,2\n8,3,4\n9,5,6\n")
    assert (list(table.values), len(table.values)) == (header.split(","), 3)


@pytest.mark.parametrize("first", ["A,-", "A,", "A,unknown", "A,2000"])
def test_an_unusual_first_row_is_still_data(first):
    table = read(f"name,rate\n{first}\nB,3\nC,5\nD,6\n")
    assert table.columns["name"].tolist() == list("ABCD")


def test_rows_that_say_no_data_are_not_headers():
    table = read(
        "name,2020,2021\nA,no data,no data\nB,1,\nC,3,4\nD,none yet,none yet\nE,5,6\nF,7,8\n"
    )
    assert list(table.columns) == ["name", "2020", "2021"]
    assert table.columns["name"].tolist() == list("ABCDEF")


def test_a_file_without_a_header():
    text = "A,1.5,7\nB,2.5,8\nC,3,9\n"
    assert "set `header_rows` to 0" in cautions(read(text))
    assert read(text, header_rows=0).values["Column 2"].tolist() == [1.5, 2.5, 3]


def test_header_rows_counts_empty_rows_too():
    table = read("Title\n\nname,10,20\nA,1,2\n", header_rows=3)
    assert table.values.to_dict("index") == {4: {"name": "A", "10": 1, "20": 2}}


def test_footnotes_repeated_headers_and_gaps_are_left_out_with_notices():
    table = read(
        "name,,rate,spare\nA,,1,\n,,,\nname,,rate,spare\nB,,2,\nC,,,\n\n"
        "Source: BPS, 2021, revised, and, so, on\n* provisional\n"
    )
    assert table.columns["name"].to_dict() == {2: "A", 5: "B", 6: "C"}
    assert list(table.values) == ["name", "rate"]
    for part in ("rows 8 and 9", "repeated in row 4", "2 empty rows", "`spare`"):
        assert part in " ".join(table.notices)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("name,a,b\nA,1,2\nB,3\nC,4,5\n", "row 3 are in the right columns"),
        ("name,a,b\nA,1,2\nB,3,5,\nC,4,5\n", "row 3 are in the right columns"),
        ('name,a\nA,1\n",2\n",3\nD,4\n', "swallowed"),
        ("name,a\nA,1\nB,2\nTotal,3\n", "summary"),
        ("name rate\nA 1\nB 2\n", "single column"),
    ],
)
def test_suspect_rows_are_pointed_out(text, part):
    assert part in cautions(read(text))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("name,rate\nA,1\nB,2,5\nC,3\n", "more cells in row 3"),
        ("name,rate\nA,1,5\nB,2,5\n", "more cells in rows 2 and 3"),
        ('name,rate\nA,1\n"B,2\nC,3\n', "row 3 is not closed"),
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("name,rate\n", "no rows of data"),
        ("<html><table></table></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (b"name,rate\n\xc3\x89vora,1\nL\xe9on,2\n", "not UTF-8 text near row 3"),
    ],
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("sheet", 1),
        *[("encoding", value) for value in (8, "klingon", "hex", "")],
        *[("separator", value) for value in (1, ";;", '"')],
        *[("header_rows", value) for value in (-1, 1.5, True, "1", 9)],
        *[("decimal", value) for value in (";", 1, ["."], {"rate": "x"})],
    ],
)
def test_wrong_options(option, value):
    with pytest.raises(InputError, match=f"`{option}`"):
        read("name,rate\nA,1\n", **{option: value})


def test_paths_that_are_not_files(tmp_path):
    for source, cause in [(tmp_path, "folder"), (tmp_path / "x.csv", "no file"), (3, "path")]:
        with pytest.raises(InputError, match=cause):
            as_upload(source)


def test_uploads_are_sorted_by_kind():
    uploads = [Upload(name, b"") for name in ("a.SHP", "a.shp.xml", "a.sbn", "b.Xlsx", "c.csv")]
    assert sort_uploads(uploads) == (uploads[:3], uploads[3:])
    with pytest.raises(InputError, match=r"report\.pdf .* GeoJSON"):
        sort_uploads([Upload("report.pdf", b"")])
