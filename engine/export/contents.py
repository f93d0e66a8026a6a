"""The tables, charts and further maps that an export holds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from engine.base.messages import Message, joined, sentences
from engine.core.records import Exhibit
from engine.export.options import ExportOptions
from engine.export.pictures import Picture, mapped_period
from engine.export.project import DesignStudy
from engine.fitting.fit import Fit
from engine.present import exhibits
from engine.present.charts.design_study import study_charts
from engine.present.maps.named import KERNEL_WEIGHTS, named_layer, subjects_by_kind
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
    """Return an export's tables and charts by id: the quick ones, and any that were asked for.

    A finished design study adds its table and its charts.
    """
    by_id = {exhibit.id: exhibit for exhibit in exhibits.all_exhibits(fit)}
    chosen = {
        name: exhibit
        for name, exhibit in by_id.items()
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
                by_id[name], build=build, about=sentences(source, by_id[name].about)
            )
    return chosen | (_of_district(fit, options.district) if options.district else {})


def _of_district(fit: Fit, district: str) -> dict[str, Exhibit]:
    """Return the tables of one district's coefficients and kernel weights, by id."""
    row = find_row(fit, district)
    name, key = fit.design.names[row], fit.design.index[row]
    period = period_of(fit.data, key[1]) if fit.design.periods else None
    name = title_with_period(name, period)
    tables = [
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
    if fit.estimate.kernel is None:
        del tables[1]  # a model with no kernel has no weights
    return {exhibit.id: exhibit for exhibit in tables}


def further_maps(fit: Fit, options: ExportOptions) -> dict[str, Picture]:
    """Return the function that draws each map that was asked for, by its file's stem."""

    def make(name: str, subject: str, kind: str, **more: int) -> bytes:
        # A district's weights are those of its own latest period, as its table is.
        period = None if name == KERNEL_WEIGHTS else mapped_period(fit, options.period)
        layer = named_layer(fit, name, subject, options.style, period)
        return print_map(fit.data, layer, kind, options.labels, **more)

    kinds, makers = subjects_by_kind(fit), {}
    for name in filter(kinds.__contains__, options.include):
        for number, subject in enumerate(kinds[name], start=1):
            stem = file_stem(f"{name} {number} {subject}" if subject else name)
            makers[stem] = partial(make, name, subject)
    if options.district and KERNEL_WEIGHTS in kinds:
        makers["district-weights"] = partial(make, KERNEL_WEIGHTS, options.district)
    return {**makers}
