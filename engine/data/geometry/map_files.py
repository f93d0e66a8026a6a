"""Tell which of several boundary files make up each whole map."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from engine.data.files.uploads import SHAPEFILE_PARTS, SIDE_ENDINGS, WHOLE_BOUNDARIES, Upload

SHAPES_IN_JSON = re.compile(rb'"(Feature|FeatureCollection|Topology)"|\x00')  # UTF-16 has zeros


def _split(name: str) -> tuple[str, str]:
    """Return a file's stem and ending, which may be a double one such as `.shp.xml`."""
    known = [end for end in SIDE_ENDINGS if name.lower().endswith(end)]
    at = len(name) - len(known[0]) if known else max(name.rfind("."), 0)
    return name[:at], name[at:]


def _map_name(name: str) -> str:
    """Return what all the files of one map have in common."""
    stem, ending = _split(name.lower())
    return stem if ending in (*SHAPEFILE_PARTS, *SIDE_ENDINGS) else name.lower()


def files_by_map(uploads: Iterable[Upload]) -> list[list[Upload]]:
    """Group files into maps: a shapefile's parts together, and any other file alone."""
    maps: dict[tuple[str, int], list[Upload]] = {}
    seen: Counter[str] = Counter()
    for upload in uploads:
        seen[upload.name.lower()] += 1
        maps.setdefault((_map_name(upload.name), seen[upload.name.lower()]), []).append(upload)
    return list(maps.values())


def main_file(files: Sequence[Upload]) -> Upload | None:
    """Return the file of one map that holds its shapes, or None for metadata and stray parts."""
    for upload in files:
        name = upload.name.lower()
        is_metadata = name.endswith(".json") and not SHAPES_IN_JSON.search(upload.content)
        if name.endswith((".shp", *WHOLE_BOUNDARIES)) and not (is_metadata or name[:2] == "._"):
            return upload
    return None


def with_distinct_names(maps: Iterable[Sequence[Upload]]) -> list[Upload]:
    """Return the files of several maps, those of a map with a repeated name as `map (2).shp`."""
    uploads: list[Upload] = []
    for files in maps:
        taken = {_map_name(upload.name) for upload in uploads}
        parts = [_split(upload.name) for upload in files]
        for number in count(1):
            names = [f"{stem} ({number}){end}" if number > 1 else stem + end for stem, end in parts]
            if _map_name(names[0]) not in taken:
                break
        uploads += [replace(one, name=name) for one, name in zip(files, names, strict=True)]
    return uploads
