"""The header and the text of a `.dbf`, whether it is a table or a part of a shapefile."""

import codecs
import re
import struct
from contextlib import suppress

import pandas as pd

from engine.data.files import limits
from engine.data.files.decoding import guess_encoding
from engine.data.files.uploads import damaged

# GDAL is asked for this encoding, which hands over every byte, so no letter stops the reading.
RAW = "ISO-8859-1"
VERSIONS = b"\x03\x04\x05\x30\x31\x32\x43\x83\x8b\xcb\xf5"
LANGUAGE_BYTE = 29
# Windows-1252 is absent, since programs write its bytes (3 and 87) whatever the text is in.
CODE_PAGES = {
    "cp437": (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    "cp850": (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    "cp852": (31, 34, 35, 64, 100, 135),
    "cp857": (107, 136),
    "cp860": (36,),
    "cp863": (28, 108),
    "cp865": (8, 23, 102),
    "cp866": (38, 101),
    "cp737": (106, 134),
    "cp874": (80, 124),
    "cp932": (19, 123),
    "gb18030": (77, 122),
    "cp949": (78, 121),
    "cp950": (79, 120),
    "cp1250": (200,),
    "cp1251": (201,),
    "cp1253": (203,),
    "cp1254": (202,),
    "cp1255": (125,),
    "cp1256": (126,),
    "cp1257": (204,),
}


def is_dbase(content: bytes) -> bool:
    """Tell a `.dbf` by its version and by the date that follows it."""
    return len(content) > 32 and content[0] in VERSIONS and content[2] <= 12 and 0 in content[:32]


def count_rows(content: bytes, name: str) -> int:
    """Return the number of rows, refusing a file that is cut short or too large."""
    rows, header_length, row_length = struct.unpack_from("<IHH", content.ljust(12, b"\0"), 4)
    if header_length < 32 or len(content) < header_length + rows * row_length:
        raise damaged(name)
    columns = header_length // 32 - 1
    limits.require_within(name, rows=rows, columns=columns, cells=rows * columns)
    return rows


def decoded(frame: pd.DataFrame, content: bytes, stated: str, notices: list[str]) -> pd.DataFrame:
    """Return a table that was read as `RAW`, decoded in its true encoding.

    `stated` is the encoding named by a `.cpg` file or by the user, and may be empty.
    """
    textual = [name for name in frame if pd.api.types.is_string_dtype(frame[name])]
    cells = [*frame.columns, *(cell for name in textual for cell in frame[name].dropna().unique())]
    non_ascii = "\n".join(cell for cell in cells if not cell.isascii()).encode(RAW, "replace")
    if not non_ascii:
        return frame
    encoding = _known_encoding(non_ascii, stated, content[LANGUAGE_BYTE])
    encoding = encoding or guess_encoding(non_ascii, notices)

    def decode(text: str) -> str:
        return text.encode(RAW, "replace").decode(encoding, "replace")

    for name in textual:
        frame[name] = frame[name].map(decode, na_action="ignore")
    return frame.rename(columns=decode)


def _known_encoding(non_ascii: bytes, stated: str, language: int) -> str | None:
    """Return the encoding shown by the bytes, `stated` or the header's language byte, or None."""
    text = non_ascii.decode("utf-8", "replace")
    # Other encodings hardly ever form valid UTF-8, while a narrow field can cut a letter in two.
    if len(text) - len(text.encode("ascii", "ignore")) > 5 * text.count("\ufffd"):
        return "utf-8"
    stated = stated.strip().upper().removeprefix("ANSI ")
    stated = re.sub(r"^(\d+)$", r"cp\1", re.sub(r"^8859-?", "ISO-8859-", stated))
    with suppress(LookupError, ValueError):
        if not codecs.lookup(stated).name.startswith("utf") and b"a".decode(stated) == "a":
            return stated
    return next((name for name, marks in CODE_PAGES.items() if language in marks), None)
