"""Match the names left over that differ only by a word for their level, or by an official spelling.

Unlike the types in `names`, these words never tell twins apart. They are ignored only in a name
that no other district of either file shares.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from engine.data.join.names import BARE, CITY, KINDS, RURAL, Name, name_words, parse_name

PROVINCE, OFFICIAL = "province", "official"
LEVEL_WORDS = {
    PROVINCE: "province, province of, province de, provinsi, propinsi, prov, provincia, provincia "
    "de, provincia di, state, state of, estado, estado de, region, region de, regione, prefecture, "
    "governorate, department, departamento, departamento de, voivodeship, województwo, kraj, län, "
    "ili, oblast, krai, область, обл, край, республика, περιφέρεια, νομός, tỉnh, محافظة, ولاية, "
    "استان, מחוז, प्रदेश, বিভাগ, จังหวัด, ខេត្ត, ແຂວງ, 省, 自治区, 自治區, 特别行政区, 県, 府, 都, 도, "
    "특별자치도",
    "municipality": "municipality, municipality of, municipio, municipio de, commune, commune de, "
    "comune, comune di, gemeinde, gemeente, kommun, kommune, gmina, obec, opština, община, δήμος, "
    "بلدية, borough, borough of, city and borough, census area, township",
    "subdistrict": "subdistrict, kecamatan, kec, distrik, tehsil, taluk, upazila, "
    "तहसील, উপজেলা, ตำบล",
    RURAL: "district of, distrito, distrito de, bezirk, okrug, округ, ilçesi, مديرية, قضاء, "
    "شهرستان, जिला, ज़िला, जिल्ला, জেলা, மாவட்டம், อำเภอ, เขต, ស្រុក, 自治县, 自治州, 地区",
    CITY: "مدينة, 특별시, 광역시, 특별자치시",
}
LEVELS = {
    tuple(name_words(word)): level
    for level, words in LEVEL_WORDS.items()
    for word in words.split(", ")
}
LONGEST = max(map(len, LEVELS))
# Thai, Lao and Khmer put the word before the name with no space, and East Asian scripts after it.
LEADING = {word: level for (word, *_), level in LEVELS.items() if "\u0e00" <= word < "\u1800"}
TRAILING = {word: level for (word, *_), level in LEVELS.items() if word >= "\u3000"}
UNSPACED = (
    (re.compile(f"(?P<word>{'|'.join(LEADING)})(?P<base>.+)"), LEADING),
    (re.compile(f"(?P<base>..+?)(?P<word>{'|'.join(TRAILING)})"), TRAILING),
)
ABBREVIATIONS = {"kep": "kepulauan"}
# Indonesian provinces, as the statistics office and maps of the world write them.
OFFICIAL_SPELLINGS = {
    "jakarta": "dki jakarta, jakarta raya, daerah khusus ibukota jakarta, daerah khusus jakarta, "
    "dk jakarta, jakarta special capital region, special capital region of jakarta",
    "yogyakarta": "di yogyakarta, diy, daerah istimewa yogyakarta, special region of yogyakarta, "
    "di jogjakarta, jogjakarta",
    "bangkabelitung": "kepulauan bangka belitung, bangka belitung islands",
    "aceh": "nanggroe aceh darussalam, di aceh, daerah istimewa aceh",
    "kepulauanriau": "riau islands",
    "papuabarat": "irian jaya barat",
}
SHORT_NAMES = {
    spelling.replace(" ", ""): name
    for name, spellings in OFFICIAL_SPELLINGS.items()
    for spelling in spellings.split(", ")
}
QUALIFIER = re.compile(r"\s*[,;/(]\s*|\s+[-–—:]\s+|[，、（]")


@lru_cache(maxsize=2**18)  # cleared after each join
def without_level(text: str) -> Name:
    """Return 'Provinsi Kep. Riau' as ('provinsikepulauanriau', 'province', 'kepulauanriau')."""
    if text.isascii() and text.isalnum() and text.lower() not in SHORT_NAMES:
        return parse_name(text)
    words = tuple(ABBREVIATIONS.get(word, word) for word in name_words(text))
    whole = "".join(words)
    if whole in SHORT_NAMES:
        return Name(whole, OFFICIAL, SHORT_NAMES[whole])
    for size in range(min(len(words) - 1, LONGEST), 0, -1):
        for word, rest in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            if level := LEVELS.get(word) or KINDS.get(word):
                base = "".join(rest)
                return Name(whole, level, SHORT_NAMES.get(base, base))
    for form, levels in () if whole.isascii() else UNSPACED:
        if parts := form.fullmatch(whole):
            return Name(whole, levels[parts["word"]], parts["base"])
    return parse_name(whole)


def match_leftovers(
    keys: Sequence[str], targets: Sequence[str], matches: dict[str, int]
) -> dict[str, int]:
    """Map the keys that are not in `matches` to the position of the one target they can mean."""
    taken = set(matches.values())
    if len(matches) == len(keys) or len(taken) == len(targets):
        return {}
    parsed = list(map(without_level, keys)), list(map(without_level, targets))
    key_names, target_names = _kept_whole(*parsed), _kept_whole(*parsed[::-1])
    allowed = _ignorable_levels(key_names, target_names), _ignorable_levels(target_names, key_names)
    position_of, found = _unshared(target_names), {}
    for base, at in _unshared(key_names).items():
        position = position_of.get(base)
        if position is None or position in taken or keys[at] in matches:
            continue
        key_kind, target_kind = key_names[at].kind, target_names[position].kind
        if parse_name(keys[at]).base == parse_name(targets[position]).base:
            continue  # left out on purpose, as a possible twin
        is_one_level = len({key_kind, target_kind} - {BARE, OFFICIAL}) < 2
        if key_kind == target_kind or (
            is_one_level and key_kind in allowed[0] and target_kind in allowed[1]
        ):
            found[keys[at]] = position
    return found


def _kept_whole(names: Sequence[Name], others: Sequence[Name]) -> list[Name]:
    """Restore the names that only seem to end in a level, as `대구` does beside `대구광역시`."""
    bases = {name.base for name in others}
    return [
        Name(name.whole, BARE, name.whole)
        if name.whole in bases and name.base not in bases
        else name
        for name in names
    ]


def _unshared(names: Sequence[Name]) -> dict[str, int]:
    """Map each name that occurs once, without its level, to its position."""
    positions = defaultdict(list)
    for position, name in enumerate(names):
        positions[name.base].append(position)
    return {base: found[0] for base, found in positions.items() if base and len(found) == 1}


def _ignorable_levels(names: Sequence[Name], others: Sequence[Name]) -> set[str]:
    """Return the levels of one file that may be missing from the other file's names.

    A level that the other file writes elsewhere is not one of them. Nor is a province among
    smaller districts, which is their total and not the district of the same name.
    """
    levels = [name.kind for name in names]
    ignorable = set(levels) - {name.kind for name in others} | {BARE, OFFICIAL}
    if levels.count(PROVINCE) + levels.count(OFFICIAL) <= len(levels) / 2:
        ignorable.discard(PROVINCE)
        if {CITY, RURAL} & {name.kind for name in (*names, *others)}:
            ignorable.discard(OFFICIAL)
    return ignorable


def same_name(first: str, second: str) -> bool:
    """Tell whether two names could be one district's. A city is never its rural twin.

    One of them may add the wider area, as `Kent County, Ohio` does to `Kent`.
    """
    return any(_agree(first, form) for form in _shortened(second)) or any(
        _agree(form, second) for form in _shortened(first)
    )


def _shortened(text: str) -> list[str]:
    """Return a name, and the name without its first or last part unless that is its type."""
    parts = QUALIFIER.split(text)
    cuts = [(parts[-1], parts[:-1]), (parts[0], parts[1:])] if len(parts) > 1 else []
    return [text, *(" ".join(rest) for cut, rest in cuts if tuple(name_words(cut)) not in KINDS)]


def _agree(first: str, second: str) -> bool:
    """Tell whether two names are equal but for a type or level that only one of them states."""
    for parse in (parse_name, without_level):
        one, other = parse(first), parse(second)
        if one.whole in (other.whole, other.base) or one.base == other.whole:
            return True
        if one.base == other.base and len({one.kind, other.kind} - {BARE, OFFICIAL}) < 2:
            return True
    return False
