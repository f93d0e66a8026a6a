"""`family="auto"`: the simplest model that no other clearly beats."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.base.arrays import Floats
from engine.base.labels import rows_of
from engine.base.messages import InputError, Message, require_keywords, sentences
from engine.base.work import stage
from engine.core.responses import kind_of_response
from engine.core.spec import AUTO, Spec
from engine.data.dataset import Dataset
from engine.families.candidates import PARTICULAR, candidates
from engine.families.registry import optional_settings
from engine.fitting.fit import Fit, fit_model
from engine.inference.diagnostics.validation import HeldOut
from engine.inference.verdict import FEW_ROWS

COMPARISON = "comparison"  # the key of the table in the chosen estimate
CLEAR_LEAD = 2.0  # standard errors of the mean held-out loss
CLEAR_GAIN = 4.0  # in AICc


@dataclass(frozen=True, eq=False)
class Entry:
    """A fitted candidate."""

    rank: int
    fit: Fit
    held: HeldOut
    is_eligible: bool  # a local model is so only if an effect is shown to vary
    objection: Message | None = None

    @property
    def is_discrete(self) -> bool:
        """Whether it is a model of counts, or of yes and no."""
        return self.fit.diagnostics.log_losses is not None

    @property
    def log_losses(self) -> Floats:
        """Minus the log of the chance that it gave to each held-out whole number.

        Least squares spreads each number over its unit interval, which adds 1/12 to its square.
        """
        if (own := self.fit.diagnostics.log_losses) is not None:
            return own
        squares = self.held.errors**2 + 1 / 12
        return (np.log(2 * np.pi * squares.mean()) + squares / squares.mean()) / 2

    @property
    def losses(self) -> Floats:
        """What each held-out row costs. A robust fit is not judged by its outliers."""
        return np.abs(self.held.errors) if self.fit.spec.robust else self.held.errors**2

    @property
    def aicc(self) -> float:
        """Its AICc, if that is a fair measure."""
        value = self.fit.estimate.measures().get("aicc")
        return np.nan if value is None else value

    def beats(self, other: "Entry") -> bool:
        """Say whether it predicts better, and by a clear lead there or in AICc."""
        gains = other.losses - self.losses
        if self.is_discrete or other.is_discrete:  # squares would hear only the largest counts
            gains = other.log_losses - self.log_losses
        if not (self.is_eligible and gains.mean() > 0):
            return False
        if self.held.by_district:  # a district's periods are one piece of evidence
            gains = pd.Series(gains, self.fit.design.index).groupby(level=0).sum().to_numpy()
        is_clear = gains.mean() > CLEAR_LEAD * gains.std(ddof=1) / np.sqrt(len(gains))
        return bool(is_clear or other.aicc - self.aicc > CLEAR_GAIN)


def fit_or_find(data: Dataset, spec: Spec) -> Fit:
    """Fit the family that `spec` names, or find one."""
    return (find_model if spec.family == AUTO else fit_model)(data, spec)


def open_settings(spec: Spec) -> Spec:
    """Return the search for a model of the same figures, without what is particular to this one."""
    bandwidth = spec.criterion or Spec.bandwidth
    usual = {name: getattr(Spec, name) for name in PARTICULAR if hasattr(Spec, name)}
    kept = tuple(pair for pair in spec.family_settings if pair[0] not in PARTICULAR)
    return replace(spec, family=AUTO, bandwidth=bandwidth, family_settings=kept, **usual)


def _check(spec: Spec) -> None:
    require_keywords(dict(spec.family_settings), optional_settings(), Message("the model"))
    usual = open_settings(spec).keywords()
    given = [name for name in PARTICULAR if spec.keywords().get(name) != usual.get(name)]
    if given:
        raise InputError(
            "`auto` chooses the kind of model, so it does not take {names:names}. Leave that out, "
            "or name a family.",
            names=given,
        )


def find_model(data: Dataset, spec: Spec) -> Fit:
    """Fit the candidates, compare them on the same folds, and return the one to report."""
    _check(spec)
    fits: dict[Spec, Fit] = {}

    def fitted(one: Spec) -> Fit:
        if one not in fits:
            fits[one] = fit_model(data, one)
        return fits[one]

    with stage(Message("Looking at the global model"), 0.0, 0.3):
        kind = kind_of_response(data, spec)
        is_panel = data.time is not None and data.frame.index.has_duplicates
        tried = list(candidates(spec, lambda one: fitted(one).diagnostics, kind, is_panel))
        plain = fitted(tried[0].spec)
    entries, failures = [], []
    for number, (rank, one, objection) in enumerate(tried):
        share = 0.3 + 0.7 * np.array([number, number + 1]) / len(tried)
        try:
            with stage(Message("Trying each kind of model"), *share):
                held = (fit := fitted(one)).diagnostics.held_out
        except InputError as error:
            failures.append(error.message)
            continue
        assert held is not None
        is_eligible = not objection and (fit.estimate.is_global or _varies(fit, plain))
        entries.append(Entry(rank, fit, held, is_eligible, objection))
    if failures and spec.family_settings and not any(e.fit.spec.family_settings for e in entries):
        raise InputError(failures[0])  # no model could use what she asked for
    if any(e.is_eligible and not e.fit.diagnostics.is_overdispersed for e in entries):
        entries = [
            replace(e, is_eligible=False) if e.fit.diagnostics.is_overdispersed else e
            for e in entries
        ]
    unbeaten = [e for e in entries if e.is_eligible and not any(o.beats(e) for o in entries)]
    best = min(unbeaten, key=lambda e: (e.rank, np.nan_to_num(e.aicc), e.losses.mean()))
    varying = (best.fit if best.is_discrete else plain).diagnostics.spatial_tests.varying
    notices = (_reason(best, entries, varying), *_caveats(failures))
    estimate = replace(
        best.fit.estimate,
        tables=best.fit.estimate.tables | {COMPARISON: _table(best, entries)},
        notices=(*notices, *best.fit.estimate.notices),
    )
    best.fit.diagnostics.estimate = estimate  # the same numbers, so its checks still stand
    return replace(best.fit, estimate=estimate, notices=[*notices, *best.fit.notices])


def _varies(fit: Fit, plain: Fit) -> bool:
    """Say whether an effect is shown to vary. With the same terms, the test is the same."""
    if fit.estimate.link != plain.estimate.link:
        return bool(fit.diagnostics.spatial_tests.varying)
    is_same = fit.design.terms == plain.design.terms
    return all(one.diagnostics.spatial_tests.varying for one in [plain, fit][: 2 - is_same])


def _reading(entry: Entry, best: Entry, entries: list[Entry]) -> Message:
    if entry is best:
        return Message("Chosen.")
    if entry.objection:
        return entry.objection
    if not entry.is_eligible and entry.fit.diagnostics.is_overdispersed:
        return Message("Not eligible: the counts are overdispersed.")
    if not entry.is_eligible:
        return Message("Not eligible: with these terms no effect is shown to vary.")
    if best.beats(entry):
        return Message("Clearly beaten by the chosen model.")
    if winners := [number for number, other in enumerate(entries, 1) if other.beats(entry)]:
        return Message("Clearly beaten by model {number}.", number=winners[0])
    return Message("No simpler, and not clearly better.")


def _table(best: Entry, entries: list[Entry]) -> pd.DataFrame:
    is_discrete = any(entry.is_discrete for entry in entries)
    rows = {
        number: {
            Message("Model"): entry.fit.title,
            Message("Effective parameters"): entry.fit.estimate.parameters,
            "AICc": entry.aicc,
            Message("Held-out log loss"): entry.log_losses.sum() if is_discrete else np.nan,
            Message("Held-out R²"): entry.held.r2,
            Message("Held-out RMSE"): entry.held.rmse,
            Message("Residual Moran's I"): entry.fit.diagnostics.residual_moran.index,
            Message("Reading"): _reading(entry, best, entries),
        }
        for number, entry in enumerate(entries, 1)
    }
    return rows_of(rows, Message("Number")).dropna(axis=1, how="all")


def _reason(best: Entry, entries: list[Entry], varying: list[str]) -> Message:
    """Say in plain words why this model, and why a local one or not."""
    plain, design = entries[0], best.fit.design
    chosen = Message(
        "Of {count} models, the simplest that no other clearly beats is {title}.",
        count=len(entries),
        title=best.fit.title,
    )
    gain = Message(
        "On held-out rows its R² is {r2:.2f}, against {plain:.2f} for {title}.",
        r2=best.held.r2,
        plain=plain.held.r2,
        title=plain.fit.title,
    )
    if best.held.within:
        chosen = Message(
            "Of {count} models, the choice is {title}. The Chow, Breusch–Pagan and Hausman tests "
            "decide among the global ones, and the held-out figures are for changes within "
            "districts.",
            **chosen.fields,
        )
    if best.is_discrete:
        gain = Message(
            "Its held-out log loss is {loss:,.1f}, against {plain:,.1f} for {title}; lower is "
            "better.",
            loss=best.log_losses.sum(),
            plain=plain.log_losses.sum(),
            title=plain.fit.title,
        )
    shown = best.fit.diagnostics.spatial_tests.varying  # what its own verdict will say
    if best.fit.estimate.is_global and bool(shown) != bool(varying):
        local = Message(
            "Variation in {names:names} is shown under some of these models and not under others, "
            "so it is not settled, and no local model was chosen.",
            names=shown or varying,
        )
    elif not varying and len(design.places.sites) < FEW_ROWS:
        local = Message(
            "A local model is not eligible, however well it fits, as no effect is shown to vary; "
            "{count} districts seldom show it.",
            count=len(design.places.sites),
        )
    elif not varying:
        local = Message(
            "A local model is not eligible, however well it fits, as no effect is shown to vary."
        )
    elif best.fit.estimate.is_global:
        local = Message(
            "Variation is shown for {names:names}, but no local model is clearly better.",
            names=varying,
        )
    else:
        local = Message("It is local because variation is shown for {names:names}.", names=varying)
    caveat = Message("No p-value allows for this choice.")
    return sentences(chosen, "" if best is plain else gain, local, caveat)


def _caveats(failures: list[Message]) -> list[Message]:
    return [
        Message("One of the models could not be tried. {cause}", cause=cause)
        for cause in dict.fromkeys(failures)
    ]
