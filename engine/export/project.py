"""The project file: one zip with the inputs, every model's settings and its results.

`docs/exports.md` describes the format. A project is read as untrusted input, and nothing in it
is ever written to the disk or run.
"""

import json
import platform
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import pandas as pd

from engine.base.messages import InputError, as_text, joined
from engine.base.paths import replace_file
from engine.base.recall import recalled
from engine.base.work import Cancelled, advance
from engine.core.spec import INTERCEPT, Spec
from engine.data.dataset import Dataset
from engine.data.files import limits
from engine.data.files.archive import zip_bytes, zip_members
from engine.data.files.origin import Origin
from engine.data.files.uploads import Upload
from engine.export.analysis import analysis_text, check_format
from engine.export.english_records import with_message_ids
from engine.export.options import ExportOptions
from engine.export.record import decode, encode
from engine.export.restore import CHANGED, read_again, read_origin, restored_fit
from engine.fitting.fit import Fit
from engine.present.charts.design_study import study_charts

MANIFEST = "project.json"
FORMAT = 2  # format 1 kept messages only in English
LIBRARIES = ("gwatlas", "numpy", "scipy", "pandas", "numba", "geopandas")
MOST_MODELS = 200
MOST_BYTES = 2000 * limits.MEGABYTE  # the dashboard's upload limit is the same
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]+')
# The dashboard saves at every step, and a large model takes seconds to write out.
_RESULTS: WeakKeyDictionary[Any, bytes] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class DesignStudy:
    """A design study's table, with what it was run on."""

    title: str
    seed: int
    table: pd.DataFrame


class ModelLabel(NamedTuple):
    """A model's number in its analysis, and the name that the analyst gave it, if any."""

    number: int
    name: str


@dataclass
class Project:
    """Someone's work. The last of `fits` is the current model."""

    fits: list[Fit]
    origin: Origin | None = None  # the Data page's files, if not those of the current model
    options: ExportOptions | None = None  # the look of the maps and of the CSV files
    study: DesignStudy | None = None
    draft: dict[str, Any] = field(default_factory=dict)  # choices that are not yet fitted
    name: str = ""  # only a project that is one analysis has one
    labels: dict[int, ModelLabel] = field(default_factory=dict)  # by position in `fits`
    last_number: int = 0  # the highest that a model has had
    view: dict[str, Any] = field(default_factory=dict)  # what the pages show
    new_places: Origin | None = None

    def signature(self) -> tuple:
        """Return a value that can be hashed, and that changes whenever the project does."""
        origins = [origin.files() for origin in (self.origin, self.new_places) if origin]
        files = tuple((*shapes, *tables, repr(keywords)) for shapes, tables, keywords in origins)
        models = tuple((fit.key, fit.spec) for fit in self.fits)
        choices = repr((self.name, self.labels, self.last_number, self.draft, self.view))
        return files, models, choices, self.options, self.study

    def input_files(self) -> list[str]:
        """Return the names of the raw files that it holds."""
        origins = [self.origin, *(fit.data.origin for fit in self.fits), self.new_places]
        parts = (part for origin in origins if origin for part in origin.files()[:2])
        return [upload.name for upload in dict.fromkeys(one for part in parts for one in part)]


def versions() -> dict[str, str]:
    """Return the versions that the numbers depend on."""
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def _words(key: str, text: str) -> dict[str, Any]:
    """Return two entries of the manifest: some text in English, and with its id and fields."""
    return {key: text, f"{key}_message": encode(text)}


def stored_words(entry: dict[str, Any], key: str) -> str:
    """Return some text of the manifest as a message. Format 1 has only its English."""
    if f"{key}_message" not in entry:
        return recalled(str(entry[key]))
    return as_text(decode(entry[f"{key}_message"]))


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
            **_words("credit", origin.credit),
        }
        if entry not in self.entries:
            self.entries.append(entry)
        return self.entries.index(entry)


def project_bytes(project: Project, compress: bool = True) -> bytes:
    """Return a project as a zip, or refuse one that would not open again."""
    _require_few(len(project.fits))
    files = _members(project)
    # A zip that unpacks to more than this is taken for a trap.
    compress = compress and sum(map(len, files.values())) <= limits.UNPACKED_BYTES
    saved = Upload("project.gwatlas.zip", zip_bytes(files, compress))
    origins = [fit.data.origin for fit in project.fits if fit.data.origin]
    given = [one for origin in origins for one in (origin.boundaries, *origin.tables)]
    try:
        _unzip(saved)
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


def _require_few(models: int) -> None:
    if models > MOST_MODELS:
        raise InputError("A project holds up to {most} models. Save fewer in it.", most=MOST_MODELS)


def _require_size(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            "A project holds up to {most:,.0f} MB, and this one has {size:,.0f} MB. Save fewer "
            "models in each.",
            most=MOST_BYTES / limits.MEGABYTE,
            size=size / limits.MEGABYTE,
        )


def _unzip(upload: Upload) -> dict[str, Callable[[], bytes]]:
    _require_size(len(upload.content))
    return zip_members(upload)


def _members(project: Project) -> dict[str, bytes]:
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


def open_file(path: Path) -> Project:
    """Open a project on the disk, where the size limit of other files does not hold."""
    try:
        _require_size(path.stat().st_size)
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
    members = _unzip(upload)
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
    _require_few(max(len(manifest["models"]), len(manifest["data"]) - 2))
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
