"""Word the notices of one table's join: the rows and districts left over, and the doubts."""

from collections.abc import Iterator

import pandas as pd

from engine.base.messages import Caution, Message
from engine.data.join.report import Join

NO_DISTRICT, NO_KEY = Message("no such district"), Message("no key")
NO_PERIOD, COPY = Message("no period"), Message("copied from an earlier row")
TOTAL = Message("province totals, in capitals beside a district of the same name")
TWIN = Message("no type, beside a row that has the district's own")
REASONS = (NO_PERIOD, TOTAL, TWIN, COPY, NO_DISTRICT, NO_KEY)


def left_out(
    written: pd.Series, reasons: pd.Series, clashes: pd.Series, ids: pd.Series
) -> Iterator[str]:
    """Yield notices of the rows that were not used, by reason."""
    for reason in REASONS:
        if keys := written[reasons == reason].replace("", "–").tolist():
            yield Message(
                "Left out 1 row ({reason}): {keys:names 3}.",
                "Left out {count:,} rows ({reason}): {keys:names 3}.",
                count=len(keys),
                reason=reason,
                keys=list(dict.fromkeys(keys)),
            )
    if lost := written[clashes & ids.notna()].unique().tolist():
        yield Caution(
            "Some districts have several rows with different figures, and none of those rows is "
            "used: {keys:names 5}. Keep one row for each district and period, give twins their "
            "prefix, or name the column of periods in `time`.",
            keys=lost,
        )
    if others := written[clashes & ids.isna()].unique().tolist():
        yield Message(
            "The unmatched rows have 1 repeated value: {keys:names 5}.",
            "The unmatched rows have {count:,} repeated values: {keys:names 5}.",
            count=len(others),
            keys=others,
        )


def _told_apart(districts: pd.DataFrame) -> list[str]:
    """Return the districts' names, with the id beside each name that several of them have."""
    names, ids = districts["district"], districts["id"]
    return [
        (id_ if name in id_ else f"{name} ({id_})") if is_shared else name
        for name, id_, is_shared in zip(names, ids, names.duplicated(keep=False), strict=True)
    ]


def summarise(join: Join) -> Iterator[str]:
    """Yield notices of unmatched districts, near misses and names that disagree."""
    if absent := _told_apart(join.unmatched_districts):
        yield Caution(
            "There is no usable row for {absent:,} of {total:,} districts: {names:districts}.",
            absent=len(absent),
            total=len(absent) + join.matched,
            names=absent,
        )
    pairs = join.near_misses[["row", "id"]].to_numpy()
    if offers := [Message("`{row}` for `{id}`", row=row, id=to) for row, to in pairs]:
        yield Message(
            "Near misses, used only if confirmed in `matches`: {offers:list}.", offers=offers
        )
    rows = join.disagreements.to_numpy()
    if cases := [Message("`{r[0]}` is {r[1]} in the table, not {r[2]}", r=tuple(r)) for r in rows]:
        yield Caution(
            "The names disagree for 1 matching code: {cases:list 12}. {cure}",
            "The names disagree for {count:,} matching codes: {cases:list 12}. {cure}",
            count=len(cases),
            cases=cases,
            cure=Message(
                "The codes were followed. If the files use different lists of codes, set "
                "`table_key` and `boundary_key` to the names."
            ),
        )


def possible_twins(namesakes: pd.Series, repeated: pd.Series) -> Iterator[str]:
    """Yield cautions of unmatched rows, single or `repeated`, named like a district with no row."""
    if names := repeated.unique().tolist():
        yield Caution(
            "{names:names} could be a district that has no row, but several rows have that name. "
            "Add the code or the type (such as Kota or Kabupaten) in the file.",
            names=names,
        )
    if names := namesakes.unique().tolist():
        yield Caution(
            "{names:names} could be a district that has no row, but nothing shows that it is not a "
            "twin of the same name. Add the code or the type (such as Kota or Kabupaten) in the "
            "file, or confirm each row in `matches`.",
            names=names,
        )


def possible_totals(keys: pd.Series) -> Iterator[str]:
    """Yield a caution of the rows, joined by name, that add up all the others."""
    if names := keys.unique().tolist():
        yield Caution(
            "A figure of {names:names} is the sum of all the other rows. If that row is a total "
            "and not the district of the same name, delete it from the file.",
            names=names,
        )
