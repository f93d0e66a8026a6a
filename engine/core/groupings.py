"""The ways in which a column can divide districts into provinces: by its values or their start."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.base.arrays import Flags, Integers
from engine.base.messages import Caution, InputError, Message, require_columns, sentences
from engine.data.dataset import THE_DATA, Dataset
from engine.data.tables.roles import as_text, is_code_name, is_key_name

NO_COLUMN = ("auto", "none")  # the values of `provinces` that name no column
LONGEST_PREFIX = 8
MIN_CODE_JUMP = 5  # between the codes of two provinces, in median steps between sorted codes
MAX_SHARE_WITHOUT_JUMP = 0.05  # the share of the borders at which the codes may simply count on


def may_name_provinces(data: Dataset, name: str) -> bool:
    """Say whether a column holds names or codes, as opposed to figures or periods."""
    is_figure = pd.api.types.is_numeric_dtype(data.frame[name]) and not is_code_name(name)
    return name != data.time and not is_figure


def groupings(column: pd.Series) -> Iterator[Integers]:
    """Yield each row's group by the whole value, then by each prefix of a hierarchical code.

    Blank rows form a group of their own.
    """
    numbers, values = pd.factorize(as_text(column))
    yield numbers
    name, codes = str(column.name), pd.Series(values)
    if pd.api.types.is_numeric_dtype(column) and not is_key_name(name):
        return
    written = codes[codes != ""]
    if written.empty or not written.str.contains("[0-9]").all():
        return
    if np.ptp(_as_numbers(written)) < 2 * len(written):  # a serial number, with few gaps or none
        return
    if written.str.isdigit().all():  # stored as a number, a code has lost its leading zero
        written = written.str.zfill(written.str.len().max())
    written = written.sort_values()
    for length in range(1, min(LONGEST_PREFIX + 1, written.str.len().max())):
        if _jumps_at_borders(written, length):
            prefixes = written.str[:length].reindex(codes.index, fill_value="")
            yield pd.factorize(prefixes)[0][numbers]


def _as_numbers(codes: pd.Series) -> Integers:
    """Return the last 15 digits of each code as a number."""
    return pd.to_numeric(codes.str.replace("[^0-9]", "", regex=True).str[-15:]).to_numpy()


def _jumps_at_borders(codes: pd.Series, length: int) -> bool:
    """Say whether sorted codes jump where their prefix changes, as 3329 does to 3401.

    Where they count on, as from 2099 to 2100, the prefix only cuts a serial number into blocks.
    """
    steps, prefixes = np.abs(np.diff(_as_numbers(codes))), codes.str[:length].to_numpy()
    is_border = prefixes[1:] != prefixes[:-1]
    if is_border.all() or not is_border.any():
        return False
    counts_on = steps[is_border] <= MIN_CODE_JUMP * np.median(steps[~is_border])
    return bool(counts_on.mean() <= MAX_SHARE_WITHOUT_JUMP)


def usable_groupings(column: pd.Series) -> list[Integers]:
    """Return a named column's values as the provinces or, if they are too many, its prefixes."""
    max_groups, candidates = column.index.nunique() / 2, groupings(column)
    if 2 <= (by_value := next(candidates)).max() + 1 <= max_groups:
        return [by_value]
    return [numbers for numbers in candidates if 2 <= numbers.max() + 1 <= max_groups]


def check_province_column(data: Dataset, name: str, rows: Flags) -> list[str]:
    """Refuse a column that cannot tell the provinces of some rows, and say where it is blank."""
    if name in NO_COLUMN:
        return []
    remedy = Message("Set `provinces` to a column of their names or codes, to `auto` or to `none`.")
    try:
        require_columns([name], list(data.frame), THE_DATA)
    except InputError as error:
        raise InputError(sentences(error.message, remedy)) from None
    column = data.frame[name][rows]
    text = as_text(column)
    is_blank = (text == "").to_numpy()
    if name == data.time:
        cause = Message("`{name}` holds the periods, not the provinces.", name=name)
    elif text[~is_blank].nunique() < 2:
        cause = Message("`{name}` names fewer than two provinces in the fitted rows.", name=name)
    elif not usable_groupings(column):
        cause = Message(
            "`{name}` has {values:,} different values for {districts:,} districts, too many to be "
            "their provinces.",
            name=name,
            values=text[~is_blank].nunique(),
            districts=column.index.nunique(),
        )
    elif is_blank.any():
        caution = Caution(
            "`{name}` is blank for {names:districts}. The tests take the blanks as one further "
            "province. Fill them in if they belong to others.",
            name=name,
            names=data.names[rows][is_blank],
        )
        return [caution]
    else:
        return []
    raise InputError(sentences(cause, remedy))
