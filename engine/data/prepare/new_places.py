"""Give the rows to be predicted the coordinate system and derived columns of the fitted data."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from engine.base.messages import InputError, require_columns
from engine.data.dataset import THE_DATA, Dataset, numeric_columns
from engine.data.geometry import reference
from engine.data.geometry.places import Outlines
from engine.data.prepare.computed import cannot_compute
from engine.data.prepare.evaluation import evaluate
from engine.data.prepare.formula import AREA, parse
from engine.data.prepare.surroundings import Surroundings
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


def columns_beside(new: Dataset, known: Dataset, needed: Collection[str] = ()) -> pd.DataFrame:
    """Return the new rows with the names and the derived columns of the known ones.

    Standard scores take the known rows' mean and deviation, or the coefficients would not apply.
    A formula that cannot be applied is refused only if one of the `needed` columns rests on it.
    """
    frame = new.frame.copy()
    if "rename" not in new.settings:
        rename = known.settings.get("rename", {})
        frame = frame.rename(columns=rename)
        frame = frame.loc[:, ~frame.columns.duplicated()]
    failures = _add_computed(frame, new, known)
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
    for name, cause in failures.items():
        derived = (name, f"log_{name}", f"z_{name}", f"z_log_{name}")
        if any(column in needed and column not in frame for column in derived):
            raise InputError(
                "{cause} Or give the new places a column `{name}` of their own.",
                cause=cannot_compute(name, cause).message,
                name=name,
            )
    return frame


def _add_computed(frame: pd.DataFrame, new: Dataset, known: Dataset) -> dict[str, str]:
    """Add the known data's computed columns to `frame`, and return why any cannot be had.

    A column that the new places bring is kept where its formula cannot be applied to them.
    """
    shapes = pd.Series(new.districts.geometry.to_numpy(), new.districts.index)
    periods = new.frame[new.time] if new.time else None
    surroundings = Surroundings(frame.index, periods, lambda: Outlines(shapes, new.districts.crs))
    failures: dict[str, str] = {}
    for name, formula in known.settings.get("compute", {}).items():
        if new.settings.get("compute", {}).get(name) == formula:
            continue  # it was computed as they were loaded, perhaps from periods now left out
        used = {(token.kind, token.value) for token in parse(formula)}
        inherited = [cause for failed, cause in failures.items() if ("column", failed) in used]
        try:
            if inherited:
                raise InputError(inherited[0])
            if ("column", AREA) in used and AREA in known.frame.columns.difference([name]):
                require_columns([AREA], list(frame), THE_DATA)  # the table's own, not the map's
            if ("operation", "neighbours") in used and not _covers(new, known):
                raise InputError(
                    "`neighbours` needs every district that the model was fitted to. Add them to "
                    "the new places."
                )
            values = evaluate(formula, frame, surroundings)
        except InputError as error:
            if name not in frame:
                failures[name] = error.message
            continue
        values[np.isinf(values)] = np.nan
        if name in frame and ("operation", "lag") in used:  # a first period has no earlier one
            values = np.where(np.isnan(values), numeric_columns(frame, [name])[name], values)
        frame[name] = values
    return failures


def _covers(new: Dataset, known: Dataset) -> bool:
    """Say whether the new places include every known district, in the same place."""
    ids = known.frame.index.unique()
    if not ids.isin(new.frame.index).all():
        return False
    ours, theirs = (data.districts.bounds.loc[ids].to_numpy() for data in (known, new))
    return bool(np.allclose(ours, theirs))
