"""What the panel models and their tests are called, and what the tests say."""

from engine.base.messages import Message
from engine.core.records import Reading
from engine.families.panel.estimate import FIXED, POOLED, RANDOM

NAMES = {
    FIXED: Message("Fixed effects"),
    RANDOM: Message("Random effects"),
    POOLED: Message("Pooled"),
}
BUTTONS = {
    FIXED: Message("Fit fixed effects"),
    RANDOM: Message("Fit random effects"),
    POOLED: Message("Fit the pooled model"),
}
ADVICE = {
    POOLED: Message(
        "Districts are not shown to keep a level of their own (Chow {chow:p}, Breusch–Pagan "
        "{lagrange:p}), so the tests choose the pooled model."
    ),
    RANDOM: Message(
        "Districts keep a level of their own (Chow {chow:p}, Breusch–Pagan {lagrange:p}), which "
        "is not shown to go with the predictors (Hausman {hausman:p}), so the tests choose random "
        "effects."
    ),
    FIXED: Message(
        "Districts keep a level of their own (Chow {chow:p}, Breusch–Pagan {lagrange:p}), which "
        "goes with the predictors (Hausman {hausman:p}), so the tests choose fixed effects."
    ),
}
INDEPENDENT_DISTRICTS = Message("Independent districts")
READINGS = {
    "Wald": Reading(
        Message("Overall F, clustered"),
        Message("The predictors explain something."),
        Message("No clear effect of the predictors."),
        INDEPENDENT_DISTRICTS,
    ),
    "F_gain": Reading(
        Message("F: local against fixed effects"),
        Message("The local model fits better, if that assumption holds."),
        Message("The gain in fit could be chance."),
    ),
    "Chow": Reading(
        Message("Chow: fixed effects against pooled"),
        Message("The districts' levels differ."),
        Message("One level could serve all districts."),
    ),
    "Breusch_Pagan": Reading(
        Message("Breusch–Pagan: random effects against pooled"),
        Message("A district's residuals are correlated."),
        Message("A district's residuals could be unrelated."),
    ),
    "Hausman": Reading(
        Message("Hausman: fixed against random effects"),
        Message("The levels go with the predictors, which biases random effects."),
        Message("No clear bias in random effects."),
        INDEPENDENT_DISTRICTS,
    ),
}
_CLUSTER_ROBUST = Message("The intervals and p allow for a district's periods being alike.")
CAPTIONS = {
    "baseline_coefficients": _CLUSTER_ROBUST,
    "global_coefficients": _CLUSTER_ROBUST,
    "baseline_tests": Message(
        "Whether the predictors explain anything, and which of the three global models suits."
    ),
    "tests": Message("Chow, Breusch–Pagan and Hausman choose among the three global models."),
    "measures": Message(
        "Lower AICc is better. R² credits the model with any levels that it gives the districts; "
        "the R² within districts does not."
    ),
    "held_out": Message(
        "Whole districts are left out. A change is a departure from the district's own mean."
    ),
}
