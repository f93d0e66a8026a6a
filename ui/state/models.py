"""The models of one analysis, each with a number that it keeps."""

import threading
from dataclasses import dataclass, field

from engine.base.messages import Message, joined
from engine.core.spec import Spec
from engine.export.project import MOST_MODELS
from engine.fitting.fit import Fit

Key = tuple[str, Spec]


@dataclass
class Model:
    """A fit with its number, and the name that the analyst gave it, if any."""

    fit: Fit
    number: int
    given_name: str = ""

    @property
    def name(self) -> str:
        """The analyst's name for it, or else what it explains, by what, how and in which period."""
        fit = self.fit
        usual = Message(
            "{title}: {response} on {predictors:list 6}",
            title=fit.title,
            response=fit.response_text,
            predictors=fit.design.measured or [Message("no predictor")],
        )
        period = fit.data.settings.get("period")
        return self.given_name or (usual if period is None else joined(", ", [usual, period]))

    @property
    def label(self) -> str:
        """The number and the name."""
        return joined(". ", [self.number, self.name])


@dataclass
class Models:
    """Background fits add to it while pages read it. No number is ever given twice."""

    last_number: int = 0
    _by_key: dict[Key, Model] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def all(self) -> list[Model]:
        """Return the models in the order of their numbers."""
        with self._lock:
            return sorted(self._by_key.values(), key=lambda model: model.number)

    def get(self, key: Key) -> Model | None:
        """Return the model of some data and settings, if it has been fitted."""
        return self._by_key.get(key)

    def room(self) -> int:
        """Return how many more models a project could hold."""
        return MOST_MODELS - len(self._by_key)

    def add(self, fit: Fit, number: int = 0, name: str = "") -> Model:
        """Keep a fit under the next number, or under a saved one, unless it is here already."""
        with self._lock:
            if fit.key not in self._by_key:
                self._by_key[fit.key] = Model(fit, number or self.last_number + 1, name)
                self.last_number = max(self.last_number, self._by_key[fit.key].number)
            return self._by_key[fit.key]

    def remove(self, key: Key) -> None:
        """Take a model away."""
        with self._lock:
            self._by_key.pop(key, None)
