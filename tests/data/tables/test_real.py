import pytest

from engine.base.messages import Caution
from engine.data.tables.table import read_table


@pytest.mark.parametrize(
    ("name", "rows", "numeric", "text"),
    [
        ("west_java_poverty_2017_2022", 162, 11, 1),
        ("indonesia_poverty_2021", 514, 11, 2),
        ("bps_poverty_line_2021", 552, 1, 1),
        ("bps_poverty_line_2024", 552, 1, 1),
        ("bps_hdi_2013", 584, 1, 1),
        ("central_java_hdi", 175, 6, 1),
        ("central_java_poverty", 175, 5, 1),
        ("central_java_unemployment", 140, 4, 1),
        ("central_java_water", 140, 2, 1),
    ],
)
def test_real_tables_are_read_without_a_caution(real_data, name, rows, numeric, text):
    table = read_table(real_data / "tables" / f"{name}.csv")
    assert table.values.shape == (rows, numeric + text)
    assert table.values.select_dtypes("float64").shape[1] == numeric
    assert not any(isinstance(notice, Caution) for notice in table.notices)


def test_real_means(real_data):
    west_java = read_table(real_data / "tables" / "west_java_poverty_2017_2022.csv").values
    assert west_java["Y"].mean() == pytest.approx(8.4378, abs=5e-5)
    country = read_table(real_data / "tables" / "indonesia_poverty_2021.csv").values
    means = country.iloc[:, 2].groupby(country["Provinsi"]).mean()
    provinces = ["ACEH", "JAWA BARAT", "JAWA TENGAH", "SULAWESI SELATAN"]
    assert means[provinces].tolist() == pytest.approx([15.6939, 8.9696, 11.3926, 9.4683], abs=5e-5)


def test_thousands_among_real_counts(real_data):
    table = read_table(real_data / "tables" / "aceh_stunting_2022.csv")
    assert table.values.loc[4, "jumlah tenaga bidan"] == 1033
    assert table.assumed_decimals == {"jumlah tenaga bidan": ","}
    assert [type(notice) for notice in table.notices] == [Caution]
