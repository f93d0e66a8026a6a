"""Ordinary least squares: the local solver with every weight at one."""

from engine.base.messages import Message
from engine.estimation.least_squares import estimate_ols
from engine.families.settings import ROBUST, SELECTION, SHAPES, VARIANCE, least_squares_family

OLS = least_squares_family(
    name="ols",
    title=Message("Global regression (OLS)"),
    label=lambda _: "OLS",
    estimate=lambda design, _: estimate_ols(design),
    methods=lambda *_: [Message("The model was a global linear regression.")],
    settings=(SELECTION, ROBUST, *SHAPES, VARIANCE),
    criteria={},
    cost=lambda rows, _: rows,
    stepwise_model="ols",
)
