"""Put predictors into groups, by their names or from a file."""

import re
from collections.abc import Sequence

from engine.base.messages import InputError, quoted
from engine.data.files.uploads import Upload
from engine.data.tables.table import read_table


def groups_by_prefix(predictors: Sequence[str]) -> dict[str, str]:
    """Return each predictor's group: its name up to the first mark, space or final digits."""
    parts = {name: re.split(r"[\s_.:\-]", name.strip(" _.:-"), maxsplit=1) for name in predictors}
    return {
        name: (own[0] if len(own) > 1 else own[0].rstrip("0123456789")) or name
        for name, own in parts.items()
    }


def read_groups(upload: Upload, predictors: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """Read a file of two columns, in either order, with or without a header. Also give notices."""
    cells = read_table(upload, header_rows=0).columns.fillna("")
    hits = [int(cells[name].isin(predictors).sum()) for name in cells]
    if len(hits) != 2 or not any(hits):
        raise InputError(
            f"{upload.name} must have two columns, one with names of predictors such as "
            f"{quoted(predictors[:2])} and one with their groups."
        )
    names, groups = cells.to_numpy().T[:: 1 if hits[0] >= hits[1] else -1]
    found: dict[str, str] = {}
    for name, group in zip(names, groups, strict=True):
        if name in predictors and found.setdefault(name, group) != group:
            raise InputError(f"`{name}` is in two groups in {upload.name}. Keep one of its rows.")
    notices = []
    if strangers := [name for name in names[1:] if name not in predictors]:
        notices.append(f"{upload.name} also lists {quoted(strangers)}, not among the predictors.")
    if missing := [name for name in predictors if not found.get(name)]:
        notices.append(f"{quoted(missing)} has no group in {upload.name}, and stands alone.")
    return found, notices
