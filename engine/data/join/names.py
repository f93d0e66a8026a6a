"""Decide which written names mean the same district.

"Twins" are districts that share a name but differ in type, such as the city Kota Bogor and the
regency Kabupaten Bogor. A "bare" name has no word for its type.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from engine.data.tables import roles

CITY, RURAL, BARE = "city", "rural", ""
# Words that may stand before or after a name. Names of different kinds never match.
TYPE_WORDS = {
    CITY: "kota, kotamadya, kota madya, kodya, kota administrasi, kota adm, city, city of, "
    "independent city, urban, stadt, städte, kreisfreie stadt, kreisfreie städte, krfr stadt, "
    "stadtkreis, sk, landeshauptstadt, hansestadt, freie und hansestadt, universitätsstadt, ville, "
    "ville de, ciudad, ciudad de, cidade, cidade de, città, città di, stad, miasto, město, grad, "
    "город, г, місто, thành phố, tp, shi, 市, 시",
    RURAL: "kabupaten, kab, kabupaten administrasi, kabupaten adm, kab administrasi, kab adm, "
    "regency, regency of, county, county of, district, parish, rural, landkreis, landkreise, "
    "kreis, lk, lkr, land, powiat, okres, rayon, raion, район, huyện, xian, 县, 縣, 郡, 군",
    "town": "town, town of, thị xã, 町, 镇, 鎮",
    "village": "village, village of, 村, 乡, 鄉",
    "ward": "quận, 区, 區, 구",
}


class CodeList(NamedTuple):
    """A country's codes that tell cities from their twins. `signs` are words in its names."""

    signs: set[str]
    any_code: str
    city_code: str
    city: str
    rural: str


CODE_LISTS = (
    CodeList(
        {"kota", "kab", "kabupaten", "regency"},
        r"[1-9]\d(\.?\d\d|\.\d)",
        r"\d\d\.?7\d",
        "Kota",
        "Kabupaten",
    ),
    CodeList({"county"}, r"\d{4,5}", r"(24|29|32|51)(5[1-9]|[6-8]\d)\d", "City", "County"),
)
MOST_TYPES = 15  # in a column that gives each district's type
NOT_A_WORD = re.compile(r"[\W_]+")
ACCENTS = re.compile("[\u0300-\u036f]")
STROKED_LETTERS = str.maketrans("łøđı", "lodi")


class Name(NamedTuple):
    """A name without case, accents, spaces or punctuation: `whole`, and split at its type word."""

    whole: str
    kind: str
    base: str


def name_words(text: str) -> list[str]:
    """Return a name's words in lower case, without accents or punctuation."""
    text = text.casefold()
    if not text.isascii():
        text = ACCENTS.sub("", unicodedata.normalize("NFKD", text)).translate(STROKED_LETTERS)
        text = unicodedata.normalize("NFC", text)
        # Marks that remain are letters in their own scripts, such as Thai vowels.
        text = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    elif not text.replace(" ", "").isalnum():
        text = NOT_A_WORD.sub(" ", text)
    return text.split()


KINDS = {
    tuple(name_words(word)): kind for kind in TYPE_WORDS for word in TYPE_WORDS[kind].split(", ")
}
# East Asian scripts join the type to the name with no space.
LAST_CHARACTERS = {word[0]: kind for word, kind in KINDS.items() if word[0] >= "\u3000"}


@lru_cache(maxsize=2**18)  # a join looks at each name several times, and then clears this
def parse_name(text: str) -> Name:
    """Return 'Kab. Toli-Toli' as ('kabtolitoli', 'rural', 'tolitoli')."""
    if text.isascii() and text.isalnum():
        return Name(text.lower(), BARE, text.lower())
    words = tuple(name_words(text))
    whole = "".join(words)
    sizes = range(min(len(words) - 1, 3), 0, -1)
    for size in sizes:
        if words[:size] in KINDS:
            return Name(whole, KINDS[words[:size]], "".join(words[size:]))
    for size in sizes:
        if words[-size:] in KINDS:
            return Name(whole, KINDS[words[-size:]], "".join(words[:-size]))
    if len(whole) > 1 and whole[-1] in LAST_CHARACTERS:
        return Name(whole, LAST_CHARACTERS[whole[-1]], whole[:-1])
    return Name(whole, BARE, whole)


class Side:
    """The names of one file, grouped by what is left without the type word."""

    def __init__(self, written: Sequence[str], names: list[Name], others: list[Name]) -> None:
        self.written, self.names = written, list(names)
        self.marks = {name.kind for name in names}
        self.groups: dict[str, list[int]] = defaultdict(list)
        bases = {name.base for name in others} if self.marks != {BARE} else set()
        for at, name in enumerate(names):
            # The `Kota` of `Kota Baru` is no type word where the other file has `Kotabaru`.
            if name.kind and name.whole in bases and name.base not in bases:
                name = self.names[at] = Name(name.whole, BARE, name.whole)
            self.groups[name.base].append(at)
        self.marks_every_city = CITY in self.marks

    def kinds(self, base: str) -> set[str]:
        """Return the kinds that are written for one name."""
        return {self.names[at].kind for at in self.groups.get(base, ())}

    def kind(self, at: int) -> str:
        """Return a name's kind. A bare name is the opposite of its twin, or of what is marked."""
        if kind := self.names[at].kind:
            return kind
        if twins := self.kinds(self.names[at].base) - {BARE}:
            return RURAL if twins == {CITY} else CITY if twins == {RURAL} else BARE
        return RURAL if self.marks_every_city and RURAL not in self.marks else BARE

    def leaves_a_city_bare(self, other: "Side") -> bool:
        """Tell whether some name that is only a city's in the other file has no type here."""
        cities = {name.base for name in other.names if name.kind == CITY}
        return any(self.kinds(base) == {BARE} and other.kinds(base) == {CITY} for base in cities)


def match_names(keys: Sequence[str], targets: Sequence[str]) -> dict[str, int]:
    """Map each key to the position of its target. Twins that nothing tells apart are left out."""
    parsed = list(map(parse_name, keys)), list(map(parse_name, targets))
    key_side, target_side = Side(keys, *parsed), Side(targets, *parsed[::-1])
    key_side.marks_every_city &= not key_side.leaves_a_city_bare(target_side)
    target_side.marks_every_city &= not target_side.leaves_a_city_bare(key_side)
    matches = {}
    for at, name in enumerate(key_side.names):
        if name.base and name.base in target_side.groups:
            options = _options(at, key_side, target_side)
            if len(options) > 1:
                options = [
                    option for option in options if target_side.names[option].whole == name.whole
                ]
            if len(options) > 1:
                options = [option for option in options if targets[option] == keys[at]]
            if len(options) == 1:
                matches[keys[at]] = options[0]
    for key in _unknown_twins(keys, targets, matches):
        del matches[key]
    return matches


def _options(at: int, key_side: Side, target_side: Side) -> list[int]:
    """Return the targets of the same name that a key's kind allows."""
    _, kind, base = key_side.names[at]
    twins, options = key_side.groups[base], target_side.groups[base]
    if len(twins) == len(options) == 1:
        kinds = (kind, target_side.names[options[0]].kind)
        if kinds[0] == kinds[1] or (BARE in kinds and CITY not in kinds):
            return options
    if {key_side.written[position] for position in twins} == {
        target_side.written[position] for position in options
    }:
        return options
    key_kinds, target_kinds = key_side.kinds(base), target_side.kinds(base)
    if len(target_kinds) > 1:
        return [
            position
            for position in options
            if BARE != target_side.kind(position) == key_side.kind(at)
        ]
    (target_kind,) = target_kinds
    if target_kind == CITY and not kind:
        return options if CITY not in key_side.marks else []
    if target_kind:
        return options if kind in (BARE, target_kind) else []
    if len(key_kinds - {BARE}) > 1 or key_kinds == {BARE, CITY}:
        return options if target_side.marks_every_city and key_side.kind(at) == RURAL else []
    return [] if kind == CITY and CITY in target_side.marks else options


def _unknown_twins(
    keys: Sequence[str], targets: Sequence[str], matches: dict[str, int]
) -> set[str]:
    """Return the matched keys to which each file adds a different word, in a name left over.

    The words may be types in a language not listed, so that the bare name is a different twin in
    each file. Words that are alike are one word, misspelt or abbreviated.
    """
    taken = set(matches.values())
    target_words = _added_words(target for at, target in enumerate(targets) if at not in taken)
    key_words = _added_words(key for key in keys if key not in matches) if target_words else {}
    ambiguous = {
        base
        for base in key_words.keys() & target_words.keys()
        if not any(_are_alike(a, b) for a in key_words[base] for b in target_words[base])
    }
    return {key for key in matches if parse_name(key).whole in ambiguous} if ambiguous else set()


def _are_alike(first: str, second: str) -> bool:
    """Tell whether two words are nearly equal, or one is short for the other, like `Ft`."""
    short, long = sorted([first, second], key=len)
    letters = iter(long)
    is_abbreviation = short[0] == long[0] and all(letter in letters for letter in short)
    return is_abbreviation or SequenceMatcher(None, first, second).ratio() >= 0.7


def _added_words(names: Iterable[str]) -> dict[str, list[str]]:
    """Map what is left of names without their first or last words to some of those words."""
    added: dict[str, list[str]] = defaultdict(list)
    for words in map(name_words, sorted(names)):
        for cut in range(1, min(len(words), 6)):
            head, tail = "".join(words[:cut]), "".join(words[cut:])
            added[head] = [*added[head][:5], tail]
            added[tail] = [*added[tail][:5], head]
    return added


def with_types(names: pd.Series, columns: pd.DataFrame, others: Sequence[str]) -> pd.Series:
    """Add the type that a row's code or type column gives, where the other file's names need it."""
    types = _stated_types(columns, others) if roles.holds_names(names) else None
    if types is None:
        return names
    typed = {name.base for name in map(parse_name, others) if name.kind}
    parsed = {text: parse_name(text) for text in names.unique()}
    is_needed = names.map(lambda text: not parsed[text].kind and parsed[text].base in typed)
    is_needed |= types.groupby(names).transform("nunique") > 1
    return names.mask(is_needed & (types != "") & (names != ""), types + " " + names)


def _stated_types(columns: pd.DataFrame, others: Sequence[str]) -> pd.Series | None:
    """Return each row's type of district, from a column of types or of codes, or None."""
    for name in columns.select_dtypes(exclude="number"):
        text = roles.as_text(columns[name])
        values = text.unique()
        # `urban` and `rural` in a column describe a district more often than they name its type.
        if len(values) > MOST_TYPES:
            continue
        known = [
            v for v in values if tuple(name_words(v)) in KINDS and v.lower() not in ("urban", RURAL)
        ]
        if len(known) > len(values) / 2:
            return text.where(text.isin(known), "")
    used = {word for other in sorted(others)[: roles.SAMPLE] for word in name_words(other)}
    for signs, any_code, city_code, city, rural in CODE_LISTS:
        for name in filter(roles.is_key_name, columns) if used & signs else ():
            codes = roles.as_text(columns[name]).str.replace(r"^[A-Z]{2,3}", "", regex=True)
            # Without any city's code, this may be another country's list.
            if (is_city := codes.str.fullmatch(city_code)).any() and codes.str.fullmatch(
                any_code
            ).all():
                return is_city.map({True: city, False: rural})
    return None
