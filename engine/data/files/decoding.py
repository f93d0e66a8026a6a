"""Find out how a text file is encoded, and turn it into UTF-8."""

import codecs
import re
from contextlib import suppress

from engine.base.messages import Caution, InputError, Message
from engine.data.files.uploads import Upload

SAMPLE_BYTES = 200_000
EXPORT_AGAIN = Message("Export the file again as UTF-8.")
# UTF-32 comes first because its byte order mark starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Without a short list, the detector picks rare code pages for small files.
CODE_PAGES = [
    *(f"cp{number}" for number in (*range(1250, 1259), 850, 866, 874, 932, 949, 950)),
    *("gb18030", "koi8_r", "mac_roman"),
]
# The two bytes of each script's everyday characters. Korean comes first, since its bytes are
# also everyday Chinese, while much Chinese is not Korean.
COMMON_CHARACTERS = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
# What other alphabets look like when they are read as Windows-1252.
SYMBOL_IN_WORD = re.compile(r"[A-Za-z][‚ƒ„†‡ˆ‰‹˜›¡¢£¤¥¦§¨©ª«¬¯±³¶¸¹»¼½¾¿]+[a-z]")
FOREIGN_RUN = re.compile(r"[^\x00-\x7f\xa0…–—]{3,}|(?:[ƒ‚][@-~]){2,}")
TWICE_ENCODED = re.compile(b"\xc3\x83\xc2[\xa0-\xbf]|\xc3\xa2\xe2\x82\xac")
GARBLED = Message(
    "The text has garbled letters such as `Ã©`, left as they are. "
    "If names fail to match, export the file again from its source."
)
CURE = Message("Choose the `encoding`, or save the file as CSV UTF-8.")


def to_utf8(upload: Upload, encoding: str | None, notices: list[str]) -> tuple[bytes, str]:
    """Return the file as UTF-8 with plain line endings, and the name of its own encoding."""
    encoding = encoding or _declared(upload.content) or _guessed(upload, notices)
    try:
        text = upload.content.decode(encoding).encode()
    except LookupError:
        raise InputError(
            "`encoding` cannot be {name!r}. Use a name such as `utf-8` or `cp1252`.", name=encoding
        ) from None
    except UnicodeError as error:
        row = upload.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            "{file} is not {encoding} text near row {row}. {cure}",
            file=upload.name,
            encoding=_label(encoding),
            row=row,
            cure=CURE,
        ) from None
    if re.search(rb"[\x00-\x08]", text[:SAMPLE_BYTES].rstrip(b"\0")):
        raise _not_text(upload)
    if TWICE_ENCODED.search(text, 0, SAMPLE_BYTES):
        notices.append(GARBLED)
    text = text.removeprefix(codecs.BOM_UTF8)
    for ending in (b"\r\r\n", b"\r\n", b"\r"):
        text = text.replace(ending, b"\n")
    return text, _label(encoding)


def _declared(content: bytes) -> str | None:
    """Return the encoding if the bytes prove it, and otherwise None."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    return "utf-8" if content.startswith(codecs.BOM_UTF8) else None


def _guessed(upload: Upload, notices: list[str]) -> str:
    """Return the likeliest encoding of a file, judged from its lines that are not ASCII."""
    # Only the lines with non-ASCII letters say anything about the code page.
    first = re.search(rb"[\x80-\xff]", upload.content)
    start = max(first.start() - 100, 0) if first else 0
    lines = upload.content[start : start + 10 * SAMPLE_BYTES].splitlines()
    non_ascii = [line for line in lines if not line.isascii()][:500]
    sample = b"\n".join(non_ascii)[:SAMPLE_BYTES]
    if b"\0" in sample:
        raise _not_text(upload)
    if 2 * sum(_declared(line) == "utf-8" for line in non_ascii) >= len(non_ascii):
        return "utf-8"  # Partly UTF-8: decoding will name the row that is not.
    return guess_encoding(sample, notices, CURE)


def guess_encoding(sample: bytes, notices: list[str], cure: str = EXPORT_AGAIN) -> str:
    """Return the likeliest code page of text that is not UTF-8, and add a notice of the guess."""
    sample = sample[:SAMPLE_BYTES]
    encoding = max(COMMON_CHARACTERS, key=lambda name: _common_character_share(sample, name))
    if _common_character_share(sample, encoding) < 0.75:
        encoding = "cp1252"
        if not _looks_western(sample):
            from charset_normalizer import from_bytes

            best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
            encoding = best.encoding if best else encoding
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    notice = Message(
        "The text is not UTF-8 and was read as {encoding}. Does `{word}` look wrong? {cure}",
        encoding=_label(encoding),
        word=word[0] if word else "",
        cure=cure,
    )
    notices.append(notice if encoding == "cp1252" else Caution(notice))
    return encoding


def _common_character_share(sample: bytes, encoding: str) -> float:
    """Measure how much of the text reads as ordinary East Asian words.

    The general detector often takes a short list of place names for another script.
    """
    text = re.sub("[\uff61-\uff9f]", "", sample[:20_000].decode(encoding, "replace"))  # narrow kana
    non_ascii = sum(not letter.isascii() for letter in text)
    if not non_ascii or text.count("\ufffd") > non_ascii / 50:
        return 0
    # A lone character is more likely an accent or an apostrophe with the letter after it.
    words = "".join(re.findall(r"[^\x00-\x7f]{2,}", text))
    pairs = (letter.encode(encoding, "replace") for letter in words)
    return sum(bool(re.fullmatch(COMMON_CHARACTERS[encoding], pair)) for pair in pairs) / non_ascii


def _looks_western(sample: bytes) -> bool:
    """Tell whether the bytes read as plausible text in Windows-1252."""
    text = sample.decode("cp1252", "replace")
    if "\ufffd" in text or SYMBOL_IN_WORD.search(text):
        return False
    non_ascii = sum(not letter.isascii() for letter in text)
    return 3 * sum(map(len, FOREIGN_RUN.findall(text))) <= non_ascii


def _label(encoding: str) -> str:
    name = codecs.lookup(encoding).name.upper().removesuffix("-SIG")
    return re.sub(r"^CP(125\d)$", r"Windows-\1", name)


def _not_text(upload: Upload) -> InputError:
    return InputError(
        "{file} is not a table, or it is damaged: it holds bytes that are not text. "
        "Open it in a spreadsheet program and save it as XLSX or CSV UTF-8.",
        file=upload.name,
    )
