"""Paths as users write them."""

import os
from pathlib import Path

from engine.base.messages import InputError


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path in which `~` has become the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("{value!r:.60} is not a path. Give a path in quotes.", value=path)
    return Path(os.path.expanduser(path))  # noqa: PTH111 - pathlib refuses a name like `~old.csv`
