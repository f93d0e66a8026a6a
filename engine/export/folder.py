"""Put an export into a folder: whole or not at all, and over nothing but an earlier export."""

import hashlib
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from engine.base.messages import InputError
from engine.base.paths import ASIDE, disk_errors, require_writable, write_through

CHECKSUMS = "gwatlas-files.txt"
_HEADING = b"# GW Atlas: SHA-256\n"
# The first release listed no checksums, so its files are known by their names and contents.
_FIRST_RELEASE = {
    r"summary\.json": rb'"term_parameters"',
    r"local\.(csv|gpkg|geojson)": rb"significant_.*Intercept",
    r"clusters\.csv": rb"cluster.predictors.",
    r"tests\.csv": rb"test.statistic.df1.df2.p",
    r"predictions\.csv": rb"prediction_se.lower.upper.outside_area",
    r"totals\.csv": rb"estimator.total.total_se",
    r"results\.xlsx": rb"<is><t>Verdict</t></is>",
    r"report\.html": rb"\.atlas-notice",
    r"shapefile\.zip": rb"(?s)local\.shp.*columns\.csv",
    r"project\.gwatlas\.zip": rb"project\.json",
    r"left-out\.txt": rb"^\S+\.\w+: ",
    r"maps/\d\d+-(sheet-|coefficient-where|significance|clusters|local-r²|residual|robust-weight)"
    r"[^.]*\.(png|svg|pdf)": rb"Matplotlib",
}


def _digest(content: bytes) -> str:
    """Return the SHA-256 checksum of a file's contents."""
    return hashlib.sha256(content).hexdigest()


def with_checksums(files: dict[str, bytes]) -> dict[str, bytes]:
    """Return the files with a list of their checksums, by which a later export recognises them."""
    lines = "".join(f"{_digest(content)}  {name}\n" for name, content in files.items())
    return {CHECKSUMS: _HEADING + lines.encode(), **files}


def _is_from_first_release(name: str, path: Path) -> bool:
    """Say whether a file has the name and the contents of an export of the first release."""
    for pattern, mark in _FIRST_RELEASE.items():
        if re.fullmatch(pattern, name) and path.is_file():
            if path.suffix != ".xlsx":
                return bool(re.search(mark, path.read_bytes()))
            with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as book:
                return mark in book.read("xl/worksheets/sheet1.xml")
    return False


def _earlier_export(folder: Path, inputs: Collection[bytes]) -> list[str]:
    """Return the files that an export wrote, that are unchanged, and that are not now inputs."""
    listed = (folder / CHECKSUMS).read_bytes() if (folder / CHECKSUMS).is_file() else b""
    if listed.startswith(_HEADING):
        lines = re.findall(
            r"(?m)^(\w+)  ((?:maps/|tables/|charts/)?[^/\\:\n]+)$", listed.decode(errors="replace")
        )
        names = [
            name
            for digest, name in lines
            if (folder / name).is_file() and _digest((folder / name).read_bytes()) == digest
        ]
        names.append(CHECKSUMS)  # last to go, so that it outlives the files that it vouches for
    elif _is_from_first_release("summary.json", folder / "summary.json"):
        paths = [*folder.glob("*"), *folder.glob("maps/*")]
        by_name = {path.relative_to(folder).as_posix(): path for path in paths}
        names = [name for name, path in by_name.items() if _is_from_first_release(name, path)]
        names.sort(key=lambda name: name == "summary.json")  # last to go, for the same reason
    else:
        names = []
    return [name for name in dict.fromkeys(names) if (folder / name).read_bytes() not in inputs]


def check_folder(folder: Path, names: Iterable[str], inputs: Collection[bytes]) -> list[str]:
    """Refuse a folder that cannot take these files, and return those of its earlier export."""
    require_writable(folder)
    with disk_errors(folder):
        earlier = _earlier_export(folder, inputs)
    if others := [name for name in names if name not in earlier and os.path.lexists(folder / name)]:
        raise InputError(
            "Nothing was written, because the export would replace {files:names} in `{folder}`. "
            "Inputs, and files that you made or changed, are never replaced: move them, or "
            "choose another folder.",
            files=others,
            folder=folder,
        )
    return earlier


def write_folder(files: dict[str, bytes], folder: Path, inputs: Collection[bytes]) -> None:
    """Put `files` in the place of the folder's earlier export, or leave it as it was."""
    earlier = check_folder(folder, files, inputs)
    with disk_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=ASIDE, dir=folder))
        moves = [(folder / name, aside / "earlier" / name) for name in earlier]
        done: list[tuple[Path, Path]] = []
        try:
            for position, (name, content) in enumerate(files.items()):
                write_through(aside / str(position), content)
                moves.append((aside / str(position), folder / name))
            for source, destination in moves:
                destination.parent.mkdir(parents=True, exist_ok=True)
                source.replace(destination)
                done.append((source, destination))
        except BaseException:
            _undo(done, aside)
            raise
    shutil.rmtree(aside, ignore_errors=True)


def _undo(moves: list[tuple[Path, Path]], aside: Path) -> None:
    """Reverse some moves of files, and remove the temporary folder `aside`."""
    try:
        for source, destination in reversed(moves):
            destination.replace(source)
    except OSError as error:
        raise InputError(
            "The export failed ({cause}), and some earlier files could not be put back. They are "
            "safe in `{folder}`.",
            cause=error.strerror,
            folder=aside / "earlier",
        ) from None
    shutil.rmtree(aside, ignore_errors=True)
