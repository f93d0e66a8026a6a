"""Match one table's rows to districts, and account for every row and district left over."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError, count, districts, listing, quoted
from engine.data.join.keys import BARE, CITY, match_keys, parse_name, rough_form, same_name
from engine.data.join.near_misses import find_near_misses
from engine.data.join.report import Join
from engine.data.join.roster import Roster
from engine.data.tables import roles
from engine.data.tables.table import Table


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
            f"No `{table_key}` of {table.name} (such as {quoted(written.unique()[:2])}) matches "
            f"one `{boundary_key}` of the districts (such as {quoted(targets.unique()[:2])}). "
            "Choose another `table_key` or `boundary_key`."
        )
    reasons = pd.Series("no such district", written.index, dtype="str").where(ids.isna())
    reasons[written == ""] = "no key"
    if periods is not None and (undated := periods.isna() & ids.notna()).any():
        reasons[undated] = "no period"
        notices.append(_left_out(undated, f"with no `{periods.name}`", written, table))
    if (totals := _province_totals(written, ids, periods)).any():
        reasons[totals] = "province total"
        why = "taken as province totals, being in capitals beside a district of the same name"
        notices.append(_left_out(totals, why, written, table))
    ids = ids.where(reasons.isna())

    repeated, unused = _repeats(table, table_key, ids, reasons, periods, notices)
    used = ids[~unused].dropna()
    if used.empty:
        raise InputError(
            f"Every district appears more than once in `{table_key}` of {table.name}. Keep one "
            "row for each, name the column of periods in `time`, or choose another `table_key`."
        )
    absent = roster.names[~_among(roster.ids, used)]
    strays = reasons.notna()
    name_column = _name_column(table, table_key, roster)
    names = table.columns[name_column or table_key]
    open_rows = (reasons == "no such district") | (unused & ~_among(ids, used))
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
    notices += _summarise(join, absent, written[reasons.isin(["no such district", "no key"])])
    notices += _twins_in_doubt(written, used, targets, matches)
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


def _left_out(rows: pd.Series, why: str, written: pd.Series, table: Table) -> str:
    return (
        f"Left out {count(rows.sum(), 'row')} of {table.name} {why}: "
        f"{quoted(written[rows].unique(), 5)}."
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
    table: Table,
    key: str,
    ids: pd.Series,
    reasons: pd.Series,
    periods: pd.Series | None,
    notices: list[str],
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the rows whose key repeats, and which rows cannot be used because of it."""
    written = table.columns[key]
    slots = pd.DataFrame(
        {
            "id": ids.fillna(""),
            "key": written.where(ids.isna(), ""),
            "period": 0 if periods is None else periods,
        }
    )
    repeats = slots.duplicated(keep=False) & (ids.notna() | (reasons == "no such district"))
    figures = [name for name in table.values if name != key and not roles.is_counter_name(name)]
    whole = pd.concat([slots[repeats], table.values.loc[repeats, figures]], axis=1)
    copies = whole.set_axis(range(whole.shape[1]), axis=1).duplicated()
    copies = copies.reindex(written.index, fill_value=False) & ids.notna()
    clashes = slots[~copies].duplicated(keep=False).reindex(written.index, fill_value=False)
    clashes &= repeats

    if copies.any():
        notices.append(_left_out(copies, "copied from an earlier row", written, table))
    if (lost := clashes & ids.notna()).any():
        within = "" if periods is None else f" within one `{periods.name}`"
        notices.append(
            Caution(
                f"{count(ids[lost].nunique(), 'district')} of {table.name} had several rows"
                f"{within} with different figures, and none of those rows is used: "
                f"{quoted(written[lost].unique(), 5)}. Keep one row for each, give twins their "
                "prefix, or name the column of periods in `time`."
            )
        )
    if (elsewhere := clashes & ids.isna()).any():
        notices.append(
            f"Among the unmatched rows of {table.name}, `{key}` has "
            f"{count(written[elsewhere].nunique(), 'repeated value')}: "
            f"{quoted(written[elsewhere].unique(), 5)}."
        )
    order = slots[repeats].sort_values(["key", "id", "period"], kind="stable").index
    return _rows(table.columns.loc[order, [key, *figures[:8]]]), copies | clashes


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


def _summarise(join: Join, absent: pd.Series, strays: pd.Series) -> list[str]:
    notices: list[str] = []
    if len(absent):
        cure = " Similar names are offered as near misses." if len(join.near_misses) else ""
        notices.append(
            Caution(
                f"{join.table} has no usable row for {len(absent):,} of "
                f"{count(len(absent) + join.matched, 'district')}: {districts(absent)}.{cure}"
            )
        )
    if len(join.near_misses):
        offers = (f"`{row.row}` for `{row.id}`" for row in join.near_misses.itertuples())
        notices.append(f"Near misses, used only if confirmed in `matches`: {listing(offers)}.")
    if len(strays):
        notices.append(
            f"Left out {count(len(strays), 'row')} of {join.table} whose `{join.table_key}` "
            f"matches no district: {quoted(strays.replace('', '(empty)').unique(), 3)}."
        )
    if len(join.disagreements):
        rows = join.disagreements.to_numpy()
        cases = (f"`{code}` is {ours}, not {theirs}" for code, ours, theirs in rows)
        notices.append(
            Caution(
                f"The names disagree for {count(len(rows), 'matching code')} in `{join.table_key}`"
                f". In {join.table}, {listing(cases, 3)}. If the files use different lists of "
                "codes, set `table_key` and `boundary_key` to the names."
            )
        )
    return notices


def _twins_in_doubt(
    written: pd.Series, used: pd.Series, targets: pd.Series, matches: Mapping[str, str]
) -> list[str]:
    """Warn where the boundaries mark no cities, and the table has a city of the same name."""
    keys = written[~written.index.isin(used.index)].unique().tolist()
    cities = {name.base for name in map(parse_name, keys) if name.kind == CITY}
    if not cities or any(parse_name(target).kind == CITY for target in targets.tolist()):
        return []
    taken = [key for key in written[used.index].unique().tolist() if key not in matches]
    doubtful = [key for key in taken if parse_name(key).base in cities]
    if not doubtful:
        return []
    return [
        Caution(
            f"The boundaries do not say which districts are cities. {quoted(doubtful)} of the "
            "table was matched, not the city of the same name. Use `matches` to change that."
        )
    ]
