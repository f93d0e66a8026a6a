"""Put the maps of several regions side by side, as one layer."""

from collections.abc import Mapping
from itertools import permutations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from engine.base.messages import Caution, InputError, Message
from engine.data.geometry.reference import DEGREES, shapes_in_degrees
from engine.data.tables.roles import as_text

SAMPLE = 200  # shapes of each map that are looked for in the others


def in_one_system(maps: Mapping[str, gpd.GeoDataFrame]) -> dict[str, gpd.GeoDataFrame]:
    """Return the maps, by file name, in their common system or else in longitude and latitude."""
    first = next(iter(maps.values())).crs
    if all(frame.crs == first for frame in maps.values()):
        return dict(maps)
    if unknown := [name for name, frame in maps.items() if frame.crs is None]:
        raise InputError(
            "The coordinate system of {files:names} is unknown, so the maps cannot be put "
            "together. Add the `.prj` file, or export the map again with its system.",
            files=unknown,
        )
    return {
        name: frame.set_geometry(
            gpd.array.from_shapely(shapes_in_degrees(frame.geometry.to_numpy(), frame.crs), DEGREES)
        )
        for name, frame in maps.items()
    }


def are_side_by_side(maps: Mapping[str, gpd.GeoDataFrame]) -> bool:
    """Say whether the maps are all of areas or all of points, and none lies mostly on another."""
    shapes = [frame.geometry.to_numpy() for frame in maps.values()]
    if len({int(shapely.get_dimensions(one).max()) for one in shapes}) > 1:
        return False
    trees = [shapely.STRtree(one) for one in shapes]
    samples = [shapely.point_on_surface(one[:: len(one) // SAMPLE + 1]) for one in shapes]
    return not any(
        len(np.unique(trees[other].query(samples[one], "intersects")[0])) > len(samples[one]) / 2
        for one, other in permutations(range(len(shapes)), 2)
    )


def mosaic(maps: Mapping[str, gpd.GeoDataFrame], notices: list[str]) -> gpd.GeoDataFrame:
    """Return the rows of all maps. Columns are paired by name, in any letter case."""
    tables, spellings = {}, dict[str, str]()
    for file, frame in maps.items():
        table = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
        respelt = {name: spellings.get(name.lower(), name) for name in table}
        is_clear = len(set(respelt.values())) == len(respelt)
        tables[file] = table.rename(columns=respelt) if is_clear else table
        spellings = {name.lower(): name for name in table} | spellings
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    if not any(all(name in table for table in tables.values()) for name in names):
        raise InputError(
            "{files:names} have no column in common, so their districts cannot be named alike. "
            "Take all the maps from one source.",
            files=list(maps),
        )
    notices.append(Message("{files:names 40} were put together as one map.", files=list(maps)))
    for file, table in tables.items():
        if absent := [name for name in names if name not in table]:
            notice = Caution(
                "{file} lacks {names:names} of the other maps, so its districts are blank there.",
                file=file,
                names=absent,
            )
            notices.append(notice)
    for name in names:  # a code may be a number in one file and text in another
        having = [table for table in tables.values() if name in table]
        if not all(pd.api.types.is_numeric_dtype(table[name]) for table in having):
            for table in having:
                table[name] = as_text(table[name])
    columns = pd.concat(tables.values(), ignore_index=True)
    shapes = np.concatenate([frame.geometry.to_numpy() for frame in maps.values()])
    first = next(iter(maps.values()))
    columns[first.active_geometry_name] = shapes
    return gpd.GeoDataFrame(columns, geometry=first.active_geometry_name, crs=first.crs)
