"""The preparation of the data as a list of steps, each of which can fail by itself."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from engine.base.messages import InputError

# The keywords of `load` that hold steps, in the order in which they are taken.
KINDS = (
    *("dissolve", "matches", "stack", "exclude", "rename", "compute"),
    *("filter", "log", "standardise", "dummies"),
)


class Step(NamedTuple):
    """One entry of a keyword of `load`. Its `subject` is a column, a district or a row's key."""

    kind: str
    subject: str = ""


class StepError(InputError):
    """One step cannot be taken, though the data may well be read without it."""

    step: Step


@contextmanager
def taking(step: Step) -> Iterator[None]:
    """Raise any `InputError` of the enclosed work as the failure of one step."""
    try:
        yield
    except InputError as error:
        failure = StepError(error.message)
        failure.step = step
        raise failure from None


def steps_of(settings: Mapping[str, Any]) -> list[Step]:
    """Return the steps that some keywords of `load` ask for, in order."""
    steps = []
    for kind in KINDS:
        subjects = settings.get(kind) or ()
        subjects = [subjects] if isinstance(subjects, str) else subjects
        steps += [Step(kind)] if subjects is True else [Step(kind, name) for name in subjects]
    return steps


def without(settings: Mapping[str, Any], step: Step) -> dict[str, Any]:
    """Return some keywords of `load` with one step left out."""
    others = {name: value for name, value in settings.items() if name != step.kind}
    entries = settings.get(step.kind)
    if isinstance(entries, Mapping):
        return others | {step.kind: {k: v for k, v in entries.items() if k != step.subject}}
    if isinstance(entries, list):
        return others | {step.kind: [name for name in entries if name != step.subject]}
    return others
