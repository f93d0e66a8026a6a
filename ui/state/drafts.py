"""Turn a model's settings back into the choices on the Model page."""

from typing import Any

from engine.core.spec import Spec

TYPED = "typed"
STATED_KINDS = "stated kinds"  # the field of the kinds that the analyst stated, by column
FOLLOWED = "followed response"  # the field of the response that the family was last matched to


def typed_field(adaptive: bool, name: str = "") -> str:
    """Return the field of a typed bandwidth: the one for all, or that of a term or period."""
    return f"{'neighbours' if adaptive else 'distance'}:{name}"


def reference_field(name: str) -> str:
    """Return the field of the reference label of a column of labels."""
    return f"reference:{name}"


def draft_of(spec: Spec) -> dict[str, Any]:
    """Return the Model page's choices that give `spec`."""
    draft: dict[str, Any] = spec.keywords() | {
        "response": spec.responses[0],
        "responses": list(spec.responses),
        "group of": {name: group for group, names in spec.groups for name in names},
        "interactions": [
            " × ".join(sorted(pair, key=spec.predictors.index)) for pair in spec.interactions
        ],
        "own split": spec.global_predictors != "auto",
        "global terms": [] if spec.global_predictors == "auto" else list(spec.global_predictors),
    }
    draft |= {reference_field(name): label for name, label in draft.pop("reference", {}).items()}
    if kind_stated := draft.pop("response_kind", None):
        draft[STATED_KINDS] = {spec.responses[0]: kind_stated}
    if not isinstance(spec.bandwidth, str):
        pairs = spec.bandwidth if isinstance(spec.bandwidth, tuple) else [("", spec.bandwidth)]
        kind = int if spec.adaptive else float
        draft |= {typed_field(spec.adaptive, name): kind(value) for name, value in pairs}
        draft |= {"bandwidth": TYPED, "one each": isinstance(spec.bandwidth, tuple)}
    return draft | {
        name: float(draft[name]) for name in ("time_bandwidth", "condition_limit") if name in draft
    }
