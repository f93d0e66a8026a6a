"""Migrate the results of project format 1, which kept their messages only as English text."""

from collections.abc import Collection
from typing import Any

from engine.base.messages import Caution
from engine.base.recall import recalled
from engine.export.record import ARRAYS, encode


def with_message_ids(value: Any, theirs: Collection[str]) -> Any:
    """Return such a record as `decode` reads it. Words among `theirs`, the user's, stay text."""
    if isinstance(value, list):
        return [with_message_ids(item, theirs) for item in value]
    if not isinstance(value, dict):
        # The names of settings are single words in lower case, and are no messages.
        is_words = isinstance(value, str) and (" " in value or value[:1].isupper())
        return encode(recalled(value, theirs)) if is_words else value
    [(tag, content)] = value.items()
    if tag in ARRAYS or tag == "index":
        return value
    if tag == "caution":
        return encode(recalled(str(content), theirs, Caution))
    if tag == "mapping":
        return {"pairs": with_message_ids([[*pair] for pair in content.items()], theirs)}
    if tag == "table":
        levels, columns = content[0]["index"], [[*pair] for pair in content[1].items()]
        index = {"index": with_message_ids(levels, theirs)}
        return {"columns": [index, with_message_ids(columns, theirs)]}
    return {tag: {name: with_message_ids(item, theirs) for name, item in content.items()}}
