"""GW Atlas: geographically weighted regression, from messy files to maps fit to publish.

The names here are public and stay. Everything in `engine` is internal.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_HIDDEN = (
    "Your `{path}` hides a part of GW Atlas that is also called `engine`. Give yours another "
    "name, such as `my_engine`, and start Python again."
)
# Looked up, not imported, so that a user's file of that name is never run.
_found = find_spec("engine")
if _found and _found.origin and not (Path(_found.origin).parent / "export" / "bundle.py").exists():
    raise ImportError(_HIDDEN.format(path=_found.origin))
import_module("engine")  # it finds numba a folder for its cache

__version__ = "0.1.0"
__all__ = ["Caution", "Dataset", "Fit", "InputError"]
__all__ += ["design_study", "example", "export", "fit", "load", "open_project", "save_project"]


class Caution(UserWarning):
    """The warning for a notice that may change the conclusions.

    The same text is listed in the `notices` of the `Dataset` or the `Fit`.

    Examples
    --------
    >>> import warnings
    >>> import gwatlas
    >>> warnings.simplefilter("ignore", gwatlas.Caution)
    """


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the dashboard's server need not wait for the engine.
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module("gwatlas._library"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
