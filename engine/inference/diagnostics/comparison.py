"""The sentences that weigh a linear smoother against the global model and the plain mean."""

import pandas as pd

from engine.base.messages import Message
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares
from engine.inference.diagnostics.global_checks import HIGH_VIF, variance_inflation
from engine.inference.diagnostics.validation import HeldOut
from engine.inference.testing.significance import LEVEL

CLEAR_GAIN = 2.0  # in AICc
LARGE_GAIN = 10.0  # asked for when there is no bootstrap
CLEAR_LEAD = 2.0  # standard errors by which a selected model must beat the mean
OVERFIT_GAP = 0.2  # between R² and held-out R²


def fits_better(spec: Spec, gain: float, p: float | None, held: HeldOut, plain: HeldOut) -> bool:
    """Say whether the local model describes the data better. `p` is the bootstrap's."""
    predicts_better = held.rmse < plain.rmse
    if p is None:
        return gain > LARGE_GAIN and predicts_better
    is_clear = p <= LEVEL and (gain > CLEAR_GAIN or (spec.criterion == "cv" and predicts_better))
    # The bootstrap repeats no selection and knows no lasting effects, so held-out rows must agree.
    return is_clear and (predicts_better or (spec.selection == "none" and not held.by_district))


def beats_the_mean(spec: Spec, held: HeldOut) -> bool:
    """Say whether a model predicts unseen rows better than their mean does."""
    if spec.selection != "none":
        return held.lead_over_mean() > CLEAR_LEAD and (held.r2 > 0 or spec.robust)
    return held.lead_over_mean() > 0 if spec.robust else held.r2 > 0


def gain_reasons(spec: Spec, gain: float, p: float | None) -> list[Message]:
    """Report the gain in AICc, and how often chance alone would give it."""
    reasons = [Message("The AICc is {gap:,.1f} below the global model's.", gap=gain)]
    if gain <= 0:
        reasons = [Message("The AICc is {gap:,.1f} above the global model's.", gap=abs(gain))]
    if spec.robust:
        reasons.append(Message("That is on the rows that are not outliers."))
    if p is not None and p <= LEVEL:
        reasons.append(Message("Independent errors seldom give such a fit ({p:p}).", p=p))
    elif p is not None and gain > 0:
        reasons.append(Message("Even independent errors often give such a fit ({p:p}).", p=p))
    return reasons


def prediction_reasons(
    estimate: LeastSquares, spec: Spec, held: HeldOut, plain: HeldOut, by_row: HeldOut
) -> list[Message]:
    """Report the error on unseen data, beside that of the global model."""
    if spec.robust:
        reasons = [Message("Its median error on held-out rows is {e:.3g}.", e=held.median_error)]
        rival = Message("The global model's is {e:.3g}.", e=plain.median_error)
    else:
        scores = {"r2": estimate.r2, "held": held.r2}
        reasons = [Message("R² is {r2:.2f}, and {held:.2f} on held-out rows.", **scores)]
        if held.by_district:
            reasons = [Message("R² is {r2:.2f}, and {held:.2f} on held-out districts.", **scores)]
        rival = Message("There the global model has {r2:.2f}.", r2=plain.r2)
    reasons += [] if estimate.is_global else [rival]
    if held.by_district and not spec.robust:
        easier = Message(
            "On held-out rows this model has {r2:.2f}, an easier test, as their districts' other "
            "periods stay in.",
            r2=by_row.r2,
        )
        reasons.append(easier)
    return reasons + overfitting_reasons(
        estimate, 0 if spec.robust else estimate.r2 - held.r2, held
    )


def overfitting_reasons(estimate: Estimate, gap: float, held: HeldOut) -> list[Message]:
    """Say if a model explains far more than it predicts, or cannot predict some rows at all."""
    reasons = []
    if gap > OVERFIT_GAP:
        overfitted = Message(
            "This model is overfitted: it spends {spent:.0f} parameters on {rows:,} rows, and fits "
            "them far better than it predicts.",
            spent=estimate.parameters,
            rows=len(estimate.design),
        )
        reasons.append(overfitted)
    unpredicted = Message(
        "{count:,} held-out row could not be predicted and got the mean.",
        "{count:,} held-out rows could not be predicted and got the mean.",
        count=held.unpredicted,
    )
    return [*reasons, unpredicted] if held.unpredicted else reasons


def instability_reasons(design: Design, collinearity: pd.DataFrame) -> list[Message]:
    """Say where predictors overlap too much for their effects to be told apart."""
    inflation = variance_inflation(design)
    if len(high := inflation.index[inflation > HIGH_VIF]):
        overlap = Message(
            "Estimates are unstable for {names:names 4}, as predictors overlap (VIF above 10).",
            names=high,
        )
        return [overlap]
    unstable = (collinearity.filter(regex="^vif_") > HIGH_VIF).any(axis=1).to_numpy()
    around = Message(
        "The coefficients are unstable around {names:districts 3}, where predictors overlap "
        "(local VIF above 10).",
        names=design.names[unstable.nonzero()],
    )
    return [around] if unstable.any() else []
