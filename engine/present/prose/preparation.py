"""The sentences of the methods that say how the boundaries and the columns were prepared."""

from collections.abc import Iterator

from engine.base.messages import Message
from engine.data.dataset import Dataset
from engine.data.prepare.formula import AREA, parse
from engine.data.prepare.surroundings import NEAREST

MEANINGS = {
    ("column", AREA): Message("`area_km2` is the district's area on the WGS 84 ellipsoid."),
    ("operation", "lag"): Message("`lag` is the district's value in the previous period."),
    ("operation", "neighbours"): Message(
        "`neighbours` is the mean over the bordering districts that have a value; an island takes "
        "the nearest district, and a point the {nearest} nearest points.",
        nearest=NEAREST,
    ),
}


def preparation(data: Dataset) -> Iterator[str]:
    """State any merging of maps or shapes, the districts left out, and each formula."""
    if data.merged_maps:
        yield Message("{files:names 40} were put together as one map.", files=data.merged_maps)
    if column := data.settings.get("dissolve"):
        yield Message("Boundaries with the same `{name}` were merged.", name=column)
    if data.excluded:
        names = [data.districts["name"].get(district, district) for district in data.excluded]
        yield Message("Left out by choice: {names:list 30}.", names=names)
    formulas = data.settings.get("compute", {})
    for name, formula in formulas.items():
        yield Message("`{name}` was computed as {formula}.", name=name, formula=formula)
    used = {(token.kind, token.value) for formula in formulas.values() for token in parse(formula)}
    if AREA in data.frame and AREA not in formulas:  # it is the table's own column
        used.discard(("column", AREA))
    yield from (meaning for token, meaning in MEANINGS.items() if token in used)
