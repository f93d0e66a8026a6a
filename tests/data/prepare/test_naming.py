import pandas as pd

from tests.support import load_points, synthetic

TABLE = synthetic(40, seed=0)
CODES = 1001 + 2 * TABLE.index


def test_points_are_named_by_their_code_and_keep_their_ids():
    data = load_points(TABLE.assign(FIPS=CODES))
    assert list(data.names[:2]) == ["FIPS 1001", "FIPS 1003"]
    assert list(data.frame.index[:2]) == ["0", "1"]


def test_points_that_share_a_town_are_told_apart_by_their_code():
    towns = [f"Town {chr(65 + number // 2)}" for number in TABLE.index]
    names = load_points(TABLE.assign(town=towns, tract=CODES)).names
    assert list(names[:2]) == ["Town A (tract 1001)", "Town A (tract 1003)"]


def test_points_with_neither_name_nor_code_are_named_by_where_they_lie():
    table = pd.concat([TABLE.head(1).assign(east=0.25, north=0.5), TABLE[1:]])
    assert load_points(table).names[0] == "#0"
    in_metres = table.assign(east=1e6 * table["east"], north=1e4 * table["north"])
    assert load_points(in_metres).names[0] == "#0 (250000, 5000)"
