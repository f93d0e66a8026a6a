"""The alternative models that a verdict advises the analyst to fit."""

from dataclasses import replace

import numpy as np

from engine.base.messages import Message
from engine.core.design import Design
from engine.core.records import Rival
from engine.core.spec import Spec
from engine.families.dependence.family import SPATIAL_ERROR
from engine.families.gwr import GWR
from engine.families.ols import OLS
from engine.families.panel.diagnostics import with_effects
from engine.families.panel.estimate import FIXED, RANDOM
from engine.families.panel.family import PANEL
from engine.families.panel.within import Districts, unchanging
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.testing.sign_flips import span


def with_curve(spec: Spec, name: str) -> Spec:
    """Return the settings with one more curve."""
    return replace(spec, curves=tuple(dict.fromkeys([*spec.curves, name])))


def with_interaction(spec: Spec, design: Design, name: str) -> Spec:
    """Return the settings with the interaction of `name` that most reduces the residuals."""
    changes = Districts(design.places).changes if design.is_panel else np.asarray
    basis, z = span(changes(design.x)), design.x - design.x.mean(axis=0)

    def explained(other: str) -> float:
        product = changes(z[:, design.terms.index(name)] * z[:, design.terms.index(other)])
        return float(np.sum((span(np.column_stack([basis, product])).T @ design.y) ** 2))

    siblings = design.terms_of(design.sources_of([name]))  # two dummies of a column never interact
    if not (others := [other for other in design.measured if other not in siblings]):
        return spec
    pair = {name, max(others, key=explained)}
    ordered = design.sources_of(term for term in design.terms if term in pair)
    return replace(spec, interactions=tuple(dict.fromkeys([*spec.interactions, ordered])))


def _as_panel(spec: Spec, design: Design) -> Spec:
    """Return fixed effects for the fitted predictors, or random ones if some never change."""
    names = ("alpha", "correction", "seed", "provinces", "response_kind")
    kept = {name: getattr(spec, name) for name in names}
    predictors = design.sources_of(design.measured)
    reference = tuple(pair for pair in spec.reference if pair[0] in (spec.response, *predictors))
    baseline = Spec(spec.response, predictors, PANEL.name, reference=reference, **kept)
    return with_effects(baseline, RANDOM if unchanging(design) else FIXED)


def _for_suspect(diagnostics: Diagnostics) -> list[Rival]:
    """Return the global model that addresses the misspecification that the verdict suspects."""
    verdict, baseline = diagnostics.verdict, diagnostics.baseline_spec
    if (
        verdict.suspect == "district_effects"
        and baseline.family != PANEL.name
        and not baseline.responses[1:]
    ):
        spec = _as_panel(baseline, diagnostics.estimate.design)
        return [Rival(Message("Fit the panel model"), spec)] if spec.predictors else []
    if baseline.family != OLS.name:
        return []
    if verdict.suspect == "curve":
        return [Rival(Message("Fit the curve"), with_curve(baseline, verdict.predictor))]
    if verdict.suspect == "interaction":
        spec = with_interaction(baseline, diagnostics.working_designs()[0], verdict.predictor)
        return [] if spec == baseline else [Rival(Message("Fit the interaction"), spec)]
    if verdict.suspect == "autocorrelation":
        spec = replace(baseline, family=SPATIAL_ERROR.name, robust=False)
        return [Rival(Message("Fit the spatial error model"), spec)]
    if verdict.grade == "varies" and diagnostics.estimate.is_global:
        return [Rival(Message("Map it with GWR"), replace(baseline, family=GWR.name))]
    return []


def rivals_of(diagnostics: Diagnostics) -> list[Rival]:
    """Return the models that the verdict names, the family's own first."""
    rivals = diagnostics.rivals()
    if diagnostics.verdict.favours == "global" and not diagnostics.estimate.is_global:
        rivals.append(Rival(Message("Fit the global model"), diagnostics.baseline_spec))
    return rivals + _for_suspect(diagnostics)
