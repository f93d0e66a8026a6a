"""Turn boundaries and tables that have been read into a `Dataset`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from engine.base.messages import Caution, InputError, Message, sentences
from engine.data.dataset import Dataset, period_order
from engine.data.geometry import checks, places, reference
from engine.data.geometry.boundaries import Boundaries
from engine.data.join.periods import choose_period
from engine.data.join.report import Report
from engine.data.join.study import Study, join_study
from engine.data.options import Options, compact, key_columns, read_options
from engine.data.prepare import dissolving
from engine.data.prepare.columns import add_columns, filter_rows
from engine.data.prepare.computed import add_computed
from engine.data.prepare.exclusion import exclude_districts
from engine.data.prepare.naming import with_readable_names
from engine.data.prepare.renaming import check_renaming
from engine.data.prepare.stacking import stack_years
from engine.data.prepare.surroundings import Surroundings
from engine.data.steps import Step, StepError, taking
from engine.data.tables import roles
from engine.data.tables.table import Table

WHERE_TO_FIND_MAPS = Message(
    "Boundaries can be had from geoBoundaries (geoboundaries.org), GADM (gadm.org), HDX "
    "(data.humdata.org) or your national statistics or mapping agency. Ask for a shapefile or "
    "GeoJSON at your table's administrative level, from the same year, with the official codes."
)


def assemble(
    boundaries: Boundaries | None, tables: Sequence[Table], **keywords: Any
) -> tuple[Dataset, Report]:
    """Join, place, check and prepare the data. The keywords are those of `load`."""
    if boundaries is None and not tables:
        raise InputError("There is nothing to load. Give `boundaries`, `tables` or both.")
    options = read_options(len(tables), **keywords)
    if options.dissolve:
        with taking(Step("dissolve", options.dissolve)):
            boundaries = dissolving.dissolve(boundaries, options.dissolve)
    notices = list(boundaries.notices) if boundaries else []
    notices += [notice for table in tables for notice in table.notices]
    study, merge_by = _joined(boundaries, tables, options, notices)
    if options.stack:
        with taking(Step("stack")):
            study = _stacked(study, notices)
    options, frame = study.options, study.frame
    if boundaries is None and options.x is None:
        options = _with_guessed_coordinates(options, frame, tables[0].name, notices)
    study = replace(study, roster=with_readable_names(study.roster, frame, options))
    names = study.roster.names

    periods = (
        sorted(frame[options.time].unique().tolist(), key=period_order) if options.time else []
    )
    frame, excluded = exclude_districts(frame, names, options.exclude, notices)
    in_period = np.ones(len(frame), dtype=bool)
    if options.period is not None:
        options = replace(options, period=choose_period(options.period, periods, options.time))
        in_period = (frame[options.time] == options.period).to_numpy()
        if not in_period.any():
            raise InputError(
                "Every district of {period} is left out. Choose another period, or keep some.",
                period=str(options.period),
            )
    elif len(periods) > 1:
        notice = Message(
            "The data are a panel of {count:,} periods of `{time}`, from {ends[0]} to {ends[1]}.",
            count=len(periods),
            time=options.time,
            ends=(periods[0], periods[-1]),
        )
        notices.append(notice)
    check_renaming(rename := options.rename, list(frame))
    surroundings = Surroundings(
        frame.index,
        frame[options.time] if options.time else None,
        partial(_outlines, frame, study, options, boundaries),
    )
    computed = add_computed(
        frame.rename(columns=rename), options.compute, surroundings, names, in_period, notices
    )
    prepared = filter_rows(computed[in_period], options.filter, notices)
    # Coordinates and identifiers are known by the files' names.
    frame = filtered = prepared.iloc[:, : frame.shape[1]].set_axis(frame.columns, axis=1)
    if options.x and options.y:
        frame = places.with_coordinates(frame, (options.x, options.y), names, notices)
        prepared = prepared[places.has_coordinates(filtered, (options.x, options.y))]
    dataset, system = _place(frame, study, options, boundaries, notices)
    frame = add_columns(prepared, names, options, notices)
    dataset = replace(
        dataset,
        frame=frame,
        time=dataset.time and rename.get(dataset.time, dataset.time),
        structural=tuple(rename.get(name, name) for name in dataset.structural),
        settings=_settings(options, boundaries, tables),
        excluded=excluded,
        merged_maps=boundaries.merged_maps if boundaries else (),
    )

    # Gaps in the boundaries' own columns matter only when those are the figures.
    in_tables = {name for table in tables for name in table.values}
    ignored = set(study.roster.columns) - in_tables if tables else set()
    ignored = {rename.get(name, name) for name in ignored}
    watched = [name for name in dataset.variables if name not in ignored]
    incomplete = checks.incomplete_rows(frame, names, watched, dataset.time)
    notices += _missing_values(frame[watched], incomplete)
    if options.x and options.y and len(frame) < len(filtered):
        pair = [rename.get(name, name) for name in (options.x, options.y)]
        unplaced = checks.incomplete_rows(
            filtered.rename(columns=rename), names, pair, dataset.time
        )
        incomplete = pd.concat([unplaced, incomplete], ignore_index=True)
    report = Report(
        study.joins,
        options.time,
        periods,
        options.x,
        options.y,
        system,
        study.frame,
        incomplete,
        computed,
        merge_by,
    )
    return replace(dataset, notices=list(dict.fromkeys(notices))), report


def _joined(
    boundaries: Boundaries | None, tables: Sequence[Table], options: Options, notices: list[str]
) -> tuple[Study, str | None]:
    """Return the joined files and, if the map is finer than the table, the column to merge by."""
    if boundaries is None or not tables or options.dissolve:
        return join_study(boundaries, tables, options, notices), None
    try:
        study = join_study(boundaries, tables, options, notices)
    except InputError as error:
        column = dissolving.column_to_merge_by(boundaries, tables[0])
        is_other_key = options.boundary_key[0] not in (None, column)
        if column is None or is_other_key or isinstance(error, StepError):
            raise
        offer = dissolving.FinerMapError(dissolving.merging_offer(column, tables[0]))
        offer.column = column
        raise offer from error
    if study.joins[0].matched > dissolving.COARSER * len(study.roster.ids):
        return study, None
    # A few villages may have joined because they are named after their districts.
    if column := dissolving.column_to_merge_by(boundaries, tables[0], study.joins[0].matched):
        notices.append(Caution(dissolving.merging_offer(column, tables[0])))
    return study, column


def _outlines(
    frame: pd.DataFrame, study: Study, options: Options, boundaries: Boundaries | None
) -> places.Outlines:
    """Return the shapes or points of the rows' districts. `_place` gives the notices on them."""
    roster = study.roster
    if boundaries is not None:
        shapes = pd.Series(roster.shapes, roster.ids)
        return places.read_outlines(shapes, boundaries.crs, options.crs, bool(options.x), [])
    assert options.x and options.y
    pair = (options.x, options.y)
    sites = places.with_coordinates(frame, pair, roster.names, [])
    sites = sites[~sites.index.duplicated()]
    names = roster.names.reindex(sites.index).to_numpy(dtype=object)
    xy, system = places.read_points(sites, pair, options.crs, None, names, [])
    return places.Outlines(pd.Series(shapely.points(xy), sites.index), system)


def _missing_values(frame: pd.DataFrame, incomplete: pd.DataFrame) -> Iterator[str]:
    if len(incomplete):
        yield Message(
            "Values of {columns:names 5} are missing in {rows:,} of {total:,} rows "
            "({names:districts 3}). A model leaves out the rows that lack one of its columns.",
            columns=list(frame.columns[frame.isna().any()]),
            rows=len(incomplete),
            total=len(frame),
            names=list(incomplete["name"]),
        )


def _stacked(study: Study, notices: list[str]) -> Study:
    if study.options.time is not None:
        raise InputError("The table already has its periods in a column. Leave out `stack`.")
    frame = stack_years(study.frame, "year", notices)
    return replace(study, frame=frame, options=replace(study.options, time="year"))


def _with_guessed_coordinates(
    options: Options, frame: pd.DataFrame, name: str, notices: list[str]
) -> Options:
    pair = places.guess_coordinates(frame, options.crs)
    if pair is None:
        problem = Message(
            "Nothing says where the rows of {file} are. Add a boundary file, or name its "
            "coordinate columns in `x` and `y`.",
            file=name,
        )
        raise InputError(sentences(problem, WHERE_TO_FIND_MAPS))
    notices.append(Message("{xy:names} were taken as the coordinates, `x` and `y`.", xy=pair))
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
        label_points = roster.columns.reindex(frame.index, columns=other)
        if found and pair is None and not label_points.equals(frame[list(other)]):
            notices += found

    if pair is not None:
        xy, system = places.read_points(frame, pair, options.crs, outlines, names, notices)
        located = reference.as_places(xy, system, reference.is_spherical(xy, system, notices))
        if outlines is None:
            points = pd.Series(shapely.points(xy), frame.index)
            outlines = places.Outlines(points[~frame.index.duplicated()], system)
    else:
        assert outlines is not None
        located, system = places.centres(
            outlines, frame.index, options.crs == reference.PLANAR, notices
        )

    time = options.time if options.period is None else None
    notices += checks.shared_points(located, names, frame[time] if time else None)
    notices += checks.far_points(located, names)
    drawn = places.drawable(outlines, roster.names)
    distinct = tuple(dict.fromkeys(structural))
    dataset = Dataset(frame, located, drawn, time=time, structural=distinct, crs=system)
    dataset = replace(dataset, codes=roster.codes(options.boundary_key[0]))
    return dataset, None if system is None else reference.crs_name(system)


def _identifiers(study: Study, options: Options) -> list[str]:
    """Return the columns that identify or locate rows."""
    frame = study.frame
    chosen = [name for key in options.boundary_key + options.table_key for name in key_columns(key)]
    chosen += filter(None, [options.x, options.y, options.time, options.label])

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
    if sheet := compact("sheet", [one.sheet if len(one.sheets) > 1 else None for one in tables]):
        settings["sheet"] = sheet
    return settings
