"""Match one table's rows to districts, and account for every row and district left over."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from engine.base.labels import labels, reworded, table_of
from engine.base.messages import InputError, Message
from engine.data.files.uploads import about_file
from engine.data.join.keys import holds_both, match_keys
from engine.data.join.names import BARE, parse_name
from engine.data.join.near_misses import find_near_misses
from engine.data.join.notices import (
    COPY,
    NO_DISTRICT,
    NO_KEY,
    NO_PERIOD,
    REASONS,
    TOTAL,
    TWIN,
    left_out,
    possible_totals,
    possible_twins,
    summarise,
)
from engine.data.join.periods import choose_period
from engine.data.join.report import Join
from engine.data.join.roster import Roster
from engine.data.join.spellings import same_name
from engine.data.join.strays import namesakes_from_elsewhere, sums_of_other_rows, wider_area_codes
from engine.data.join.written import WrittenKeys
from engine.data.options import Options, key_columns
from engine.data.tables import roles
from engine.data.tables.table import Table

FEW_ROWS = 30  # with more left over, the table covers a wider area and most belong elsewhere


def join_table(
    table: Table,
    roster: Roster,
    keys: WrittenKeys,
    periods: pd.Series | None,
    options: Options,
    notices: list[str],
) -> tuple[pd.Series, Join]:
    """Return the district's id for each row that is used, and the report of the join.

    If one period is chosen, the report is of the districts that lack a row in that period.
    """
    written, targets = keys.rows[table.values.index], keys.districts
    key = key_columns(keys.table_key)
    ids = _ids(written, targets, options.matches, periods)
    if ids.isna().all():
        raise InputError(
            "No {key:names} of {file} (such as {ours:names}) matches the {their_key:names} of just "
            "one district (such as {theirs:names}). Choose another `table_key` or `boundary_key`.",
            key=key,
            their_key=key_columns(keys.boundary_key),
            file=table.name,
            ours=list(written.unique()[:2]),
            theirs=list(targets.unique()[:2]),
        )
    reasons = pd.Series(NO_DISTRICT, written.index, dtype="str").where(ids.isna())
    reasons[(table.columns[key] == "").any(axis=1) & ids.isna()] = NO_KEY
    if periods is not None:
        reasons[periods.isna() & ids.notna()] = NO_PERIOD
    reasons[_province_totals(written, ids, periods)] = TOTAL
    reasons[_bare_twins(written, ids.where(reasons.isna()), periods, targets)] = TWIN
    ids = ids.where(reasons.isna())

    repeated, copies, clashes = _repeats(table, key, written, ids, reasons, periods)
    unused = copies | clashes
    used = ids[~unused].dropna()
    if used.empty:
        raise InputError(
            "Every district appears more than once in {key:names} of {file}. Keep one row for "
            "each, name the column of periods in `time`, or choose another `table_key`.",
            key=key,
            file=table.name,
        )
    in_period = _in_period(written.index, periods, options.period)
    present = used[in_period[used.index]]
    absent = roster.names[~_among(roster.ids, present)]
    is_unmatched = reasons.notna()
    names = None if keys.names is None else keys.names[written.index]
    shown = table.columns[key] if names is None else table.columns[key].assign(name=names)
    is_open = in_period & (reasons.isin([NO_DISTRICT, NO_KEY]) | (unused & ~_among(ids, present)))
    is_sum = sums_of_other_rows(table.values, periods)
    is_wider = wider_area_codes(written[is_open], targets).reindex(written.index, fill_value=False)
    is_open &= ~is_sum & ~is_wider  # a total is no district's row, whatever its name
    open_names = (written if names is None else names)[is_open]
    bases = {parse_name(name).base for name in absent.tolist()}
    is_namesake = open_names.map(
        lambda name: bool(bases) and parse_name(name).base in bases
    ).astype(bool)
    namesakes = open_names[is_namesake]
    # Confirming a key that several rows share would only give their district all of them.
    is_shared = _share_a_key(table, key, written[is_open], periods)
    is_open[is_shared.index[is_shared]] = False
    offered = written[is_open & (written != "")]
    if offered.nunique() > FEW_ROWS:
        offered = offered[is_namesake[offered.index]]
    join = Join(
        table.name,
        keys.table_key,
        keys.boundary_key,
        len(roster.ids) - len(absent),
        table_of({"id": absent.index, Message("district"): absent.to_numpy()}),
        _rows(shown[is_unmatched], reasons[is_unmatched]),
        repeated,
        _disagreements(used, written, names, roster),
        find_near_misses(written[is_open], open_names[~is_shared], absent),
        sorted(offered.unique().tolist()),
    )
    notices += about_file(table.name, left_out(written, reasons.mask(copies, COPY), clashes, ids))
    notices += about_file(table.name, summarise(join))
    twins = namesakes[is_shared[namesakes.index] & ids[namesakes.index].isna()]
    notices += about_file(table.name, possible_twins(namesakes[~is_shared], twins))
    if roles.holds_names(written) and not holds_both(written.head(roles.SAMPLE).tolist()):
        by_rule = used.index[~written[used.index].isin(list(options.matches))]
        notices += about_file(table.name, namesakes_from_elsewhere(table, key, written, by_rule))
        notices += about_file(table.name, possible_totals(written[by_rule][is_sum[by_rule]]))
    return used, join


def _in_period(rows: pd.Index, periods: pd.Series | None, period: object) -> pd.Series:
    """Return which rows are of the chosen period: all, if none is chosen or the table lacks it."""
    if periods is not None and period is not None:
        with suppress(InputError):
            return periods == choose_period(period, periods.dropna().unique().tolist(), "")
    return pd.Series(True, rows)


def _among(values: pd.Series | pd.Index, known: pd.Series) -> np.ndarray:
    """Return `values.isin(known)`, by a way that is much quicker on text."""
    return pd.Index(known.unique()).get_indexer(values) >= 0


def _ids(
    written: pd.Series, targets: pd.Series, matches: Mapping[str, str], periods: pd.Series | None
) -> pd.Series:
    """Return the id of each row's district, or a missing value if it matches none."""
    districts = targets.index.tolist()
    positions = match_keys(written.unique().tolist(), targets.tolist())
    known = {key: districts[position] for key, position in positions.items()} | dict(matches)
    ids = pd.Series([known.get(key) for key in written.tolist()], written.index, dtype="str")
    if matches:  # a confirmed row takes its district from any row that was matched by rule
        confirmed = written.isin(list(matches))
        district_periods = _repeated_district_periods(ids, periods)
        taken = (
            confirmed[district_periods.index]
            .groupby([district_periods["id"], district_periods["period"]])
            .transform("any")
        )
        ids[district_periods.index[taken & ~confirmed[district_periods.index]]] = None
    return ids


def _repeated_district_periods(ids: pd.Series, periods: pd.Series | None) -> pd.DataFrame:
    """Return the district and period of the rows that share them with another row."""
    district_periods = pd.DataFrame(
        {"id": ids, "period": 0 if periods is None else periods}
    ).dropna()
    return district_periods[district_periods.duplicated(keep=False)]


def _rows(cells: pd.DataFrame, reasons: pd.Series | None = None) -> pd.DataFrame:
    """Return some cells of a file beside their row numbers."""
    shown = cells.set_axis(labels(cells), axis=1)
    if reasons is not None and "reason" not in cells:
        shown[Message("reason")] = reworded(reasons, REASONS)
    return shown.rename_axis(Message("row in file")).reset_index()


def _province_totals(written: pd.Series, ids: pd.Series, periods: pd.Series | None) -> pd.Series:
    """Mark the rows in capitals, such as `JAMBI`, that share a district with another row."""
    district_periods = _repeated_district_periods(ids, periods)
    keys = written[district_periods.index]
    is_mixed = ~keys.str.isupper() & ~keys.str.islower()
    has_mixed = is_mixed.groupby([district_periods["id"], district_periods["period"]]).transform(
        "any"
    )
    capitals = keys[keys.str.isupper() & has_mixed]
    is_bare = [parse_name(key).kind == BARE and key[-1].isalpha() for key in capitals]
    return pd.Series(written.index.isin(capitals.index[is_bare]), written.index)


def _bare_twins(
    written: pd.Series, ids: pd.Series, periods: pd.Series | None, targets: pd.Series
) -> pd.Series:
    """Mark the rows with no type, such as `Bogor`, whose district has a row like `Kab. Bogor`."""
    rows = _repeated_district_periods(ids, periods).index
    pairs = set(zip(written[rows].tolist(), ids[rows].tolist(), strict=True))
    kinds = {key: parse_name(key).kind for key, _ in pairs}
    settled = {to for key, to in pairs if BARE != kinds[key] == parse_name(targets[to]).kind}
    return written.isin([key for key, to in pairs if to in settled and kinds[key] == BARE])


def _repeats(
    table: Table,
    key: list[str],
    written: pd.Series,
    ids: pd.Series,
    reasons: pd.Series,
    periods: pd.Series | None,
) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Return the rows whose key repeats, which of them are mere copies, and which clash."""
    district_periods = pd.DataFrame({"id": ids.fillna(""), "key": written.where(ids.isna(), "")})
    district_periods["period"] = 0 if periods is None else periods
    repeats = district_periods.duplicated(keep=False) & (ids.notna() | (reasons == NO_DISTRICT))
    columns = _figures(table, key)
    whole = pd.concat([district_periods[repeats], table.values.loc[repeats, columns]], axis=1)
    copies = whole.set_axis(range(whole.shape[1]), axis=1).duplicated()
    copies = copies.reindex(written.index, fill_value=False) & ids.notna()
    clashes = (
        district_periods[~copies].duplicated(keep=False).reindex(written.index, fill_value=False)
    )
    order = district_periods[repeats].sort_values(["key", "id", "period"], kind="stable").index
    return _rows(table.columns.loc[order, [*key, *columns[:8]]]), copies, clashes & repeats


def _figures(table: Table, key: list[str]) -> list[str]:
    """Return the columns in which two rows must agree to be copies."""
    return [name for name in table.values if name not in key and not roles.is_counter_name(name)]


def _share_a_key(
    table: Table, key: list[str], written: pd.Series, periods: pd.Series | None
) -> pd.Series:
    """Mark the rows of `written` that have the key and period of a row with other figures."""
    slots = [written] if periods is None else [written, periods[written.index]]
    figures = table.values.loc[written.index, _figures(table, key)]
    is_first = ~pd.concat([*slots, figures], axis=1, ignore_index=True).duplicated()
    return is_first.groupby(slots, dropna=False).transform("sum") > 1


def _disagreements(
    used: pd.Series, written: pd.Series, names: pd.Series | None, roster: Roster
) -> pd.DataFrame:
    """Return the matched codes whose name in the table differs from that in the boundaries."""
    headings = labels([Message("code"), Message("name in table"), Message("name in boundaries")])
    if names is None:
        return pd.DataFrame(columns=headings)
    columns = written[used.index], names[used.index], roster.names.reindex(used).to_numpy()
    pairs = table_of(dict(zip(headings, columns, strict=True))).drop_duplicates()
    table_names, boundary_names = pairs["name in table"], pairs["name in boundaries"]
    pairs = pairs[(table_names != "") & (table_names != boundary_names)]
    agree = np.array([same_name(*row) for row in pairs.iloc[:, 1:].to_numpy()], dtype=bool)
    return pairs[~agree].reset_index(drop=True)
