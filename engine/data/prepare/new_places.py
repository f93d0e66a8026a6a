"""Give the rows to be predicted the coordinate system and derived columns of the fitted data."""

import numpy as np
import pandas as pd

from engine.base.messages import InputError
from engine.data.dataset import Dataset
from engine.data.geometry import reference
from engine.data.tables import roles
from engine.spatial.distance import Places


def places_beside(new: Dataset, known: Dataset) -> Places:
    """Return the new places in the system in which the known ones were measured."""
    if new.crs is None and known.crs is not None:
        raise InputError(
            "The new places have no coordinate system and the fitted data do, so the distances "
            "between them are unknown. Set their `crs`, such as {crs}.",
            crs=reference.crs_name(known.crs),
        )
    if new.crs is not None and known.crs is None:
        raise InputError(
            "The fitted data have no coordinate system and the new places do, so the distances "
            "between them are unknown. Load the new places with `crs` set to `planar`."
        )
    spherical = known.places.spherical
    if new.places.spherical == spherical and (spherical or new.crs == known.crs):
        return new.places
    xy, system = new.places.xy, reference.DEGREES
    if not new.places.spherical:
        xy, system = xy * 1000 / new.crs.axis_info[0].unit_conversion_factor, new.crs
    xy = reference.convert(xy, system, known.crs)
    if not np.isfinite(xy).all():
        raise InputError("Some new places lie outside the fitted data's system. Check their `crs`.")
    return reference.as_places(xy, known.crs, spherical)


def columns_beside(new: Dataset, known: Dataset) -> pd.DataFrame:
    """Return the new rows with the names, logs, standard scores and dummies of the known ones.

    Standard scores take the known rows' mean and deviation, or the coefficients would not apply.
    """
    frame = new.frame.copy()
    if "rename" not in new.settings:
        rename = known.settings.get("rename", {})
        frame = frame.rename(columns=rename)
        frame = frame.loc[:, ~frame.columns.duplicated()]
    numeric = set(frame.select_dtypes(["number", "bool"]))
    for name in known.settings.get("log", []):
        if name in numeric:
            frame[f"log_{name}"] = np.log(frame[name].where(frame[name] > 0).astype(float))
            numeric.add(f"log_{name}")
    for name in known.settings.get("standardise", []):
        if name in numeric:
            frame[f"z_{name}"] = (frame[name] - known.frame[name].mean()) / known.frame[name].std()
    for name in known.settings.get("dummies", []):
        if name in frame:
            levels = set(roles.as_text(known.frame[name].dropna()))
            text = roles.as_text(frame[name])
            seen = text.isin(levels)  # a category that the model never saw has no effect to apply
            for level in levels:
                if f"{name}_{level}" in known.frame:
                    frame[f"{name}_{level}"] = (text == level).astype(float).where(seen)
    return frame
