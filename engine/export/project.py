"""The project file: one zip with the inputs, every model's settings and its results.

`docs/exports.md` describes the format. A project is read as untrusted input, and nothing in it
is ever written to the disk or run.
"""

import json
import platform
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

import numpy as np

from engine.base.messages import Caution, InputError
from engine.base.work import Cancelled, advance
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.archive import zip_bytes, zip_members
from engine.data.files.origin import Origin
from engine.data.files.uploads import Upload
from engine.data.load import load
from engine.export.analysis import FORMAT, analysis_text, check_format
from engine.export.record import decode, encode
from engine.fitting.fit import Fit, as_fit

MANIFEST = "project.json"
LIBRARIES = ("gwatlas", "numpy", "scipy", "pandas", "numba", "geopandas", "scikit-learn", "skglm")
MOST_MODELS = 200
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]+')


@dataclass
class Project:
    """Someone's work. The last of `fits` is the current model."""

    fits: list[Fit]
    origin: Origin | None = None  # the Data page's files, if not those of the current model


def versions() -> dict[str, str]:
    """Return the versions that the numbers depend on."""
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


class _Inputs:
    """Collects input files, each stored once, under names that are safe to unpack."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.entries: list[dict[str, Any]] = []
        self._folders: dict[tuple[Upload, ...], str] = {}

    def _store(self, uploads: list[Upload]) -> list[dict[str, str]]:
        if not uploads:
            return []
        folder = self._folders.setdefault(tuple(uploads), f"inputs/{len(self._folders) + 1}")
        paths = [f"{folder}/{_UNSAFE.sub('_', upload.name)}" for upload in uploads]
        self.files |= {path: upload.content for path, upload in zip(paths, uploads, strict=True)}
        return [{"path": path, "name": one.name} for path, one in zip(paths, uploads, strict=True)]

    def add(self, origin: Origin) -> int:
        boundaries, tables, keywords = origin.files()
        entry = {
            "boundaries": self._store(boundaries),
            "tables": [file for table in tables for file in self._store([table])],
            "keywords": keywords,
            "credit": origin.credit,
        }
        if entry not in self.entries:
            self.entries.append(entry)
        return self.entries.index(entry)


def project_bytes(project: Project) -> bytes:
    """Return a project as a zip."""
    inputs, files = _Inputs(), {}
    models: list[dict[str, Any]] = []
    for number, fit in enumerate(project.fits, start=1):
        assert fit.data.origin is not None
        position, path = inputs.add(fit.data.origin), f"results/{number}.json"
        models.append(
            {"title": fit.title, "data": position, "model": fit.spec.keywords(), "results": path}
        )
        record = {"estimate": encode(fit.estimate), "selection": encode(fit.selection)}
        files[path] = json.dumps(record).encode()
    if models:
        entry = inputs.entries[position]
        paths = {
            key: [file["path"] for file in entry[key]]
            for key in ("boundaries", "tables")
            if entry[key]
        }
        files["analysis.toml"] = analysis_text(paths | entry["keywords"], fit.spec).encode()
    manifest = {
        "format": FORMAT,
        "versions": versions(),
        "current_data": position if project.origin is None else inputs.add(project.origin),
        "data": inputs.entries,
        "models": models,
    }
    return zip_bytes({MANIFEST: json.dumps(manifest, indent=1).encode(), **files, **inputs.files})


def is_project(upload: Upload) -> bool:
    """Say whether an upload is meant as a project."""
    try:
        return upload.name.lower().endswith(".gwatlas.zip") or MANIFEST in zip_members(upload)
    except InputError:
        return False


def read_project(upload: Upload) -> Project:
    """Open a project, with its results and no refit."""
    members = zip_members(upload)
    if MANIFEST not in members:
        raise InputError(
            "{name} is not a GW Atlas project: it has no project.json.", name=upload.name
        )
    try:
        manifest = json.loads(members[MANIFEST]())
        check_format(manifest["format"], upload.name)
        return _restore(manifest, members)
    except (InputError, Cancelled):
        raise
    except Exception as error:  # a file can be wrong in any way, and all of them mean the same
        raise InputError(
            "{name} is damaged ({cause}), so it cannot be opened. Download it again, or unzip it "
            "and load the files in its `inputs` folder.",
            name=upload.name,
            cause=type(error).__name__,
        ) from error


def _restore(manifest: dict[str, Any], members: dict[str, Callable[[], bytes]]) -> Project:
    if max(len(manifest["models"]), len(manifest["data"]) - 1) > MOST_MODELS:
        raise InputError("A project holds up to {most} models. Save fewer in it.", most=MOST_MODELS)
    contents: dict[str, bytes] = {}

    def uploads(files: list[dict[str, str]]) -> list:
        for file in files:
            if file["path"] not in contents:
                contents[file["path"]] = members[file["path"]]()
        return [Upload(str(file["name"]), contents[file["path"]]) for file in files]

    origins = [
        Origin(
            uploads(e["boundaries"]), uploads(e["tables"]), dict(e["keywords"]), str(e["credit"])
        )
        for e in manifest["data"]
    ]
    datasets: dict[int, Dataset] = {}
    fits: list[Fit] = []
    for model in manifest["models"]:
        advance(len(fits) / len(manifest["models"]))
        origin = origins[model["data"]]
        if model["data"] not in datasets:
            data = load(origin.boundaries or None, origin.tables, **origin.keywords)
            datasets[model["data"]] = replace(data, origin=origin)
        record = json.loads(members.pop(model["results"])())
        parts = decode(record["estimate"]), decode(record["selection"])
        fits.append(_checked(as_fit(datasets[model["data"]], Spec.of(**model["model"]), *parts)))
    return Project(fits, origins[manifest["current_data"]])


def _checked(fit: Fit) -> Fit:
    """Build the tables now, so that damage shows on opening and not on some later page."""
    saved, plain = fit.design, fit.with_rule(fit.spec.alpha, "none")
    _ = plain.local, plain.title, fit.estimate.measures(), fit.selection and fit.selection.kept
    read = fit.diagnostics.candidates.using(saved.predictors)
    if not saved.index.equals(read.index):
        raise ValueError("The results do not belong to the inputs.")
    pairs = (saved.y, read.y), (saved.x, read.x), (saved.places.xy, read.places.xy)
    if not all(np.allclose(old, new, rtol=1e-9, atol=0) for old, new in pairs):
        changed = Caution(
            "The inputs now read differently than when this model was saved. Fit it again."
        )
        return replace(fit, notices=[changed, *fit.notices])
    return fit
