"""Ask which column tells the provinces."""

from weakref import WeakKeyDictionary

from engine.base.messages import Message
from engine.core.groupings import NO_COLUMN, may_name_provinces, usable_groupings
from engine.core.provinces import likely_provinces
from engine.data.dataset import Dataset
from ui.widgets.form import Form

MOST_PREVIEWED = 5_000  # rows, beyond which looking for provinces would hold up the page
_options: WeakKeyDictionary[Dataset, dict[str, str]] = WeakKeyDictionary()


def choose_provinces(form: Form, data: Dataset) -> str:
    """Draw the list, and return "auto", "none" or a column."""
    if data not in _options:
        columns = {name: name for name in data.frame if _is_offered(data, name)}
        _options[data] = {"auto": _automatic(data), "none": Message("None"), **columns}
    options = _options[data]
    if (chosen := form.values.get("provinces", "")) in data.frame:  # a project may name any column
        options = options | {chosen: chosen}
    about = Message(
        "The column that names each district's province or state. The tests then allow for jumps "
        "at their borders, which would otherwise pass for effects that vary."
    )
    return form.select(Message("Provinces"), "provinces", options, help=about)


def _is_offered(data: Dataset, name: str) -> bool:
    """Offer the names, codes and whole numbers that put the districts into groups."""
    column = data.frame[name]
    if name in (*NO_COLUMN, data.time) or len(column.dropna()) == 0:
        return False
    is_label = may_name_provinces(data, name) or (column.dropna().astype(float) % 1 == 0).all()
    return bool(is_label and usable_groupings(column))


def _automatic(data: Dataset) -> Message:
    if len(data.frame) > MOST_PREVIEWED:
        return Message("Automatic")
    if found := likely_provinces(data):
        return Message("Automatic: {count} from {name}", count=found.count, name=found.column)
    return Message("Automatic: none found")
