"""The set of files that describes one fit."""

import json
import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

from engine.base.language import in_language, say, speaking, translated
from engine.base.messages import InputError, Message
from engine.base.work import stage
from engine.core.records import Exhibit
from engine.data.dataset import Dataset
from engine.data.files.uploads import Upload
from engine.export.chapter import write_chapter
from engine.export.contents import exported, further_maps
from engine.export.csv import csv_bytes, local_table
from engine.export.folder import CHECKSUMS, check_folder, with_checksums, write_folder
from engine.export.options import ExportOptions
from engine.export.pictures import check_titles, pictures_of, released_stem
from engine.export.project import DesignStudy, Project
from engine.export.project_writing import project_bytes
from engine.export.report import report_html
from engine.export.spatial import geojson_bytes, geopackage_bytes, shapefile_bytes
from engine.export.word import word_bytes
from engine.export.workbook import workbook_bytes
from engine.fitting.fit import Fit
from engine.present.charts.printed import printer
from engine.present.exhibits import CHART_IDS, built
from engine.present.maps.named import subjects_by_kind
from engine.present.periods import period_of, table_with_period
from engine.present.tables.estimates import has_blanks, named
from engine.present.tables.rivals import study_of, study_title
from engine.present.text import file_stem

PROJECT = "project.gwatlas.zip"
USUAL_FILES = [
    "local.csv",
    "clusters.csv",
    "tests.csv",
    "summary.json",
    "results.xlsx",
    "report.html",
]
USUAL_FILES += ["local.gpkg", "local.geojson", "shapefile.zip", PROJECT, "report.docx"]


def _finite(value: Any) -> Any:
    """Return a value with None in place of NaN and infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary_bytes(fit: Fit) -> bytes:
    """Return the summary, the notices and any period as JSON."""
    summary = dict(fit.summary) | {"notices": [*fit.data.notices, *fit.notices]}
    if period := period_of(fit.data):
        summary["period"] = period.value
    return json.dumps(_finite(summary), indent=2).encode()


def _csv_of(fit: Fit, table: pd.DataFrame, options: ExportOptions) -> bytes:
    """Return one of a fit's tables as CSV, with the chosen marks and the data's period."""
    table = table_with_period(table, period_of(fit.data))
    return csv_bytes(table, options.separator, options.decimal)


def file_makers(
    fit: Fit, options: ExportOptions, study: DesignStudy | None = None
) -> dict[str, Callable[[], bytes]]:
    """Return the function that writes each file of every export, by the file's name.

    The project, the pictures and the folder of tables are not among them.
    """

    def csv(table: Callable[[], pd.DataFrame]) -> Callable[[], bytes]:
        return lambda: _csv_of(fit, table(), options)

    chapter = cache(partial(write_chapter, fit, options, study))
    makers: dict[str, Callable[[], bytes]] = {
        "local.csv": csv(lambda: local_table(fit)),
        "clusters.csv": csv(lambda: fit.clusters),
        "tests.csv": csv(lambda: fit.tests),
        "summary.json": partial(summary_bytes, fit),
        "results.xlsx": partial(workbook_bytes, fit),
        "report.html": lambda: report_html(chapter()).encode(),
        "report.docx": lambda: word_bytes(chapter()),
        "local.gpkg": partial(geopackage_bytes, fit),
        "local.geojson": partial(geojson_bytes, fit),
        "shapefile.zip": partial(shapefile_bytes, fit, options.separator),
    }
    if has_blanks(fit):
        makers["predictions.csv"] = csv(lambda: named(fit.predict(), fit.data))
        makers["totals.csv"] = csv(fit.total)
    return {name: in_language(make, options.language) for name, make in makers.items()}


def _named_makers(
    fit: Fit, options: ExportOptions, exhibits: dict[str, Exhibit]
) -> dict[str, Callable[[], bytes]]:
    """Return the function that writes each table, chart and further map, by its file's name."""
    laid_out = lru_cache(1)(lambda exhibit: printer(built(fit, exhibit), period_of(fit.data)))

    def make(exhibit: Exhibit, kind: str) -> bytes:
        if not len(content := built(fit, exhibit)):
            raise InputError("There is nothing to show for these data.")
        if kind == "csv":
            return _csv_of(fit, content, options)
        return laid_out(exhibit)(kind)

    makers: dict[str, Callable[[], bytes]] = {}
    for name, exhibit in exhibits.items():
        folder, kinds = ("charts", options.pictures) if name in CHART_IDS else ("tables", ["csv"])
        makers |= {f"{folder}/{name}.{kind}": partial(make, exhibit, kind) for kind in kinds}
    for stem, draw in further_maps(fit, options).items():
        makers |= {f"maps/{stem}.{kind}": partial(draw, kind=kind) for kind in options.pictures}
    return makers


def export_files(
    fit: Fit, options: ExportOptions, project: Project | None = None, released_names: bool = False
) -> dict[str, bytes]:
    """Return every export by its file name. `left-out.txt` explains any that cannot be made.

    With `released_names`, a map whose name was once not ASCII also comes under that name.
    """
    with speaking(options.language):
        return _files(fit, options, project or Project([fit], options=options), released_names)


def _files(
    fit: Fit, options: ExportOptions, project: Project, released_names: bool
) -> dict[str, bytes]:
    """Return every export by its file name, in the current language."""
    with stage(Message("Checking the model"), 0.0, 0.3):
        exhibits = exported(fit, options, project.study)
        _ = fit.results, fit.diagnostics.verdict
    makers = file_makers(fit, options, project.study) | {PROJECT: partial(project_bytes, project)}
    stems = (file_stem, released_stem) if released_names else (file_stem,)
    for number, picture in enumerate(pictures_of(fit, options), start=1):
        for kind in options.pictures:
            names = [f"maps/{number:02}-{stem(picture.name)}.{kind}" for stem in stems]
            makers |= dict.fromkeys(names, cache(partial(picture.make, kind=kind)))
    makers |= _named_makers(fit, options, exhibits)
    lacking = [name for name in options.include if name not in {*exhibits, *subjects_by_kind(fit)}]
    reasons = [say("{name}: This model does not have it.", name=name) + "\n" for name in lacking]
    files, share = {}, 0.7 / len(makers)
    for position, (name, maker) in enumerate(makers.items()):
        start = 0.3 + share * position
        with stage(Message("Writing {name}", name=name.split("/")[0]), start, start + share):
            try:
                files[name] = maker()
            except InputError as error:
                reasons.append(f"{name}: {translated(error.message)}\n")
    return with_checksums(files | ({"left-out.txt": "".join(reasons).encode()} if reasons else {}))


def _inputs(data: Dataset) -> list[bytes]:
    """Return the contents of the files from which the data were read."""
    origin = data.origin
    assert origin is not None
    given = [*origin.tables, *(origin.boundaries if isinstance(origin.boundaries, list) else [])]
    return [file.content for file in given if isinstance(file, Upload)]


def check_export(folder: Path, data: Dataset) -> None:
    """Refuse, before any long work, a folder that cannot take an export."""
    check_folder(folder, [*USUAL_FILES, CHECKSUMS], _inputs(data))


def run_study(fit: Fit, **settings: Any) -> DesignStudy:
    """Run a design study on a fit's own data and model."""
    return DesignStudy(study_title(fit), fit.spec.seed, study_of(fit, **settings))


def write_export(
    fit: Fit, options: ExportOptions, folder: Path, study: DesignStudy | None = None
) -> list[Path]:
    """Write every export of a fit, and return the paths."""
    check_titles(fit, options.style)
    files = export_files(fit, options, Project([fit], None, options, study), released_names=True)
    write_folder(files, folder, _inputs(fit.data))
    return [folder / name for name in files]
