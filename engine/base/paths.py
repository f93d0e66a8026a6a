"""Paths as users write them, and writing that loses nothing when the disk fails."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.base.messages import InputError

ASIDE = ".writing-"  # starts the name of whatever is not yet complete


def user_path(path: str | os.PathLike[str]) -> Path:
    """Return a path in which `~` has become the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("{value!r:.60} is not a path. Give a path in quotes.", value=path)
    return Path(os.path.expanduser(path))  # noqa: PTH111 - pathlib refuses a name like `~old.csv`


@contextmanager
def disk_errors(folder: Path | None = None) -> Iterator[None]:
    """Turn a failure to write in `folder`, or to a working file anywhere, into one line."""
    try:
        yield
    except OSError as error:
        cause = " ".join(str(error.strerror or error).split())
        if folder is None:
            raise InputError(
                "A working file could not be used ({cause}). Free some disk space, or set the "
                "variable TMPDIR to a folder that has some, and try again.",
                cause=cause,
            ) from None
        raise InputError(
            "Files cannot be written to `{folder}` ({cause}). Free some disk space, close any of "
            "its files that is open, or choose another folder.",
            folder=folder,
            cause=cause,
        ) from None


def require_writable(folder: Path) -> None:
    """Refuse a folder that cannot be made or written to, or a full temporary folder."""
    place = folder.absolute()
    nearest = next((path for path in (place, *place.parents) if os.path.lexists(path)), place)
    for named, tried in ((folder, nearest), (None, None)):
        with disk_errors(named), tempfile.TemporaryFile(dir=tried) as trial:
            trial.write(b"0")


def write_through(path: Path, content: bytes) -> None:
    """Write a file all the way to the disk, so that a power cut cannot leave it empty."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes) -> None:
    """Write a file in one step: whatever happens, it is either as it was or complete."""
    aside = path.with_name(f"{ASIDE}{secrets.token_hex(8)}")
    with disk_errors(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_through(aside, content)
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)
