"""Find the pair of columns that joins a table to the boundaries, from their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from engine.base.messages import Caution, InputError, quoted
from engine.data.join.keys import match_keys, rough_form
from engine.data.tables import roles

SAMPLE = 1_000
SHORTLIST = 8
NEARLY_AS_MANY = 0.9
MOST = 0.8
# How much a match of each kind of column says, from least to most.
ROW_NUMBERS, SERIAL_CODES, FIGURES, NAMES, CODES = range(5)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column that might be a key."""

    name: str
    text: pd.Series
    values: pd.Series
    is_chosen: bool

    @cached_property
    def keys(self) -> list[str]:
        """The distinct values, as written."""
        return [key for key in self.text.unique().tolist() if key]

    @cached_property
    def is_serial(self) -> bool:
        """Whether the values only count the rows."""
        return roles.is_serial(self.values) or roles.is_counter_name(self.name)

    @property
    def may_be_figures(self) -> bool:
        """Whether these are numbers that nothing marks as codes."""
        is_marked = self.is_chosen or roles.is_code_name(self.name)
        return not is_marked and pd.api.types.is_numeric_dtype(self.values)

    def rough_forms(self) -> list[str]:
        """Return the distinct values in a form that ignores how they are written."""
        if self.text.str.isdigit().all():
            return self.text.str.strip("0").unique().tolist()
        if pd.api.types.is_numeric_dtype(self.values):
            digits = self.text.drop_duplicates().str.replace(".", "").str.replace(",", "")
            return digits.str.strip("0").unique().tolist()
        return list(dict.fromkeys(map(rough_form, self.keys)))


def candidates(
    text: pd.DataFrame | None, values: pd.DataFrame, only: str | None
) -> list[Candidate]:
    """Return the columns that could be keys, or just the one that the analyst named."""
    found = []
    for name in [only] if only else values.columns:
        if only or _could_be_key(name, values[name]):
            written = roles.as_text(values[name]) if text is None else text[name]
            found.append(Candidate(name, written, values[name], is_chosen=bool(only)))
    return found


def _could_be_key(name: str, column: pd.Series) -> bool:
    if roles.is_code_name(name) or not pd.api.types.is_float_dtype(column):
        return True
    # Dotted codes have two decimals and few digits, unlike most measurements.
    numbers = column.dropna()
    is_dotted = bool(numbers.between(0, 100).all() and (numbers.round(2) == numbers).all())
    return is_dotted or bool((numbers % 1 == 0).all())


def find_keys(
    in_boundaries: Sequence[Candidate],
    in_table: Sequence[Candidate],
    files: tuple[str, str],
    notices: list[str],
) -> tuple[str, str]:
    """Return the boundary key and the table key that match the most districts, codes first."""
    scored = []
    pairs = [
        pair
        for pair in _shortlist(in_boundaries, in_table)
        if not _may_be_chance(min(len(column.keys) for column in pair), *pair)
    ]
    if len(pairs) == 1 and _needs_no_count(*pairs[0]):
        return pairs[0][0].name, pairs[0][1].name
    for boundary, table in pairs:
        matched = len(set(match_keys(table.keys, boundary.keys).values()))
        if matched and not _may_be_chance(matched, boundary, table):
            scored.append((matched, _trust(boundary, table), boundary, table))

    most = max((matched for matched, *_ in scored), default=0)
    sound = [pair for pair in scored if pair[1] >= FIGURES and pair[0] >= most / 2]
    usable = sound or [pair for pair in scored if pair[1] == SERIAL_CODES]
    usable = usable or [pair for pair in scored if pair[1] >= FIGURES]
    if not usable:
        raise InputError(_no_keys(files, [(pair[2].name, pair[3].name) for pair in scored]))
    most = max(matched for matched, *_ in usable)
    matched, trust, boundary, table = max(
        (pair for pair in usable if pair[0] >= NEARLY_AS_MANY * most),
        key=lambda pair: (pair[1], pair[0], _same_title(pair[2], pair[3])),
    )
    if trust <= FIGURES or (table.may_be_figures and matched < MOST * len(boundary.keys)):
        doubt = "may only count the rows" if trust == SERIAL_CODES else "may be figures, not codes"
        notices.append(
            Caution(
                f"{files[1]} was joined on `{table.name}` and the boundaries' `{boundary.name}`, "
                f"which {doubt}. Check that both files number the districts in the same way, or "
                "set `table_key` and `boundary_key`."
            )
        )
    return boundary.name, table.name


def _needs_no_count(boundary: Candidate, table: Candidate) -> bool:
    """Tell whether a long pair with no rival is sound enough to leave its matching to the join."""
    is_marked = not (boundary.may_be_figures or table.may_be_figures)
    return is_marked and len(boundary.keys) > SAMPLE and _trust(boundary, table) >= NAMES


def _may_be_chance(matched: int, boundary: Candidate, table: Candidate) -> bool:
    """Figures meet codes by chance, as a rate of 73.01 does, so they must match well to count."""
    if boundary.may_be_figures and len(boundary.keys) <= len(boundary.text) / 2:
        return True
    needed = max(3, MOST * min(len(boundary.keys), len(table.keys)))
    return (boundary.may_be_figures or table.may_be_figures) and matched < needed


def _shortlist(
    in_boundaries: Sequence[Candidate], in_table: Sequence[Candidate]
) -> list[tuple[Candidate, Candidate]]:
    """Return the pairs worth matching in full, judged on samples."""
    known = [(boundary, boundary.rough_forms()) for boundary in in_boundaries]
    sets = [set(forms) for _, forms in known]
    estimates = []
    for table in in_table:
        forms = table.rough_forms()
        own = set(forms)
        for (boundary, theirs), their_set in zip(known, sets, strict=True):
            few, many = (forms, their_set) if len(forms) < len(theirs) else (theirs, own)
            step = len(few) // SAMPLE + 1
            shared = step * len(many.intersection(few[::step]))
            may_be_figures = boundary.may_be_figures or table.may_be_figures
            if shared > (MOST / 2 * len(few) if may_be_figures else 0):
                estimates.append((shared, boundary, table))
    most = max((shared for shared, _, _ in estimates), default=0)
    estimates.sort(
        key=lambda pair: (pair[0] >= most / 3, _trust(*pair[1:]), pair[0], _same_title(*pair[1:])),
        reverse=True,
    )
    # Columns of counts meet codes by chance, and must not crowd out the names.
    pairs = [(boundary, table) for _, boundary, table in estimates]
    names = [pair for pair in pairs[SHORTLIST:] if _trust(*pair) == NAMES]
    return pairs[:SHORTLIST] + names[:2]


def _same_title(boundary: Candidate, table: Candidate) -> bool:
    return roles.words(boundary.name) == roles.words(table.name)


def _trust(boundary: Candidate, table: Candidate) -> int:
    named = [roles.is_code_name(column.name) for column in (boundary, table)]
    if boundary.is_serial or table.is_serial:
        return SERIAL_CODES if all(named) else ROW_NUMBERS
    if roles.holds_names(boundary.values) and not all(named):
        return NAMES
    return FIGURES if boundary.may_be_figures and table.may_be_figures else CODES


def _no_keys(files: tuple[str, str], counters: list[tuple[str, str]]) -> str:
    problem = f"No column of {files[1]} holds the codes or names of the districts in {files[0]}."
    if counters:
        problem += f" {quoted(counters[0])} share values, but may only count the rows."
    return f"{problem} Check that both cover the same area, or set `table_key` and `boundary_key`."
