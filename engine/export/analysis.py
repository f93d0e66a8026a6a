"""The `analysis.toml` file: the keywords of `load` and `fit`, to repeat a run."""

import inspect
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from engine.base.messages import InputError, Message, quoted, require_keywords
from engine.base.paths import user_path
from engine.base.work import stage
from engine.core.spec import AUTO, Spec
from engine.data.dataset import Dataset
from engine.data.load import load
from engine.export.options import ExportOptions
from engine.families.registry import family_of
from engine.fitting.auto import fit_or_find
from engine.fitting.duration import announce_duration
from engine.fitting.fit import Fit

FORMAT = 1


@dataclass(frozen=True)
class Analysis:
    """The contents of an `analysis.toml`: the data to load, the model and the export's options."""

    data: dict[str, Any]
    spec: Spec
    options: ExportOptions
    study: dict[str, Any] | None = None  # the sizes and replicates of a design study

    def run(self, check: Callable[[Dataset], object] = lambda _: None) -> Fit:
        """Load the files and fit the model. `check` may refuse the data before the long part."""
        with stage(Message("Reading the files"), 0.0, 0.1):
            data = load(**self.data)
        if self.spec.family != AUTO:
            family_of(self.spec).design(data, self.spec)  # a mistake in the model is reported first
        check(data)
        announce_duration(data, self.spec)
        with stage(Message("Fitting"), 0.1, 1.0):
            return fit_or_find(data, self.spec)


def check_format(number: object, name: str, newest: int = FORMAT) -> None:
    """Refuse a file with no format number, or one from a later release."""
    if type(number) is not int or number < 1:
        raise InputError(
            "`{name}` does not state its format. Start it with `format = 1`.", name=name
        )
    if number > newest:
        raise InputError(
            "`{name}` has format {number}, and this GW Atlas reads up to format {newest}. "
            "Install a newer GW Atlas to open it.",
            name=name,
            number=number,
            newest=newest,
        )


def read_analysis(path: Path) -> Analysis:
    """Read and check an analysis file. Its paths are relative to the file itself."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(
            "`{path}` cannot be opened ({cause}). Check the path.", path=path, cause=error.strerror
        ) from None
    except UnicodeDecodeError:
        raise InputError("`{path}` is not UTF-8 text. Save it again as UTF-8.", path=path) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            "`{path}` is not valid TOML: {cause}. Correct that line.", path=path, cause=str(error)
        ) from None
    check_format(content.get("format"), path.name)
    require_keywords(
        content, ["format", "data", "model", "export", "design_study"], quoted([path.name])
    )
    for table in ("data", "model"):
        if not isinstance(content.get(table), dict):
            raise InputError("`{path}` has no `[{table}]` table. Add one.", path=path, table=table)
    data = dict(content["data"])
    require_keywords(data, inspect.signature(load).parameters, "`[data]`")
    for name in {"boundaries", "tables"} & set(data):
        given = data[name] if isinstance(data[name], list) else [data[name]]
        data[name] = [path.parent / user_path(file) for file in given]
    if (study := content.get("design_study")) is not None:
        if not isinstance(study, dict) or not isinstance(study.get("sizes", []), list):
            raise InputError(
                "`[design_study]` takes `sizes`, such as `[80, 120]`, and `replicates`."
            )
        require_keywords(study, ["sizes", "replicates"], "`[design_study]`")
    options = ExportOptions.of(content.get("export", {}))
    return Analysis(data, Spec.of(**content["model"]), options, study)


def analysis_text(data: dict[str, Any], spec: Spec) -> str:
    """Return the text of the `analysis.toml` that loads these data and fits this model again."""
    return tomli_w.dumps({"format": FORMAT, "data": data, "model": spec.keywords()})
