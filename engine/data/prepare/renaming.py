"""Give columns the analyst's names, and propose short ones for headers that are sentences."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from engine.base.messages import InputError, require_columns
from engine.data.dataset import THE_DATA
from engine.data.steps import Step, taking

LONG = 30  # letters; longer names crowd a table's heading and a small map's title
LONGEST = 40  # cutting words from a shorter name than this costs more than it gains
# English and Indonesian words that a short name can do without.
FILLERS = {"a", "an", "the", "of", "to", "that", "who", "which", "have", "has", "having", "are"}
FILLERS |= {"yang", "memiliki", "terhadap", "untuk", "pada", "dari", "di", "saat"}
PERCENT = {"percentage", "percent", "persentase"}
BREAKDOWN = re.compile(r"\s(by|according to|menurut|berdasarkan)\s.*", re.IGNORECASE)
BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")


def check_renaming(rename: Mapping[str, str], columns: Sequence[str]) -> None:
    """Refuse to rename a column that is not there, or to leave two with one name."""
    uses = Counter(rename.get(column, column) for column in columns)
    for old, new in rename.items():
        with taking(Step("rename", old)):
            require_columns([old], columns, THE_DATA)
            if uses[new] > 1:
                raise InputError(
                    "{columns:names} would share the name `{name}`. Give each a name of its own.",
                    columns=[column for column in columns if rename.get(column, column) == new],
                    name=new,
                )


def short_names(columns: Sequence[str]) -> dict[str, str]:
    """Propose a name for each long header that differs from those of all other columns."""
    short = {name: _shortened(name) for name in columns if len(name) > LONG}
    taken = set(columns)
    proposed: dict[str, str] = {}
    for name, stem in short.items():
        rivals = [set(_words(other)) for other in short if short[other] == stem]
        shared = set.intersection(*rivals)
        telling = [word for word in _words(name) if word not in shared]
        candidate = base = " ".join([stem, *telling[-2:]])
        number = 1
        while candidate in taken:
            candidate = f"{base} {(number := number + 1)}"
        if len(candidate) < len(name):
            taken.add(proposed.setdefault(name, candidate))
    return proposed


def _words(text: str) -> list[str]:
    return [word for part in re.split(r"[\s_]+", text) if (word := part.strip("()[],;:"))]


def _shortened(name: str) -> str:
    """Return a header without its units, its "by ..." clause and its filler words.

    If it is still too long the middle goes, since the ends say what is measured and of whom.
    """
    words = _words(BREAKDOWN.sub("", BRACKETS.sub(" ", name))) or _words(name)
    words = ["%" if word.lower() in PERCENT else word for word in words]
    words = [word for word in words if word.lower() not in FILLERS] or words
    short = " ".join(words)
    while len(short) > LONGEST and len(words) > 3:
        del words[2]
        short = " ".join([*words[:2], "…", *words[2:]])
    return short[:LONGEST].strip() or name[:LONGEST]
