"""Analyses saved on the disk, each as an ordinary project file."""

import hashlib
import json
import math
import os
import secrets
import time
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from engine.base.messages import InputError, Message, require_choice
from engine.base.paths import ASIDE, disk_errors, replace_file, user_path
from engine.export.project import MANIFEST
from engine.export.project_reading import stored_words

DAY = 86_400


@dataclass(frozen=True)
class Saved:
    """One analysis, as the start page lists it."""

    path: Path
    time: float
    name: str
    files: list[str]
    model: str


@dataclass(frozen=True)
class Shelf:
    """One person's saved analyses. Only a shared server limits their age and size."""

    folder: Path
    days: float = math.inf
    megabytes: float = math.inf
    server_megabytes: float = math.inf  # for this shelf and all beside it

    @property
    def terms(self) -> Message:
        """Where the work is saved, for whom and for how long."""
        if math.isinf(self.days):
            return Message("Your work is saved as you go, in `{folder}`.", folder=self.folder)
        return Message(
            "Your work is saved on the server as you go, for this browser only. An analysis is "
            "kept for {days:g} days after you last open or change it, up to {size:g} MB in all.",
            days=self.days,
            size=self.megabytes,
        )

    def files(self, pattern: str = "*.gwatlas.zip") -> dict[Path, os.stat_result]:
        """Return the files on the shelf. One that cannot be reached has none."""
        found = {}
        with suppress(OSError):
            for path in self.folder.glob(pattern):
                with suppress(FileNotFoundError):  # replaced by a newer save just now
                    found[path] = path.stat()
        return found

    def analyses(self) -> list[Saved]:
        """Return what is saved, the newest first."""
        found = []
        for path, status in self.files().items():
            try:
                with zipfile.ZipFile(path) as archive:
                    manifest = json.loads(archive.read(MANIFEST))
                data = manifest["data"][manifest["current_data"]]
                files = [file["name"] for file in data["tables"] + data["boundaries"][:1]]
                model = stored_words(manifest["models"][-1], "title") if manifest["models"] else ""
                name = stored_words(manifest, "name") if "name" in manifest else ""
            except Exception:  # listed all the same: opening it says what is wrong
                name, files, model = "", [path.name], ""
            found.append(Saved(path, status.st_mtime, name, files, model))
        return sorted(found, key=lambda saved: -saved.time)

    def _require_room(self, size: int, replaced: Path | None) -> None:
        def overflows(files: dict[Path, os.stat_result], megabytes: float) -> bool:
            used = sum(status.st_size for path, status in files.items() if path != replaced)
            return used + size > 1e6 * megabytes

        if overflows(self.files(), self.megabytes):
            raise InputError(
                "It would pass the {size:g} MB that this server keeps for you. Delete an older "
                "analysis on the Data page.",
                size=self.megabytes,
            )
        if overflows(Shelf(self.folder.parent).files("*/*.gwatlas.zip"), self.server_megabytes):
            raise InputError(
                "The server's storage is full. Delete an older analysis on the Data page, or tell "
                "whoever runs the server."
            )

    def put(self, content: bytes, earlier: Path | None) -> Path:
        """Save an analysis, and only then remove its earlier state.

        Each state has a name of its own, so two browsers never overwrite each other's changes.
        """
        self._require_room(len(content), earlier)
        path = self.folder / f"{time.strftime('%Y-%m-%d')}-{secrets.token_hex(6)}.gwatlas.zip"
        with disk_errors(self.folder):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            replace_file(path, content)
            if earlier is not None:
                earlier.unlink(missing_ok=True)
        return path

    def sweep(self) -> None:
        """Remove what has been kept long enough, and what a save that was cut off left behind."""
        for pattern, days in {"*.gwatlas.zip": self.days, f"{ASIDE}*": 1 / 24}.items():
            for path, status in self.files(pattern).items():
                if time.time() - status.st_mtime > days * DAY:
                    with suppress(OSError):
                        path.unlink()


def setting(name: str, default: float) -> float:
    """Return the number that the operator has put in a variable."""
    given = os.environ.get(name) or default
    with suppress(ValueError):
        if 0 <= float(given) < math.inf:
            return float(given)
    raise InputError("`{name}` cannot be {given!r}. Set it to a number.", name=name, given=given)


def _root() -> Path:
    return user_path(os.environ.get("GWATLAS_SAVE_FOLDER") or user_data_path("gwatlas", False))


def _shared(folder: Path) -> Shelf:
    return Shelf(
        folder,
        setting("GWATLAS_SAVE_DAYS", 30),
        setting("GWATLAS_SAVE_MEGABYTES", 500),
        setting("GWATLAS_SAVE_TOTAL_MEGABYTES", 20_000),
    )


def shelf_of(token: str, is_owner: bool = False) -> Shelf | None:
    """Return the shelf of a visitor, or of the computer's owner. None if saving is off."""
    mode = os.environ.get("GWATLAS_SAVE") or "auto"
    require_choice("GWATLAS_SAVE", mode, ("auto", "personal", "shared", "off"))
    if mode == "off":
        return None
    if mode == "personal" or (mode == "auto" and is_owner):
        return Shelf(_root() / "analyses")
    # A digest, so that no cookie becomes a path and no folder's name opens a visitor's work.
    return _shared(_root() / "visitors" / hashlib.sha256(token.encode()).hexdigest()[:32])


def sweep_shelves() -> None:
    """Tidy every shelf, whether or not its visitor comes back."""
    Shelf(_root() / "analyses").sweep()
    for folder, status in Shelf(_root() / "visitors").files("*").items():
        _shared(folder).sweep()
        if time.time() - status.st_mtime > DAY:
            with suppress(OSError):
                folder.rmdir()  # only an empty one goes
