"""Decide which written codes and names mean the same district."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

CITY, REGENCY, BARE = "city", "regency", ""
PREFIX = re.compile(
    r"(?:(?P<city>kota ?madya|kodya|kota|city of)|kabupaten|kab|regency of)"
    r"(?: administrasi| adm)? (?P<base>.+)"
)
SUFFIX = re.compile(r"(?P<base>.+) (?:(?P<city>city|kota)|regency|county|district|kab)")
NUMBER = re.compile(r"(\d+)(?:[.,](\d*))?")
DOTTED_CODE = re.compile(r"[\d.,\-/ ]+")
NOT_A_WORD = re.compile(r"[\W_]+")
ACCENTS = re.compile("[\u0300-\u036f]")
STROKED_LETTERS = str.maketrans("łøđı", "lodi")
AMBIGUOUS = -1


class Name(NamedTuple):
    """A name without case, accents, spaces or punctuation: `whole`, and split at its prefix."""

    whole: str
    kind: str
    base: str


def parse_name(text: str) -> Name:
    """Return 'Kab. Toli-Toli' as ('kabtolitoli', 'regency', 'tolitoli')."""
    text = text.casefold()
    if text.isascii() and text.isalnum():
        return Name(text, BARE, text)
    if not text.isascii():
        text = ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(STROKED_LETTERS)
        # Marks that remain are letters in their own scripts, such as Thai vowels.
        text = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    elif not text.replace(" ", "").isalnum():
        text = NOT_A_WORD.sub(" ", text)
    text = " ".join(text.split())
    whole = text.replace(" ", "")
    titled = PREFIX.fullmatch(text) or SUFFIX.fullmatch(text)
    if titled is None:
        return Name(whole, BARE, whole)
    return Name(whole, CITY if titled["city"] else REGENCY, titled["base"].replace(" ", ""))


def same_name(first: str, second: str) -> bool:
    """Tell whether two names could be one district's. A city is never its twin regency."""
    one, other = parse_name(first), parse_name(second)
    if one.whole in (other.whole, other.base) or one.base == other.whole:
        return True
    return one.base == other.base and one.kind == other.kind


def rough_form(text: str) -> str:
    """Return a form that nearly all matching keys share, for a quick look at whole columns."""
    if text.isdigit():
        return text.strip("0")
    base = text.replace(".", "")
    base = base if base.isdigit() else parse_name(text).base
    return base.strip("0")


def match_keys(keys: Sequence[str], targets: Sequence[str]) -> dict[str, int]:
    """Map each of a table's distinct keys to the position of the one target it can mean."""
    exact = _positions(targets)
    found = {key: exact[key] for key in keys if key and key in exact}
    codes: list[str] = []
    names: list[str] = []
    for key in keys:
        if key and key not in found:
            (codes if DOTTED_CODE.fullmatch(key) else names).append(key)
    for form in (_as_number, _as_digits, _as_padded_digits):
        codes = [key for key in codes if key not in found]
        if codes:
            found |= _match_form(codes, targets, form)
    if names:
        found |= _match_names(names, keys, targets)
    return {key: position for key, position in found.items() if position != AMBIGUOUS}


def _positions(forms: Iterable[Hashable]) -> dict[Hashable, int]:
    positions: dict[Hashable, int] = {}
    for position, form in enumerate(forms):
        positions[form] = AMBIGUOUS if form in positions else position
    positions.pop("", None)
    return positions


def _match_form(
    keys: Sequence[str], targets: Sequence[str], form: Callable[[str], str]
) -> dict[str, int]:
    positions = _positions(map(form, targets))
    return {key: positions[written] for key in keys if (written := form(key)) in positions}


def _as_number(text: str) -> str:
    """Return what a spreadsheet leaves of a code: '033.10' becomes '33.1'."""
    if text.isdecimal():
        return text.lstrip("0") + "."
    number = NUMBER.fullmatch(text)
    return f"{number[1].lstrip('0')}.{(number[2] or '').rstrip('0')}" if number else ""


def _as_digits(text: str) -> str:
    """Return '33.01' as '3301'. Short parts are refused: '3.3' is not '33'."""
    parts = re.split(r"[.,\-/ ]", text)
    is_code = all(part.isdigit() and len(part) > 1 for part in parts)
    return "".join(parts).lstrip("0") if is_code else ""


def _as_padded_digits(text: str) -> str:
    """Return '33.1', which was '33.10' before a spreadsheet saw it, as '3310'."""
    return _as_digits(text + "0" if re.fullmatch(r"\d\d[.,]\d", text) else text)


def _match_names(
    names: Sequence[str], keys: Sequence[str], targets: Sequence[str]
) -> dict[str, int]:
    parsed = [parse_name(target) for target in targets]
    wholes = _positions(target.whole for target in parsed)
    titled = _positions((target.kind, target.base) for target in parsed)
    targets_mark_cities = any(target.kind == CITY for target in parsed)
    written = {key: parse_name(key) for key in keys}
    uses_city_prefix = any(name.kind == CITY for name in written.values())
    not_cities = {name.base for name in written.values() if name.kind != CITY}

    found = {}
    for key in names:
        name = written[key]
        options = [(name.kind, name.base)]
        if name.kind == BARE:
            options.append((REGENCY, name.base))
            if not uses_city_prefix:
                options.append((CITY, name.base))
        elif name.kind == REGENCY:
            options.append((BARE, name.base))
        else:
            # 'Kota Baru' is how some tables write the regency of Kotabaru.
            options.append((REGENCY, name.whole))
            if not targets_mark_cities and name.base not in not_cities:
                options.append((BARE, name.base))
        if name.whole in wholes:
            found[key] = wholes[name.whole]
        elif known := [titled[option] for option in options if option in titled]:
            found[key] = known[0]
    return found
