"""When too few districts or events carry a predictor for its tests to hold their level."""

from typing import NamedTuple

import numpy as np

from engine.base.messages import Message
from engine.core.design import Design


class MinimumEvidence(NamedTuple):
    """The least evidence on which a test was measured to hold its level."""

    districts: int  # that differ from the predictor's commonest value
    events: int


OVERALL, VARIATION = MinimumEvidence(3, 10), MinimumEvidence(10, 25)


def shortage(
    design: Design, position: int, events: float, minimum: MinimumEvidence
) -> Message | None:
    """Say why a predictor has too few events or differing districts for a test, if it does."""
    if events < minimum.events:
        return Message(
            "there is only {count} event, and the test needs {least}",
            "there are only {count} events, and the test needs {least}",
            count=int(events),
            least=minimum.events,
        )
    values, districts = design.x[:, 1 + position], design.places.districts
    distinct, sizes = np.unique(values, return_counts=True)
    differing = np.flatnonzero(values != distinct[sizes.argmax()])
    count = len(differing if districts is None else np.unique(districts[differing]))
    if count < minimum.districts:
        return Message(
            "only {count} district differs from the rest in it, and the test needs {least}",
            "only {count} districts differ from the rest in it, and the test needs {least}",
            count=count,
            least=minimum.districts,
        )
    return None
