"""Run the selection method that a specification names."""

from dataclasses import replace

from engine.base.messages import InputError, Message
from engine.core.design import Design, check_estimable, is_constant
from engine.core.family import SubsetScorer
from engine.core.spec import Spec
from engine.selection.penalised import select_penalised
from engine.selection.result import Selection
from engine.selection.stepwise import select_stepwise


def choose_predictors(design: Design, spec: Spec, judge: SubsetScorer | None = None) -> Selection:
    """Rank sets of the design's predictors. There may be more predictors than rows."""
    check_estimable(design.using([]))
    if spec.selection == "group_lasso" and not spec.groups:
        raise InputError(
            "Group LASSO needs `groups`. Put the predictors into groups, or use plain LASSO."
        )
    columns = dict(zip(design.predictors, design.x.T[1:], strict=True))
    constant = [name for name, column in columns.items() if is_constant(column)]
    if len(constant) == len(columns):
        check_estimable(design.using(constant[:1]))
    usable = design.using([name for name in columns if name not in constant])
    if spec.selection == "stepwise":
        selection = select_stepwise(usable, spec, judge)
    else:
        selection = select_penalised(usable, spec)
    notices = list(selection.notices)
    if constant:
        notices.append(Message("{n:names} never varies, so it could not be chosen.", n=constant))
    if spec.robust:
        notices.append(Message("The predictors were chosen by least squares, which outliers sway."))
    return replace(selection, notices=tuple(notices))
