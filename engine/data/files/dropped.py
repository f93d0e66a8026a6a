"""Sort out files that were dropped together, so that one stray file does not spoil the rest."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import count
from pathlib import PurePath

from engine.base.messages import Caution, InputError, Message
from engine.data.files.archive import MAIN_ENDINGS, member_path, zip_members
from engine.data.files.uploads import TABLE_ENDINGS, Upload, as_upload, sort_uploads


def readable_files(uploads: Iterable[Upload], notices: list[str]) -> list[Upload]:
    """Return the files of kinds that can be read, with any zip of tables unpacked."""
    readable = []
    for upload in uploads:
        try:
            sort_uploads([as_upload(upload)])
            readable += _tables_in(upload, notices) or [upload]
        except InputError as error:
            notices.append(Caution("Not added: {cause}", cause=error.message))
    return readable


def _tables_in(upload: Upload, notices: list[str]) -> list[Upload]:
    """Return the tables in a zip that holds no boundaries, and nothing for any other file."""
    if not upload.name.lower().endswith(".zip"):
        return []
    members = {
        path: read
        for name, read in zip_members(upload).items()
        if not (path := member_path(name)).name.startswith(".")
    }
    if any(path.suffix.lower() in (*MAIN_ENDINGS, ".shx") for path in members):
        return []
    tables = [path for path in members if path.suffix.lower() in TABLE_ENDINGS]
    if not tables:
        raise InputError("{file} holds neither boundaries nor tables.", file=upload.name)
    if others := [path.name for path in members if path not in tables]:
        notices.append(
            Message("{files:names} in {file} were passed over.", files=others, file=upload.name)
        )
    return [as_upload(Upload(path.name, members[path]())) for path in tables]


def named_apart(upload: Upload, taken: Collection[str]) -> Upload:
    """Return a file under its own name or, if that is taken, under one like `data (2).csv`."""
    path = PurePath(upload.name)
    names = (f"{path.stem} ({number}){path.suffix}" for number in count(2))
    if upload.name not in taken:
        return upload
    return replace(upload, name=next(name for name in names if name not in taken))
