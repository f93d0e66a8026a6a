"""Collect and number the headings, paragraphs, tables and figures of a report."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from engine.base.labels import labels
from engine.base.language import translated
from engine.base.messages import Caution, Message, joined, sentences
from engine.base.work import advance
from engine.core.records import Exhibit
from engine.export.document import Figure, Part, Table, Text
from engine.export.options import ExportOptions
from engine.export.pictures import ExportedMap
from engine.fitting.fit import Fit
from engine.present.charts.printed import print_charts
from engine.present.exhibits import CHART_IDS, built, table_or_reason
from engine.present.maps.kinds import kinds_of
from engine.present.periods import period_of, period_sentence
from engine.present.prose.leads import ANY_LEAD, LEADS

DPI = 200
MOST_ROWS = 30
LONGEST_LIST = 600  # letters of one cell


def _shortened(cell: object) -> object:
    """Return a table's cell, with a very long list cut after a whole item."""
    if not isinstance(cell, str) or len(cell) <= LONGEST_LIST:
        return cell
    start = translated(cell)[:LONGEST_LIST]
    return (start.rpartition("; ")[0] or start) + "; …"


@dataclass
class Chapter:
    """A report in the making, which numbers its headings, tables and figures.

    A table or figure waits until the paragraph that points to it has been added.
    """

    fit: Fit
    options: ExportOptions
    exhibits: dict[str, Exhibit]
    parts: list[Part] = field(default_factory=list)
    _counts: Counter = field(default_factory=Counter)
    _waiting: list[Part] = field(default_factory=list)

    def heading(self, words: str) -> None:
        """Add a numbered heading."""
        self._counts["heading"] += 1
        advance(self._counts["heading"] / 10)
        self.parts.append(Text(joined("  ", [self._counts["heading"], words]), "heading"))

    def say(self, *texts: str | Iterable[str]) -> None:
        """Add some sentences as a paragraph, and then the tables and figures that are queued."""
        pieces = [one for part in texts for one in ([part] if isinstance(part, str) else part)]
        if words := sentences(*pieces):
            self.parts.append(Text(words))
        self.parts += self._waiting
        self._waiting.clear()

    def notices(self, notices: Iterable[str]) -> None:
        """Add some notices, the cautions first."""
        ordered = sorted(notices, key=lambda notice: not isinstance(notice, Caution))
        self.parts += [Text(n, "caution" if isinstance(n, Caution) else "notice") for n in ordered]

    def _lead(self, name: str) -> str:
        """Return the sentence that points to a table or figure, with {it} still to be filled."""
        declared_lead = self.exhibits[name].lead if name in self.exhibits else ""
        return declared_lead or LEADS.get(name, ANY_LEAD)

    def table(self, name: str, title: str, note: str, table: pd.DataFrame) -> str:
        """Queue a table, cut to fit a page, and return the sentence that points to it."""
        if not len(table):
            return ""
        if len(table) > MOST_ROWS and name in self.exhibits:
            rest = Message(
                "These are the first {shown} of {rows:,} rows. The export's `{file}` has them all.",
                shown=MOST_ROWS,
                rows=len(table),
                file=f"tables/{name}.csv",
            )
            table, note = table.head(MOST_ROWS), sentences(note, rest)
        # Words that every row repeats go to the note. A user's column of that name has numbers.
        words = table.select_dtypes(exclude="number")
        for heading in [h for h in words if h in ("Assumes", "Method") and words[h].nunique() == 1]:
            repeated = translated(table[heading].iloc[0]).rstrip(".")
            remark = Message("{heading}: {words}.", heading=heading, words=repeated)
            table, note = table.drop(columns=heading), sentences(note, remark)
        self._counts["table"] += 1
        table = table.copy()
        for position, (_, cells) in enumerate(table.items()):
            if not pd.api.types.is_numeric_dtype(cells):
                table.isetitem(position, labels(map(_shortened, cells)))
        note = sentences(note, period_sentence(period_of(self.fit.data)))
        self._waiting.append(Table(number := self._counts["table"], title, note, table))
        return Message(self._lead(name), it=Message("Table {n}", n=number))

    def figure(self, name: str, title: str, note: str, picture: bytes) -> str:
        """Queue a picture, and return the sentence that points to it."""
        self._counts["figure"] += 1
        note = sentences(note, period_sentence(period_of(self.fit.data)))
        self._waiting.append(Figure(number := self._counts["figure"], title, note, picture))
        return Message(self._lead(name), it=Message("Figure {n}", n=number))

    def show(self, *names: str) -> list[str]:
        """Queue the tables and charts with these ids, and return the sentences on them."""
        leads = []
        for exhibit in [self.exhibits[name] for name in names if name in self.exhibits]:
            words = exhibit.id, exhibit.title, exhibit.about
            if exhibit.id not in CHART_IDS:
                leads.append(self.table(*words, table_or_reason(self.fit, exhibit)))
            elif charts := built(self.fit, exhibit):
                leads.append(self.figure(*words, print_charts(charts, dpi=DPI)))
        return leads

    def of_family(self, *sections: str) -> list[str]:
        """Queue the tables that the family adds to some sections, and return their sentences.

        With no section given, it takes all but those on variation and on effects.
        """
        family_exhibits = self.fit.family.exhibits
        sections = sections or tuple(
            {one.section for one in family_exhibits} - {"variation", "effects"}
        )
        return self.show(*(one.id for one in family_exhibits if one.section in sections))

    def maps(self, pictures: list[ExportedMap]) -> str:
        """Add some maps as figures, and return the sentence that points to them."""
        first = self._counts["figure"] + 1
        for picture in pictures:
            advance()
            about = kinds_of(self.fit.family)[picture.kind.removeprefix("sheet:")].help
            self.figure(picture.kind, picture.title, about, picture.make(kind="png", dpi=DPI))
        if not (count := self._counts["figure"] + 1 - first):
            return ""
        return Message(
            "Figure {first} maps these results.",
            "Figures {first} to {last} map these results.",
            first=first,
            last=first + count - 1,
            count=count,
        )
