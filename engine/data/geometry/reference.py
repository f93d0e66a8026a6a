"""Decide what coordinates mean, and convert them for distances and for maps."""

import re
from collections.abc import Iterator

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message
from engine.spatial.distance import Places

DEGREES = CRS.from_epsg(4326)
PLANAR = "planar"
ROUNDING = 1e-3  # world maps overshoot the poles and the date line by a little
# More than a UTM zone's error in the zone beside it, and less than Web Mercator's least, 0.67%.
TOLERATED_DISTORTION = 0.006


def parse_crs(crs: int | str | None) -> CRS | None:
    """Return the system that the `crs` keyword names: none when it is absent or "planar"."""
    if crs is None or crs == PLANAR:
        return None
    code = re.fullmatch(r"(?:(EPSG|ESRI)\s*:?\s*)?(\d{1,9})", str(crs).strip().upper())
    try:
        named = CRS.from_authority(code[1] or "EPSG", code[2]) if code else None
    except CRSError:
        named = None
    if named is None or not is_on_earth(named):
        raise InputError(
            "`crs` cannot be {crs!r}. Use an EPSG code, such as 4326 for longitude and latitude "
            'or 32749 for UTM zone 49 south, or "planar" for plain units.',
            crs=crs,
        )
    return named


def is_on_earth(crs: CRS) -> bool:
    """Tell whether coordinates in this system can be put on a world map."""
    return crs.is_geographic or crs.is_projected


def crs_name(crs: CRS) -> str:
    """Return 'EPSG:4326', or the system's name when it has no code."""
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


def fit_degrees(xy: Floats) -> Flags:
    """Tell for each point whether it could be a longitude and a latitude."""
    return (np.abs(xy[:, 0] - 90) <= 270 + ROUNDING) & (np.abs(xy[:, 1]) <= 90 + ROUNDING)


def interpret(
    xy: Floats, crs: CRS | None, what: str, notices: list[str]
) -> tuple[CRS | None, bool]:
    """Return the system that some coordinates are really in, and whether x and y are swapped."""
    fit, projected = bool(fit_degrees(xy).all()), crs is not None and crs.is_projected
    # Without a label, only values that no latitude can take are evidence of a swap.
    swapped = bool(
        not (fit or projected)
        and fit_degrees(xy[:, ::-1]).all()
        and (crs is not None or (np.abs(xy[:, 1]) > 90).mean() > 0.9)
    )
    if swapped:
        notices.append(swap_caution(what))
    notices += _crs_warnings(xy, crs, fit or swapped, what)
    return (crs or DEGREES if fit or swapped or projected else None), swapped


def _crs_warnings(xy: Floats, crs: CRS | None, are_degrees: bool, what: str) -> Iterator[str]:
    """Yield a notice if the coordinate system is missing or does not suit the values."""
    if crs is None and are_degrees:
        yield Message(
            "{what} state no coordinate system, and were taken as longitude and latitude. "
            'If they are not, set `crs` to their EPSG code or to "planar".',
            what=what,
        )
    elif crs is None:
        yield Message(
            "{what} state no coordinate system, and are used as plain units. Set `crs` to their "
            "EPSG code to get kilometres and a place on the world map.",
            what=what,
        )
    elif crs.is_projected and are_degrees:
        yield Caution(
            "{what} are labelled {crs}, a projected system, but are small enough to be degrees. "
            "If they are degrees, label them EPSG:4326.",
            what=what,
            crs=crs_name(crs),
        )
    elif not crs.is_projected and not are_degrees:
        yield Caution(
            "{what} are labelled as degrees but reach {most:,.0f}, so they are probably metres. "
            "They are used as plain units. Set `crs` to their EPSG code to get kilometres.",
            what=what,
            most=np.abs(xy).max(),
        )


def swap_caution(what: str) -> Caution:
    """Return the caution that latitude and longitude were swapped back into order."""
    return Caution(
        "{what} have latitude and longitude the wrong way round, and were swapped. Check the map.",
        what=what,
    )


def convert(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Return coordinates in another system; points that have no place in it are infinite."""
    if source == target:
        return xy
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        return np.full_like(xy, np.inf)
    return np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def to_degrees(xy: Floats, crs: CRS) -> Floats:
    """Return longitudes and latitudes, running past 180 across the date line."""
    degrees = convert(xy, crs, DEGREES)
    if not np.isfinite(degrees).all():
        raise InputError(
            "The coordinates cannot be in {crs}: some lie off the Earth. Set `crs` to "
            'the right EPSG code, or to "planar".',
            crs=crs_name(crs),
        )
    return across_date_line(degrees)


def across_date_line(xy: Floats) -> Floats:
    """Add 360 to western longitudes when that brings the two halves of a region together."""
    if not len(xy) or not fit_degrees(xy).all() or np.ptp(xy[:, 0]) <= 180:
        return xy
    joined = np.column_stack([np.where(xy[:, 0] < 0, xy[:, 0] + 360, xy[:, 0]), xy[:, 1]])
    return joined if np.ptp(joined[:, 0]) < 180 else xy


def shapes_in_degrees(shapes: np.ndarray, crs: CRS) -> np.ndarray:
    """Return shapes in longitude and latitude."""
    return shapely.transform(shapes, lambda xy: to_degrees(xy, crs))


def is_spherical(xy: Floats, crs: CRS | None, notices: list[str]) -> bool:
    """Tell whether to use great-circle distances: for degrees, or a distorting projection."""
    if crs is None or crs.is_geographic:
        return crs is not None
    if (error := _distortion(xy, crs)) > TOLERATED_DISTORTION:
        notice = Message(
            "{crs} distorts distances here by up to {error:.1%}, so they are measured along the "
            "globe instead.",
            crs=crs_name(crs),
            error=error,
        )
        notices.append(notice)
    return error > TOLERATED_DISTORTION


def _distortion(xy: Floats, crs: CRS) -> float:
    """Return the largest relative error of a short step, in four directions from some points."""
    extremes = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]
    starts = np.concatenate([xy[:: len(xy) // 200 + 1], extremes]).repeat(4, axis=0)
    angles, metres = np.arange(len(starts)) * np.pi / 4, 100
    step = metres / crs.axis_info[0].unit_conversion_factor
    ends = starts + step * np.column_stack([np.cos(angles), np.sin(angles)])
    start, end = convert(starts, crs, DEGREES), convert(ends, crs, DEGREES)
    true = Geod(ellps="WGS84").inv(*start.T, *end.T)[2]
    return float(np.abs(metres / true[true > 0] - 1).max(initial=0))


def as_places(xy: Floats, crs: CRS | None, spherical: bool) -> Places:
    """Return places whose distances are in kilometres, or in plain units without a system."""
    if crs is None:
        return Places(np.ascontiguousarray(xy))
    if spherical:
        return Places(np.ascontiguousarray(to_degrees(xy, crs)), spherical=True, unit="km")
    metres = crs.axis_info[0].unit_conversion_factor
    return Places(np.ascontiguousarray(xy * metres / 1000), unit="km")
