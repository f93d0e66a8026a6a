"""Decide which written keys mean the same district: codes, names, or several columns of them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import pandas as pd

from engine.data.join.names import match_names
from engine.data.join.spellings import match_leftovers, without_level
from engine.data.options import Key, key_columns
from engine.data.tables import roles

BETWEEN = " | "  # the parts of a key of several columns
NUMBER = re.compile(r"(\d+)(?:[.,](\d*))?")
DOTTED_CODE = re.compile(r"[\d.,\-/ ]+")
CODE = r"(?P<code>(?:\d*[A-Z]{1,4})?\d[\dA-Z]*(?:[.\-]\d+)*)"
CODE_AND_NAME = (
    re.compile(rf"[(\[]?{CODE}(?:[)\]]|[-–:._ ])[-–:. ]*(?P<name>[^\W\d_].*)"),
    re.compile(rf"(?P<name>[^\W\d_].*?)[-–:, ]*[ (\[]{CODE}[)\]]?"),
)
# What statistical offices add to a code. Each is tried on a whole column, of either file.
AFFIXES = (
    re.compile(r"(?P<prefix>\d*[A-Za-z]+)[-_.: ]?(?P<code>\d[\d.]*)"),  # 0500000US01001
    re.compile(r"(?P<code>\d{4,})[-.]?\d"),  # a check digit
    *(re.compile(rf"(?P<code>\d\d+)0{{{zeros}}}") for zeros in range(2, 9)),  # the levels below
)
SPACERS = re.compile(r"[.,\- ]")
AMBIGUOUS = -1

Matches = dict[str, int]


def key_text(columns: pd.DataFrame, key: Key) -> pd.Series:
    """Return each row's key as text, which is empty if any of its parts is."""
    first, *others = (roles.as_text(columns[name]) for name in key_columns(key))
    for part in others:
        first = (first + BETWEEN + part).mask((first == "") | (part == ""), "")
    return first


def split_cell(text: str) -> tuple[str, str]:
    """Return the code and the name in '3201 Bogor' or 'Bogor (3201)', or else the text twice."""
    for form in CODE_AND_NAME:
        if parts := form.fullmatch(text):
            return parts["code"], parts["name"]
    return text, text


def holds_both(keys: Sequence[str]) -> bool:
    """Tell whether most keys are a code and a name in one cell."""
    sample = sorted(keys)[:: len(keys) // 50 + 1]
    return sum(split_cell(key)[0] != key for key in sample) > len(sample) / 2


def rough_forms(keys: Sequence[str]) -> Iterator[str]:
    """Yield normalised forms of the keys, for a quick count of what two columns share.

    Nearly all keys that match have a form in common.
    """
    for key in [part for cell in keys for part in split_cell(cell)] if holds_both(keys) else keys:
        digits = SPACERS.sub("", key) if key[:1].isdigit() else ""
        if digits.isdigit():
            yield digits.strip("0")
            if len(digits) > 4:
                yield digits[:-1].strip("0")
        elif key:
            yield without_level(key).base.strip("0")
            if key[-1].isdigit() and (prefixed := AFFIXES[0].fullmatch(key)):
                yield prefixed["code"].replace(".", "").strip("0")


def match_keys(keys: Sequence[str], targets: Sequence[str]) -> Matches:
    """Map each of a table's distinct keys to the position of the one target it can mean."""
    keys = sorted(key for key in keys if key)
    if _have_parts(keys) or _have_parts(targets):
        return _match_parts(keys, targets)
    matches = _match_single(keys, targets)
    if len(matches) < min(len(keys), len(targets)) and holds_both(keys) != holds_both(targets):
        matches = (
            _match_by_form(keys, _half(keys, targets), _half(targets, keys), _match_single)
            | matches
        )
    return matches


def _match_single(keys: Sequence[str], targets: Sequence[str]) -> Matches:
    """Match keys of one column, stripping prefixes or suffixes if few match as written."""
    matches, fewest = _match_plain(keys, targets), min(len(keys), len(targets))
    if len(matches) < fewest / 2:
        best = max(_without_affixes(keys, targets), key=len, default={})
        if len(best) > max(len(matches), (fewest - len(matches)) / 2):
            matches = best | matches
    return matches


def _match_by_form(
    keys: Sequence[str],
    key_forms: Sequence[str],
    targets: Sequence[str],
    match: Callable[..., Matches],
) -> Matches:
    """Match each key through its entry in `key_forms`, and return the matches by key."""
    matches = match([form for form in dict.fromkeys(key_forms) if form], targets)
    return {
        key: matches[form] for key, form in zip(keys, key_forms, strict=True) if form in matches
    }


def _half(cells: Sequence[str], others: Sequence[str]) -> Sequence[str]:
    """Cut cells of a code and a name to the half that the other file has."""
    if not holds_both(cells):
        return cells
    wants_names = roles.holds_names(pd.Series(sorted(others)[: roles.SAMPLE], dtype="str"))
    return [split_cell(cell)[1 if wants_names else 0] for cell in cells]


def _without_affixes(keys: Sequence[str], targets: Sequence[str]) -> Iterator[Matches]:
    """Yield the matches that result from stripping each kind of affix from either file."""
    for affix in AFFIXES:
        (key_prefix, key_codes) = _strip_affix(keys, affix)
        (target_prefix, target_codes) = _strip_affix(targets, affix)
        if key_codes:
            yield _match_by_form(keys, key_codes, targets, _match_plain)
        if target_codes:
            yield _match_plain(keys, target_codes)
        # `US01001` is `0500000US01001`, but `DE11` is not `FR11`.
        shorter, longer = sorted([key_prefix, target_prefix], key=len)
        if key_codes and target_codes and shorter and longer.endswith(shorter):
            yield _match_by_form(keys, key_codes, target_codes, _match_plain)


def _strip_affix(keys: Sequence[str], affix: re.Pattern[str]) -> tuple[str, list[str]]:
    """Return the usual prefix, and the keys without the affix, or none if that merges any."""
    if not any(map(affix.fullmatch, sorted(keys)[:: len(keys) // 20 + 1])):
        return "", []
    parsed = [affix.fullmatch(key) for key in keys]
    prefixes = [match.groupdict().get("prefix", "").upper() if match else None for match in parsed]
    prefix_counts = Counter(prefix for prefix in prefixes if prefix is not None)
    usual, uses = prefix_counts.most_common(1)[0] if prefix_counts else ("", 0)
    pairs = zip(parsed, prefixes, strict=True)
    codes = [match["code"] if match and prefix == usual else "" for match, prefix in pairs]
    kept = {key for key, code in zip(keys, codes, strict=True) if code}
    is_safe = uses > 0.6 * prefix_counts.total() and len(set(codes) - {""}) == len(kept)
    return usual, codes if is_safe else []


def _match_plain(keys: Sequence[str], targets: Sequence[str]) -> Matches:
    """Match names as names, and codes through ever looser ways of writing a number."""
    codes = [key for key in keys if DOTTED_CODE.fullmatch(key)]
    matches: Matches = {}
    if len(codes) < len(keys):
        names = [key for key in keys if not DOTTED_CODE.fullmatch(key)] if codes else keys
        matches = match_names(names, targets)
        matches |= match_leftovers(names, targets, matches)
    is_dotted = not all(map(str.isalnum, [*codes, *targets]))
    for form in (str, _as_number, _as_digits, _as_padded_digits)[: 4 if is_dotted else 2]:
        if codes := [key for key in codes if key not in matches]:
            positions = _positions(map(form, targets))
            matches |= {
                key: positions[normalised]
                for key in codes
                if (normalised := form(key)) in positions
            }
    return {key: position for key, position in matches.items() if position != AMBIGUOUS}


def _positions(forms: Iterable[str]) -> Matches:
    """Map each form to its position, or to `AMBIGUOUS` if it occurs more than once."""
    positions: Matches = {}
    for position, form in enumerate(forms):
        positions[form] = AMBIGUOUS if form in positions else position
    positions.pop("", None)
    return positions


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


def _have_parts(keys: Sequence[str]) -> bool:
    """Tell whether the keys are made of several columns."""
    return any(keys) and all(BETWEEN in key for key in keys if key)


def _match_parts(keys: Sequence[str], targets: Sequence[str]) -> Matches:
    """Match keys of several columns, which the other file may have in one."""
    if _have_parts(keys) and _have_parts(targets):
        return _match_nested(keys, targets)
    if _have_parts(keys):
        tries = (_match_nested(keys, split) for split in _splits(targets))
    else:
        tries = (_match_by_form(keys, split, targets, _match_nested) for split in _splits(keys))
    return max(tries, key=len)


def _splits(keys: Sequence[str]) -> Iterator[list[str]]:
    """Yield the ways to part single cells: `01001` after any digit, `Kent, Ohio` at its comma."""
    halves = [key.rpartition(",")[::2] for key in keys]
    for order in (1, -1):
        yield [BETWEEN.join(half.strip() for half in pair[::order]) for pair in halves]
    digits = [key.replace(".", "") if DOTTED_CODE.fullmatch(key) else "" for key in keys]
    for width in range(1, min(max(map(len, digits), default=0), 8)):
        yield [key[:-width] + BETWEEN + key[-width:] for key in digits]


def _match_nested(keys: Sequence[str], targets: Sequence[str]) -> Matches:
    """Match the first parts, and then the rest within each of them."""
    keys_by_parent: dict[str, dict[str, str]] = defaultdict(dict)
    targets_by_parent: dict[str, dict[int, str]] = defaultdict(dict)
    for key in keys:
        parent, _, rest = key.partition(BETWEEN)
        keys_by_parent[parent][rest] = key
    for position, target in enumerate(targets):
        parent, _, rest = target.partition(BETWEEN)
        targets_by_parent[parent][position] = rest
    matches, groups = {}, list(targets_by_parent.values())
    for parent, group in match_keys(list(keys_by_parent), list(targets_by_parent)).items():
        positions, rests = zip(*groups[group].items(), strict=True)
        for rest, at in match_keys(list(keys_by_parent[parent]), rests).items():
            matches[keys_by_parent[parent][rest]] = positions[at]
    return matches
