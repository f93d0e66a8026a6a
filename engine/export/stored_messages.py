"""A message as plain JSON values: its id and its fields, so that it can be read in any language."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Number
from string import Formatter
from typing import Any

import numpy as np

from engine.base.messages import Filled, Message, Numeral
from engine.base.recall import Saved

# A template comes from an untrusted file, so it may neither reach into objects nor pad at length.
PLAIN_FIELD = re.compile(r"[a-z_]+\d?(\[\d\])?")
PLAIN_FORMAT = re.compile(r"[a-z]+( \d{1,3})?|\+?,?(\.\d{1,2})?[defg%]?")


def encode_message(message: Message) -> dict[str, Any]:
    """Return a message's English text, its id and its fields."""
    stored: dict[str, Any] = {"text": str(message), "id": message.id}
    stored["fields"] = {name: _encode_field(value) for name, value in message.fields.items()}
    marks = {"plural": message.plural, "context": message.context}
    return stored | {name: mark for name, mark in marks.items() if mark}


def _encode_field(value: Any) -> Any:
    if isinstance(value, Message):
        return {"message": encode_message(value)}
    if isinstance(value, Numeral | Saved):
        return {"numeral" if isinstance(value, Numeral) else "english": str(value)}
    if isinstance(value, Filled):
        return {"filled": [_encode_field(value.text), value.number]}
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | Number):
        return value
    return [_encode_field(item) for item in value] if isinstance(value, Iterable) else str(value)


def decode_message(
    stored: dict[str, Any], user_names: Collection[str] = (), kind: type[Message] = Message
) -> Message:
    """Return a stored message. If its id and fields do not give its text, it stays that text.

    `user_names` are left untranslated in any part that format 1 kept only in English.
    """
    templates = stored["id"], stored.get("plural", "")
    with suppress(LookupError, TypeError, ValueError):
        fields = {
            name: _decode_field(value, user_names) for name, value in stored["fields"].items()
        }
        if not fields or all(map(is_plain, templates)):
            message = kind(*templates, context=stored.get("context", ""), **fields)
            if message == stored["text"]:
                return message
    return kind("{text}", text=str(stored["text"]))


def _decode_field(value: Any, user_names: Collection[str]) -> Any:
    if isinstance(value, list):
        return tuple(_decode_field(item, user_names) for item in value)
    if not isinstance(value, dict):
        return value
    [(tag, content)] = value.items()
    if tag == "message":
        return decode_message(content, user_names)
    if tag == "filled":
        return Filled(_decode_field(content[0], user_names), int(content[1]))
    return Numeral(content) if tag == "numeral" else Saved(content, user_names)


def is_plain(template: str) -> bool:
    """Say whether every field of a template is a bare name with a short format."""
    return all(
        PLAIN_FIELD.fullmatch(name) and PLAIN_FORMAT.fullmatch(form or "")
        for _, name, form, _ in Formatter().parse(template)
        if name is not None
    )
