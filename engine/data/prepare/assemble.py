"""Turn boundaries and tables that have been read into a `Dataset`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from engine.base.messages import InputError, count, districts, quoted
from engine.data.dataset import Dataset
from engine.data.geometry import checks, places, reference
from engine.data.geometry.boundaries import Boundaries
from engine.data.join.periods import choose_period
from engine.data.join.report import Report
from engine.data.join.study import Study, join_study
from engine.data.options import Options, compact, read_options
from engine.data.prepare.columns import add_columns, filter_rows
from engine.data.prepare.stacking import stack_years
from engine.data.tables import roles
from engine.data.tables.table import Table

PerTable = str | Sequence[str | None] | None


def assemble(
    boundaries: Boundaries | None,
    tables: Sequence[Table],
    *,
    boundary_key: PerTable = None,
    table_key: PerTable = None,
    x: str | None = None,
    y: str | None = None,
    crs: int | str | None = None,
    time: str | None = None,
    stack: bool = False,
    period: Any = None,
    label: str | None = None,
    matches: Mapping[str, str] | None = None,
    filter: Mapping[str, Any] | None = None,
    log: Sequence[str] | None = None,
    standardise: Sequence[str] | None = None,
    dummies: Sequence[str] | None = None,
) -> tuple[Dataset, Report]:
    """Join, place, check and prepare the data. The keywords are those of `load`."""
    if boundaries is None and not tables:
        raise InputError("There is nothing to load. Give `boundaries`, `tables` or both.")
    options = read_options(
        len(tables),
        boundary_key=boundary_key,
        table_key=table_key,
        x=x,
        y=y,
        crs=crs,
        time=time,
        stack=stack,
        period=period,
        label=label,
        matches=matches,
        filter=filter,
        log=log,
        standardise=standardise,
        dummies=dummies,
    )
    notices = list(boundaries.notices) if boundaries else []
    notices += [notice for table in tables for notice in table.notices]
    study = join_study(boundaries, tables, options, notices)
    if options.stack:
        study = _stacked(study, notices)
    options, names, frame = study.options, study.roster.names, study.frame
    if boundaries is None and options.x is None:
        options = _with_guessed_coordinates(options, frame, tables[0].name, notices)

    periods = sorted(frame[options.time].unique().tolist()) if options.time else []
    if options.period is not None:
        options = replace(options, period=choose_period(options.period, periods, options.time))
        frame = frame[frame[options.time] == options.period]
    elif len(periods) > 1:
        notices.append(
            f"The data are a panel of {count(frame.index.nunique(), 'district')} and "
            f"{len(periods):,} periods of `{options.time}`, from {periods[0]} to {periods[-1]}."
        )
    frame = filtered = filter_rows(frame, options.filter, notices)
    if options.x and options.y:
        frame = places.with_coordinates(frame, (options.x, options.y), names, notices)
    dataset, system = _place(frame, study, options, boundaries, notices)
    frame = add_columns(frame, names, options, notices)
    dataset = replace(dataset, frame=frame, settings=_settings(options, boundaries, tables))

    # Gaps in the boundaries' own columns matter only when those are the figures.
    in_tables = {name for table in tables for name in table.values}
    ignored = set(study.roster.columns) - in_tables if tables else set()
    watched = [name for name in dataset.variables if name not in ignored]
    incomplete = checks.incomplete_rows(frame, names, watched, dataset.time)
    if len(incomplete):
        gaps = [name for name in watched if frame[name].isna().any()]
        notices.append(
            f"Values of {quoted(gaps, 5)} are missing in {len(incomplete):,} of "
            f"{count(len(frame), 'row')} ({districts(incomplete['name'], 3)}). A model leaves "
            "out the rows that lack one of its columns."
        )
    if options.x and options.y and len(frame) < len(filtered):
        unplaced = checks.incomplete_rows(filtered, names, [options.x, options.y], dataset.time)
        incomplete = pd.concat([unplaced, incomplete], ignore_index=True)
    report = Report(
        study.joins, options.time, periods, options.x, options.y, system, study.frame, incomplete
    )
    return replace(dataset, notices=list(dict.fromkeys(notices))), report


def _stacked(study: Study, notices: list[str]) -> Study:
    if study.options.time is not None:
        raise InputError(
            f"The table already has its periods in `{study.options.time}`, so it cannot be "
            "stacked. Leave out `stack`."
        )
    frame = stack_years(study.frame, "year", notices)
    return replace(study, frame=frame, options=replace(study.options, time="year"))


def _with_guessed_coordinates(
    options: Options, frame: pd.DataFrame, name: str, notices: list[str]
) -> Options:
    pair = places.guess_coordinates(frame, options.crs)
    if pair is None:
        raise InputError(
            f"Nothing says where the rows of {name} are. Add a boundary file, or name its "
            "coordinate columns in `x` and `y`."
        )
    notices.append(f"{quoted(pair)} were taken as the coordinates. Set `x` and `y` to use others.")
    return replace(options, x=pair[0], y=pair[1])


def _place(
    frame: pd.DataFrame,
    study: Study,
    options: Options,
    boundaries: Boundaries | None,
    notices: list[str],
) -> tuple[Dataset, str | None]:
    """Return the rows with their places and districts, and the name of the places' system."""
    roster = study.roster
    names = roster.names.reindex(frame.index).to_numpy(dtype=object)
    pair = (options.x, options.y) if options.x and options.y else None
    structural = _identifiers(study, options)
    outlines = None
    if boundaries is not None:
        shapes = pd.Series(roster.shapes, roster.ids)
        outlines = places.read_outlines(shapes, boundaries.crs, options.crs, bool(pair), notices)
    for other in roles.coordinate_pairs(frame):
        found = places.check_unused_coordinates(frame, other, outlines, names) if outlines else None
        if found is not None or roles.names_degrees(*other):
            structural += other
        # The boundaries' own label points cannot reveal mixed-up rows.
        own = roster.columns.reindex(frame.index, columns=other)
        if found and pair is None and not own.equals(frame[list(other)]):
            notices += found

    if pair is not None:
        xy, system = places.read_points(frame, pair, options.crs, outlines, names, notices)
        located, what = reference.as_places(xy, system), quoted(pair)
        if outlines is None:
            points = pd.Series(shapely.points(xy), frame.index)
            outlines = places.Outlines(points[~frame.index.duplicated()], system)
    else:
        assert outlines is not None
        located, system = places.centres(outlines, frame.index, options.crs == reference.PLANAR)
        what = "the districts' centres"

    time = options.time if options.period is None else None
    notices += checks.shared_points(located, names, frame[time] if time else None, what)
    notices += checks.far_points(located, names, what)
    drawn = places.drawable(outlines, roster.names)
    distinct = tuple(dict.fromkeys(structural))
    dataset = Dataset(frame, located, drawn, time=time, structural=distinct, crs=system)
    return dataset, None if system is None else reference.crs_name(system)


def _identifiers(study: Study, options: Options) -> list[str]:
    """Return the columns that identify or locate rows."""
    frame = study.frame
    chosen = [*options.boundary_key, *options.table_key, options.x, options.y]
    chosen += [options.time, options.label]

    def identifies(name: str) -> bool:
        is_named = roles.is_code_name(name) or roles.is_counter_name(name)
        # A measurement or a 0/1 column stays a variable, whatever it is called.
        return is_named and frame[name].nunique() >= frame.index.nunique()

    return [name for name in frame if name in chosen or identifies(name)]


def _settings(
    options: Options, boundaries: Boundaries | None, tables: Sequence[Table]
) -> dict[str, Any]:
    settings = options.settings()
    if boundaries is not None and len(boundaries.layers) > 1:
        settings["layer"] = boundaries.layer
    if sheet := compact([table.sheet if len(table.sheets) > 1 else None for table in tables]):
        settings["sheet"] = sheet
    return settings
