"""What the panel family declares."""

from dataclasses import replace
from typing import Any

import pandas as pd

from engine.base.labels import rows_of
from engine.base.messages import InputError, Message, require_choice
from engine.core.design import Design
from engine.core.estimate import ESTIMATE_FIELDS
from engine.core.family import Family, Setting, Stored
from engine.core.records import ColumnMap, Exhibit
from engine.core.spec import Spec
from engine.families.panel.diagnostics import PanelDiagnostics, with_effects
from engine.families.panel.estimate import FIXED, POOLED, RANDOM, Panel
from engine.families.panel.global_models import estimate_global
from engine.families.panel.local import estimate_local
from engine.families.panel.prediction import project_panel
from engine.families.panel.words import CAPTIONS, NAMES
from engine.families.settings import SHAPES, variant
from engine.inference.testing.significance import p_values

VARIANTS = {"global": Message("Global"), "spatial": Message("Local, within districts (GWPR)")}
VARIANT = replace(
    variant(VARIANTS), help=Message("Whether the effects may vary from place to place.")
)
EFFECTS = Setting(
    "effects",
    "choice",
    "first",
    Message("District effects"),
    Message(
        "Fixed effects give each district its own level, and use only its changes. Random effects "
        "take the levels as unrelated to the predictors. Pooled has one level for all."
    ),
    NAMES,
    variant="global",
)


def estimate_panel(design: Design, spec: Spec) -> Panel:
    """Fit the local model, or one of the global ones."""
    require_choice("variant", spec.variant, ("auto", *VARIANTS))
    require_choice("effects", effects := spec.setting("effects", FIXED), list(NAMES))
    if spec.variant == "global":
        return estimate_global(design, effects)
    if effects != FIXED:
        raise InputError(
            "The local panel model always has fixed effects. For `{effects}`, set `variant` to "
            "`global`.",
            effects=effects,
        )
    if design.shaped:
        raise InputError(
            "The local panel model takes no curve or interaction. Leave those out, or set "
            "`variant` to `global`."
        )
    return estimate_local(design, spec)


def _label(estimate: Panel) -> str:
    if not estimate.is_global:
        return Message("GW panel regression")
    return Message("Pooled panel") if estimate.effects == POOLED else NAMES[estimate.effects]


def _models_table(fit: Any) -> pd.DataFrame:
    """Return each predictor's slope, standard error and p-value under every global model."""
    models = fit.diagnostics.global_models
    estimates = {
        NAMES[kind]: (m.values[0, 1:], m.standard_errors[0, 1:]) for kind, m in models.items()
    }
    if FIXED in models and (two_way := fit.diagnostics.regressions.with_period_effects(FIXED)):
        estimates[Message("Fixed effects of districts and periods")] = two_way[:2]
    headings = Message("Predictor"), Message("Model"), Message("Coefficient")
    rows = [
        (
            name,
            model,
            slopes[j],
            errors[j],
            p_values(slopes[j] / errors[j], fit.baseline.estimate.df),
        )
        for j, name in enumerate(fit.design.predictors)
        for model, (slopes, errors) in estimates.items()
    ]
    return rows_of(rows, headings=[*headings, Message("Standard error"), "p"])


def _methods(estimate: Panel, _: Spec) -> list[str]:
    models = {
        POOLED: Message("The model was a pooled linear regression."),
        FIXED: Message("The model was a panel regression with a fixed effect for each district."),
        RANDOM: Message(
            "The model was a panel regression with a random effect for each district, and the "
            "variance components of Swamy and Arora (Baltagi 2021)."
        ),
    }
    local = Message(
        "The model was geographically weighted panel regression with a fixed effect for each "
        "district (Yu 2010), in which all periods of a district share its weight."
    )
    return [
        models[estimate.effects] if estimate.is_global else local,
        Message("Standard errors were clustered by district (Arellano 1987)."),
        Message(
            "Pooled, fixed and random effects were compared by the Chow, Breusch–Pagan and "
            "Hausman tests, the last as a regression with clustered errors (Mundlak 1978)."
        ),
    ]


def _report(fit: Any) -> list[str]:
    if (share := fit.estimate.measures().get("within_r2")) is None:
        return []
    return [
        Message("Of the changes within districts, the model explains {share:.1%}.", share=share)
    ]


MODELS = Exhibit(
    "panel_models",
    "split",
    Message("The global models side by side"),
    Message(
        "Slopes that differ between fixed and random effects mean that the districts' levels go "
        "with the predictors. One that fades once the periods have levels may be a shared trend."
    ),
    _models_table,
    Message("{it} sets the pooled, random and fixed effects side by side."),
)
DISTRICT_EFFECT = ColumnMap(
    "district_effect",
    Message("District effect"),
    Message("How far a district stays above or below what its predictors would give."),
    column="district_effect",
)
REFERENCES = {
    "Arellano 1987": "Arellano, M. (1987). Computing robust standard errors for within-groups "
    "estimators. Oxford Bulletin of Economics and Statistics 49, 431–434.",
    "Baltagi 2021": "Baltagi, B. H. (2021). Econometric Analysis of Panel Data, 6th edition. "
    "Springer.",
    "Mundlak 1978": "Mundlak, Y. (1978). On the pooling of time series and cross section data. "
    "Econometrica 46, 69–85.",
    "Yu 2010": "Yu, D. (2010). Exploring spatiotemporally varying regressed relationships: the "
    "geographically weighted panel regression analysis. International Archives of the "
    "Photogrammetry, Remote Sensing and Spatial Information Sciences 38 (II), 134–139.",
}
FIELDS = "effects values covariances levels:district_effects hat df components local_r2 hat_squares"
PANEL = Family(
    name="panel",
    title=Message("Panel regression: districts keep their level"),
    label=_label,  # type: ignore[arg-type]
    estimate=estimate_panel,
    baseline=lambda spec: with_effects(spec, spec.setting("effects", FIXED)),
    diagnostics=PanelDiagnostics,
    methods=_methods,
    references=REFERENCES,
    settings=(VARIANT, EFFECTS, *(replace(shape, variant="global") for shape in SHAPES)),
    stored=(Stored("panel", Panel, FIELDS, ESTIMATE_FIELDS),),
    exhibits=(MODELS,),
    maps=(DISTRICT_EFFECT,),
    measures={"within_r2": Message("R² within districts")},
    report=_report,
    captions=CAPTIONS,
    project=project_panel,
    in_time=True,
    needs_panel=True,
)
