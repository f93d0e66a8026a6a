"""Widgets that keep their value in a dictionary of the workspace, not in the page."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

import streamlit as st

from engine.base.language import translated
from engine.base.messages import Message, as_text

AUTOMATIC = ""  # Streamlit reads None as "nothing chosen"
BLANK = Message("Automatic")
_UNSET = object()


def _key(name: str, value: Any) -> str:
    """Return the key of a widget that starts at `value`: a new one if it shows anything else.

    A value put into the session state instead is sent only once, and a quick redraw overtakes it.
    """
    key = st.session_state.get(f"{name}:key", name)
    if st.session_state.get(key, _UNSET) != value:
        key = st.session_state[f"{name}:key"] = f"{name}:{uuid4().hex}"
    return key


def _names(options: Collection) -> dict[Any, str]:
    names = options.values() if isinstance(options, Mapping) else options
    return {key: translated(as_text(name)) for key, name in zip(options, names, strict=True)}


def _worded(more: dict[str, Any]) -> dict[str, Any]:
    return more | {name: translated(more[name]) for name in {"help", "placeholder"} & set(more)}


@dataclass(frozen=True)
class Form:
    """Draws widgets for the entries of `values`. Options are shown as plain text.

    With `then`, a new choice is not stored but handed to it, before the page is drawn again.
    """

    values: dict[str, Any]
    name: str
    then: Callable[[Any], None] | None = None

    def _bind(self, field: str, value: Any, labels: Iterable[str] = ()) -> dict[str, Any]:
        # The browser sends back a label, so a list whose labels changed must be a new widget.
        key = _key(f"{self.name}:{field}:{hash(tuple(labels))}", value)
        keep = self.then or partial(self.values.__setitem__, field)

        def remember() -> None:
            nonlocal value
            # A browser that lags still sends the widgets that are gone, as they were last drawn.
            if (sent := st.session_state.get(key, value)) != value:
                keep(value := sent)

        return {"key": key, "on_change": remember}

    def _one(self, field: str, options: Collection, default: Any) -> dict[str, Any]:
        value = self.values.get(field, default)
        if value not in options:
            value = default if default in options else next(iter(options), None)
        names = _names(options)
        bound = self._bind(field, value, names.values())
        index = list(options).index(value) if options else 0
        return {"options": list(options), "index": index, "format_func": names.get, **bound}

    def select(
        self, label: str, field: str, options: Collection, default: Any = _UNSET, **more: Any
    ) -> Any:
        """Choose one option from a list. A mapping gives each option's label."""
        return st.selectbox(
            translated(label), **self._one(field, options, default), **_worded(more)
        )

    def optional(
        self, label: str, field: str, options: Collection, blank: str = BLANK, **more: Any
    ) -> Any:
        """Choose one option, or leave the choice to the reader of the files."""
        labels = options if isinstance(options, Mapping) else {name: str(name) for name in options}
        return self.select(label, field, {AUTOMATIC: blank, **labels}, **more)

    def radio(
        self, label: str, field: str, options: Collection, default: Any = _UNSET, **more: Any
    ) -> Any:
        """Choose one of a few options. Their labels are Markdown, so never users' text."""
        return st.radio(
            translated(label),
            **self._one(field, options, default),
            horizontal=True,
            **_worded(more),
        )

    def slide(self, label: str, field: str, options: Collection, default: Any, **more: Any) -> Any:
        """Choose one of some ordered options."""
        bound = self._one(field, options, default)
        value = bound["options"][bound.pop("index")]
        return st.select_slider(translated(label), value=value, **bound, **_worded(more))

    def several(self, label: str, field: str, options: Collection, **more: Any) -> list:
        """Choose any number of options."""
        chosen = [value for value in self.values.get(field, []) if value in options]
        names = _names(options)
        bound = self._bind(field, chosen, names.values())
        more.setdefault(
            "placeholder", Message("Choose options") if options else Message("No options to select")
        )
        return st.multiselect(
            translated(label),
            list(options),
            chosen,
            format_func=names.__getitem__,
            wrap=True,
            **bound,
            **_worded(more),
        )

    def check(self, label: str, field: str, default: bool = False, **more: Any) -> bool:
        """Switch something on or off."""
        value = self.values.get(field, default)
        return st.checkbox(translated(label), value, **self._bind(field, value), **_worded(more))

    def number(self, label: str, field: str, default: Any, **more: Any) -> Any:
        """Type a number. With a default of None, the box may stay empty."""
        value = self.values.get(field, default)
        bound = self._bind(field, value)
        if default is None and value is not None:
            # A box that starts with a number cannot be emptied, so it is sent one at each redraw.
            st.session_state[bound["key"]], value = value, None
        return st.number_input(translated(label), value=value, **bound, **_worded(more))

    def text(self, label: str, field: str, **more: Any) -> str:
        """Type some text."""
        value = str(self.values.get(field, ""))
        return st.text_input(translated(label), value, **self._bind(field, value), **_worded(more))
