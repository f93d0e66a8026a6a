"""Match one table's rows to districts, and account for every row and district left over."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, Message
from engine.data.files.uploads import about_file
from engine.data.join.keys import BARE, CITY, match_keys, parse_name, rough_form, same_name
from engine.data.join.near_misses import find_near_misses
from engine.data.join.report import Join
from engine.data.join.roster import Roster
from engine.data.tables import roles
from engine.data.tables.table import Table

NO_DISTRICT, NO_KEY = Message("no such district"), Message("no key")
NO_PERIOD, COPY = Message("no period"), Message("copied from an earlier row")
TOTAL = Message("province totals, in capitals beside a district of the same name")


def join_table(
    table: Table,
    roster: Roster,
    keys: tuple[str, str],
    periods: pd.Series | None,
    matches: Mapping[str, str],
    notices: list[str],
) -> tuple[pd.Series, Join]:
    """Return the district's id for each row that is used, and the report of the join."""
    boundary_key, table_key = keys
    written = table.columns[table_key]
    targets = roles.as_text(roster.columns[boundary_key])
    ids = _ids(written, targets, matches)
    if ids.isna().all():
        raise InputError(
            "No `{keys[1]}` of {file} (such as {ours:names}) matches one `{keys[0]}` of the "
            "districts (such as {theirs:names}). Choose another `table_key` or `boundary_key`.",
            keys=keys,
            file=table.name,
            ours=list(written.unique()[:2]),
            theirs=list(targets.unique()[:2]),
        )
    reasons = pd.Series(NO_DISTRICT, written.index, dtype="str").where(ids.isna())
    reasons[written == ""] = NO_KEY
    if periods is not None:
        reasons[periods.isna() & ids.notna()] = NO_PERIOD
    reasons[_province_totals(written, ids, periods)] = TOTAL
    ids = ids.where(reasons.isna())

    repeated, copies, clashes = _repeats(table, table_key, ids, reasons, periods)
    unused = copies | clashes
    used = ids[~unused].dropna()
    if used.empty:
        raise InputError(
            "Every district appears more than once in `{key}` of {file}. Keep one row for each, "
            "name the column of periods in `time`, or choose another `table_key`.",
            key=table_key,
            file=table.name,
        )
    absent = roster.names[~_among(roster.ids, used)]
    strays = reasons.notna()
    name_column = _name_column(table, table_key, roster)
    names = table.columns[name_column or table_key]
    open_rows = (reasons == NO_DISTRICT) | (unused & ~_among(ids, used))
    shown = list(dict.fromkeys([table_key, name_column or table_key]))
    join = Join(
        table.name,
        table_key,
        boundary_key,
        len(roster.ids) - len(absent),
        pd.DataFrame({"id": absent.index, "district": absent.to_numpy()}),
        _rows(table.columns.loc[strays, shown], reason=reasons[strays]),
        repeated,
        _disagreements(used, written, names if name_column else None, roster),
        find_near_misses(written[open_rows], names[open_rows], absent),
    )
    notices += about_file(table.name, _left_out(written, reasons.mask(copies, COPY), clashes, ids))
    notices += about_file(table.name, _summarise(join))
    notices += about_file(table.name, _twins_in_doubt(written, used, targets, matches))
    return used, join


def _among(values: pd.Series | pd.Index, known: pd.Series) -> np.ndarray:
    """Do what `isin` does, which on text converts every known value by itself."""
    return pd.Index(known.unique()).get_indexer(values) >= 0


def _ids(written: pd.Series, targets: pd.Series, matches: Mapping[str, str]) -> pd.Series:
    ids = targets.index.tolist()
    found = match_keys(written.unique().tolist(), targets.tolist())
    known = {key: ids[position] for key, position in found.items()} | dict(matches)
    return pd.Series([known.get(key) for key in written.tolist()], written.index, dtype="str")


def _rows(cells: pd.DataFrame, **more: pd.Series) -> pd.DataFrame:
    """Return some cells of a file beside their row numbers."""
    shown = cells.assign(**{name: more[name] for name in more if name not in cells})
    return shown.rename_axis("row in file").reset_index()


def _left_out(
    written: pd.Series, reasons: pd.Series, clashes: pd.Series, ids: pd.Series
) -> Iterator[str]:
    for reason in (NO_PERIOD, TOTAL, COPY, NO_DISTRICT, NO_KEY):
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


def _province_totals(written: pd.Series, ids: pd.Series, periods: pd.Series | None) -> pd.Series:
    slots = pd.DataFrame({"id": ids, "period": 0 if periods is None else periods}).dropna()
    slots = slots[slots.duplicated(keep=False)]
    keys = written[slots.index]
    is_mixed = ~keys.str.isupper() & ~keys.str.islower()
    has_mixed = is_mixed.groupby([slots["id"], slots["period"]]).transform("any")
    capitals = keys[keys.str.isupper() & has_mixed]
    is_bare = [parse_name(key).kind == BARE and key[-1].isalpha() for key in capitals]
    return pd.Series(written.index.isin(capitals.index[is_bare]), written.index)


def _repeats(
    table: Table, key: str, ids: pd.Series, reasons: pd.Series, periods: pd.Series | None
) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Return the rows whose key repeats, which of them are mere copies, and which clash."""
    written = table.columns[key]
    slots = pd.DataFrame({"id": ids.fillna(""), "key": written.where(ids.isna(), "")})
    slots["period"] = 0 if periods is None else periods
    repeats = slots.duplicated(keep=False) & (ids.notna() | (reasons == NO_DISTRICT))
    columns = [name for name in table.values if name != key and not roles.is_counter_name(name)]
    whole = pd.concat([slots[repeats], table.values.loc[repeats, columns]], axis=1)
    copies = whole.set_axis(range(whole.shape[1]), axis=1).duplicated()
    copies = copies.reindex(written.index, fill_value=False) & ids.notna()
    clashes = slots[~copies].duplicated(keep=False).reindex(written.index, fill_value=False)
    order = slots[repeats].sort_values(["key", "id", "period"], kind="stable").index
    return _rows(table.columns.loc[order, [key, *columns[:8]]]), copies, clashes & repeats


def _name_column(table: Table, key: str, roster: Roster) -> str | None:
    """Return the table's column of district names, when the join itself is on codes."""
    if roster.label is None or roles.holds_names(table.values[key]):
        return None
    columns = [name for name in table.values if roles.holds_names(table.values[name])]
    known = set(map(rough_form, roster.names.tolist())) if columns else set()
    shared = {
        name: len(known.intersection(map(rough_form, table.columns[name].unique()[:5000].tolist())))
        for name in columns
    }
    best = max(shared, key=shared.__getitem__, default=None)
    if best is not None and shared[best] >= min(3, len(known) / 2):
        return best
    return next((name for name in columns if roles.words(name) == roles.words(roster.label)), None)


def _disagreements(
    used: pd.Series, written: pd.Series, names: pd.Series | None, roster: Roster
) -> pd.DataFrame:
    if names is None:
        return pd.DataFrame(columns=["code", "name in table", "name in boundaries"])
    pairs = pd.DataFrame(
        {
            "code": written[used.index],
            "name in table": names[used.index],
            "name in boundaries": roster.names.reindex(used).to_numpy(),
        }
    ).drop_duplicates()
    ours, theirs = pairs["name in table"], pairs["name in boundaries"]
    pairs = pairs[(ours != "") & (ours != theirs)]
    agree = np.array([same_name(*row) for row in pairs.iloc[:, 1:].to_numpy()], dtype=bool)
    return pairs[~agree].reset_index(drop=True)


def _summarise(join: Join) -> Iterator[str]:
    if absent := join.unmatched_districts["district"].tolist():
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
    if cases := [Message("`{row[0]}` is {row[1]}, not {row[2]}", row=tuple(row)) for row in rows]:
        yield Caution(
            "The names disagree for 1 matching code. In the table, {cases:list 3}. {cure}",
            "The names disagree for {count:,} matching codes. In the table, {cases:list 3}. {cure}",
            count=len(cases),
            cases=cases,
            cure=Message(
                "If the lists of codes differ, set `table_key` and `boundary_key` to the names."
            ),
        )


def _twins_in_doubt(
    written: pd.Series, used: pd.Series, targets: pd.Series, matches: Mapping[str, str]
) -> Iterator[str]:
    """Warn where the boundaries mark no cities, and the table has a city of the same name."""
    keys = written[~written.index.isin(used.index)].unique().tolist()
    cities = {name.base for name in map(parse_name, keys) if name.kind == CITY}
    if not cities or any(parse_name(target).kind == CITY for target in targets.tolist()):
        return
    taken = [key for key in written[used.index].unique().tolist() if key not in matches]
    if doubtful := [key for key in taken if parse_name(key).base in cities]:
        yield Caution(
            "The boundaries do not say which districts are cities. {keys:names} of the table was "
            "matched, not the city of the same name. Use `matches` to change that.",
            keys=doubtful,
        )
