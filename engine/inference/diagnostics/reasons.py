"""The sentences that report a comparison, for the verdict, `auto` and the Compare page alike."""

from collections.abc import Sequence

import pandas as pd

from engine.base.messages import Message
from engine.core.design import Design
from engine.core.estimate import Estimate
from engine.inference.diagnostics.comparison import Comparison
from engine.inference.diagnostics.global_checks import HIGH_VIF, variance_inflation
from engine.inference.diagnostics.validation import HeldOut


def conclusion(comparison: Comparison, names: Sequence[str], among: Message) -> Message:
    """Say in one sentence which model is recommended, which predicts best, and why they differ.

    `names` are the models' names within a sentence, and `among` opens it: "Of the two".
    """
    chosen, best, models = comparison.recommended, comparison.best_predictor, comparison.models
    fields = {"among": among, "best": names[best], "objection": models[best].objection}
    if chosen is None:
        return Message(
            "{among}, none can be recommended: {best} predicts held-out rows best, but "
            "{objection}.",
            **fields,
        )
    fields["chosen"] = names[chosen]
    if chosen == best:
        tied = [
            name
            for other, name in enumerate(names)
            if other != chosen and comparison.is_tie(chosen, other)
        ]
        if tied:
            return Message(
                "{among}, {chosen} is recommended and predicts held-out rows best, though it is "
                "tied with {tied:list 3}.",
                tied=tied,
                **fields,
            )
        return Message(
            "{among}, {chosen} is recommended and predicts held-out rows best.", **fields
        )
    if comparison.is_tie(chosen, best) and models[chosen].complexity < models[best].complexity:
        return Message(
            "{among}, {chosen} is recommended although {best} predicts held-out rows better: the "
            "lead is not clear, so it is a tie, which goes to the simpler model.",
            **fields,
        )
    if models[best].objection:
        return Message(
            "{among}, {chosen} is recommended: {best} predicts held-out rows better, but "
            "{objection}.",
            **fields,
        )
    return Message(
        "{among}, {chosen} is recommended although {best} predicts held-out rows better: the "
        "lead is not clear, so it is a tie, which goes to the lower AICc.",
        **fields,
    )


def standing(comparison: Comparison, model: int, numbers: Sequence[int]) -> Message:
    """Say why a model is not the recommended one. `numbers` are the models' own in a table."""
    if objection := comparison.models[model].objection:
        return Message("Not eligible: {objection}.", objection=objection)
    if winners := comparison.winners_over(model):
        winner = next((other for other in winners if other == comparison.recommended), winners[0])
        return Message("Clearly beaten by model {number}.", number=numbers[winner])
    return Message("Tied with the recommended model, and no simpler.")


def gain_reasons(gain: float | None) -> list[Message]:
    """Report the gain in AICc over the global model, if it counts as evidence."""
    if gain is None:
        return []
    if gain > 0:
        return [Message("The AICc is {gap:,.1f} below the global model's.", gap=gain)]
    return [Message("The AICc is {gap:,.1f} above the global model's.", gap=abs(gain))]


def outlier_advice(names: list[str], can_be_robust: bool) -> Message:
    """Name the districts that cause a poor held-out error."""
    remedy = Message("Check the figures there.")
    if can_be_robust:
        remedy = Message("Check the figures there, or try a robust fit.")
    return Message(
        "Much of the held-out error comes from {names:districts} alone. {cure}",
        names=names,
        cure=remedy,
    )


def optimism_reason(estimate: Estimate, is_overfitted: bool) -> Message:
    """Say that a model explains far more than it predicts."""
    if not is_overfitted:
        return Message("Its fit to these rows flatters it: quote the held-out figure.")
    return Message(
        "This model is overfitted: it has {parameters:.0f} effective parameters for {rows:,} "
        "rows, and fits them far better than it predicts.",
        parameters=estimate.parameters,
        rows=len(estimate.design),
    )


def unpredicted_reasons(held: HeldOut) -> list[Message]:
    """Say if some held-out rows could not be predicted at all."""
    unpredicted = Message(
        "{count:,} held-out row could not be predicted and got the mean.",
        "{count:,} held-out rows could not be predicted and got the mean.",
        count=held.unpredicted,
    )
    return [unpredicted] if held.unpredicted else []


def instability_reasons(design: Design, collinearity: pd.DataFrame) -> list[Message]:
    """Say which predictors, or which districts, have a variance inflation factor above 10."""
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
