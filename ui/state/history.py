"""The earlier states of an analysis's files and preparation, for Undo."""

from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from engine.data.sources import Sources

MOST_STATES = 50


class State(NamedTuple):
    """The files with their settings, and the Model page's choices, which name their columns."""

    sources: Sources
    draft: dict[str, Any]


@dataclass
class History:
    """Widgets change the settings in place, so a change is noticed by comparing states."""

    states: list[State] = field(default_factory=list)  # the present one last

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier state."""
        return len(self.states) > 1

    def note(self, sources: Sources, draft: dict[str, Any]) -> None:
        """Record the present state, as a new one if the files or their settings have changed."""
        if self.states and self.states[-1].sources.signature == sources.signature:
            self.states.pop()
        self.states = [*self.states[1 - MOST_STATES :], State(sources.copy(), deepcopy(draft))]

    def undo(self) -> State:
        """Forget the present state, and return the one before it."""
        self.states.pop()
        return State(self.states[-1].sources.copy(), deepcopy(self.states[-1].draft))
