"""Put a saved estimate back beside its data, even if its files now read differently."""

from contextlib import suppress
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from engine.base.messages import Caution, InputError
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.origin import Origin
from engine.data.load import load
from engine.families.registry import family_of
from engine.fitting.fit import Fit, as_fit
from engine.selection.result import Selection

CHANGED = Caution(
    "The inputs now read differently than when this model was saved. It is shown with the rows "
    "that it was fitted to. Check the Data page, and fit it again."
)


def read_origin(origin: Origin | None) -> Dataset:
    """Return the data that some saved files and keywords give when they are read today."""
    assert origin is not None
    return replace(load(origin.boundaries or None, origin.tables, **origin.keywords), origin=origin)


def read_again(origin: Origin) -> Dataset | None:
    """Return the data that some saved files give today, or None if they are now refused."""
    with suppress(InputError):
        return read_origin(origin)
    return None


def restored_fit(
    origin: Origin,
    data: Dataset | None,
    spec: Spec,
    estimate: Estimate,
    selection: Selection | None,
) -> Fit:
    """Return the fit with its tables built, so that damage shows now and not on a later page."""
    saved = estimate.design
    if data is not None and _holds(data, spec, saved):
        fit = as_fit(data, spec, estimate, selection)
    else:
        fit = as_fit(_as_saved(origin, data, saved), spec, estimate, selection, (saved, [CHANGED]))
    uncorrected = fit.with_rule(spec.alpha, "none")
    _ = (
        uncorrected.local,
        uncorrected.title,
        estimate.measures(),
        None if selection is None else selection.kept,
    )
    return fit


def _holds(data: Dataset, spec: Spec, saved: Design) -> bool:
    """Say whether the data give the very rows that were saved."""
    with suppress(InputError):
        read = family_of(spec).design(data, spec)[0].using(saved.predictors)
        pairs = [(saved.y, read.y), (saved.x, read.x), (saved.places.xy, read.places.xy)]
        return saved.index.equals(read.index) and all(np.allclose(*p, 1e-9, 0) for p in pairs)
    return False


def _as_saved(origin: Origin, data: Dataset | None, saved: Design) -> Dataset:
    """Return the saved rows as data: on the boundaries if those have their ids, else as points."""
    ids, columns = saved.index.get_level_values(0), [*saved.responses, *saved.predictors]
    frame = pd.DataFrame(np.column_stack([saved.y, saved.x[:, 1:]]), ids, columns)
    for one in saved.categories:
        if one.column in saved.responses:
            frame[one.column] = np.where(frame[one.column], one.labels[0], one.reference)
    if time := saved.index.names[-1] if saved.index.nlevels > 1 else None:
        frame[time] = saved.index.get_level_values(1)
    if data is None and origin.boundaries:
        wanted = ("boundary_key", "layer", "crs", "dissolve")
        keywords = {name: value for name, value in origin.keywords.items() if name in wanted}
        data = read_again(replace(origin, tables=[], keywords=keywords))
    unmapped_ids = ids if data is None else ids.difference(data.districts.index)
    if data is not None and unmapped_ids.empty:
        districts = data.districts
    elif data is not None and origin.boundaries and all(map(str.isascii, unmapped_ids)):
        # Only a corrected encoding can change the id of a boundary.
        raise ValueError("The results do not belong to the inputs.")
    else:
        points = gpd.points_from_xy(*saved.places.xy.T)
        crs = 4326 if saved.places.spherical else None
        districts = gpd.GeoDataFrame({"name": saved.names}, ids, geometry=points, crs=crs)
        districts = districts[~ids.duplicated()]
    places = replace(saved.places, times=None, districts=None)
    return Dataset(frame, places, districts, time=time, origin=origin, settings=origin.keywords)
