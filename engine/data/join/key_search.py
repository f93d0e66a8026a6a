"""Choose the keys that join a table to the boundaries, or ask when nothing speaks for any."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import pandas as pd

from engine.base.labels import table_of
from engine.base.messages import Caution, InputError, Message, sentences
from engine.data.join.key_pairs import (
    MOST,
    Candidate,
    Grade,
    Pair,
    candidates,
    joined,
    shortlist,
    two_against_one,
)
from engine.data.options import Key, key_columns
from engine.data.tables import roles
from engine.data.tables.table import Table

NEARLY_AS_MANY = 0.9
LONG = 1_000
OFFERED, SAMPLE_ROWS = 3, 4


@dataclass(frozen=True, eq=False)
class KeyChoice:
    """One way to join a table, with some rows of both files as it would pair them."""

    boundary_key: Key
    table_key: Key
    matched: int
    sample: pd.DataFrame


class UncertainJoinError(InputError):
    """The files do not show how they belong together. `choices` are the likeliest ways."""

    table: str
    choices: list[KeyChoice]


def find_keys(
    name: str, columns: pd.DataFrame, table: Table, given: Sequence[Key | None], notices: list[str]
) -> tuple[Key, Key]:
    """Return the key of the boundaries' `columns` and of the table. Either may be `given`."""
    in_boundaries = candidates(None, columns, given[0])
    in_table = candidates(table.columns, table.values, given[1])
    pairs = shortlist(in_boundaries, in_table, measures=False)
    if len(pairs) == 1 and len(pairs[0].boundary.keys) > LONG and _is_clear_match(pairs[0]):
        return pairs[0].boundary.key, pairs[0].table.key
    pairs = _with_parents(pairs, roles.period_columns(table.values))
    if not any(pair.is_sound and pair.matched >= MOST * len(columns) for pair in pairs):
        pairs += _composite_pairs(in_boundaries, in_table, given)
    if sound := _sound(pairs):
        best = _best(sound)
        if rival := next((pair for pair in sound if _contradicts(pair, best, sound)), None):
            problem = Message(
                "The columns of {file} disagree on which district a row belongs to.",
                file=table.name,
            )
            raise _uncertain_join(problem, [best, rival, *sound], columns, table)
        return best.boundary.key, best.table.key
    pairs = [pair for pair in pairs if pair.matched]
    for pair in pairs:
        if _is_confirmed_by_column(pair, columns, table):
            return pair.boundary.key, pair.table.key
        if _is_only_link(pair, in_boundaries, in_table):
            notice = Caution(
                "{file} was joined on `{key}`, which may only count the rows. See that both files "
                "number the districts alike, or set `table_key` and `boundary_key`.",
                file=table.name,
                key=pair.table.title,
            )
            notices.append(notice)
            return pair.boundary.key, pair.table.key
    problem = Message(
        "No column of {file} is sure to hold the codes or names of the districts in {boundaries}. "
        "Check that both cover the same area.",
        file=table.name,
        boundaries=name,
    )
    pairs += [
        pair for pair in shortlist(in_boundaries, in_table, measures=True)[:OFFERED] if pair.matched
    ]
    if any(pair.grade < Grade.NAMES for pair in pairs):
        warning = Message(
            "Some numbers are shared, but they may be figures or only count the rows."
        )
        problem = sentences(problem, warning)
    raise _uncertain_join(problem, sorted(pairs, key=lambda pair: -pair.matched), columns, table)


def _is_clear_match(pair: Pair) -> bool:
    """Tell whether a pair shares so many codes or names that a full match is not needed."""
    shared = len(pair.boundary.forms & pair.table.forms)
    is_marked = pair.boundary.grade == pair.table.grade >= Grade.NAMES
    return is_marked and shared >= MOST * min(len(pair.boundary.forms), len(pair.table.forms))


def _with_parents(pairs: list[Pair], periods: list[str]) -> list[Pair]:
    """Replace a pair by one with a second column, such as the state, where it needs that."""
    usable = [
        pair
        for pair in pairs
        if isinstance(pair.boundary.key, str)
        and isinstance(pair.table.key, str)
        and pair.table.key not in periods
        and (pair.is_sound or (pair.boundary.repeats and roles.is_key_name(pair.table.title)))
    ]
    better: dict[Pair, Pair] = {}
    for parent, child in permutations(usable, 2):
        is_shared = parent.boundary is child.boundary or parent.table is child.table
        if is_shared or not parent.boundary.repeats:
            continue
        grade = Grade.NAMES if child.grade == Grade.NAMES else Grade.CODES
        both = Pair(
            joined(parent.boundary, child.boundary, grade), joined(parent.table, child.table, grade)
        )
        if _improves(both, parent, child) and both.matched > (
            better[child].matched if child in better else 0
        ):
            better[child] = both
    # The wider column comes first, in whichever order the two were tried.
    improved = sorted(better.items(), key=lambda item: -len(item[0].boundary.keys))
    distinct = {frozenset(both.boundary.key): both for _, both in reversed(improved)}
    return [*distinct.values(), *(pair for pair in pairs if pair not in better)]


def _improves(both: Pair, parent: Pair, child: Pair) -> bool:
    """Tell whether the parent tells districts apart, or keeps out namesakes from elsewhere."""
    # A column that is not called a place or a code may be a category, shared by chance.
    is_place = roles.is_key_name(parent.table.title) or roles.is_key_name(parent.boundary.title)
    needed = child.matched / 2 if is_place else 0.95 * child.matched
    if both.matched < max(needed, parent.matched + 1):
        return False
    if len(both.boundary.keys) > len(child.boundary.keys):
        return True
    from_elsewhere = child.rows.notna() & both.rows.isna() & (parent.table.text != "")
    may_recur = child.grade == Grade.NAMES or child.table.repeats
    return may_recur and from_elsewhere.any() and parent.matched == len(parent.boundary.keys)


def _composite_pairs(
    in_boundaries: Sequence[Candidate], in_table: Sequence[Candidate], given: Sequence[Key | None]
) -> list[Pair]:
    """Return the pairs that match well when a key is made of two columns."""
    pairs = [Pair(*columns) for columns in two_against_one(in_boundaries, in_table)]
    pairs += [Pair(*columns[::-1]) for columns in two_against_one(in_table, in_boundaries)]
    if any(isinstance(key, list) for key in given):
        pairs += [
            Pair(boundary_column, table_column)
            for boundary_column in in_boundaries
            for table_column in in_table
            if min(boundary_column.grade, table_column.grade) >= Grade.NAMES
        ]
        pairs += _same_width(in_boundaries, in_table)
    return [pair for pair in pairs if pair.share >= MOST]


def _same_width(
    in_boundaries: Sequence[Candidate], in_table: Sequence[Candidate]
) -> Iterator[Pair]:
    """Yield each two columns of one file against the key of two that was given for the other."""
    for given, others, order in ((in_boundaries[0], in_table, 1), (in_table[0], in_boundaries, -1)):
        parts = [
            column
            for column in others
            if isinstance(column.key, str) and column.grade != Grade.MEASURE
        ]
        for first, second in permutations(parts[:6], 2) if isinstance(given.key, list) else ():
            yield Pair(*(given, joined(first, second, Grade.CODES))[::order])


def _sound(pairs: list[Pair]) -> list[Pair]:
    """Return the pairs of codes or names, without those of wider areas such as provinces."""
    sound = [pair for pair in pairs if pair.is_sound]
    enough = NEARLY_AS_MANY * max((pair.matched for pair in sound), default=0)
    return [
        pair for pair in sound if len(pair.boundary.keys) >= enough or not pair.boundary.repeats
    ]


def _support(pair: Pair, sound: list[Pair]) -> tuple[float, bool]:
    """Return a sort key for tied pairs: agreement with the names, then having the same title."""
    names = max(
        (other for other in sound if other.grade < pair.grade),
        key=lambda other: other.matched,
        default=None,
    )
    return -pair.conflict(names) if names else 0, pair.same_title


def _best(sound: list[Pair]) -> Pair:
    """Return the best pair, preferring codes to names.

    Names are chosen only if they agree with the codes and also match rows whose code is blank.
    """
    grade = max(pair.grade for pair in sound)
    most = max(pair.matched for pair in sound if pair.grade == grade)
    tied = [
        candidate
        for candidate in sound
        if candidate.grade == grade and candidate.matched >= NEARLY_AS_MANY * most
    ]
    best = (
        max(tied, key=lambda pair: (*_support(pair, sound), pair.matched)) if tied[1:] else tied[0]
    )
    for names in sound:
        if NEARLY_AS_MANY * names.matched > best.matched and not names.conflict(best):
            gained = names.rows.notna() & best.rows.isna()
            uncoded = names.boundary.text[best.boundary.text == ""]
            if ((best.table.text == "") | names.rows.isin(uncoded))[gained].all():
                return names
    return best


def _contradicts(pair: Pair, best: Pair, sound: list[Pair]) -> bool:
    """Tell whether another pair has as good a claim to put rows elsewhere."""
    if pair is best or pair.matched < best.matched / 2:
        return False
    if pair.grade < best.grade:
        # Most names against the codes: the files use different lists of codes.
        return pair.conflict(best) > 0.5
    is_tied = pair.matched >= NEARLY_AS_MANY * best.matched and pair.conflict(best) > 0
    return is_tied and _support(pair, sound) >= _support(best, sound)


def _is_confirmed_by_column(pair: Pair, columns: pd.DataFrame, table: Table) -> bool:
    """Tell whether serial numbers pair the rows so that a column of both files agrees."""
    if pair.grade != Grade.COUNTER or pair.boundary.repeats or pair.matched < 5:
        return False
    rows = pair.rows.dropna()
    mapped = columns.set_axis(pair.boundary.text).loc[rows.tolist()]
    for name in columns.columns.intersection(table.values.columns):
        boundary_text = roles.as_text(mapped[name])
        table_text = roles.as_text(table.values.loc[rows.index, name])
        is_telling = boundary_text.nunique() > pair.matched / 2 and not roles.is_serial(
            columns[name]
        )
        is_other = name not in (pair.boundary.key, pair.table.key)
        if is_other and is_telling and (boundary_text.to_numpy() == table_text.to_numpy()).all():
            return True
    return False


def _is_only_link(
    pair: Pair, in_boundaries: Sequence[Candidate], in_table: Sequence[Candidate]
) -> bool:
    """Tell whether serial numbers, titled as codes in both files, are the only possible key."""
    if (
        pair.grade != Grade.COUNTER
        or not pair.titled_as_codes
        or pair.matched < len(pair.table.keys)
    ):
        return False
    is_whole = pair.matched == len(pair.boundary.keys)
    keeps_gaps = pair.same_title and not roles.is_serial(
        pair.table.text.mask(pair.table.text == "")
    )
    have_others = all(
        any(
            column.grade >= Grade.NAMES
            and column is not key
            and len(column.keys) > len(key.keys) / 2
            for column in side
        )
        for side, key in ((in_boundaries, pair.boundary), (in_table, pair.table))
    )
    return (is_whole or keeps_gaps) and not have_others


def _uncertain_join(
    problem: str, pairs: list[Pair], columns: pd.DataFrame, table: Table
) -> UncertainJoinError:
    """Return the error that asks the user to choose among the likeliest pairs of keys."""
    choices = [_choice(pair, columns, table) for pair in list(dict.fromkeys(pairs))[:OFFERED]]
    offers = [
        Message(
            "{table_key:names} against {boundary_key:names} ({count:,} matched)",
            table_key=key_columns(choice.table_key),
            boundary_key=key_columns(choice.boundary_key),
            count=choice.matched,
        )
        for choice in choices
    ]
    cure = Message("Choose the keys, as `table_key` and `boundary_key`.")
    listed = Message("The likeliest: {offers:list}.", offers=offers) if offers else ""
    error = UncertainJoinError(sentences(problem, cure, listed))
    error.table, error.choices = table.name, choices
    return error


def _choice(pair: Pair, columns: pd.DataFrame, table: Table) -> KeyChoice:
    """Return a pair as a choice, with sample rows that show each file's key beside its names."""
    rows = pair.rows.dropna().drop_duplicates()
    rows = rows.iloc[:: max(len(rows) // SAMPLE_ROWS, 1)].head(SAMPLE_ROWS)
    features = [(pair.boundary.text == key).idxmax() for key in rows]

    def shown(key: Candidate, cells: pd.DataFrame, at: Sequence[int]) -> list[str]:
        label = roles.name_column(cells, len(cells) / len(key.keys))
        if label is None or label in key_columns(key.key):
            return key.text[at].tolist()
        return (key.text[at] + ": " + roles.as_text(cells.loc[at, label])).tolist()

    sample = {
        Message("Row of the table"): shown(pair.table, table.values, rows.index.tolist()),
        Message("District on the map"): shown(pair.boundary, columns, features),
    }
    return KeyChoice(pair.boundary.key, pair.table.key, pair.matched, table_of(sample))
