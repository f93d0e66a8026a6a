"""Open a project file, as untrusted input: nothing in it is ever written to the disk or run."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from engine.base.messages import InputError, as_text, joined
from engine.base.recall import recalled
from engine.base.work import Cancelled, advance
from engine.core.spec import INTERCEPT, Spec
from engine.data.dataset import Dataset
from engine.data.files.archive import zip_members
from engine.data.files.origin import Origin
from engine.data.files.uploads import Upload
from engine.export.analysis import check_format
from engine.export.english_records import with_message_ids
from engine.export.options import ExportOptions
from engine.export.project import (
    FORMAT,
    MANIFEST,
    DesignStudy,
    ModelLabel,
    Project,
    require_few_models,
    require_size,
)
from engine.export.record import decode
from engine.export.restore import read_again, restored_fit
from engine.fitting.fit import Fit
from engine.present.charts.design_study import study_charts


def stored_words(entry: dict[str, Any], key: str) -> str:
    """Return some text of the manifest as a message. Format 1 has only its English."""
    if f"{key}_message" not in entry:
        return recalled(str(entry[key]))
    return as_text(decode(entry[f"{key}_message"]))


def unzip(upload: Upload) -> dict[str, Callable[[], bytes]]:
    """Return a reader of each file in a project's zip."""
    require_size(len(upload.content))
    return zip_members(upload)


def open_file(path: Path) -> Project:
    """Open a project on the disk, where the size limit of other files does not hold."""
    try:
        require_size(path.stat().st_size)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            "`{path}` cannot be opened ({cause}). Check the path.", path=path, cause=error.strerror
        ) from None
    return read_project(Upload(path.name, content))


def is_project(upload: Upload) -> bool:
    """Say whether an upload is meant as a project."""
    try:
        return upload.name.lower().endswith(".gwatlas.zip") or MANIFEST in zip_members(upload)
    except InputError:
        return False


def read_project(upload: Upload) -> Project:
    """Open a project, with its results and no refit."""
    members = unzip(upload)
    if MANIFEST not in members:
        raise InputError(
            "{name} is not a GW Atlas project: it has no project.json.", name=upload.name
        )
    try:
        manifest = json.loads(members[MANIFEST]())
        check_format(manifest["format"], upload.name, FORMAT)
        return _restore(manifest, members)
    except (InputError, Cancelled, MemoryError, OSError):
        raise
    except Exception as error:  # a file can be wrong in any way, and all of them mean the same
        raise InputError(
            "{name} is damaged ({cause}), so it cannot be opened. Download it again, or unzip it "
            "and load the files in its `inputs` folder.",
            name=upload.name,
            cause=type(error).__name__,
        ) from error


def _names_in(keywords: dict[str, Any], data: Dataset | None, estimate: dict) -> set[str]:
    """Return the user's own words that a model's saved results may hold."""
    spec, [fields] = Spec.of(**keywords), estimate.values()
    names = {INTERCEPT, *spec.responses, *spec.predictors, *dict(spec.groups)}
    if design := fields.get("design"):
        saved = decode(design)
        names |= {*map(str, [*saved.terms, *saved.periods.values()]), *saved.names}
    return names | (set() if data is None else {*data.frame, *data.districts["name"]})


def _study_title(study: dict[str, Any]) -> str:
    response, colon, model = str(study["title"]).rpartition(": ")
    if colon and "title_message" not in study:  # an older project's response must stay as it is
        return joined(colon, [response, recalled(model)])
    return stored_words(study, "title")


def _restore(manifest: dict[str, Any], members: dict[str, Callable[[], bytes]]) -> Project:
    """Rebuild a project from its manifest, and from the reader of each file in its zip."""
    # Each model may have its own files; the Data page's and the new places' come on top.
    require_few_models(max(len(manifest["models"]), len(manifest["data"]) - 2))
    contents: dict[str, bytes] = {}

    def uploads(files: list[dict[str, str]]) -> list:
        for file in files:
            if file["path"] not in contents:
                contents[file["path"]] = members[file["path"]]()
        return [Upload(str(file["name"]), contents[file["path"]]) for file in files]

    origins = [
        Origin(
            uploads(e["boundaries"]),
            uploads(e["tables"]),
            dict(e["keywords"]),
            stored_words(e, "credit"),
        )
        for e in manifest["data"]
    ]
    datasets: dict[int, Dataset | None] = {}
    fits: list[Fit] = []
    for model in manifest["models"]:
        advance(len(fits) / len(manifest["models"]))
        origin = origins[model["data"]]
        if model["data"] not in datasets:
            datasets[model["data"]] = read_again(origin)
        record = json.loads(members.pop(model["results"])())
        user_names = _names_in(model["model"], datasets[model["data"]], record["estimate"])
        if manifest["format"] == 1:
            record = {name: with_message_ids(part, user_names) for name, part in record.items()}
        parts = decode(record["estimate"], user_names), decode(record["selection"], user_names)
        fits.append(
            restored_fit(origin, datasets[model["data"]], Spec.of(**model["model"]), *parts)
        )
    places = manifest.get("new_places")
    project = Project(
        fits,
        origins[manifest["current_data"]],
        draft={**manifest.get("draft", {})},
        name=stored_words(manifest, "name") if "name" in manifest else "",
        labels={
            position: ModelLabel(int(model["number"]), str(model["name"]))
            for position, model in enumerate(manifest["models"])
            if "number" in model
        },
        last_number=int(manifest.get("last_number", 0)),
        view={**manifest.get("view", {})},
        new_places=None if places is None else origins[places],
    )
    if options := manifest.get("options"):
        lists = {name: tuple(options[name]) for name in ("pictures", "include") if name in options}
        project.options = ExportOptions(**options | lists)
    if study := manifest.get("study"):
        table = pd.DataFrame.from_dict(study["table"], "tight").apply(pd.to_numeric)
        table = table.rename(index=int, level=0).rename_axis(["size", "estimator"])
        _ = study_charts(table), int(table["failed"].sum())  # damage shows now, not on the page
        project.study = DesignStudy(_study_title(study), int(study["seed"]), table)
    return project
