"""What a project holds, and its limits. `docs/exports.md` describes the file's format."""

import platform
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, NamedTuple

import pandas as pd

from engine.base.messages import InputError
from engine.data.files import limits
from engine.data.files.origin import Origin
from engine.export.options import ExportOptions
from engine.fitting.fit import Fit

MANIFEST = "project.json"
FORMAT = 2  # format 1 kept messages only in English
LIBRARIES = ("gwatlas", "numpy", "scipy", "pandas", "numba", "geopandas")
MOST_MODELS = 200
MOST_BYTES = 2000 * limits.MEGABYTE  # the dashboard's upload limit is the same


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
    """Models with their files and looks, as they are saved. The last fit is the current one."""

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


def require_few_models(models: int) -> None:
    """Refuse more models than a project may hold."""
    if models > MOST_MODELS:
        raise InputError("A project holds up to {most} models. Save fewer in it.", most=MOST_MODELS)


def require_size(size: int) -> None:
    """Refuse more bytes than a project may hold."""
    if size > MOST_BYTES:
        raise InputError(
            "A project holds up to {most:,.0f} MB, and this one has {size:,.0f} MB. Save fewer "
            "models in each.",
            most=MOST_BYTES / limits.MEGABYTE,
            size=size / limits.MEGABYTE,
        )
