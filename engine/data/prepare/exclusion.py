"""Leave out districts that are named one by one."""

from collections.abc import Sequence
from difflib import get_close_matches

import pandas as pd

from engine.base.messages import InputError, Message
from engine.data.steps import Step, taking


def exclude_districts(
    frame: pd.DataFrame, names: pd.Series, entries: Sequence[str], notices: list[str]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the other districts' rows, and the ids left out. `names` maps an id to its name."""
    if not entries:
        return frame, ()
    ids: list[str] = []
    remaining = set(frame.index.unique().tolist())
    for entry in entries:
        with taking(Step("exclude", entry)):
            ids.append(_only_id(entry, names))
            remaining.discard(ids[-1])
            if not remaining:
                raise InputError("Leaving out `{name}` too leaves no rows. Keep it.", name=entry)
    excluded = tuple(dict.fromkeys(ids))
    notices.append(
        Message("Left out by choice: {names:list 30}.", names=names[list(excluded)].tolist())
    )
    return frame[~frame.index.isin(excluded)], excluded


def district_ids(entry: str, names: pd.Series) -> list[str]:
    """Return the district that has this id or else those that have this name, in any case."""
    if entry in names.index:
        return [entry]
    return names.index[names.str.casefold() == entry.strip().casefold()].tolist()


def _only_id(entry: str, names: pd.Series) -> str:
    """Return the id of the district that an entry means, refusing none or several."""
    ids = district_ids(entry, names)
    if len(ids) > 1:
        raise InputError(
            "Several districts are called `{name}`. Name the one to leave out by its id: "
            "{ids:names}.",
            name=entry,
            ids=ids,
        )
    if not ids:
        close = get_close_matches(entry, [*names.tolist(), *names.index.tolist()], 1)
        cure = Message("Give its id or its name, such as `{name}`.", name=names.iloc[0])
        raise InputError(
            "There is no district `{name}` to leave out. {cure}",
            name=entry,
            cure=Message("Did you mean `{name}`?", name=close[0]) if close else cure,
        )
    return ids[0]
