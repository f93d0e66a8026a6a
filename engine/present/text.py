"""Round numbers for display, and keep users' text from becoming markup."""

import html
import math
import re
import unicodedata
from numbers import Integral, Real
from typing import Self

import numpy as np
import pandas as pd

from engine.base.labels import labels
from engine.base.language import translated
from engine.base.messages import Caution, InputError, Message, Numeral, as_text, sentences
from engine.core.records import Verdict
from engine.inference.testing.moran import Moran

MISSING = "–"
YES, NO = Message("Yes"), Message("No")
_NOT_PLAIN = re.compile(r"[^\w .,−-]|_")
TWO_PLACES = re.compile(r"AICc?|BIC|Log-likelihood|(Held-out |Null )?[Dd]eviance.*")


class RowId(str):
    """The name by which programs know a table's row, with the `label` that readers are shown."""

    label: str

    def __new__(cls, name: str, label: str = "") -> Self:
        """Pair a name with its label."""
        row_id = super().__new__(cls, name)
        row_id.label = label
        return row_id


def readable(cell: object) -> str:
    """Return a cell as text for a reader, who is shown a row's label in place of its id."""
    return cell.label if isinstance(cell, RowId) else as_text(cell)


def numeral(number: float, form: str) -> str:
    """Return a number in one of Python's formats, with a true minus sign."""
    return Numeral(format(number, form).replace("-", "−"))


def rounded(value: float, digits: int = 4) -> str:
    """Return a number to `digits` significant digits, never cutting its whole part."""
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e13:
        return numeral(value, f".{digits - 1}e")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return numeral(value, f",.{decimals}f")


def p_text(p: float) -> str:
    """Return a p-value as journals print it."""
    return MISSING if math.isnan(p) else Numeral("< 0.001" if p < 0.001 else f"{p:.3f}")


def cell_text(value: object, column: object = "") -> str:
    """Return any table cell as it is shown, but not yet translated."""
    if value is None or value is pd.NA or value != value:
        return MISSING
    if isinstance(value, bool | np.bool_):
        return YES if value else NO
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        number, heading = float(value), str(column)
        # A correlation with a user's column `p` may be negative.
        if (heading == "p" or heading.endswith(" p")) and number >= 0:
            return p_text(number)
        if TWO_PLACES.fullmatch(heading) and math.isfinite(number):
            return numeral(number, ",.2f")
        return numeral(number, ",.0f") if number.is_integer() else rounded(number)
    return readable(value)


def entities(text: str) -> str:
    """Return text that neither HTML, JavaScript, Jinja nor streamlit-folium will act on."""
    return _NOT_PLAIN.sub(lambda match: f"&#{ord(match[0])};", translated(text))


def chart_text(text: object) -> str:
    """Return text that Plotly shows as it is."""
    escaped = html.escape(translated(as_text(text)), quote=False)
    return escaped.replace("%{", "&#37;{").replace("$", "&#36;")


def message_html(message: str) -> str:
    """Return a message as HTML, with the names in backticks set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(translated(message)))


def notice_html(message: str, kind: str = "") -> str:
    """Return a notice as a box whose look says how much it matters."""
    kind = kind or ("caution" if isinstance(message, Caution) else "note")
    role = "alert" if kind == "error" else "note"
    return f'<div class="atlas-notice {kind}" role="{role}">{message_html(message)}</div>'


def verdict_html(verdict: Verdict) -> str:
    """Return the verdict as a box, its first sentence in bold."""
    kind = "caution" if verdict.grade in ("unreliable", "fits_better") else "good"
    reasons = message_html(sentences(*verdict.reasons))
    words = f"<b>{message_html(verdict.headline)}</b> {reasons}"
    return f'<div class="atlas-notice {kind} verdict">{words}</div>'


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose index, if it has a name, has become its first columns."""
    if all(name is None for name in table.index.names):
        return table
    index, headings = table.index, table.columns
    table = table.reset_index(allow_duplicates=True)
    for level in range(index.nlevels):  # pandas has made plain text of the messages
        if (names := index.get_level_values(level)).dtype == object:
            table.isetitem(level, names)
    added = zip(index.names, table.columns, strict=False)
    return table.set_axis(labels([*(name or given for name, given in added), *headings]), axis=1)


def shown_cells(table: pd.DataFrame) -> tuple[list[str], list[list[str]], list[bool]]:
    """Return a table's headings, each column's cells as they are shown, and which are numbers."""
    table = flat(table)
    columns = [table.iloc[:, position] for position in range(table.shape[1])]
    numeric = [
        any(isinstance(cell, Real) and cell == cell for cell in column) for column in columns
    ]
    # In a table of measures, it is the row and not the column that says how to round.
    measures = list(columns[0]) if table.columns[0] == "Measure" else [""] * len(table)
    cells = [
        [
            translated(cell_text(cell, measure or column.name))
            for cell, measure in zip(column, measures, strict=True)
        ]
        for column in columns
    ]
    return [translated(as_text(name)) for name in table.columns], cells, numeric


def _cell_class(cells: list[str], is_number: bool) -> str:
    """Return the HTML attribute that aligns a column of numbers, or keeps short text unbroken."""
    if is_number:
        return ' class="number"'
    return ' class="brief"' if all(len(cell) < 20 for cell in cells) else ""


def table_html(table: pd.DataFrame) -> str:
    """Return a table as HTML, with its numbers rounded and its text escaped."""
    headings, columns, numeric = shown_cells(table)
    aligned = [
        _cell_class(column, is_number) for is_number, column in zip(numeric, columns, strict=True)
    ]
    head = "".join(
        f"<th{align}>{html.escape(name)}</th>"
        for name, align in zip(headings, aligned, strict=True)
    )
    cells = [
        [f"<td{align}>{message_html(cell)}</td>" for cell in column]
        for column, align in zip(columns, aligned, strict=True)
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    return (
        f'<div class="atlas-table"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def file_stem(text: str) -> str:
    """Return a name in ASCII, which every zip tool, Word link and LaTeX run can take."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub("[^a-z0-9]+", "-", plain.casefold()).strip("-")[:120] or "map"


def sample_sizes(text: str) -> list[int]:
    """Return the whole numbers in a typed list, such as `80, 120` or `500; 1,000`.

    A comma with no space after it marks thousands in `1,500` and `12,000`, and parts two sizes in
    `100,200`. In `12,500` it could do either, so that is refused.
    """
    if unclear := re.search(r"(?<![\d,])(\d\d),([1-9]\d\d)(?!,?\d)", text):
        raise InputError(
            "`{text}` could be two sample sizes or one. Write `{two}` or `{one}`.",
            text=unclear[0],
            two=", ".join(unclear.groups()),
            one="".join(unclear.groups()),
        )
    text = re.sub(r"(?<=\d)\.(?=\d{3}\b)|(?<=\d),(?=0\d\d\b)|(?<=\b\d),(?=\d{3}\b)", "", text)
    sizes = re.findall(r"[^\s,;]+", text)
    if not sizes or not all(re.fullmatch(r"[1-9][0-9]{0,8}", size) for size in sizes):
        raise InputError("The sample sizes must be whole numbers, such as `80, 120`.")
    return [int(size) for size in sizes]


def moran_text(test: Moran, what: str) -> str:
    """Return Moran's I with its p-value and its reading."""
    return Message(
        "{what}: Moran's I is {index} ({p:p}). {reading}",
        what=what,
        index=rounded(test.index, 3),
        p=test.p,
        reading=test.reading,
    )
