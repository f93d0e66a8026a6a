"""Files written byte by byte, or by other libraries, as their formats lay down."""

import bz2
import datetime
import gzip
import json
import lzma
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.geometry.boundaries import read_boundaries
from engine.data.tables.table import read_table
from tests.data.maps import as_uploads, csv, put_together, region, said, shapefile_parts


def geojson(ids, **columns):
    layer = json.loads(region(**columns).to_json())
    for feature, identifier in zip(layer["features"], ids, strict=True):
        feature["id"] = identifier
    return Upload("map.geojson", json.dumps(layer).encode())


@pytest.mark.parametrize("ids", [[9102, 9101, 9171], [9102, 9102, 9171], [7, -1, 2**40]])
def test_whole_number_ids_of_features_are_kept(ids):
    columns = read_boundaries(geojson(ids, mark=[1.5, 2.5, 3.5])).columns
    assert columns["id"].astype(str).tolist() == list(map(str, ids))
    assert columns["mark"].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("form", ["11-02-0{}", "3301-01-0{}", "12/03/0{}", "10:0{}"])
def test_a_code_is_no_date(form):
    codes = [form.format(number) for number in (1, 2, 3)]
    data, _ = put_together(geojson("abc", kode=codes), csv(kode=codes[::-1], rate=[3.5, 2.5, 1.5]))
    assert data.frame["rate"].to_dict() == dict(zip(codes, [1.5, 2.5, 3.5], strict=True))


def test_text_in_topojson_is_kept_as_written():
    cells = [{"kode": "33-01-01", "mixed": "07"}, {"kode": "33-01-02", "mixed": 8}, None]
    shapes = [{"type": "Polygon", "arcs": [[0]], "properties": one} for one in cells]
    objects = {"layer": {"type": "GeometryCollection", "geometries": shapes}}
    whole = {"type": "Topology", "arcs": [[[0, 0], [1, 0], [1, 1], [0, 0]]], "objects": objects}
    columns = read_boundaries(Upload("map.topojson", json.dumps(whole).encode())).columns
    assert columns.fillna("").to_dict("list") == {
        "kode": ["33-01-01", "33-01-02", ""],
        "mixed": ["07", "8", ""],
    }


def spss_seconds(*day):
    return (datetime.date(*day) - datetime.date(1582, 10, 14)).days * 86_400


@pytest.mark.parametrize(
    ("display_format", "number", "label"),
    [
        ("%tm", -1, "1959-12"),
        ("%tmCCYY!mNN", 726, "2020-07"),
        ("%-tq", 242, "2020-Q3"),
        ("%tw", 60 * 52 + 26, "2020-W27"),
        ("%th", 121, "2020-S2"),
        ("%tdDD/NN/CCYY", 366, "1961-01-01"),
        ("%9.0g", 726, "726"),
        ("MOYR8", spss_seconds(2020, 7, 1), "2020-07"),
        ("QYR8", spss_seconds(2020, 7, 1), "2020-Q3"),
        ("WKYR10", spss_seconds(2021, 1, 8), "2021-W02"),
    ],
)
def test_periods_of_stata_and_spss(tmp_path, display_format, number, label):
    write = pyreadstat.write_dta if "%" in display_format else pyreadstat.write_sav
    frame = pd.DataFrame({"t": [number, np.nan], "y": [1, 2]})
    write(frame, str(tmp_path / "table"), variable_format={"t": display_format})
    assert read_table(tmp_path / "table").columns["t"].fillna("").tolist() == [label, ""]


def foxpro_table(version=0x30):
    """Three rows, of which the second is deleted and the third has a null count."""
    fields = [("NAME", "V", 6, 0), ("COUNT", "I", 4, 2), ("RATE", "B", 8, 0), ("COST", "Y", 8, 0)]
    fields += [("SEEN", "T", 8, 0), ("NOTE", "M", 4, 0), ("_NullFlags", "0", 1, 5)]
    rows = [
        struct.pack("<c6sidqiiiB", *row)
        for row in (
            (b" ", b"Eyam \x04", 12_593, -0.125, 12_345_678, 2_459_032, 0, 8, 0b01),
            (b"*", b"Corfe ", 1, 1, 1, 0, 0, 9, 0),
            (b" ", b"Ilkley", 0, 1e6, -5_000, 0, 0, 10, 0b10),
        )
    ]
    descriptors = b"".join(
        struct.pack("<11sc4xBxB13x", name.encode(), kind.encode(), width, flags)
        for name, kind, width, flags in fields
    )
    start = struct.pack("<4BIHH20x", version, 24, 1, 1, 3, len(descriptors) + 296, len(rows[0]))
    return start + descriptors + b"\r" + bytes(263) + b"".join(rows) + b"\x1a"


def test_binary_numbers_of_foxpro(tmp_path):
    parts = shapefile_parts(region(mark=[1, 2, 3]), tmp_path) | {".dbf": foxpro_table()}
    table = read_table(Upload("table.dbf", foxpro_table()))
    for frame in (table.values, read_boundaries(as_uploads(parts)).columns):
        assert list(frame) == ["NAME", "COUNT", "RATE", "COST", "SEEN"]
        assert frame["NAME"].tolist() == ["Eyam", "Ilkley"]
        assert frame["SEEN"].fillna("").tolist() == ["2020-07-01", ""]
        expected = [[12_593, -0.125, 1234.5678], [np.nan, 1e6, -0.5]]
        np.testing.assert_equal(frame[["COUNT", "RATE", "COST"]].to_numpy(), expected)
    assert "`NOTE`" in said(table)


def test_binary_numbers_of_other_dialects_are_refused():
    with pytest.raises(InputError, match="binary form"):
        read_table(Upload("table.dbf", foxpro_table(version=0x04)))


R_START = b"X\n" + struct.pack(">4i", 3, 0x40300, 0x30500, 5) + b"UTF-8"
R_NULL, R_NA = struct.pack(">i", 254), -(2**31)
R_TYPES = {"integer": 13, "double": 14, "character": 16, "list": 19}


def r_string(text):
    if text is None:
        return struct.pack(">2i", 9, -1)
    return struct.pack(">2i", 0x8009, len(text.encode())) + text.encode()


def r_pairs(entries):
    tagged = (struct.pack(">2i", 0x402, 1) + r_string(name) + entries[name] for name in entries)
    return b"".join(tagged) + R_NULL


def r_vector(kind, values, attributes=None):
    write = {"integer": struct.Struct(">i").pack, "double": struct.Struct(">d").pack}
    write |= {"character": r_string, "list": bytes}
    start = struct.pack(">2i", R_TYPES[kind] | (0x300 if attributes else 0), len(values))
    return start + b"".join(map(write[kind], values)) + (r_pairs(attributes) if attributes else b"")


def r_text(*values):
    return r_vector("character", values)


def r_frame(**columns):
    attributes = {"names": r_text(*columns), "class": r_text("tbl_df", "data.frame")}
    attributes["row.names"] = r_vector("integer", [R_NA, -2])
    return r_vector("list", columns.values(), attributes)


R_FRAME = r_frame(
    kode=r_text("0101", None),
    town=r_vector("integer", [2, R_NA], {"levels": r_text("a", "São"), "class": r_text("factor")}),
    day=r_vector("double", [18_444, np.nan], {"class": r_text("Date")}),
    month=r_vector("double", [2020.5, np.nan], {"class": r_text("yearmon")}),
    count=r_vector("integer", [7, R_NA]),
    shape=r_vector("list", [R_NULL, R_NULL]),
    rate=r_vector("double", [1.25, 2.5]),
)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_rds(pack):
    table = read_table(Upload("table.rds", pack(R_START + R_FRAME)))
    assert table.columns.loc[1].tolist() == ["0101", "São", "2020-07-01", "2020-07", "7", "1.25"]
    assert table.values.loc[2].dropna().to_dict() == {"rate": 2.5}
    assert "`shape`" in said(table)


def test_the_data_frames_of_a_workspace_are_its_sheets():
    objects = {"n": r_text("x"), "first": R_FRAME, "second": r_frame(y=r_vector("double", [3, 4]))}
    upload = Upload("work.RData", b"RDX3\n" + R_START + r_pairs(objects))
    assert "`first` and `second`, `first` was read" in said(read_table(upload))
    assert read_table(upload, sheet="second").values["y"].tolist() == [3, 4]


def r_sequence(length):
    symbols = (struct.pack(">2i", 2, 1) + r_string(name) for name in ("compact_intseq", "base"))
    about = b"".join(symbols) + struct.pack(">i", 2) + r_vector("integer", [13]) + R_NULL
    return struct.pack(">i", 238) + about + r_vector("double", [length, 1, 1]) + R_NULL


@pytest.mark.parametrize(
    ("content", "cause"),
    [(r_text("x"), "no data frame"), (R_FRAME[:-30], "damaged"), (r_sequence(1e11), "cells")],
    ids=["vector", "cut short", "huge"],
)
def test_unusable_r_files_are_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read_table(Upload("table.rds", R_START + content))


def test_codes_with_letters_stay_text_beside_a_total():
    codes = ["01", "02", "03", "2A", "Total"]
    assert read_table(csv(code=codes, y=[1, 2, 3, 4, 10])).values["code"].tolist() == codes
