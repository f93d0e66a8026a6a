"""Put predictors into groups, by their names or from a file."""

import re
from collections.abc import Sequence

from engine.base.messages import InputError, Message
from engine.data.files.uploads import Upload, about_file
from engine.data.tables.table import read_table


def groups_by_prefix(predictors: Sequence[str]) -> dict[str, str]:
    """Return each predictor's group: its name up to the first mark, space or final digits."""
    parts = {name: re.split(r"[\s_.:\-]", name.strip(" _.:-"), maxsplit=1) for name in predictors}
    return {
        name: (first if rest else first.rstrip("0123456789")) or name
        for name, (first, *rest) in parts.items()
    }


def read_groups(upload: Upload, predictors: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Return each predictor's group from a file, and notices.

    The file has two columns, in either order, with or without a header.
    """
    cells = read_table(upload, header_rows=0).columns.fillna("")
    hits = [int(cells[name].isin(predictors).sum()) for name in cells]
    if len(hits) != 2 or not any(hits):
        raise InputError(
            "The file of groups must have two columns, one with names of predictors such as "
            "{examples:names} and one with their groups.",
            examples=predictors[:2],
        )
    names, groups = cells.to_numpy().T[:: 1 if hits[0] >= hits[1] else -1]
    group_of: dict[str, str] = {}
    for name, group in zip(names, groups, strict=True):
        if name in predictors and group_of.setdefault(name, group) != group:
            raise InputError("`{name}` is in two groups. Keep one of its rows.", name=name)
    notices = []
    if unknown := [name for name in names[1:] if name not in predictors]:
        notices.append(
            Message("Listed, but not among the predictors: {names:names}.", names=unknown)
        )
    if missing := [name for name in predictors if not group_of.get(name)]:
        notices.append(Message("{names:names} has no group, and stands alone.", names=missing))
    return group_of, about_file(upload.name, notices)
