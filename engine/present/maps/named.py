"""Every map of a fit under its public name, for `fit.map` and for an export's `include`."""

from collections.abc import Sequence

import pandas as pd

from engine.base.messages import InputError, require_choice
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit
from engine.present.maps.classes import Style
from engine.present.maps.data import local_moran_layer
from engine.present.maps.kinds import draw, kinds_of, maps_of
from engine.present.maps.layer import Layer, number_layer
from engine.present.maps.predictions import prediction_layer
from engine.present.maps.weights import weights_layer
from engine.present.tables.data import columns_of
from engine.present.tables.districts import find_row
from engine.present.tables.estimates import has_blanks

PUBLIC_NAMES = {"veiled": "effect", "masked": "significant_effect", "weight": "robust_weight"}
INTERNAL_NAMES = {public: name for name, public in PUBLIC_NAMES.items()}
# The kinds that are not among those of `kinds_of`.
OTHER_KINDS = ("data", "local_moran", "baseline_residual", "prediction")
KERNEL_WEIGHTS = "kernel_weights"  # its subject is a district


def public_kinds() -> list[str]:
    """Return the name of every kind of map that an export can be asked for."""
    kinds = [
        PUBLIC_NAMES.get(name, name) for family in FAMILIES.values() for name in kinds_of(family)
    ]
    return [*dict.fromkeys(kinds), *OTHER_KINDS]


def subjects_by_kind(fit: Fit) -> dict[str, Sequence[str]]:
    """Return the kinds of map that a fit has, each with what it can be a map of."""
    kinds = {
        PUBLIC_NAMES.get(name, name): kind.subjects(fit) for name, kind in maps_of(fit).items()
    }
    kinds |= {"data": list(columns_of(fit)), "local_moran": fit.spec.responses}
    if not fit.estimate.is_global:
        kinds |= {"baseline_residual": kinds["residual"]}
    if fit.estimate.kernel is not None:
        kinds |= {KERNEL_WEIGHTS: []}
    return kinds | ({"prediction": [""]} if has_blanks(fit) else {})


def _layer(fit: Fit, kind: str, subject: str, style: Style) -> Layer:
    """Return the map that has a public name and a subject, with all of a panel's periods."""
    if kind not in OTHER_KINDS:
        return draw(fit, INTERNAL_NAMES.get(kind, kind), subject, style)
    if kind == "baseline_residual":
        return draw(fit.baseline, "residual", subject, style)
    if kind == "prediction":
        observed = fit.design.observed(fit.data)[fit.spec.response].dropna()
        return prediction_layer(fit.predict(), kind, observed, style)
    values = pd.Series(columns_of(fit)[subject], fit.design.index)
    if kind == "data":
        return number_layer(values, subject, style=style)
    z = (values - values.mean()) / values.std(ddof=0)
    return local_moran_layer(z, subject, fit.diagnostics.neighbours)


def named_layer(
    fit: Fit, kind: str | None, subject: str | None, style: Style, period: object = None
) -> Layer:
    """Return one map of one period, refusing a kind, subject or period that the fit lacks."""
    kinds, periods = subjects_by_kind(fit), list(fit.design.periods.values())
    kind = next(iter(kinds)) if kind is None else kind
    if kind not in kinds:
        raise InputError(
            "This model has no map of the kind `{kind}`. Use one of {kinds:names 30}.",
            kind=kind,
            kinds=list(kinds),
        )
    if period is not None and period not in periods:
        raise InputError(
            "`period` cannot be {value!r}. Leave it out, or use one of a panel's: {all:names 12}.",
            value=period,
            all=periods or [None],
        )
    if kind == KERNEL_WEIGHTS:
        district = fit.design.index.get_level_values(0)[0] if subject is None else subject
        row = find_row(fit, district, period)
        layer = weights_layer(fit, row, style)
        return layer.at(fit.design.index[row][-1])
    subject = kinds[kind][0] if subject is None else subject
    require_choice("subject", subject, kinds[kind])
    layer = _layer(fit, kind, subject, style)
    return layer.at(layer.periods[-1] if period is None and layer.periods else period)
