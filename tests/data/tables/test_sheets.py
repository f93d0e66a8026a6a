import datetime
import io
import zipfile

import openpyxl
import pytest
import xlwt

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.tables.table import read_table

ROWS = [["code", "count", "rate"], ["01", 789, 0.1 + 0.7], ["33.10", 1.033, "2,5"], ["03", 466, 3]]


def xlsx(sheets, top=0, left=0):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.cell(top + row + 1, left + column + 1, cell)
    book.save(output := io.BytesIO())
    return Upload("t.xlsx", output.getvalue())


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(output := io.BytesIO())
    return Upload("t.xls", output.getvalue())


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            inside = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            inside = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {inside}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    return Upload("t.ods", output.getvalue())


@pytest.mark.parametrize("write", [lambda rows: xlsx({"Data": rows}), xls, ods])
def test_stored_numbers_are_exact_and_text_is_kept(write):
    table = read_table(write(ROWS))
    assert table.columns["code"].tolist() == ["01", "33.10", "03"]
    assert table.columns["count"].tolist() == ["789", "1.033", "466"]
    assert table.values["count"].tolist() == [789, 1.033, 466]
    assert table.values["rate"].tolist() == [0.1 + 0.7, 2.5, 3]
    assert table.description == "3 rows, 3 columns, sheet Data"
    assert "thousands" in table.notices[0]


def test_rows_and_columns_are_numbered_as_in_the_sheet():
    table = read_table(xlsx({"Data": [[None, "rate"], ["A", 1], ["B", 2]]}, top=3, left=2))
    assert table.values["Column 3"].to_dict() == {5: "A", 6: "B"}


def test_dates_become_iso_text():
    rows = [["day", "x"], [datetime.date(2021, 3, 1), 1], [datetime.datetime(2021, 3, 2, 8, 30), 2]]
    days = read_table(xlsx({"Data": rows})).values["day"]
    assert days.tolist() == ["2021-03-01", "2021-03-02T08:30:00"]


def test_choice_of_sheet():
    upload = xlsx({"Empty": [], "Cover": [["Poverty"]], "2020": ROWS, "2021": ROWS[:2]})
    table = read_table(upload)
    assert (table.sheet, table.sheets) == ("2020", ["Empty", "Cover", "2020", "2021"])
    assert "Set `sheet`" in table.notices[0]
    assert len(read_table(upload, sheet="2021").values) == 1
    with pytest.raises(InputError, match=r"no sheet `2022`.*`2021`"):
        read_table(upload, sheet="2022")
    with pytest.raises(InputError, match="is empty"):
        read_table(upload, sheet="Empty")


def test_text_named_xls_is_read_as_text():
    assert read_table(Upload("t.xls", b"name\trate\nA\t1\n")).values["rate"].tolist() == [1]


@pytest.mark.parametrize("upload", [xlsx({"Data": ROWS}), xls(ROWS)])
def test_a_truncated_workbook_is_refused(upload):
    with pytest.raises(InputError, match="damaged"):
        read_table(Upload(upload.name, upload.content[:700]))
