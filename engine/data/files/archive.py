"""Find the boundary files among uploads and inside zips, without writing anything to disk."""

import io
import shutil
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from engine.base.messages import InputError
from engine.data.files import limits
from engine.data.files.uploads import SHAPEFILE_PARTS, Upload, damaged

MAIN_ENDINGS = (".shp", ".gpkg", ".geojson", ".topojson", ".json")

Reader = Callable[[], bytes]


@dataclass(frozen=True)
class BoundaryFile:
    """A file of boundaries, in any format. `parts` maps an ending to a reader of its bytes."""

    path: PurePosixPath
    parts: dict[str, Reader]

    @property
    def ending(self) -> str:
        """The end of the main file's name, in lower case."""
        return self.path.suffix.lower()


def with_siblings(path: Path) -> list[Path]:
    """Return a path, and for a `.shp` the other parts beside it in any letter case."""
    if path.parts[:1] == ("~",):
        path = path.expanduser()
    if path.suffix.lower() != ".shp" or not path.is_file():
        return [path]
    wanted = {path.stem.lower() + ending for ending in SHAPEFILE_PARTS[1:]}
    return [path, *sorted(other for other in path.parent.iterdir() if other.name.lower() in wanted)]


def find_boundary_files(uploads: Sequence[Upload]) -> list[BoundaryFile]:
    """Group uploads, and the members of uploaded zips, into boundary files."""
    readers: dict[PurePosixPath, Reader] = {}
    for upload in uploads:
        if upload.name.lower().endswith(".zip"):
            folder = f"{upload.name}/" if len(uploads) > 1 else ""
            readers |= {
                member_path(folder + name): read for name, read in zip_members(upload).items()
            }
        else:
            readers[member_path(upload.name)] = partial(bytes, upload.content)
    readers = {path: read for path, read in readers.items() if not _is_macos_metadata(path)}
    by_name = {str(path).lower(): read for path, read in readers.items()}

    files = []
    for path in sorted(readers):
        ending = path.suffix.lower()
        if ending in MAIN_ENDINGS:
            stem = str(path.with_suffix("")).lower()
            others = SHAPEFILE_PARTS[1:] if ending == ".shp" else ()
            parts = {end: by_name[stem + end] for end in others if stem + end in by_name}
            files.append(BoundaryFile(path, {ending: readers[path], **parts}))
    if not files:
        raise _nothing_found(uploads[0].name, list(readers))
    # Beside a real boundary file, a plain .json is usually its metadata.
    return sorted(files, key=lambda file: file.ending == ".json")


def member_path(name: str) -> PurePosixPath:
    """Return the path that a file's name spells, with Windows' backslashes as separators."""
    return PurePosixPath(name.replace("\\", "/"))


def _is_macos_metadata(path: PurePosixPath) -> bool:
    """Tell whether a file is metadata that macOS adds to a zip."""
    return "__MACOSX" in path.parts or path.name.startswith("._")


def missing_part(name: str) -> InputError:
    """Return the refusal of a shapefile without its .shp or its .dbf."""
    return InputError(
        "{file}, the part of the shapefile that holds the shapes (.shp) or their names (.dbf), is "
        "missing. Give the .shp, .dbf, .shx and .prj files together, or as one zip.",
        file=name,
    )


def _nothing_found(name: str, paths: list[PurePosixPath]) -> InputError:
    """Return the error that best explains why some files hold no boundaries."""
    for path in paths:
        if path.suffix.lower() in SHAPEFILE_PARTS:
            return missing_part(path.with_suffix(".shp").name)
        if path.suffix.lower() == ".zip":
            return InputError("{file} holds another zip. Unpack it and give that one.", file=name)
    return InputError(
        "{file} holds no boundaries. Give a shapefile, GeoJSON, TopoJSON or GeoPackage.", file=name
    )


def zip_members(upload: Upload) -> dict[str, Reader]:
    """Return a reader of each file in a zip, refusing one that is too large or damaged."""
    try:
        # Listing millions of members would fill the memory, so count their signatures first.
        limits.require_within(upload.name, files=upload.content.count(b"PK\x01\x02"))
        archive = zipfile.ZipFile(io.BytesIO(upload.content))
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError, OSError) as error:
        raise damaged(upload.name) from error
    members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    size = sum(member.file_size for member in members)
    if size > len(upload.content):  # a large project is not compressed
        limits.require_within(upload.name, unpacked=size)
    return {member.filename: partial(_unpack, archive, member, upload.name) for member in members}


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    if member.flag_bits & 1:
        raise InputError(
            "{file} has a password. Unpack it and zip it again without one.", file=name
        )
    # Only these two methods stop at the size that the zip declares.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("{file} uses an unusual compression. Give its files unpacked.", file=name)
    try:
        # In pieces, since one large read holds the content twice.
        with archive.open(member) as stream:
            shutil.copyfileobj(stream, content := io.BytesIO())
        return content.getvalue()
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise damaged(name) from error


def zip_bytes(files: Mapping[str, bytes], compress: bool = True) -> bytes:
    """Return a zip of some files."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(
        buffer, "w", zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    ) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
