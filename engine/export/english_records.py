"""Migrate the results of project format 1, which kept their messages only as English text."""

from collections.abc import Collection
from typing import Any

from engine.base.messages import Caution
from engine.base.recall import recalled
from engine.export.record import ARRAYS, encode


def with_message_ids(value: Any, user_names: Collection[str]) -> Any:
    """Return a record of format 1 as `decode` reads it. Words among `user_names` stay text."""
    if isinstance(value, list):
        return [with_message_ids(item, user_names) for item in value]
    if not isinstance(value, dict):
        # The names of settings are single words in lower case, and are no messages.
        is_words = isinstance(value, str) and (" " in value or value[:1].isupper())
        return encode(recalled(value, user_names)) if is_words else value
    [(tag, content)] = value.items()
    if tag in ARRAYS or tag == "index":
        return value
    if tag == "caution":
        return encode(recalled(str(content), user_names, Caution))
    if tag == "mapping":
        return {"pairs": with_message_ids([[*pair] for pair in content.items()], user_names)}
    if tag == "table":
        levels, columns = content[0]["index"], [[*pair] for pair in content[1].items()]
        index = {"index": with_message_ids(levels, user_names)}
        return {"columns": [index, with_message_ids(columns, user_names)]}
    return {tag: {name: with_message_ids(item, user_names) for name, item in content.items()}}
