"""One table, written in many forms, always gives the same numbers or says why not."""

import csv
import io
import random

import numpy as np
import pytest

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.tables.table import read_table

NAMES = ["Évora", "São Tomé", "Kab. Bogor", "Kota Bogor", "Pati, North", "Aceh", "Léon", "Gowa"]
FIGURES = {
    "rate": [8.25, 12.5, np.nan, 7, 0.75, 19.01, 3.3, 10],
    "people": [789, 1033, 466, 2712, 130, 910, np.nan, 605],
    "spending": [1250000.5, 98000, 4300.25, 720, 15000, 2000, 31999.75, 880100],
    "growth": [-1.5, 2.25, 0, -0.125, 4, 1.75, np.nan, -3],
}


def write_number(value, column, style, chance):
    if np.isnan(value):
        return chance.choice(["", "-", "NA", "…", "n/a"])
    decimal, thousands = style
    text = f"{value:,}".removesuffix(".0").translate({44: thousands, 46: decimal})
    return chance.choice(["", " "]) + text + ("%" if column == "rate" and thousands else "")


def write_form(chance):
    """Return the file, and whether an unquoted separator spoils one of its rows."""
    order = chance.sample(range(len(NAMES)), len(NAMES))
    styles = [(".", ""), (",", ""), (".", ","), (",", "."), (",", " ")]
    style = {column: chance.choice(styles) for column in FIGURES}
    rows = [
        [NAMES[row], *(write_number(FIGURES[c][row], c, style[c], chance) for c in FIGURES)]
        for row in order
    ]
    header = chance.choice(
        [
            [["name", *FIGURES]],
            [["name", "", "", "", ""], ["", *FIGURES], ["", "2021", "2021", "2021", "2021"]],
            [["name", *FIGURES], ["(1)", "(2)", "(3)", "(4)", "(5)"]],
        ]
    )
    at = chance.randrange(1, len(rows))
    rows[at:at] = chance.choice([[], [[]], [[""] * 5], header])
    title = chance.choice([[], [["Table 3. Districts, 2021"]], [["Districts", "", ""], []]])
    notes = chance.choice([[], [["Source: BPS; 2021"]], [[], ["Provisional"]], [[""] * 5] * 3])
    margin = chance.choice([[], [""]])
    separator, output = chance.choice(",;\t"), io.StringIO()
    csv.writer(
        output,
        delimiter=separator,
        lineterminator=chance.choice(["\n", "\r\n", "\r"]),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(margin + row for row in title + header + rows + notes)
    text = output.getvalue()
    spoilt = separator == "," and chance.random() < 0.3
    if spoilt:
        text = text.replace('"Pati, North"', "Pati, North")
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return Upload("t.csv", text.encode(encoding)), spoilt


@pytest.mark.parametrize("seed", range(4))
def test_every_form_gives_the_same_numbers(seed):
    chance = random.Random(seed)
    for _ in range(25):
        upload, spoilt = write_form(chance)
        try:
            table = read_table(upload)
        except InputError as error:
            assert spoilt, upload.content
            assert "more cells in row" in str(error)
            continue
        if spoilt:
            # The extra cell was an empty one, so only a caution can tell.
            assert any("right columns" in notice for notice in table.notices), upload.content
            continue
        values = table.values.rename(columns=lambda name: name.removesuffix(" 2021"))
        assert list(values) == ["name", *FIGURES], upload.content
        assert sorted(values["name"]) == sorted(NAMES), upload.content
        for column, expected in FIGURES.items():
            np.testing.assert_array_equal(values.set_index("name").loc[NAMES, column], expected)


def test_cells_come_back_as_written_across_batches(monkeypatch):
    monkeypatch.setattr("engine.data.tables.delimited.BATCH_BYTES", 100)
    chance = random.Random(0)
    rows = [
        [f"D{row}", *("".join(chance.choices('xé",; ', k=chance.randrange(5))) for _ in range(3))]
        for row in range(500)
    ]
    output = io.StringIO()
    csv.writer(output).writerows([["name", "a", "b", "c"], *rows])
    table = read_table(Upload("t.csv", output.getvalue().encode()), separator=",")
    assert table.columns.fillna("").to_numpy().tolist() == [
        [cell.strip() for cell in row] for row in rows
    ]
