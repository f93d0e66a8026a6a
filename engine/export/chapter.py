"""The report's one source: the draft of a results chapter, as a list of parts."""

import pandas as pd

from engine.base.labels import labels
from engine.base.messages import Message
from engine.base.work import stage
from engine.export.chapter_parts import DPI, Chapter
from engine.export.contents import exported
from engine.export.document import Part, Text
from engine.export.options import ExportOptions
from engine.export.pictures import ExportedMap, mapped_period, pictures_of
from engine.export.project import DesignStudy, versions
from engine.export.settings import settings_table
from engine.fitting.fit import Fit
from engine.present.maps.kinds import effect_kind, family_kinds
from engine.present.maps.named import named_layer
from engine.present.maps.printed import print_map
from engine.present.periods import period_of, title_with_period
from engine.present.prose import narrative
from engine.present.prose.findings import limits, predictor_sentences
from engine.present.prose.methods import methods_text
from engine.present.tables.rivals import was_chosen

MOST_CORRELATED = 12


def _findings(chapter: Chapter) -> None:
    """Write the section on which predictors matter and which vary."""
    if not chapter.fit.design.predictors:
        return
    chapter.heading(Message("Findings"))
    chapter.say(chapter.show("findings", "finding_intervals"))
    for sentence in predictor_sentences(chapter.fit):
        chapter.say(sentence)
    chapter.say(limits(chapter.fit))


def _data(chapter: Chapter) -> None:
    """Write the sections on the data's sources and on their descriptive statistics."""
    fit, origin = chapter.fit, chapter.fit.data.origin
    chapter.heading(Message("Data"))
    renamed = (origin.keywords if origin else fit.data.settings).get("rename") or {}
    used = [*fit.spec.responses, *fit.design.predictors]
    rows = [(new, old) for old, new in renamed.items() if any(new in name for name in used)]
    names = pd.DataFrame(rows, columns=labels([Message("Name"), Message("Column in the source")]))
    credit = origin.credit if origin else ""
    chapter.say(
        credit, narrative.sources(fit), chapter.table("names", Message("Variables"), "", names)
    )
    if fit.data.notices:
        chapter.say(Message("These points arose as the files were read and joined."))
    chapter.notices(fit.data.notices)

    chapter.heading(Message("Descriptive statistics"))
    chapter.say(chapter.show("descriptives"), narrative.responses(fit))
    period = mapped_period(fit, chapter.options.period)
    layer = named_layer(fit, "data", None, chapter.options.style, period)
    picture = print_map(fit.data, layer, labels=chapter.options.labels, dpi=DPI)
    chapter.say(chapter.figure("data", layer.title, "", picture))
    correlations = chapter.show("correlations") if len(used) <= MOST_CORRELATED else []
    chapter.say(correlations, narrative.closest(fit), chapter.show("moran"))
    checks = "response_distributions", "response_histograms", "response_correlations"
    chapter.say(chapter.show(*checks))


def _kind_of_model(fit: Fit) -> str:
    """Return the heading of the section on a model other than the global baseline."""
    if not fit.estimate.is_global:
        return Message("Local model")
    return Message("Robust model") if fit.spec.robust else fit.family.label(fit.estimate)


def _models(chapter: Chapter) -> None:
    """Write the sections on the choice of predictors, the global model and the fitted model."""
    fit = chapter.fit
    if fit.selection is not None:
        chapter.heading(Message("Choice of predictors"))
        chapter.say(chapter.show("selected_predictors", "selection", "selection_stability"))
    chapter.heading(Message("Global model"))
    baseline = fit.baseline
    lead = chapter.show("baseline_coefficients")
    chapter.say(lead, narrative.explained(baseline), narrative.global_effects(baseline))
    chapter.say(chapter.show("baseline_tests", "assumptions", "baseline_residuals"))
    chapter.say(chapter.show("spatial_dependence", "vif", "influence"))
    if baseline is not fit:
        chapter.heading(_kind_of_model(fit))
        chapter.say(
            Message("The model is {title}.", title=fit.title),
            narrative.explained(fit),
            chapter.show("measures", "bandwidths", "bandwidth_search"),
        )
        chapter.say(chapter.show("kernels", "selection_by_kernel"), chapter.of_family())
        if not fit.estimate.is_global:
            chapter.say(chapter.show("local_coefficients"), narrative.local_effects(fit))
            chapter.say(chapter.show("coefficient_boxes", "significance"))
        chapter.say(chapter.show("global_coefficients"), narrative.global_effects(fit))
        chapter.say(chapter.of_family("effects"))
        chapter.say(chapter.show("down_weighted", "robust_changes"))
    else:
        chapter.say(chapter.show("measures"), chapter.of_family())
    chapter.say(fit.family.report(fit))
    chapter.say(chapter.show("curves", "curve_effects"))
    chapter.say(chapter.show("district", "district_weights"))
    chapter.say(chapter.show("collinearity", "residual_moran"))
    chapter.notices(fit.notices)


def _of_kinds(pictures: list[ExportedMap], kinds: list[str]) -> list[ExportedMap]:
    """Return the maps of some kinds, in the order of those kinds."""
    return [picture for kind in kinds for picture in pictures if picture.kind == kind]


def _results(chapter: Chapter) -> None:
    """Write the sections on the verdict, the maps, the clusters and the total."""
    fit = chapter.fit
    chapter.heading(Message("Verdict"))
    chapter.say(fit.diagnostics.verdict.headline, fit.diagnostics.verdict.reasons)
    chapter.say(chapter.show("comparison") if was_chosen(fit) else "")
    chapter.say(chapter.show("variation", "held_out"), chapter.of_family("variation"))
    chapter.say(chapter.show("bootstrap", "tests") if fit.baseline is not fit else "")
    chapter.heading(Message("Maps"))
    sheets = f"sheet:{effect_kind(fit.family)}", "sheet:significance"
    kinds = [*sheets, *family_kinds(fit.family), "local_r2", "residual", "weight"]
    has_clusters = not fit.estimate.is_global and len(fit.results.clusters["cluster"]) > 1
    cluster_kinds = ["clusters", "group_clusters"] if has_clusters else []
    pictures = pictures_of(fit, chapter.options)
    reworded = [p for p in pictures if p.is_reworded and p.kind not in kinds + cluster_kinds]
    chapter.say(chapter.maps(_of_kinds(pictures, kinds) + reworded))
    if not fit.estimate.is_global:
        chapter.heading(Message("Clusters"))
        lead = chapter.show("clusters", "group_clusters")
        chapter.say(lead, narrative.clusters(fit), chapter.maps(_of_kinds(pictures, cluster_kinds)))
    totals = "totals", "totals_by_region", "design_study", "design_study_errors"
    if any(name in chapter.exhibits for name in totals):
        chapter.heading(Message("Estimating the total"))
        chapter.say(chapter.show(*totals))


def _methods(chapter: Chapter) -> None:
    """Write the methods, the table of settings and the references."""
    methods, references = methods_text(chapter.fit)
    chapter.heading(Message("Methods"))
    chapter.say(methods)
    used = [f"{name} {version}" for name, version in versions().items()]
    note = Message("Versions: {used:list 99}.", used=used)
    chapter.say(chapter.table("settings", Message("Settings"), note, settings_table(chapter.fit)))
    if references:
        chapter.parts.append(Text(Message("References"), "heading"))
    chapter.parts += [Text(reference, "reference") for reference in references]


def write_chapter(fit: Fit, options: ExportOptions, study: DesignStudy | None = None) -> list[Part]:
    """Return the report of one fit, as a list of headings, paragraphs, tables and figures."""
    with stage(Message("Checking the model"), 0.0, 0.5):
        verdict = fit.diagnostics.verdict
    chapter = Chapter(fit, options, exported(fit, options, study))
    subtitle = title_with_period(fit.title, period_of(fit.data))
    chapter.parts += [Text(fit.response_text, "title"), Text(subtitle, "subtitle")]
    chapter.parts.append(Text(verdict.headline, "summary"))
    with stage(Message("Writing the report"), 0.5, 1.0):
        for write in (_findings, _data, _models, _results, _methods):
            write(chapter)
    return chapter.parts
