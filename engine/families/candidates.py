"""The models that `family="auto"` tries, the simplest first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

from engine.base.messages import InputError
from engine.core.family import Family
from engine.core.responses import BINARY, CONTINUOUS, COUNT
from engine.core.spec import Spec
from engine.families.counts.diagnostics import as_negative_binomial
from engine.families.counts.family import LOGISTIC, POISSON
from engine.families.dependence.family import SPATIAL_DURBIN, SPATIAL_ERROR, SPATIAL_LAG
from engine.families.gaussian_process.family import GAUSSIAN_PROCESS
from engine.families.gwr import GWR
from engine.families.mixed import MIXED
from engine.families.multiscale.estimate import MULTISCALE
from engine.families.ols import OLS
from engine.families.panel.diagnostics import PanelDiagnostics, with_effects
from engine.families.panel.estimate import POOLED
from engine.families.panel.family import PANEL
from engine.families.registry import family_of
from engine.families.rivals import with_curve, with_interaction
from engine.inference.diagnostics.base import Diagnostics
from engine.inference.diagnostics.comparison import CLEAR_PANEL_GAIN
from engine.inference.testing.significance import LEVEL

MOST_SHAPES = 3  # curves and interactions that may be added
MULTISCALE_ROWS = 600  # above this, searching its bandwidths in every fold takes too long
# What the analyst asks of every candidate. A family that cannot give it is not tried.
DEMANDS = ("selection", "robust", "curves", "interactions")
# What belongs to one kind of model, which is the very thing to be chosen.
PARTICULAR = (
    "variant",
    "effects",
    "shape",
    "time_bandwidth",
    "global_predictors",
    "condition_limit",
)
Diagnose = Callable[[Spec], Diagnostics]


def _as(family: Family, spec: Spec) -> list[Spec]:
    """Return `spec` adapted to a family, in a list that is empty if it cannot meet `DEMANDS`."""
    if any(getattr(spec, n) != getattr(Spec, n) and not family.takes(n) for n in DEMANDS):
        return []
    taken = tuple(pair for pair in spec.family_settings if family.takes(pair[0]))
    # Stepwise selection goes by the global model, so that all keep the same predictors.
    stepwise = "ols" if spec.selection == "stepwise" else spec.stepwise_model
    return [replace(spec, family=family.name, family_settings=taken, stepwise_model=stepwise)]


def _aicc(diagnostics: Diagnostics) -> float:
    return diagnostics.estimate.measures()["aicc"] or 0.0


def _with_shapes(baseline: Spec, diagnose: Diagnose, varying: list[str]) -> Spec:
    """Add the curves and interactions that the data show, the clearest first."""
    spec = baseline
    for _ in range(MOST_SHAPES):
        diagnostics = diagnose(spec)
        design = diagnostics.working_designs()[0]
        if not design.measured or len(design) < 5 * (len(design.terms) + 2):
            break
        # A slope that varies passes for a curve, and its own test has allowed for one.
        p = diagnostics.spatial_tests.shapes().drop(varying, errors="ignore")
        if p.empty or not min(p["curve"].min(), p["interaction"].min()) <= LEVEL:
            break
        if p["curve"].min() <= p["interaction"].min():
            extended = with_curve(spec, p["curve"].idxmin())
        else:
            extended = with_interaction(spec, design, p["interaction"].idxmin())
        # A panel's tests have period effects. The model has none, so its AICc must improve too.
        if (
            design.is_panel
            and not _aicc(diagnose(extended)) < _aicc(diagnostics) - CLEAR_PANEL_GAIN
        ):
            break
        spec = extended
    return spec


def _for_measurement(spec: Spec, diagnose: Diagnose) -> Iterator[Spec]:
    """Yield the models of a continuous response: OLS, the spatial models, then the local ones."""
    [baseline] = _as(OLS, spec)
    yield baseline
    varying = diagnose(baseline).spatial_tests.varying
    extended = _with_shapes(baseline, diagnose, varying)
    shaped = replace(spec, curves=extended.curves, interactions=extended.interactions)
    local = diagnose(baseline).candidates.sources_of(varying)
    constant = tuple(name for name in spec.predictors if name not in local)
    tried = [(family, shaped) for family in (OLS, SPATIAL_ERROR, SPATIAL_LAG, SPATIAL_DURBIN)]
    if varying:
        tried.append((GAUSSIAN_PROCESS, spec))
    if varying and constant:
        tried.append((MIXED, replace(shaped, global_predictors=constant)))
    tried.append((GWR, spec))
    if varying and len(diagnose(baseline).candidates) <= MULTISCALE_ROWS:
        tried.append((MULTISCALE, spec))
    for family, settings in tried:
        yield from (candidate for candidate in _as(family, settings) if candidate != baseline)


def _for_counts(spec: Spec, diagnose: Diagnose, always_local: bool) -> Iterator[Spec]:
    """Yield a Poisson or logistic model and its negative binomial, global and then local."""
    stepwise = "ols" if spec.selection == "stepwise" else spec.stepwise_model
    models = [baseline := replace(spec, variant="global", stepwise_model=stepwise)]
    checks = diagnose(baseline)
    if spec.family == POISSON.name or checks.is_overdispersed:
        models += filter(None, [as_negative_binomial(baseline, checks.candidates)])
    yield from models
    if checks.spatial_tests.varying:
        yield from (replace(candidate, variant="spatial") for candidate in models)
    elif always_local:
        yield replace(models[-1], variant="spatial")


def _for_whole_numbers(spec: Spec, diagnose: Diagnose) -> Iterator[Spec]:
    """Yield both continuous and count models, as whole numbers may be a rounded measurement."""
    yield from _for_measurement(spec, diagnose)
    for candidate in _as(POISSON, spec):
        try:
            yield from _for_counts(candidate, diagnose, always_local=False)
        except InputError:
            yield replace(candidate, variant="global")  # so that its failure is reported


def _for_panel(spec: Spec, diagnose: Diagnose) -> Iterator[Spec]:
    """Yield the global model that the tests choose, the other two, and those that build on it."""

    def checks(candidate: Spec) -> PanelDiagnostics:
        return cast(PanelDiagnostics, diagnose(candidate))

    family_of(spec := replace(spec, family=PANEL.name))  # refuses what no panel model takes
    pooled = checks(with_effects(spec, POOLED))
    yield (baseline := with_effects(spec, pooled.best_possible))
    for effects in pooled.global_models:
        if effects != pooled.best_possible:
            yield with_effects(spec, effects)
    if (
        shaped := _with_shapes(baseline, diagnose, checks(baseline).spatial_tests.varying)
    ) != baseline:
        yield with_effects(shaped, checks(shaped).best_possible)
    if pooled.can_be_local:
        yield replace(spec, variant="spatial")


def _check_stated_kind(spec: Spec, is_panel: bool) -> None:
    """Refuse a stated kind of response that the other settings or the data rule out."""
    kind = spec.response_kind
    unsuited = {POISSON.size_setting: (CONTINUOUS, BINARY), LOGISTIC.size_setting: (CONTINUOUS,)}
    for setting, kinds in unsuited.items():
        if kind in kinds and spec.setting(setting) is not None:
            raise InputError(
                "`{setting}` is for counts, but `response_kind` is `{kind}`. Leave out one of the "
                "two.",
                setting=setting,
                kind=kind,
            )
    if is_panel and kind in (COUNT, BINARY):
        raise InputError(
            "No model of several periods takes a response of the kind `{kind}`. Choose one "
            "period, or set `response_kind` to `continuous`.",
            kind=kind,
        )


def candidates(spec: Spec, diagnose: Diagnose, kind: str, is_panel: bool) -> Iterator[Spec]:
    """Yield the models that suit a kind of response. The first is the plain global one.

    `diagnose` fits a model, so that what its tests find can shape the later ones.
    """
    _check_stated_kind(spec, is_panel)
    for family in (LOGISTIC, POISSON):
        if spec.setting(family.size_setting) is not None:
            return _for_counts(replace(spec, family=family.name), diagnose, always_local=True)
    for family in (LOGISTIC, POISSON):
        if spec.response_kind == family.response_kind:
            return _for_counts(replace(spec, family=family.name), diagnose, always_local=True)
    if is_panel:
        return _for_panel(spec, diagnose)
    if kind == BINARY and _as(LOGISTIC, spec) and not spec.family_settings:
        return _for_counts(replace(spec, family=LOGISTIC.name), diagnose, always_local=True)
    return (_for_whole_numbers if kind == COUNT else _for_measurement)(spec, diagnose)
