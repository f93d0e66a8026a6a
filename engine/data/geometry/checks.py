"""Look for places and rows that would mislead a model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from engine.base.arrays import Flags, Floats
from engine.base.labels import table_of
from engine.base.messages import Caution, Message, listing
from engine.spatial.distance import Places, unit_name

FAR = 4  # times the radius that holds nine tenths of the places
BORDER = 0.01  # of a district's width: simplified borders cut off points close to them


def inside(xy: Floats, shapes: np.ndarray) -> Flags:
    """Tell for each point whether it is in its own shape, on its border, or at its centre."""
    points = shapely.points(xy)
    margin = BORDER * np.sqrt(shapely.area(shapes))
    # The centre of a ring or of a group of islands is a fair place for it, though outside.
    return shapely.dwithin(np.stack([shapes, shapely.centroid(shapes)]), points, margin).any(axis=0)


def outside_districts(
    is_inside: Flags, names: np.ndarray, pair: tuple[str, str], in_use: bool
) -> list[str]:
    """Report the points that lie outside the district of their row."""
    if is_inside.all():
        return []
    cure = Message("Correct them, or leave out `x` and `y` to use the districts' centres.")
    instead = Message(
        "The districts' centres are used instead. Check that the rows are not mixed up."
    )
    notice = Message(
        "{outside:,} of {points:,} points in {pair:names} lie outside their district: "
        "{names:districts}. {cure}",
        outside=(~is_inside).sum(),
        points=len(is_inside),
        pair=pair,
        names=names[~is_inside],
        cure=cure if in_use else instead,
    )
    return [Caution(notice) if in_use or is_inside.mean() < 0.5 else notice]


def shared_points(places: Places, names: np.ndarray, periods: pd.Series | None) -> Iterator[str]:
    """Report rows of one period that sit on the same point."""
    points = pd.DataFrame(places.xy).assign(period=0 if periods is None else periods.to_numpy())
    shared = points.duplicated(keep=False).to_numpy()
    if shared.any():
        yield Caution(
            "{rows:,} rows share a point with another row, up to {most:,} on one point: "
            "{names:districts}. Rows on one point get the same coefficients. Check for copied "
            "coordinates.",
            rows=shared.sum(),
            most=points[shared].value_counts().max(),
            names=names[shared],
        )


def far_points(places: Places, names: np.ndarray) -> Iterator[str]:
    """Report the few places that lie far from all the others."""
    points = places.cartesian
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    radius = np.quantile(distances, 0.9, method="lower")
    far = distances > FAR * radius
    if len(points) >= 5 and radius > 0 and far.any():
        yield Caution(
            "Points far from the rest ({names:districts}) will force a huge fixed bandwidth: up to "
            "{distance:,.1f} {unit} from the middle, where nine tenths are within {radius:,.1f}. "
            "Check the coordinates, use an adaptive bandwidth, or set a `filter`.",
            names=names[far],
            distance=distances.max(),
            unit=unit_name(places.unit),
            radius=radius,
        )


def incomplete_rows(
    frame: pd.DataFrame, names: pd.Series, columns: list[str], time: str | None
) -> pd.DataFrame:
    """List the rows that lack a value in some of `columns`, and which ones."""
    gaps = frame[columns].isna().to_numpy(dtype=bool)
    rows = gaps.any(axis=1)
    ids = frame.index[rows]
    shown = {"id": ids.to_numpy(), Message("name"): names.reindex(ids).to_numpy()}
    if time is not None:
        shown[Message("period")] = frame[time].to_numpy()[rows]
    titles = np.array(columns, dtype=object)
    return table_of({**shown, Message("missing"): [listing(titles[row], 12) for row in gaps[rows]]})
