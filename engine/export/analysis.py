"""The `analysis.toml` file: the keywords of `load` and `fit`, to repeat a run."""

import inspect
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from engine.base.messages import InputError, require_keywords
from engine.base.work import stage
from engine.core.spec import Spec
from engine.data.load import load
from engine.export.options import ExportOptions
from engine.fitting.fit import Fit, fit_model

FORMAT = 1


@dataclass(frozen=True)
class Analysis:
    """What to load and what to fit."""

    data: dict[str, Any]
    spec: Spec
    options: ExportOptions

    def run(self) -> Fit:
        """Load the files and fit the model."""
        with stage("Reading the files", 0.0, 0.1):
            data = load(**self.data)
        with stage("Fitting", 0.1, 1.0):
            return fit_model(data, self.spec)


def check_format(number: object, name: str) -> None:
    """Refuse a file with no format number, or one from a later release."""
    if type(number) is not int or number < 1:
        raise InputError(f"`{name}` does not state its format. Start it with `format = {FORMAT}`.")
    if number > FORMAT:
        raise InputError(
            f"`{name}` has format {number}, and this GW Atlas reads up to format {FORMAT}. "
            "Install a newer GW Atlas to open it."
        )


def read_analysis(path: Path) -> Analysis:
    """Read and check an analysis file. Its paths are relative to the file itself."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"`{path}` cannot be opened ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"`{path.name}` is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"`{path.name}` is not valid TOML: {error}. Correct that line.") from None
    check_format(content.get("format"), path.name)
    require_keywords(content, ["format", "data", "model", "export"], f"`{path.name}`")
    for table in ("data", "model"):
        if not isinstance(content.get(table), dict):
            raise InputError(f"`{path.name}` has no `[{table}]` table. Add one.")
    data = dict(content["data"])
    require_keywords(data, list(inspect.signature(load).parameters), "`[data]`")
    for name in {"boundaries", "tables"} & set(data):
        data[name] = _paths(name, data[name], path.parent)
    return Analysis(data, Spec.of(**content["model"]), ExportOptions.of(content.get("export", {})))


def analysis_text(data: dict[str, Any], spec: Spec) -> str:
    """Return the file that repeats a run."""
    return tomli_w.dumps({"format": FORMAT, "data": data, "model": spec.keywords()})


def _paths(setting: str, value: object, folder: Path) -> Path | list[Path]:
    if isinstance(value, str):
        return folder / value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return [folder / item for item in value]
    raise InputError(f"`{setting}` must be a path in quotes, or a list of them, not {value!r}.")
