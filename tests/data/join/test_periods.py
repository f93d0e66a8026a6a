"""Periods are read as time, on synthetic districts and sites."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from engine.base.messages import InputError
from engine.data.load import load
from tests.data.maps import CODES, cautions, csv, region


def panel(labels, name="when", file="table.csv", column="step"):
    steps = list(range(len(labels)))
    rows = {
        "kode": np.repeat(CODES[:2], len(labels)),
        name: labels[::-1] * 2,
        column: steps[::-1] * 2,
    }
    return csv(file, **rows)


@pytest.mark.parametrize(
    "spelling",
    [
        *("Nov-19|Dec-19|Jan-20|Feb-20", "11/2019|12/2019|01/2020|02/2020"),
        *("1 Nov 2019|1 Dec 2019|1 Jan 2020|1 Feb 2020", "11/1/19|12/1/19|1/1/20|2/1/20"),
        *(
            "1/11/19|1/12/19|1/1/20|1/2/20",
            "201911|201912|202001|202002",
            "11/19|12/19|01/20|02/20",
        ),
        *("2019M11|2019M12|2020M01|2020M02", "Nov-99|Dec-99|Jan-00|Feb-00"),
        *("Mei 2020|Juni 2020|Juli 2020|Agustus 2020", "déc. 2019|janv. 2020|févr. 2020|mars 2020"),
        *(
            "20191230|20191231|20200101|20200102",
            "Dec 30, 2019|Dec 31, 2019|Jan 1, 2020|Jan 2, 2020",
        ),
        *(
            "Q3 2019|Q4 2019|Q1 2020|Q2 2020",
            "20193|20194|20201|20202",
            "2019-1|2019-2|2020-1|2020-2",
        ),
        *("Triwulan III 2019|Triwulan IV 2019|Triwulan I 2020|Triwulan II 2020",),
        *("2020-W52|2020-W53|2021-W01|2021-W02", "202052|202053|202101|202102"),
        *("2019.11|2019.12|2020.01|2020.02",),
        *("112019|122019|12020|22020", "19/11/01|19/12/01|20/01/01|20/02/01"),
        *("2019-11|Dec-19|01/2020|2020M02", "2019年11月|2019年12月|2020年1月|2020年2月"),
    ],
)
def test_periods_are_ordered_and_spaced_as_time(spelling):
    labels = spelling.split("|")
    data = load(region(), panel(labels))
    assert data.time == "when"
    assert data.frame["step"].tolist() == data.places_in_time.times.tolist() == [0, 1, 2, 3] * 2


@pytest.mark.parametrize(
    ("spelling", "times"),
    [
        ("Nov-19|Dec-19|Jan-20|May-20", [0, 1, 2, 6]),
        ("201911|201912|202001|202005", [0, 1, 2, 6]),
        ("11/1/19|12/1/19|1/1/20|5/1/20", [0, 1, 2, 6]),
        ("2017/18|2018/19|2019/20|2022/23", [0, 1, 2, 5]),
        ("2019.5|2019.75|2020|2020.25", [0, 1, 2, 3]),
        ("2020.09|2020.1|2020.11|2021.01", [0, 1, 2, 4]),
        ("Januari|Februari|Maret|April", [0, 1, 2, 3]),
        ("Jul-30|Jul-31|Aug-01|Aug-02", [0, 1, 2, 3]),
    ],
)
def test_gaps_keep_their_length(spelling, times):
    data = load(region(), panel(spelling.split("|")), time="when")
    assert data.frame["step"].tolist() == [0, 1, 2, 3] * 2
    assert data.places_in_time.times.tolist() == times * 2


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("03/04/20|05/02/20|06/11/20", "could be 2020-11-06 or 2020-06-11"),
        ("Autumn 2019|Spring 2020|Autumn 2020", "order of time"),
        ("Nov|Dec|Jan", "order of time"),
        ("31/02/2020|31/03/2020", "order of time"),
    ],
)
def test_periods_that_cannot_be_ordered_are_refused(spelling, cause):
    with pytest.raises(InputError, match=cause):
        load(region(), panel(spelling.split("|")), time="when")


def test_one_period_needs_no_order_and_keeps_its_spelling():
    for labels in (["Jun-20", "Jul-20"], ["Spring 2020", "Autumn 2020"]):
        data = load(region(), panel(labels), time="when", period=labels[1])
        assert data.frame["step"].tolist() == [1, 1]
    assert "alphabetical" in cautions(load(region(), panel(["before", "after"]), time="when"))


def test_tables_may_spell_periods_differently():
    tables = [panel([201912, 202001]), panel(["Dec-19", "Jan-20"], file="b.csv", column="other")]
    frame = load(region(), tables).frame
    assert frame["step"].tolist() == frame["other"].tolist() == [0, 1, 0, 1]


SITES = pd.DataFrame(
    {
        "lon": [106.5, 107.25, 108.5] * 2,
        "lat": [-6.5, -6.75, -7.0] * 2,
        "year": [2020] * 3 + [2021] * 3,
        "pm": [1.5, 3.5, 5.5, 2.5, 4.5, 6.5],
    }
)


@pytest.mark.parametrize("label", [{}, {"station": ["S1", "S2", "S3"] * 2}, {"n": [7, 8, 9] * 2}])
@pytest.mark.parametrize("keywords", [{}, {"x": "lon", "y": "lat", "time": "year"}])
def test_a_panel_of_sites(label, keywords):
    data = load(tables=SITES.assign(**label), **keywords)
    assert (data.time, len(data.districts), cautions(data)) == ("year", 3, "")
    assert data.frame["pm"].tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    assert load(tables=SITES.assign(**label), **data.settings).fingerprint == data.fingerprint


def test_a_panel_of_sites_as_a_layer_of_points():
    points = gpd.points_from_xy(SITES["lon"], SITES["lat"], crs=4326)
    layer = gpd.GeoDataFrame(
        SITES[["year", "pm"]].assign(at=["S1", "S2", "S3"] * 2), geometry=points
    )
    data = load(layer)
    assert (data.time, list(data.districts.index)) == ("year", ["S1", "S2", "S3"])
