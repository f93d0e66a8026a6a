"""Say when a model does not suit the kind or the shape of its response."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Caution, Message
from engine.core.estimate import Estimate
from engine.core.responses import BINARY, CONTINUOUS, COUNT, kind_of_response, skewness
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.families.registry import families_for, family_of

LEAST_SKEWNESS = 1.0
LEAST_GAIN = 10.0  # in AIC
STATED = {
    COUNT: Message(
        "`{name}` is stated to be a count, but this model is not one of counts. Use the family "
        "`{family}`, or change the kind of response."
    ),
    BINARY: Message(
        "`{name}` is stated to be a yes or no, but this model gives no probabilities. Use the "
        "family `{family}`, or change the kind of response."
    ),
}


def response_notices(data: Dataset, spec: Spec, estimate: Estimate) -> list[str]:
    """Return notices if the response's kind or skewness does not suit the fitted model."""
    notices = _kind_notices(data, spec, estimate)
    if (gain := logarithm_gain(data, spec, estimate)) is not None:
        notice = Message(
            "`{name}` is skewed, and its logarithm fits clearly better: on the same scale, the "
            "global model's AIC is lower by {gain:,.0f}. Take its logarithm (`log`), and fit "
            "`log_{name}`.",
            name=spec.responses[0],
            gain=gain,
        )
        notices.append(notice)
    return notices


def _kind_notices(data: Dataset, spec: Spec, estimate: Estimate) -> list[str]:
    """Return a notice if a count or a binary response is fitted by a family not meant for it."""
    family, kind, name = family_of(spec), kind_of_response(data, spec), spec.responses[0]
    if kind in (CONTINUOUS, family.response_kind) or spec.setting(family.size_setting):
        return []
    suited = families_for(kind)[0].name
    if spec.response_kind == kind:
        return [Caution(STATED[kind], name=name, family=suited)]
    if estimate.link != "identity":
        return []
    if kind == COUNT:
        notice = Message(
            "`{name}` holds whole numbers. If it counts cases, this model ignores that large "
            "counts scatter more: use the family `{family}`, with the population as its exposure.",
            name=name,
            family=suited,
        )
        return [notice]
    caution = Caution(
        "`{name}` is only ever 0 or 1, and this model can predict values beyond both. Use the "
        "family `{family}`, which gives probabilities.",
        name=estimate.design.response_label(name),
        family=suited,
    )
    return [caution]


def logarithm_gain(data: Dataset, spec: Spec, estimate: Estimate) -> float | None:
    """Return by how much a logarithm lowers the AIC of a skewed measurement, if it clearly does.

    Both are global least-squares fits of the same terms. The Jacobian, the product of 1 / y, makes
    the likelihood of log y one of y. A robust fit's outliers are left out.
    """
    design = estimate.design
    if estimate.link != "identity" or design.y.ndim > 1 or design.y.min() <= 0:
        return None
    if design.responses[0].startswith("log_") or kind_of_response(data, spec) != CONTINUOUS:
        return None
    x, y = design.x[design.weights > 0], design.y[design.weights > 0]
    if skewness(y) < LEAST_SKEWNESS:
        return None
    # Scaling log y by the geometric mean of y is the same as adding the Jacobian.
    raw_rss, log_rss = _rss(x, y), _rss(x, np.exp(np.log(y).mean()) * np.log(y))
    gain = len(y) * float(np.log(raw_rss / log_rss)) if raw_rss > log_rss > 0 else 0.0
    return gain if gain > LEAST_GAIN else None


def _rss(x: Floats, y: Floats) -> float:
    """Return the residual sum of squares of OLS. The first column of `x` is the intercept."""
    centred = x[:, 1:] - x[:, 1:].mean(axis=0)
    z, y = centred / np.maximum(centred.std(axis=0), 1e-300), y - y.mean()
    return float(np.sum((y - z @ np.linalg.lstsq(z, y)[0]) ** 2))
