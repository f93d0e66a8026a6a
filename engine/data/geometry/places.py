"""Give every row a place, and every district a shape to draw."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, require_columns
from engine.data.dataset import THE_DATA
from engine.data.geometry import checks, reference
from engine.data.geometry.reference import DEGREES, PLANAR, fit_degrees
from engine.data.tables import roles
from engine.spatial.distance import Places


@dataclass(frozen=True, eq=False)
class Outlines:
    """The districts' shapes, indexed by id, and the system they are really in."""

    shapes: pd.Series
    crs: CRS | None

    def inside(self, xy: Floats, crs: CRS | None, ids: pd.Index) -> Flags | None:
        """Tell which points are in their own district, if the two can be compared."""
        shapes = self.shapes.reindex(ids).to_numpy()
        if (crs is None) != (self.crs is None) or not shapely.area(shapes).all():
            return None
        if crs is not None and self.crs is not None:
            xy = reference.convert(xy, crs, self.crs)
            if self.crs.is_geographic and shapely.bounds(shapes)[:, 2].max() > 180:
                xy = np.column_stack([np.where(xy[:, 0] < 0, xy[:, 0] + 360, xy[:, 0]), xy[:, 1]])
        return checks.inside(np.nan_to_num(xy, posinf=1e30, neginf=-1e30), shapes)


def read_outlines(
    shapes: pd.Series, stated: CRS | None, crs: int | str | None, has_xy: bool, notices: list[str]
) -> Outlines:
    """Return the shapes in their true coordinate system, judged from their values and labels.

    `stated` is the system that the file states, and `crs` the one that the user gave.
    """
    named = reference.parse_crs(crs)
    bounds = shapely.bounds(shapes.to_numpy())
    corners = np.concatenate([bounds[:, :2], bounds[:, 2:]])
    fit = bool(fit_degrees(corners).all())
    if stated is not None and crs is not None:
        is_wrong = stated.is_geographic != (fit or fit_degrees(corners[:, ::-1]).all())
        if is_wrong and (named is None or named.is_geographic != stated.is_geographic):
            notices.append(Message("`crs` ({crs}) replaced the system of the boundaries.", crs=crs))
            stated = None
        elif named is not None and not has_xy and not named.equals(stated, ignore_axis_order=True):
            name = reference.crs_name(stated)
            notices.append(
                Message("`crs` was not used, since the boundaries state {crs}.", crs=name)
            )
    if stated is None and crs == PLANAR:
        return Outlines(shapes, None)
    if stated is None and has_xy and named is not None and named.is_geographic != fit:
        named = None  # it describes `x` and `y`, not these shapes
    what = Message("The boundaries' coordinates")
    system, swapped = reference.interpret(corners, stated or named, what, notices)
    if swapped:
        shapes = pd.Series(shapely.transform(shapes.to_numpy(), np.fliplr), shapes.index)
    return Outlines(shapes, system)


def centres(
    outlines: Outlines, ids: pd.Index, planar: bool, notices: list[str]
) -> tuple[Places, CRS | None]:
    """Return the centroid of each row's district, and the coordinate system if it is known."""
    shapes, crs = outlines.shapes.to_numpy(), None if planar else outlines.crs
    corners = shapely.bounds(shapes).reshape(-1, 2)
    spherical, measured_in = reference.is_spherical(corners, crs, notices), crs
    if crs is not None and spherical:
        shapes, measured_in = reference.shapes_in_degrees(shapes, crs), DEGREES
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    rows = outlines.shapes.index.get_indexer(ids)
    return reference.as_places(xy[rows], measured_in, spherical), crs


def guess_coordinates(frame: pd.DataFrame, crs: int | str | None) -> tuple[str, str] | None:
    """Return the columns that are named like coordinates, in the system `crs` if there are two."""
    # Failing numbers, columns of text will do, so that the message can name what is wrong.
    pairs = roles.coordinate_pairs(frame) or roles.coordinate_pairs(frame.notna().astype(int))
    named = reference.parse_crs(crs)
    if crs == PLANAR or (named is not None and named.is_projected):
        pairs.sort(key=lambda pair: roles.names_degrees(*pair))
    return pairs[0] if pairs else None


def has_coordinates(frame: pd.DataFrame, pair: tuple[str, str]) -> Flags:
    """Tell which rows have both coordinates."""
    return np.isfinite(frame[list(pair)].to_numpy(dtype=float)).all(axis=1)


def with_coordinates(
    frame: pd.DataFrame, pair: tuple[str, str], names: pd.Series, notices: list[str]
) -> pd.DataFrame:
    """Return the rows that have both coordinates."""
    require_columns(pair, list(frame.columns), THE_DATA)
    for name in pair:
        if not pd.api.types.is_numeric_dtype(frame[name]) or frame[name].isna().all():
            raise InputError(
                "`{name}` holds no numbers, so it cannot be a coordinate. Write coordinates as "
                "decimals such as -6.48, or choose other columns as `x` and `y`.",
                name=name,
            )
    placed = has_coordinates(frame, pair)
    if not placed.any():
        raise InputError(
            "No row has both {xy:names}. Choose other columns as `x` and `y`.", xy=pair
        )
    if lost := list(names.reindex(frame.index[~placed])):
        notices.append(Caution("Left out rows lacking coordinates: {names:districts}.", names=lost))
    return frame[placed]


def read_points(
    frame: pd.DataFrame,
    pair: tuple[str, str],
    crs: int | str | None,
    outlines: Outlines | None,
    names: np.ndarray,
    notices: list[str],
) -> tuple[Floats, CRS | None]:
    """Return the coordinates in two columns, in the right order, and their system."""
    xy, what = frame[list(pair)].to_numpy(dtype=float), Message("{pair:names}", pair=pair)
    system = None
    if crs != PLANAR:
        system = _claimed_crs(xy, pair, reference.parse_crs(crs), outlines)
        if system is not None and system.is_geographic:
            _refuse_stray_points(xy, what, names)
            if roles.names_degrees(*pair[::-1]) and fit_degrees(xy[:, ::-1]).all():
                xy = xy[:, ::-1]
                notices.append(reference.swap_caution(what))
        # Plain boundaries have had their notice, and `x` and `y` beside them are as plain.
        if system is not None or outlines is None or outlines.crs is not None:
            system, swapped = reference.interpret(xy, system, what, notices)
            xy = xy[:, ::-1] if swapped else xy
    if outlines is None:
        return xy, system

    compared_in = outlines.crs if crs == PLANAR else system
    is_inside = outlines.inside(xy, compared_in, frame.index)
    if is_inside is not None and is_inside.mean() < 0.1:
        inside_if_swapped = outlines.inside(xy[:, ::-1], compared_in, frame.index)
        if inside_if_swapped is not None and inside_if_swapped.mean() > 0.5:
            xy, is_inside = xy[:, ::-1], inside_if_swapped
            notices.append(reference.swap_caution(what))
    if is_inside is not None:
        notices += checks.outside_districts(is_inside, names, pair, in_use=True)
    return xy, system


def _mostly_degrees(xy: Floats) -> bool:
    """Tell whether most points could be longitude and latitude, in either order."""
    return max(fit_degrees(xy).mean(), fit_degrees(xy[:, ::-1]).mean()) > 0.5


def _claimed_crs(
    xy: Floats, pair: tuple[str, str], named: CRS | None, outlines: Outlines | None
) -> CRS | None:
    """Return the system that two columns claim: by `crs`, by their names or by the boundaries."""
    says_degrees = roles.names_degrees(*pair) or roles.names_degrees(*pair[::-1])
    boundary_crs = outlines.crs if outlines is not None else None
    if not _mostly_degrees(xy):
        return named or boundary_crs or (DEGREES if says_degrees else None)
    if named is not None and (named.is_geographic or not says_degrees):
        return named
    if boundary_crs is not None and boundary_crs.is_geographic:
        return boundary_crs
    return DEGREES if says_degrees else None


def _refuse_stray_points(xy: Floats, what: str, names: np.ndarray) -> None:
    """Refuse a few impossible degrees, which would otherwise turn all into plain units."""
    fits = max(fit_degrees(xy), fit_degrees(xy[:, ::-1]), key=np.mean)
    if _mostly_degrees(xy) and not fits.all():
        raise InputError(
            "{what} are degrees, except for {names:districts} (the first has {point:list}). Look "
            "for swapped values or a lost decimal point, or leave those rows out with a `filter`.",
            what=what,
            names=names[~fits],
            point=xy[~fits][0],
        )


def check_unused_coordinates(
    frame: pd.DataFrame, pair: tuple[str, str], outlines: Outlines, names: np.ndarray
) -> list[str] | None:
    """Return notices on two columns that are named like coordinates but are not in use.

    Return None if their values show that they are not coordinates.
    """
    xy = frame[list(pair)].to_numpy(dtype=float)
    # A panel repeats each point in every period.
    repeats = pd.DataFrame(xy).assign(id=frame.index).duplicated().to_numpy()
    rows = np.isfinite(xy).all(axis=1) & ~repeats
    if not rows.any():
        return None
    xy, ids = xy[rows], frame.index[rows]
    system = DEGREES if outlines.crs is not None and _mostly_degrees(xy) else outlines.crs
    west, south, east, north = shapely.total_bounds(outlines.shapes.to_numpy())
    margin = max(east - west, north - south) / 4
    region = shapely.box(west - margin, south - margin, east + margin, north + margin)
    around = Outlines(pd.Series(region, outlines.shapes.index), outlines.crs)
    for points in (xy, xy[:, ::-1]):
        near = around.inside(points, system, ids)
        if near is not None and near.mean() > 0.5:
            is_inside = outlines.inside(points, system, ids)
            if is_inside is None:
                return []
            return checks.outside_districts(is_inside, names[rows], pair, in_use=False)
    is_lost = roles.names_degrees(*pair) and outlines.crs is not None
    nowhere = np.zeros(len(xy), dtype=bool)
    return checks.outside_districts(nowhere, names[rows], pair, in_use=False) if is_lost else None


def drawable(outlines: Outlines, names: pd.Series) -> gpd.GeoDataFrame:
    """Return the districts for maps: in longitude and latitude where the system is known."""
    shapes, ids = outlines.shapes.to_numpy(), outlines.shapes.index
    if outlines.crs is not None:
        shapes = reference.shapes_in_degrees(shapes, outlines.crs)
    crs = None if outlines.crs is None else DEGREES
    return gpd.GeoDataFrame({"name": names.reindex(ids)}, geometry=shapes, crs=crs)
