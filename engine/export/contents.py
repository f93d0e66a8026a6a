"""What an export holds: its tables and charts, its further maps, and the settings that applied."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from engine.base.labels import labels
from engine.base.messages import Message, joined, sentences
from engine.core.records import Exhibit
from engine.core.spec import Spec
from engine.export.options import ExportOptions
from engine.export.pictures import Picture, mapped_period
from engine.export.project import DesignStudy
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit
from engine.present import exhibits
from engine.present.charts.design_study import study_charts
from engine.present.maps.named import AROUND, named_layer, subjects_by_kind
from engine.present.maps.printed import print_map
from engine.present.periods import period_of, table_with_period, title_with_period
from engine.present.tables.districts import (
    district_equations,
    district_table,
    district_weights,
    find_row,
)
from engine.present.tables.estimates import study_table
from engine.present.text import file_stem


def exported(
    fit: Fit, options: ExportOptions, study: DesignStudy | None = None
) -> dict[str, Exhibit]:
    """Return the routine tables and charts, those asked for, and those of a finished study."""
    known = {exhibit.id: exhibit for exhibit in exhibits.all_exhibits(fit)}
    chosen = {
        name: exhibit
        for name, exhibit in known.items()
        if (name in options.include or exhibits.is_routine(fit, exhibit))
        and exhibits.applies(fit, exhibit)
    }
    if study is not None:
        source = Message("{title}; seed {seed}.", title=study.title, seed=study.seed)
        makers: dict[str, Callable] = {
            "design_study": lambda _: study_table(study.table),
            "design_study_errors": lambda _: study_charts(study.table),
        }
        for name, build in makers.items():
            chosen[name] = replace(
                known[name], build=build, about=sentences(source, known[name].about)
            )
    return chosen | (_of_district(fit, options.district) if options.district else {})


def _of_district(fit: Fit, district: str) -> dict[str, Exhibit]:
    row = find_row(fit, district)
    name, key = fit.design.names[row], fit.design.index[row]
    period = period_of(fit.data, key[1]) if fit.design.periods else None
    name = title_with_period(name, period)
    found = [
        Exhibit(
            "district",
            "district",
            Message("The regression of {name}", name=name),
            joined("; ", district_equations(fit, key)),
            lambda fit: table_with_period(district_table(fit, key), period),
        ),
        Exhibit(
            "district_weights",
            "district",
            Message("Weights around {name}", name=name),
            Message("How much each district counts in that regression, the nearest first."),
            partial(district_weights, row=row),
        ),
    ]
    return {exhibit.id: exhibit for exhibit in found[: 1 if fit.estimate.kernel is None else 2]}


def further_maps(fit: Fit, options: ExportOptions) -> dict[str, Picture]:
    """Return the makers of the maps that were asked for, by the stems of their files."""

    def make(name: str, subject: str, kind: str, **more: int) -> bytes:
        # A district's weights are those of its own latest period, as its table is.
        period = None if name == AROUND else mapped_period(fit, options.period)
        layer = named_layer(fit, name, subject, options.style, period)
        return print_map(fit.data, layer, kind, options.labels, **more)

    kinds, makers = subjects_by_kind(fit), {}
    for name in filter(kinds.__contains__, options.include):
        for number, subject in enumerate(kinds[name], start=1):
            stem = file_stem(f"{name} {number} {subject}" if subject else name)
            makers[stem] = partial(make, name, subject)
    if options.district and AROUND in kinds:
        makers["district-weights"] = partial(make, AROUND, options.district)
    return {**makers}


def _applied(fit: Fit) -> dict[str, object]:
    """Return the model's keywords, without those that had no bearing on it."""
    spec, estimate, selection = fit.spec, fit.estimate, fit.selection
    idle = {s.name for f in FAMILIES.values() for s in f.settings if not fit.family.takes(s.name)}
    idle |= {name for name in ("selection", "robust") if getattr(spec, name) == getattr(Spec, name)}
    if estimate.bandwidth is None:
        idle |= {"adaptive", "bandwidth"} | ({"kernel"} if estimate.kernel is None else set())
    if estimate.time_bandwidth is None:
        idle |= {"time_bandwidth"}
    if estimate.is_global:
        idle |= {"variance", "shape"}
    if selection is None or not selection.is_penalised:
        idle |= {"folds", "penalty_rule"}
    if selection is None or selection.is_penalised:
        idle |= {"stepwise_model", "stepwise_criterion"}
    if selection is None:
        idle |= {"most_predictors"}
    return {name: value for name, value in spec.keywords().items() if name not in idle}


def _setting_text(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_setting_text(item)}" for key, item in value.items())
    return "; ".join(map(_setting_text, value)) if isinstance(value, list) else str(value)


def settings_table(fit: Fit) -> pd.DataFrame:
    """Return the keywords that repeat the reading and the fit."""
    keywords = fit.data.origin.keywords if fit.data.origin else fit.data.settings
    rows = [
        (step, name, text)
        for step, settings in {"data": keywords, "model": _applied(fit)}.items()
        for name, value in settings.items()
        if value is not None and (text := _setting_text(value)).strip("; ")
    ]
    return pd.DataFrame(
        rows, columns=labels([Message("Step"), Message("Setting"), Message("Value")])
    )
