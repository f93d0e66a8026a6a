"""The report as a Word file, with real tables, Word's own styles and captions that renumber."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
import numpy as np
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.image.image import Image
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Cm, Pt, RGBColor

from engine.base.language import SOURCE, language, language_tag, say, translated
from engine.base.messages import Message
from engine.base.work import advance
from engine.export.document import Figure, Part, Table, Text
from engine.present.text import shown_cells

WIDTH, TALLEST = 17.0, 21.0  # cm
PADDING, INDENT = 0.3, 0.15  # cm, in a table
LETTERS = dict.fromkeys(" .,;:'()/-ijltfrI", 0.1) | dict.fromkeys("mwMW%", 0.27)  # cm
SHORT_LEAD = 200  # letters of a paragraph that stays on the page of its table or figure
STYLES = {
    "title": "Title",
    "subtitle": "Subtitle",
    "summary": "Quote",
    "heading": "Heading 1",
    "body": "Body Text",
    "notice": "List Bullet",
    "caution": "List Bullet",
    "reference": "Bibliography",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Rules above and below the table and under its headings, as journals print them.
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Results">
  <w:name w:val="Results"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders><w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/></w:tblBorders>
    <w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def _empty_document() -> Any:
    """Return an empty A4 document with our styles and a page number."""
    document: Any = docx.Document()
    page, styles = document.sections[0], document.styles
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2)
    styles["Normal"].font.name = "Times New Roman"
    styles.element.append(parse_xml(_TABLE_STYLE))
    if language() != SOURCE:  # for the spelling checker
        for default in styles.element.xpath("w:docDefaults//w:lang"):
            default.set(qn("w:val"), language_tag())
    # Each style's size, and the points of space before and after it.
    for name, (size, before, after) in {
        "Title": (20, 0, 6),
        "Heading 1": (14, 18, 6),
        "Body Text": (11, 8, 6),
        "List Bullet": (10, 0, 3),
        "Caption": (10, 8, 4),
        "Table Text": (9, 1.5, 1.5),
        "Table Number": (9, 1.5, 1.5),
        "Note": (8.5, 3, 8),
        "Bibliography": (10, 0, 4),
    }.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        styles[name].font.size, shape = Pt(size), styles[name].paragraph_format
        shape.space_before, shape.space_after, shape.line_spacing = Pt(before), Pt(after), 1.0
    for name in ("Title", "Subtitle", "Heading 1", "Caption"):
        styles[name].font.color.rgb = RGBColor(0, 0, 0)
        for fonts in styles[name].element.xpath(".//w:rFonts"):  # or the theme's would win
            fonts.getparent().remove(fonts)
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles["Table Text"].paragraph_format.left_indent = Cm(INDENT)
    hanging = styles["Bibliography"].paragraph_format
    hanging.left_indent, hanging.first_line_indent = Cm(0.8), Cm(-0.8)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    _field(footer, "PAGE", "1")
    about = document.core_properties
    about.author, about.comments, about.created = "GW Atlas", "", datetime.now(UTC)
    about.modified = about.created
    return document


def _field(paragraph: Any, code: str, shown: str) -> None:
    """Add a Word field, such as a page number, with the text shown until Word updates it."""
    field = OxmlElement("w:fldSimple", {qn("w:instr"): code})
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _write(paragraph: Any, words: str, bold: bool = False) -> Any:
    """Add text as plain runs, with the names between backticks in italics."""
    for position, piece in enumerate(re.split(r"`([^`]+)`", _NOT_XML.sub(" ", translated(words)))):
        if piece:
            run = paragraph.add_run(piece)
            if position % 2 == 1:  # the split puts the names at the odd positions
                run.italic = True
            if bold:
                run.bold = True
    return paragraph


def _caption(document: Any, word: str, part: Table | Figure) -> None:
    """Add a table's or a figure's caption, with a number that Word can update."""
    paragraph = _write(document.add_paragraph(style="Caption"), f"{word} ")
    # Word numbers the writer's own captions under the same word, so these join that series.
    _field(paragraph, f"SEQ {word.replace(' ', '_')} \\* ARABIC", str(part.number))
    _write(paragraph, f". {translated(part.caption)}")
    paragraph.paragraph_format.keep_with_next = part.kind == "table" or bool(part.note)


def _text_width(text: str) -> float:
    """Return about how many cm some text takes in a table."""
    return sum(
        LETTERS.get(c, 0.32 if c > "\u2e7f" else 0.23 if c.isupper() else 0.16) for c in text
    )


def _widths(heading: str, cells: list[str], is_number: bool) -> tuple[float, float]:
    """Return a column's least width, which breaks no usual word, and the most that it can use."""
    longest = max(map(_text_width, cells))
    title = 1.08 * max(map(_text_width, heading.split()), default=0)  # bold letters are wider
    word = max((_text_width(word) for text in cells for word in text.split()), default=0)
    unbroken = longest if longest <= 2 else max(2, word, min(4, longest / 3))
    least = min(5, max(title, unbroken))
    margins = PADDING + (0 if is_number else INDENT)
    return least + margins, max(least, min(longest, 14), _text_width(heading) / 2) + margins


def _column_groups(least: np.ndarray, keys: int) -> list[list[int]]:
    """Return the positions of the columns in each piece of a table that is too wide for the page.

    `least` holds each column's least width, and each piece repeats the first `keys` columns.
    """
    rest, pieces = np.arange(keys, len(least)), [list(range(len(least)))]
    for count in range(2, len(rest) + 1):
        if all(least[piece].sum() <= WIDTH for piece in pieces):
            break
        pieces = [[*range(keys), *part] for part in np.array_split(rest, count)]
    return pieces


def _grid(document: Any, rows: list[list[str]], widths: np.ndarray, numeric: list[bool]) -> None:
    """Add a Word table with these rows of text, of which the first holds the headings."""
    table = document.add_table(len(rows), len(widths), "Results")
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Cm(width)
    looks = [document.styles["Table Number" if n else "Table Text"].style_id for n in numeric]
    is_short = sum(1 + max(map(len, row)) // 40 for row in rows) <= 25
    for number, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        advance()
        marks = ["w:cantSplit", "w:tblHeader"] if number == 0 else ["w:cantSplit"]
        row._tr.get_or_add_trPr().extend([OxmlElement(mark) for mark in marks])
        for cell, text, width, look in zip(row.cells, texts, widths, looks, strict=True):
            cell.width = Cm(width)
            paragraph = _write(cell.paragraphs[0], text, bold=number == 0)
            paragraph._p.style = look  # by its name, each would search all the styles
            if is_short or number in (0, len(rows) - 1):
                paragraph.paragraph_format.keep_with_next = True


def _table(document: Any, part: Table) -> None:
    """Add a table with its caption and note, in several pieces if it is wider than the page."""
    _caption(document, say("Table"), part)
    headings, columns, numeric = shown_cells(part.table)
    keys = max(1, len(headings) - part.table.shape[1])
    numeric = [is_number and i >= keys for i, is_number in enumerate(numeric)]
    least, most = np.array(list(map(_widths, headings, columns, numeric))).T
    for number, piece in enumerate(_column_groups(least, keys)):
        if number:
            more = _write(document.add_paragraph(style="Note"), Message("Continued:"))
            more.paragraph_format.keep_with_next = True
        free_width, wanted_width = max(0, WIDTH - least[piece].sum()), (most - least)[piece]
        widths = least[piece] + wanted_width * min(1, free_width / (wanted_width.sum() or 1))
        rows = zip(*([headings[i], *columns[i]] for i in piece), strict=True)
        aligned = [numeric[i] for i in piece]
        _grid(document, [list(row) for row in rows], widths * WIDTH / widths.sum(), aligned)
    _write(document.add_paragraph(style="Note"), part.note)


def _figure(document: Any, part: Figure) -> None:
    """Add a picture, scaled to fit the page, with its caption and note."""
    image = Image.from_blob(part.picture)
    scale = min(1, WIDTH / image.width.cm, TALLEST / image.height.cm)
    paragraph = document.add_paragraph()
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    paragraph.paragraph_format.space_after = 0
    shape = paragraph.add_run().add_picture(io.BytesIO(part.picture), int(scale * image.width))
    shape._inline.docPr.set("descr", _NOT_XML.sub(" ", translated(part.caption)))
    _caption(document, say("Figure"), part)
    if part.note:
        _write(document.add_paragraph(style="Note"), part.note)


def _text(document: Any, part: Text) -> None:
    """Add a heading or a paragraph in its Word style."""
    paragraph = document.add_paragraph(style=STYLES[part.look])
    if part.look == "caution":
        _write(paragraph, say("Caution.") + " ", bold=True)
    _write(paragraph, part.words)


def word_bytes(parts: Sequence[Part]) -> bytes:
    """Return a report's headings, paragraphs, tables and figures as a Word file."""
    document, buffer = _empty_document(), io.BytesIO()
    writers: dict[str, Any] = {"text": _text, "table": _table, "figure": _figure}
    for part, following in zip(parts, [*parts[1:], Text("")], strict=True):
        writers[part.kind](document, part)
        if isinstance(part, Text) and following.kind != "text" and len(part.words) < SHORT_LEAD:
            document.paragraphs[-1].paragraph_format.keep_with_next = True
    document.save(buffer)
    return buffer.getvalue()
