"""Bring the catalogues up to date with the code, and list what they lack.

python translations/catalogue.py [CODE...]   a code that has no catalogue starts one
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Formatter

from babel.messages import Catalog
from babel.messages import Message as Entry
from babel.messages.pofile import read_po, write_po

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "assets" / "languages"
SOURCES = ("app.py", "engine/**/*.py", "gwatlas/*.py", "pages/*.py", "ui/**/*.py")
SOURCES += ("simulations/start_picture.py",)
MARKS = ("Message", "Caution", "InputError", "say")


def _marked(path: Path) -> Iterator[tuple[list[str], str | None]]:
    """Yield each message's English forms and its context."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MARKS:
            forms = [part.value for part in node.args if isinstance(part, ast.Constant)]
            given = {one.arg: getattr(one.value, "value", None) for one in node.keywords}
            if forms and re.search("[A-Za-z]", re.sub(r"{[^}]*}", "", forms[0])):
                yield forms, given.get("context")


def extracted() -> Catalog:
    """Return every message in the code, with the files that hold it."""
    found = Catalog()
    for path in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        for forms, context in _marked(path):
            place = path.relative_to(ROOT).as_posix(), None  # a line number would soon be wrong
            found.add(tuple(forms) if forms[1:] else forms[0], locations=[place], context=context)
    return found


def forms_of(text: str | tuple[str, ...] | list[str] | None) -> list[str]:
    """Return an entry's English or its translation: one text, or one for each number."""
    return [text or ""] if text is None or isinstance(text, str) else list(text)


def _fields(form: str) -> set[tuple]:
    return {tuple(field) for _, *field in Formatter().parse(form) if field[0] is not None}


def _fault(english: list[str], entry: Entry | None, plurals: int) -> str:
    if entry is None or entry.fuzzy or not all(forms := forms_of(entry.string)):
        return "not translated"
    if forms_of(entry.id) != english or len(forms) != (plurals if english[1:] else 1):
        return "its plural has changed"
    for position, form in enumerate(forms):
        source = english[0 if position == 0 and plurals > 1 else -1]
        try:
            differing = _fields(form) ^ _fields(source)
        except ValueError:
            return "a brace is not closed"
        # The form for one may spell the number out, or show it where English does not.
        if any(field[0] != "count" or position or not english[1:] for field in differing):
            return "its fields differ"
        if sorted(re.findall("`[^`]*`", form)) != sorted(re.findall("`[^`]*`", source)):
            return "its names in backticks differ"
    return ""


def read(path: Path) -> Catalog:
    """Return a catalogue, refusing one that is not well formed."""
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def faults(catalogue: Catalog, messages: Catalog) -> list[str]:
    """Return a line for each message that a catalogue lacks, or would fill wrongly."""
    found = []
    for message in filter(lambda message: message.id, messages):
        english = forms_of(message.id)
        if fault := _fault(
            english, catalogue.get(english[0], message.context), catalogue.num_plurals
        ):
            found.append(f"{fault}: {english[0]!r} ({message.locations[0][0]})")
    return found


def update(path: Path, messages: Catalog) -> Catalog:
    """Add the new messages to a catalogue, drop those that are gone, and write it."""
    if path.exists():
        catalogue = read(path)
    else:
        heading = f"# GW Atlas in `{path.stem}`. See docs/translations.md."
        catalogue = Catalog(path.stem, project="GW Atlas", header_comment=heading, fuzzy=False)
    dates = catalogue.creation_date
    catalogue.update(messages, no_fuzzy_matching=True)
    catalogue.creation_date = dates  # or every run would change the file
    for entry in catalogue:
        entry.flags &= {"fuzzy"}  # Babel takes `5% level` for a format of C's
    with path.open("wb") as file:
        write_po(file, catalogue, width=0, ignore_obsolete=True, include_lineno=False)
    return catalogue


def main(codes: list[str]) -> int:
    """Update every catalogue. The exit code is 1 while any has a fault."""
    messages, count = extracted(), 0
    for path in sorted({*FOLDER.glob("*.po"), *(FOLDER / f"{code}.po" for code in codes)}):
        found = faults(update(path, messages), messages)
        print(*(f"{path.name}: {line}" for line in found), sep="\n", end="\n" * bool(found))
        print(f"{path.name}: {len(messages) - len(found)} of {len(messages)} messages are done")
        count += len(found)
    return int(bool(count))


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
