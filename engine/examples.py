"""The examples that open in one click."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from engine.data.files import as_upload
from engine.data.sources import Sources


@dataclass(frozen=True)
class Example:
    """Some files with their credit, and a first model to fit to them."""

    title: str
    about: str
    sources: Callable[[], Sources]
    model: dict[str, Any]


def libpysal_folder(name: str) -> Path:
    """Return the folder of one of libpysal's data sets, without the slow import of libpysal."""
    found = find_spec("libpysal")
    assert found is not None and found.origin is not None
    return Path(found.origin).parent / "examples" / name


def _georgia() -> Sources:
    folder = libpysal_folder("georgia")
    return Sources(
        [as_upload(folder / f"G_utm.{part}") for part in ("shp", "shx", "dbf", "cpg")],
        [as_upload(folder / "GData_utm.csv")],
        {"x": "X", "y": "Y", "crs": 26916},
        credit="Georgia counties, 1990 US census. From Fotheringham, Brunsdon and Charlton "
        "(2002), as distributed with libpysal.",
    )


EXAMPLES = {
    "georgia": Example(
        "Georgia",
        "University degrees in 159 counties: a first GWR.",
        _georgia,
        {"response": "PctBach", "predictors": ["PctFB", "PctPov", "PctBlack", "PctEld"]},
    ),
}
