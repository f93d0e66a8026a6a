"""The form for a computed column: common formulas without typing, and a preview of the result."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from engine.base.labels import table_of
from engine.base.messages import Caution, Message
from engine.data.prepare.formula import AREA, parse, written
from engine.data.sources import Sources
from engine.data.steps import Step
from ui.state.analysis import Analysis
from ui.widgets import show
from ui.widgets.form import Form
from ui.widgets.step_button import step_button

PREVIEW_ROWS = 5
PREVIEW_INPUTS = 3
CHOOSE = Message("Choose")
RECIPES = {
    "rate": Message("A rate"),
    "density": Message("A density per km²"),
    "log": Message("The logarithm of 1 plus a column"),
    "rescale": Message("A column in larger units"),
    "change": Message("A change between two columns"),
    "lag": Message("A change since the previous period"),
    "typed": Message("My own formula"),
}
MULTIPLES = {
    1: Message("One"),
    100: Message("A hundred"),
    1000: Message("A thousand"),
    100_000: Message("A hundred thousand"),
    1_000_000: Message("A million"),
}
GRAMMAR = Message(
    "Use `+ - * / ^`, comparisons, `log`, `log10`, `sqrt`, `exp`, `abs`, `min`, `max` and "
    "`where(condition, a, b)`. `area_km2` is the district's area, `lag(x)` the previous period's "
    "value and `neighbours(x)` the neighbours' mean. Put a name with spaces in backticks."
)


@dataclass(frozen=True, eq=False)
class Preview:
    """What a formula would give: its first rows and its cautions, or why it fails."""

    rows: pd.DataFrame | None
    notices: list[str]


def formula_form(
    analysis: Analysis, form: Form, columns: list[str], is_panel: bool, edited: Step | None
) -> None:
    """Make a formula of the numeric `columns`, or change that of `edited`, and preview it."""
    sources = analysis.sources
    formulas = sources.settings.get("compute") or {}
    if edited:
        name = edited.subject
        form.values.setdefault("formula", formulas[name])
        formula = _typed(form)
    else:
        offered = {key: title for key, title in RECIPES.items() if is_panel or key != "lag"}
        recipe = form.select(Message("What to compute"), "recipe", offered)
        proposed, formula = _recipe(form, recipe, columns)
        typed = form.text(Message("Name of the new column"), "name", placeholder=proposed)
        name = " ".join(typed.split()) or proposed
    is_ready = False
    if not edited and name in formulas:
        show.error(Message("There is a step for `{name}` already. Choose another name.", name=name))
    elif formula and formula != formulas.get(name):
        is_ready = _show_preview(sources, form, name, formula)
    step_button(form, edited, partial(_put, analysis, name, formula), is_ready)


def _put(analysis: Analysis, name: str, formula: str) -> None:
    """Add a formula after the others, or change one in its place."""
    sources = analysis.sources
    sources.settings["compute"] = (sources.settings.get("compute") or {}) | {name: formula}
    sources.widgets.pop("steps", None)


def _typed(form: Form) -> str:
    formula = form.text(Message("Formula"), "formula", placeholder="1000 * cases / `all people`")
    show.text(GRAMMAR, quiet=True)
    return formula.strip()


def _recipe(form: Form, recipe: str, columns: list[str]) -> tuple[str, str]:
    """Ask for a recipe's parts. Return a name and the formula, or "" until all are chosen."""
    choose: Callable[..., str] = partial(form.optional, options=columns, blank=CHOOSE)
    if recipe == "typed":
        return "computed", _typed(form)
    if recipe == "rate":
        count, total = choose(Message("Count"), "column"), choose(Message("Out of"), "total")
        per = form.select(Message("Per"), "per", MULTIPLES, 1000)
        if count and total:
            return f"{count}_per_{per}", f"{per} * {written(count)} / {written(total)}"
    elif recipe == "change":
        old, new = choose(Message("Earlier"), "earlier"), choose(Message("Later"), "later")
        if old and new:
            return f"change_{new}", f"{written(new)} - {written(old)}"
    elif column := choose(Message("Column"), "column"):
        x = written(column)
        if recipe == "rescale":
            units = {size: title for size, title in MULTIPLES.items() if size > 1}
            unit = form.select(Message("In units of"), "unit", units, 1000)
            return f"{column}_in_{unit}s", f"{x} / {unit}"
        return {
            "density": (f"{column}_per_km2", f"{x} / {AREA}"),
            "log": (f"log1p_{column}", f"log({x} + 1)"),
            "lag": (f"change_{column}", f"{x} - lag({x})"),
        }[recipe]
    return "", ""


def _show_preview(sources: Sources, form: Form, name: str, formula: str) -> bool:
    """Show what a formula would give, and say whether it can be added."""
    key = (sources.signature, name, formula)
    if form.values.get("previewed") != key:
        form.values.update(preview=_preview(sources, name, formula), previewed=key)
    preview: Preview = form.values["preview"]
    if preview.rows is None:
        show.notices(preview.notices, "error")
        return False
    show.text(Message("`{name}` = {formula}", name=name, formula=formula))
    show.table(preview.rows)
    show.notices(preview.notices)
    return True


def _preview(sources: Sources, name: str, formula: str) -> Preview:
    """Prepare the data with the formula, exactly as adding it would."""
    before, trial = sources.read().data, sources.copy().reusing(sources)
    trial.settings["compute"] = (trial.settings.get("compute") or {}) | {name: formula}
    reading = trial.read()
    failure = reading.skipped.get(Step("compute", name)) or reading.error
    if failure or (data := reading.data) is None:
        return Preview(None, [failure or ""])
    used = [token.value for token in parse(formula) if token.kind == "column"]
    inputs = [column for column in dict.fromkeys(used) if column in data.frame]
    shown = data.frame[[*inputs[:PREVIEW_INPUTS], name]].head(PREVIEW_ROWS)
    districts = table_of({Message("District"): data.names[:PREVIEW_ROWS]})
    known = before.notices if before else []
    cautions = [one for one in data.notices if isinstance(one, Caution) and one not in known]
    return Preview(pd.concat([districts, shown.reset_index(drop=True)], axis=1), [*cautions])
