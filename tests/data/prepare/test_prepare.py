import datetime
import json

import numpy as np
import pytest

from engine.base.messages import InputError
from engine.data.load import load
from tests.data.maps import CODES, cautions, csv, region, said

TABLE = csv(
    kode=CODES,
    rate=[0, 10, 20, 30, 40, 50],
    zone=["hill", "coast", "coast", "plain", "", "coast"],
    flat=[1] * 6,
)


@pytest.mark.parametrize(
    ("conditions", "rates"),
    [
        ({"zone": ["hill", "plain"]}, [0, 30]),
        ({"rate": {"min": 10, "max": 30}, "zone": "coast"}, [10, 20]),
        ({"rate": ["10", 50]}, [10, 50]),
        ({"id": ["33.10"]}, [20]),
    ],
)
def test_filter(conditions, rates):
    data = load(region(), TABLE, filter=conditions)
    assert data.frame["rate"].tolist() == rates
    assert (len(data.places), len(data.districts)) == (len(rates), 6)


def test_misspelt_filter_value_is_reported():
    assert "`hil`" in cautions(load(region(), TABLE, filter={"zone": ["hil", "coast"]}))


def test_log_of_zero_is_missing_and_reported():
    data = load(region(), TABLE, log=["rate"])
    assert data.frame["log_rate"].tolist() == pytest.approx(
        [np.nan, *np.log([10, 20, 30, 40, 50])], nan_ok=True
    )
    assert "0 or less for Kabupaten Bogor," in cautions(data)


def test_standard_scores_use_the_rows_that_are_kept():
    data = load(region(), TABLE, filter={"rate": {"max": 20}}, standardise=["rate"])
    assert data.frame["z_rate"].tolist() == [-1, 0, 1]


def test_dummies():
    data = load(region(), TABLE, dummies=["zone"])
    np.testing.assert_equal(data.frame["zone_hill"].to_numpy(), [1, 0, 0, 0, np.nan, 0])
    assert data.variables == ["rate", "flat", "zone_hill", "zone_plain"]
    assert "reference level `coast`" in said(data)


def test_settings_repeat_the_reading():
    data = load(
        region(),
        [TABLE, csv("more.csv", kode=CODES, jobs=[5, 3, 8, 1, 9, 2])],
        separator=[";", None],
        header_rows=["auto", 1],
        crs=np.int64(4326),
        filter={"rate": {"min": np.float64(5)}},
        log="rate",
        standardise=["log_rate"],
        dummies=["zone"],
    )
    written = json.dumps(data.settings)
    assert "null" not in written
    again = load(
        region(),
        [TABLE, csv("more.csv", kode=CODES, jobs=[5, 3, 8, 1, 9, 2])],
        **json.loads(written),
    )
    assert (again.fingerprint, again.settings) == (data.fingerprint, data.settings)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"filter": {"zone": ["sea"]}}, "leaves no rows"),
        ({"filter": {"zone": {"min": 1}}}, "`zone` holds text"),
        ({"filter": {"rate": {"least": 1}}}, "`min`, `max`"),
        ({"filter": {"rate": [[1]]}}, "cannot be"),
        ({"filter": "rate > 1"}, "`filter` cannot be"),
        ({"log": ["rates"]}, "Did you mean `rate`"),
        ({"log": ["zone"]}, "`zone` holds text"),
        ({"log": 3}, "list of column names"),
        ({"standardise": ["flat"]}, "never varies"),
        ({"dummies": ["flat"]}, "`flat` has 1"),
        ({"x": "rate"}, "go together"),
        ({"x": "rate", "y": "zone"}, "cannot be a coordinate"),
        ({"x": 1, "y": 2}, "`x` cannot be"),
        ({"crs": 99}, "`crs` cannot be"),
        ({"crs": True}, "`crs` cannot be"),
        ({"crs": "+proj=longlat"}, "`crs` cannot be"),
        ({"period": datetime.date(2020, 1, 1)}, "no periods"),
        ({"time": "year"}, "no column `year`"),
        ({"label": "title"}, "no column `title`"),
        ({"matches": ["a"]}, "`matches` cannot be"),
        ({"table_key": ["kode", "kode"]}, "number of tables is 1"),
        ({"table_key": "zone", "boundary_key": "kode"}, "No `zone`"),
        ({"boundary_key": "code"}, "Did you mean `kode`"),
        ({"boundary_key": 0}, "`boundary_key` cannot be"),
        ({"header_rows": "two"}, "`header_rows` cannot be"),
        ({"layer": 1}, "`layer` cannot be"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        load(region(), TABLE, **keywords)


def test_nothing_to_load():
    with pytest.raises(InputError, match="nothing to load"):
        load()
