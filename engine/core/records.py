"""Results as plain records, which pages and exports only lay out."""

from dataclasses import dataclass

from engine.base.messages import Message, sentences


@dataclass(frozen=True)
class Verdict:
    """Whether to believe the map.

    `grade` is "varies", "fits_better", "global" or "unreliable". `favours` says which model
    describes the data better: "local", "global" or "neither".
    """

    grade: str
    favours: str
    headline: Message
    reasons: tuple[Message, ...]

    def __str__(self) -> str:
        return str(sentences(self.headline, *self.reasons))
