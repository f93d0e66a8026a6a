"""The report's one source: the draft of a results chapter, as a list of parts."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from engine.base.labels import labels
from engine.base.language import translated
from engine.base.messages import Caution, Message, joined, sentences
from engine.base.work import advance, stage
from engine.core.records import Exhibit
from engine.export.contents import exported, settings_table
from engine.export.document import Figure, Part, Table, Text
from engine.export.options import ExportOptions
from engine.export.pictures import ExportedMap, mapped_period, pictures_of
from engine.export.project import DesignStudy, versions
from engine.fitting.fit import Fit
from engine.present.charts.printed import print_charts
from engine.present.exhibits import CHART_IDS, built, table_or_reason
from engine.present.maps.kinds import effect_kind, kinds_of, own_kinds
from engine.present.maps.named import named_layer
from engine.present.maps.printed import print_map
from engine.present.periods import period_of, period_sentence, title_with_period
from engine.present.prose import narrative
from engine.present.prose.findings import limits, predictor_sentences
from engine.present.prose.methods import methods_text
from engine.present.tables.rivals import was_chosen

DPI = 200
MOST_ROWS = 30
MOST_CORRELATED = 12
LONGEST_LIST = 600  # letters of one cell
# The sentence that points to each shared table or figure.
LEADS = {
    "findings": Message("{it} says which predictors matter, and which vary over the map."),
    "finding_intervals": Message("{it} sets their overall effects side by side."),
    "names": Message("{it} gives the full name of each renamed column."),
    "descriptives": Message("{it} describes the variables."),
    "data": Message("{it} maps the response."),
    "correlations": Message("{it} gives the correlations."),
    "moran": Message("{it} tests each variable for a spatial pattern."),
    "response_distributions": Message("{it} tests the distribution of each response."),
    "response_histograms": Message("{it} draws those distributions."),
    "response_correlations": Message("{it} tests whether the responses correlate."),
    "selected_predictors": Message("{it} lists the predictors that were kept."),
    "selection": Message("{it} shows how they were chosen."),
    "selection_stability": Message("{it} shows how steady that choice is."),
    "baseline_coefficients": Message(
        "{it} gives the global model, with one effect for all districts."
    ),
    "baseline_tests": Message("{it} tests the model as a whole."),
    "assumptions": Message("{it} checks its assumptions."),
    "baseline_residuals": Message("{it} shows its residuals."),
    "spatial_dependence": Message("{it} tests which kind of spatial model its residuals call for."),
    "vif": Message("{it} shows how far the predictors overlap."),
    "influence": Message("{it} lists the districts that sway it most."),
    "measures": Message("{it} gives the measures of fit."),
    "bandwidths": Message("{it} gives each bandwidth with its interval."),
    "bandwidth_search": Message("{it} shows the choice of bandwidth."),
    "kernels": Message("{it} compares the kernels."),
    "selection_by_kernel": Message("{it} compares the selection methods under each kernel."),
    "local_coefficients": Message("{it} sums up the local coefficients."),
    "coefficient_boxes": Message("{it} sets the local coefficients beside the global ones."),
    "significance": Message("{it} counts the rows in each tier of significance."),
    "global_coefficients": Message("{it} gives the terms that are the same everywhere."),
    "curves": Message("{it} tests whether each curve bends."),
    "curve_effects": Message("{it} draws the curves."),
    "district": Message("{it} gives one district's own regression."),
    "district_weights": Message("{it} gives the weights behind it."),
    "down_weighted": Message("{it} lists the districts that were treated as outliers."),
    "robust_changes": Message("{it} shows what that changed."),
    "collinearity": Message("{it} shows how far the predictors overlap within neighbourhoods."),
    "residual_moran": Message("{it} tests for a spatial pattern left in the residuals."),
    "comparison": Message("{it} shows the models among which this one was chosen."),
    "variation": Message("{it} tests whether each effect varies."),
    "held_out": Message("{it} gives the error on districts that the model has not seen."),
    "bootstrap": Message("{it} gives the bootstrap."),
    "tests": Message("{it} gives the classical tests, with what they assume."),
    "clusters": Message("{it} groups the districts by their significant predictors."),
    "group_clusters": Message("{it} groups them by their significant groups of predictors."),
    "totals": Message("{it} estimates the total over all districts, observed or not."),
    "totals_by_region": Message("{it} does so for each region."),
    "design_study": Message("{it} shows how well random samples of each size estimate the total."),
    "design_study_errors": Message("{it} plots those errors."),
    "settings": Message("{it} lists the settings that repeat this analysis."),
}
ANY_LEAD = Message("{it} adds a step that is particular to this kind of model.")


def _shortened(cell: object) -> object:
    if not isinstance(cell, str) or len(cell) <= LONGEST_LIST:
        return cell
    start = translated(cell)[:LONGEST_LIST]
    return (start.rpartition("; ")[0] or start) + "; …"


@dataclass
class _Chapter:
    """Collects the parts. A paragraph comes before the tables and figures that it points to."""

    fit: Fit
    options: ExportOptions
    exhibits: dict[str, Exhibit]
    parts: list[Part] = field(default_factory=list)
    _counts: Counter = field(default_factory=Counter)
    _waiting: list[Part] = field(default_factory=list)

    def heading(self, words: str) -> None:
        self._counts["heading"] += 1
        advance(self._counts["heading"] / 10)
        self.parts.append(Text(joined("  ", [self._counts["heading"], words]), "heading"))

    def say(self, *said: str | Iterable[str]) -> None:
        flat = [one for part in said for one in ([part] if isinstance(part, str) else part)]
        self.parts += [Text(words)] if (words := sentences(*flat)) else []
        self.parts += self._waiting
        self._waiting.clear()

    def notices(self, notices: Iterable[str]) -> None:
        ordered = sorted(notices, key=lambda notice: not isinstance(notice, Caution))
        self.parts += [Text(n, "caution" if isinstance(n, Caution) else "notice") for n in ordered]

    def _lead(self, name: str) -> str:
        """Return the sentence that points to a table or figure, with {it} still to be filled."""
        own = self.exhibits[name].lead if name in self.exhibits else ""
        return own or LEADS.get(name, ANY_LEAD)

    def table(self, name: str, title: str, note: str, table: pd.DataFrame) -> str:
        if not len(table):
            return ""
        if len(table) > MOST_ROWS and name in self.exhibits:
            rest = Message(
                "These are the first {shown} of {rows:,} rows. The export's `{file}` has them all.",
                shown=MOST_ROWS,
                rows=len(table),
                file=f"tables/{name}.csv",
            )
            table, note = table.head(MOST_ROWS), sentences(note, rest)
        # Words that every row repeats go to the note. A user's column of that name has numbers.
        words = table.select_dtypes(exclude="number")
        for heading in [h for h in words if h in ("Assumes", "Method") and words[h].nunique() == 1]:
            repeated = translated(table[heading].iloc[0]).rstrip(".")
            said = Message("{heading}: {words}.", heading=heading, words=repeated)
            table, note = table.drop(columns=heading), sentences(note, said)
        self._counts["table"] += 1
        table = table.copy()
        for position, (_, cells) in enumerate(table.items()):
            if not pd.api.types.is_numeric_dtype(cells):
                table.isetitem(position, labels(map(_shortened, cells)))
        note = sentences(note, period_sentence(period_of(self.fit.data)))
        self._waiting.append(Table(number := self._counts["table"], title, note, table))
        return Message(self._lead(name), it=Message("Table {n}", n=number))

    def figure(self, name: str, title: str, note: str, picture: bytes) -> str:
        self._counts["figure"] += 1
        note = sentences(note, period_sentence(period_of(self.fit.data)))
        self._waiting.append(Figure(number := self._counts["figure"], title, note, picture))
        return Message(self._lead(name), it=Message("Figure {n}", n=number))

    def show(self, *names: str) -> list[str]:
        """Add those of some tables and charts that apply, and return the sentences on them."""
        leads = []
        for exhibit in [self.exhibits[name] for name in names if name in self.exhibits]:
            words = exhibit.id, exhibit.title, exhibit.about
            if exhibit.id not in CHART_IDS:
                leads.append(self.table(*words, table_or_reason(self.fit, exhibit)))
            elif charts := built(self.fit, exhibit):
                leads.append(self.figure(*words, print_charts(charts, dpi=DPI)))
        return leads

    def of_family(self, *sections: str) -> list[str]:
        """Add the family's own tables of some sections, or with none given, of all the others."""
        own = self.fit.family.exhibits
        sections = sections or tuple({one.section for one in own} - {"variation", "effects"})
        return self.show(*(one.id for one in own if one.section in sections))

    def maps(self, pictures: list[ExportedMap]) -> str:
        """Add some maps as figures, and return the sentence that points to them."""
        first = self._counts["figure"] + 1
        for picture in pictures:
            advance()
            about = kinds_of(self.fit.family)[picture.kind.removeprefix("sheet:")].help
            self.figure(picture.kind, picture.title, about, picture.make(kind="png", dpi=DPI))
        if not (count := self._counts["figure"] + 1 - first):
            return ""
        return Message(
            "Figure {first} maps these results.",
            "Figures {first} to {last} map these results.",
            first=first,
            last=first + count - 1,
            count=count,
        )


def _findings(chapter: _Chapter) -> None:
    if not chapter.fit.design.predictors:
        return
    chapter.heading(Message("Findings"))
    chapter.say(chapter.show("findings", "finding_intervals"))
    for sentence in predictor_sentences(chapter.fit):
        chapter.say(sentence)
    chapter.say(limits(chapter.fit))


def _data(chapter: _Chapter) -> None:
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
    if not fit.estimate.is_global:
        return Message("Local model")
    return Message("Robust model") if fit.spec.robust else fit.family.label(fit.estimate)


def _models(chapter: _Chapter) -> None:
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


def _results(chapter: _Chapter) -> None:
    fit = chapter.fit
    chapter.heading(Message("Verdict"))
    chapter.say(fit.diagnostics.verdict.headline, fit.diagnostics.verdict.reasons)
    chapter.say(chapter.show("comparison") if was_chosen(fit) else "")
    chapter.say(chapter.show("variation", "held_out"), chapter.of_family("variation"))
    chapter.say(chapter.show("bootstrap", "tests") if fit.baseline is not fit else "")
    chapter.heading(Message("Maps"))
    sheets = f"sheet:{effect_kind(fit.family)}", "sheet:significance"
    kinds = [*sheets, *own_kinds(fit.family), "local_r2", "residual", "weight"]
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


def _methods(chapter: _Chapter) -> None:
    methods, references = methods_text(chapter.fit)
    chapter.heading(Message("Methods"))
    chapter.say(methods)
    used = [f"{name} {version}" for name, version in versions().items()]
    note = Message("Versions: {used:list 99}.", used=used)
    chapter.say(chapter.table("settings", Message("Settings"), note, settings_table(chapter.fit)))
    chapter.parts += [Text(Message("References"), "heading")] * bool(references)
    chapter.parts += [Text(reference, "reference") for reference in references]


def write_chapter(fit: Fit, options: ExportOptions, study: DesignStudy | None = None) -> list[Part]:
    """Return the report of one fit."""
    with stage(Message("Checking the model"), 0.0, 0.5):
        verdict = fit.diagnostics.verdict
    chapter = _Chapter(fit, options, exported(fit, options, study))
    subtitle = title_with_period(fit.title, period_of(fit.data))
    chapter.parts += [Text(fit.response_text, "title"), Text(subtitle, "subtitle")]
    chapter.parts.append(Text(verdict.headline, "summary"))
    with stage(Message("Writing the report"), 0.5, 1.0):
        for write in (_findings, _data, _models, _results, _methods):
            write(chapter)
    return chapter.parts
