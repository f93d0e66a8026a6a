"""The one comparison of models of the same rows. Families give evidence, and this judges it.

One model *clearly beats* another if its held-out loss is lower, and either that lead is over
`CLEAR_LEAD` standard errors or its AICc is over `CLEAR_GAIN` lower (`CLEAR_PANEL_GAIN` in a panel).
The recommended model is the simplest eligible one that no other eligible one clearly beats.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.design import Design
from engine.inference.diagnostics.validation import HeldOut

CLEAR_LEAD = 2.0  # standard errors of the mean difference in held-out loss
CLEAR_GAIN = 4.0  # in AICc
CLEAR_PANEL_GAIN = 10.0  # larger, since AICc takes a district's periods as independent
OUTLYING_SHARE = 0.4  # of the whole held-out loss, in one or two districts
OUTLYING_RATIO = 16.0  # to the mean loss of the other districts: four standard deviations


def clear_gain(rows: Design) -> float:
    """Return the gap in AICc that counts as clear on these rows."""
    return CLEAR_PANEL_GAIN if rows.is_panel else CLEAR_GAIN


@dataclass(frozen=True)
class Loss:
    """A loss function. Models are compared by the one with the highest `precedence`."""

    name: Message
    of: Callable[[Floats, Floats], Floats]  # from the observed and the predicted values, by row
    precedence: tuple[float, ...]


def _squared_errors(observed: Floats, predicted: Floats) -> Floats:
    """Return each row's squared error; of several responses, the mean of the standardised ones."""
    if observed.ndim == 1:
        return (observed - predicted) ** 2
    return np.mean((observed - predicted) ** 2 / observed.var(axis=0), axis=1)


def _absolute_errors(observed: Floats, predicted: Floats) -> Floats:
    return np.abs(observed - predicted)


SQUARED_ERROR = Loss(Message("squared error"), _squared_errors, (0,))
ABSOLUTE_ERROR = Loss(Message("absolute error"), _absolute_errors, (2,))


def log_loss(of: Callable[[Floats, Floats], Floats], dispersion: float) -> Loss:
    """Return the loss of a discrete distribution. Of several, the most dispersed one is used."""
    return Loss(Message("log loss"), of, (1, dispersion))


@dataclass(frozen=True, eq=False)
class Evidence:
    """One model's held-out predictions, loss function and AICc, for a comparison."""

    rows: Design  # in the order of `held_out`
    held_out: HeldOut
    loss: Loss
    aicc: float | None  # None where it is no fair measure: after a selection, or if robust
    is_discrete: bool = False  # its likelihood is a probability, and not a density
    complexity: int = 0
    objection: Message | None = None  # why it cannot be recommended, as a clause

    def aicc_gain(self, other: "Evidence") -> float | None:
        """Return how far its AICc is below another's, if the two likelihoods are comparable."""
        if self.aicc is None or other.aicc is None or self.is_discrete != other.is_discrete:
            return None
        return other.aicc - self.aicc

    def beats_the_mean(self, is_selected: bool) -> bool:
        """Say whether it predicts better than the mean does; after a selection, clearly."""
        held_out = self.held_out
        if self.loss == SQUARED_ERROR and held_out.r2_by_response.max() <= 0:
            return False
        mean_loss, model_loss = (
            self.loss.of(held_out.observed, predicted)
            for predicted in (held_out.means, held_out.predicted)
        )
        lead = _paired_t(self.rows.places.district_sums(mean_loss - model_loss))
        return lead > (CLEAR_LEAD if is_selected else 0.0)

    def outlying_districts(self) -> list[str]:
        """Return the one or two districts that account for much of the held-out loss, if any do."""
        held_out, districts = self.held_out, self.rows.places.district_numbers
        perfect = self.loss.of(held_out.observed, held_out.observed)
        losses = np.bincount(
            districts, self.loss.of(held_out.observed, held_out.predicted) - perfect
        )
        order = np.argsort(-losses)
        for count in (2, 1):
            worst, others = losses[order[:count]], losses[order[count:]]
            is_outlying = len(others) > 0 and worst.min() > OUTLYING_RATIO * others.mean()
            if is_outlying and worst.sum() > OUTLYING_SHARE * losses.sum():
                return [
                    self.rows.names[np.argmax(districts == district)] for district in order[:count]
                ]
        return []


@dataclass(frozen=True, eq=False)
class Comparison:
    """Models scored by one loss. Each is known by its position in `models`."""

    models: Sequence[Evidence]
    loss: Loss
    losses: Floats  # shape (n_models, n_districts)

    @property
    def totals(self) -> Floats:
        """Each model's held-out loss."""
        return self.losses.sum(axis=1)

    def beats(self, model: int, other: int) -> bool:
        """Say whether a model clearly beats another, whether or not it is eligible."""
        lead = _paired_t(self.losses[other] - self.losses[model])
        gain = self.models[model].aicc_gain(self.models[other])
        is_clear_gain = gain is not None and gain > clear_gain(self.models[model].rows)
        return lead > CLEAR_LEAD or (lead > 0 and is_clear_gain)

    def is_tie(self, model: int, other: int) -> bool:
        """Say whether neither of two models clearly beats the other."""
        return not (self.beats(model, other) or self.beats(other, model))

    @property
    def eligible(self) -> list[int]:
        """The models to which there is no objection."""
        return [number for number, model in enumerate(self.models) if not model.objection]

    def winners_over(self, other: int) -> list[int]:
        """Return the eligible models that clearly beat the model at position `other`."""
        return [model for model in self.eligible if self.beats(model, other)]

    @property
    def best_predictor(self) -> int:
        """The model with the lowest held-out loss; of equal ones, the recommended one."""
        best, recommended = int(self.totals.argmin()), self.recommended
        if recommended is None or _paired_t(self.losses[recommended] - self.losses[best]) > 0:
            return best
        return recommended

    @property
    def recommended(self) -> int | None:
        """The simplest eligible model that none clearly beats, unless none is eligible.

        Among equally simple ones AICc decides if they are all comparable, and else the loss.
        """
        unbeaten = [model for model in self.eligible if not self.winners_over(model)]
        if not unbeaten:
            return None
        least = min(self.models[model].complexity for model in unbeaten)
        simplest = [model for model in unbeaten if self.models[model].complexity == least]
        gains = [self.models[model].aicc_gain(self.models[simplest[0]]) for model in simplest]
        if None in gains:
            return simplest[int(self.totals[simplest].argmin())]
        return simplest[int(np.array(gains).argmax())]


def compare(models: Sequence[Evidence]) -> Comparison:
    """Score the held-out predictions of models of the same rows by one loss.

    If any model predicts only the changes within districts, all are scored on those changes.
    """
    scorer = max(models, key=lambda model: model.loss.precedence)
    rows, is_within = scorer.rows, any(model.held_out.within for model in models)
    observed = _within_deviations(rows.y, rows) if is_within else rows.y
    losses = []
    for model in models:
        predicted = model.held_out.predicted[model.rows.index.get_indexer(rows.index)]
        predicted = _within_deviations(predicted, rows) if is_within else predicted
        # A district's periods are one piece of evidence, and not several.
        losses.append(rows.places.district_sums(scorer.loss.of(observed, predicted)))
    return Comparison(models, scorer.loss, np.array(losses))


def _within_deviations(values: Floats, rows: Design) -> Floats:
    """Return each value's deviation from its district's mean."""
    districts = rows.places.district_numbers
    return values - (np.bincount(districts, values) / np.bincount(districts))[districts]


def _paired_t(gains: Floats) -> float:
    """Return the mean of paired differences in loss, in units of its standard error."""
    return float(gains.mean() / (gains.std(ddof=1) or np.inf) * np.sqrt(len(gains)))
