"""Write a project file: one zip with the inputs, and every model's settings and results."""

import json
import re
import zipfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from engine.base.messages import InputError
from engine.base.paths import replace_file
from engine.data.files import limits
from engine.data.files.archive import zip_bytes
from engine.data.files.origin import Origin
from engine.data.files.uploads import Upload
from engine.export.analysis import analysis_text
from engine.export.options import ExportOptions
from engine.export.project import (
    FORMAT,
    MANIFEST,
    DesignStudy,
    Project,
    require_few_models,
    versions,
)
from engine.export.project_reading import read_project, unzip
from engine.export.record import encode
from engine.export.restore import CHANGED, read_origin

_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]+')
# The dashboard saves at every step, and a large model takes seconds to write out.
_RESULTS: WeakKeyDictionary[Any, bytes] = WeakKeyDictionary()


def _words(key: str, text: str) -> dict[str, Any]:
    """Return two entries of the manifest: some text in English, and with its id and fields."""
    return {key: text, f"{key}_message": encode(text)}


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
        """Store the files of one reading, and return its position in the manifest's `data`."""
        boundaries, tables, keywords = origin.files()
        entry = {
            "boundaries": self._store(boundaries),
            "tables": [file for table in tables for file in self._store([table])],
            "keywords": keywords,
            **_words("credit", origin.credit),
        }
        if entry not in self.entries:
            self.entries.append(entry)
        return self.entries.index(entry)


def project_bytes(project: Project, compress: bool = True) -> bytes:
    """Return a project as a zip, or refuse one that would not open again."""
    require_few_models(len(project.fits))
    files = _members(project)
    # A zip that unpacks to more than this is taken for a trap.
    compress = compress and sum(map(len, files.values())) <= limits.UNPACKED_BYTES
    saved = Upload("project.gwatlas.zip", zip_bytes(files, compress))
    origins = [fit.data.origin for fit in project.fits if fit.data.origin]
    given = [one for origin in origins for one in (origin.boundaries, *origin.tables)]
    try:
        unzip(saved)
        # Files are stored as they came, but frames have to be written out and read anew.
        if any(isinstance(one, pd.DataFrame) for one in given):
            for fit in read_project(saved).fits:
                if CHANGED in fit.notices:
                    read_origin(fit.data.origin)  # for the cause, if they cannot be read at all
    except InputError as error:
        raise InputError(
            "The project was not saved, because it would not open again. {reason}",
            reason=error.message,
        ) from error
    return saved.content


def _members(project: Project) -> dict[str, bytes]:
    """Return the content of each file in a project's zip, by its name."""
    inputs, files = _Inputs(), {}
    models: list[dict[str, Any]] = []
    for number, fit in enumerate(project.fits, start=1):
        assert fit.data.origin is not None
        position, path = inputs.add(fit.data.origin), f"results/{number}.json"
        models.append(
            _words("title", fit.title)
            | {"data": position, "model": fit.spec.keywords(), "results": path}
            | (project.labels[number - 1]._asdict() if project.labels else {})
        )
        if fit.estimate not in _RESULTS:
            record = {"estimate": encode(fit.estimate), "selection": encode(fit.selection)}
            _RESULTS[fit.estimate] = json.dumps(record).encode()
        files[path] = _RESULTS[fit.estimate]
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
        "new_places": project.new_places and inputs.add(project.new_places),
        "data": inputs.entries,
        "models": models,
        "options": project.options and _looks(project.options),
        "study": project.study and _study_entry(project.study),
        "draft": project.draft,
        "view": project.view,
        "last_number": project.last_number,
        **_words("name", project.name),
    }
    return {MANIFEST: json.dumps(manifest, indent=1).encode(), **files, **inputs.files}


def _study_entry(study: DesignStudy) -> dict[str, Any]:
    return _words("title", study.title) | {
        "seed": study.seed,
        "table": study.table.to_dict("tight"),
    }


def _looks(options: ExportOptions) -> dict[str, Any]:
    """Return the options to save: all but the language and the period, which a reader chooses."""
    return {k: value for k, value in asdict(options).items() if k not in ("language", "period")}


def write_project(project: Project, path: Path) -> None:
    """Save a project, over nothing but another project or an empty file."""
    if path.is_dir() or (path.exists() and path.stat().st_size and not _holds_project(path)):
        raise InputError(
            "`{path}` exists and is not a project, so it is left alone. Choose another name.",
            path=path,
        )
    replace_file(path, project_bytes(project))


def _holds_project(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as archive:
        return b'"current_data"' in archive.read(MANIFEST)
    return False
