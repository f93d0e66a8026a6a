"""Offer columns of labels to a model, and choose the event and the reference categories."""

from weakref import WeakKeyDictionary

from engine.base.messages import Message
from engine.core.categories import holds_labels, labels_of, most_labels
from engine.data.dataset import Dataset
from ui.state.drafts import reference_field
from ui.widgets import show
from ui.widgets.form import Form

_found: WeakKeyDictionary[Dataset, dict[str, list[str]]] = WeakKeyDictionary()


def _labels(data: Dataset) -> dict[str, list[str]]:
    """Return the labels of each column that sorts the rows into a few categories."""
    if data not in _found:
        most = most_labels(len(data.frame))
        labels = {
            str(name): labels_of(column)
            for name, column in data.frame.items()
            if name != data.time
            and holds_labels(column, is_response=True)
            and column.nunique() <= 3 * most  # spares the count of a column of names
        }
        _found[data] = {name: found for name, found in labels.items() if 2 <= len(found) <= most}
    return _found[data]


def response_columns(data: Dataset) -> list[str]:
    """Return the columns of numbers, and then those of two labels."""
    binary = [name for name, labels in _labels(data).items() if len(labels) == 2]
    return list(dict.fromkeys([*data.variables, *binary]))


def predictor_columns(data: Dataset) -> list[str]:
    """Return the columns of numbers, and then those of categories."""
    return list(dict.fromkeys([*data.variables, *_labels(data)]))


def _reference(form: Form, name: str, labels: list[str]) -> str:
    """Return the reference that the form holds for a column, or else the default one."""
    held = form.values.get(reference_field(name), "").strip().casefold()
    return next((label for label in labels if label.casefold() == held), labels[0])


def choose_event(form: Form, data: Dataset, response: str) -> dict[str, str]:
    """Ask which of a response's labels is the event, and return its entry of `reference`."""
    if not (labels := _labels(data).get(response)):
        return {}
    other = dict(zip(labels, reversed(labels), strict=True))

    def keep(event: str) -> None:
        form.values[reference_field(response)] = other[event]

    question = Form({"event": other[_reference(form, response, labels)]}, form.name, keep)
    about = Message("The label whose probability the model explains.")
    return {response: other[question.select(Message("Event"), "event", labels[::-1], help=about)]}


def choose_references(form: Form, data: Dataset, predictors: list[str]) -> dict[str, str]:
    """Ask for the reference category of each predictor of labels, and return them by column."""
    references = {}
    for name in predictors:
        if name not in data.variables:
            labels, field = _labels(data)[name], reference_field(name)
            # The column's name is the user's text, which a widget's label would read as Markdown.
            show.text(Message("The categories of `{name}` are compared with", name=name))
            references[name] = form.select(
                Message("Reference category"),
                field,
                sorted(labels, key=str.casefold),
                _reference(form, name, labels),
                label_visibility="collapsed",
            )
    return references
