"""GW Atlas: geographically weighted regression, from messy files to maps fit to publish.

The names here are public and stay. Everything in `engine` is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import engine  # noqa: F401 - it must set GDAL's guard before a caller imports pyogrio

if TYPE_CHECKING:
    from gwatlas._library import (
        Dataset,
        Fit,
        InputError,
        design_study,
        export,
        fit,
        load,
        open_project,
        save_project,
    )

__all__ = [
    "Dataset",
    "Fit",
    "InputError",
    "design_study",
    "export",
    "fit",
    "load",
    "open_project",
    "save_project",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the dashboard's server need not wait for the engine.
    if name not in __all__:
        raise AttributeError(f"module 'gwatlas' has no attribute {name!r}")
    return getattr(import_module("gwatlas._library"), name)


def __dir__() -> list[str]:
    return __all__
