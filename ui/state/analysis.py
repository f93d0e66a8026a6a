"""One analysis: its files and their preparation, its models, their look, and its running work."""

from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from engine.base.messages import Caution, InputError, Message
from engine.base.work import advance, stage
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.uploads import Upload
from engine.data.sources import Sources
from engine.export.options import ExportOptions
from engine.export.project import MOST_MODELS, DesignStudy, ModelLabel, Project
from engine.families.registry import FAMILIES
from engine.fitting.auto import fit_with_candidates
from engine.fitting.duration import announce_duration
from engine.fitting.fit import Fit
from ui.state.drafts import draft_of
from ui.state.history import History
from ui.state.jobs import Job
from ui.state.models import Models

KEPT_JOBS = 60
LONGEST_NAME = 120
LOOKS = ("separator", "decimal", "labels", "breaks", "classes", "palette", "titles", "captions")


def tidy_name(typed: str) -> str:
    """Return a typed name on one line, and not too long to show."""
    return " ".join(typed.split())[:LONGEST_NAME]


@dataclass
class SaveStatus:
    """Where an analysis was last saved and in what state, or why and until when saving fails."""

    path: Path | None = None
    signature: tuple = ()
    failure: Caution | None = None
    retry_time: float = 0.0


@dataclass(eq=False)
class Analysis:
    """Pages keep nothing themselves, so nothing is lost between them or reaches another study."""

    given_name: str = ""
    sources: Sources = field(default_factory=Sources)
    draft: dict[str, Any] = field(default_factory=dict)  # the Model page's settings
    view: dict[str, Any] = field(default_factory=dict)  # choices that never refit
    models: Models = field(default_factory=Models)
    current: Fit | None = None
    new_places: Sources = field(default_factory=Sources)  # for the Estimate page
    study: DesignStudy | None = None
    # None of the rest is saved.
    fitting: Job | None = None
    batch: Job | None = None  # several fits at once, for the Compare page
    studying: Job | None = None
    jobs: dict[Hashable, Job] = field(default_factory=dict)
    history: History = field(default_factory=History)
    waiting: list[Upload] = field(default_factory=list)  # files that may be of another study
    news: list[str] = field(default_factory=list)  # what came of the last action, shown once
    # The files as they were before she began to remove them, while the rest cannot be read.
    intact: Sources | None = None
    saved: SaveStatus = field(default_factory=SaveStatus)
    _viewed: Fit | None = None

    @classmethod
    def of(cls, project: Project, is_trusted: bool) -> "Analysis":
        """Take up saved work. Unfitted choices are taken only from a file that was saved here."""
        assert project.origin is not None
        analysis = cls(project.name, Sources.of(project.origin), study=project.study)
        for position, fit in enumerate(project.fits):
            analysis.models.add(fit, *project.labels.get(position, ()))
        analysis.models.last_number = max(analysis.models.last_number, project.last_number)
        if project.new_places:
            analysis.new_places = Sources.of(project.new_places)
        if project.options:
            analysis.view = {name: getattr(project.options, name) for name in LOOKS}
        if project.fits:
            analysis.use(current := project.fits[-1])
            analysis.view |= {"alpha": current.spec.alpha, "correction": current.spec.correction}
        if is_trusted:
            analysis.draft = deepcopy(project.draft) or analysis.draft
            analysis.view |= deepcopy(project.view)
        return analysis

    def project(self) -> Project:
        """Return the analysis as it is saved and downloaded, with the current model last."""
        current = self.fit
        models = self.models.all()
        models.sort(key=lambda model: current is not None and model.fit.key == current.key)
        fits = [current if current and one.fit.key == current.key else one.fit for one in models]
        return Project(
            fits,
            (self.intact or self.sources).origin(),
            self.options,
            self.study,
            draft=deepcopy(self.draft),
            name=self.name,
            labels={n: ModelLabel(one.number, one.given_name) for n, one in enumerate(models)},
            last_number=self.models.last_number,
            view={name: deepcopy(value) for name, value in self.view.items() if name not in LOOKS},
            new_places=self.new_places.origin() if self.new_places.files else None,
        )

    @property
    def name(self) -> str:
        """The name that she gave it, or else those of its first table and of its map."""
        sources = self.intact or self.sources
        stems = [PurePath(file.name).stem for file in sources.tables[:1] + sources.boundaries[:1]]
        return self.given_name or ", ".join(dict.fromkeys(stems)) or Message("New analysis")

    @property
    def is_work(self) -> bool:
        """Whether it is worth saving, which an example that was only looked at is not."""
        is_own = not self.sources.credit or bool(self.saved.path)
        return bool(self.sources.files) and (is_own or bool(self.models.all() or self.study))

    @property
    def options(self) -> ExportOptions:
        """The look of the maps and of the CSV files."""
        return ExportOptions(**{name: self.view[name] for name in LOOKS if name in self.view})

    @property
    def notices(self) -> list[str]:
        """What every page should say: that work is not saved, or how the last fit was run."""
        job = self.fitting
        told = job.progress.notices if job and job.finished else []
        return [notice for notice in (*told, self.saved.failure) if isinstance(notice, Caution)]

    @property
    def data(self) -> Dataset | None:
        """The data as the Data page shows it."""
        return self.sources.read().data

    def data_for(self, family: str) -> Dataset | None:
        """Return all periods for a family that takes them, and else the chosen one."""
        reading = self.sources.read()
        return (FAMILIES[family].in_time and reading.panel) or reading.data

    @property
    def fit(self) -> Fit | None:
        """The current model, under the significance rule chosen for viewing."""
        if (current := self.current) is None:
            return None
        alpha = self.view.get("alpha", current.spec.alpha)
        correction = self.view.get("correction", current.soundest_correction)
        # Kept apart from `current`, which a background fit may replace at any moment.
        if (viewed := self._viewed) is None or viewed.estimate is not current.estimate:
            viewed = current
        self._viewed = viewed = viewed.with_rule(alpha, correction)
        return viewed

    @property
    def is_stale(self) -> bool:
        """Whether the current model was fitted to other data than is loaded now."""
        if self.current is None:
            return False
        data = self.data_for(self.current.spec.family)
        return data is None or self.current.data.fingerprint != data.fingerprint

    def size(self) -> int:
        """Estimate the bytes held. Files take several times their size once they are read."""
        fits = [model.fit for model in self.models.all()]
        frames = {id(fit.data): fit.data.frame.size for fit in fits}
        results = sum(len(fit.design) * (len(fit.estimate.terms) + 4) for fit in fits)
        uploads = [*self.sources.files, *self.new_places.files, *self.waiting]
        made = [job.result for job in list(self.jobs.values()) if isinstance(job.result, bytes)]
        files = 8 * sum(len(upload.content) for upload in uploads) + sum(map(len, made))
        return files + 8 * sum(frames.values()) + 100 * results

    def take_news(self) -> list[str]:
        """Return what came of the last action and forget it, so that it is shown once."""
        news, self.news = self.news, []
        return news

    def note_change(self) -> None:
        """Record any change of the files or their preparation, so that it can be undone."""
        if self.sources.files:
            self.history.note(self.sources, self.draft)
        if self.intact is not None and self.data is not None:
            self.intact = None

    def undo(self) -> None:
        """Take back the last change of the files or their preparation."""
        self.note_change()
        if self.history.can_undo:
            sources, self.draft = self.history.undo()
            self.sources = sources.reusing(self.sources)
            self.note_change()

    def stop(self) -> None:
        """Cancel everything that is running."""
        for job in filter(None, [self.fitting, self.batch, self.studying, *self.jobs.values()]):
            job.cancel()

    def use(self, fit: Fit) -> None:
        """Make a model the current one, and show its settings on the Model page."""
        if self.fitting is not None:
            self.fitting.cancel()
        self.current, self.draft, self.fitting = fit, draft_of(fit.spec), None

    def remove_model(self, fit: Fit) -> None:
        """Take a model away. If it was the current one, the latest of the rest takes its place."""
        self.models.remove(fit.key)
        for job in filter(None, [self.batch, *self.jobs.values()]):  # they hold its results
            job.cancel()
        self.batch, self.jobs = None, {}
        if self.current is not None and self.current.key == fit.key:
            self.current = self._viewed = None
            if rest := self.models.all():
                self.use(rest[-1].fit)

    def fitted(self, data: Dataset, spec: Spec) -> Fit:
        """Return a model, fitting it only if these data and settings are new.

        The models that `auto` tried are kept too, so that the Compare page marks the same one.
        """
        if model := self.models.get((data.fingerprint, spec.without_rule())):
            return model.fit
        if self.models.room() < 1:
            raise InputError(
                "An analysis holds up to {most} models. Remove some on the Compare page.",
                most=MOST_MODELS,
            )
        announce_duration(data, spec)
        fit, tried = fit_with_candidates(data, spec)
        for other in tried[: self.models.room() - 1]:
            self.models.add(fit if other.key == fit.key else other)
        model = self.models.add(fit)
        model.fit = fit  # `auto` may choose a model that is here already, and adds its reasons
        return fit

    def start_fit(self, data: Dataset, spec: Spec) -> None:
        """Fit in the background, and make the result the current model."""
        if self.fitting is not None:
            self.fitting.cancel()

        def run() -> None:
            fit = self.fitted(data, spec)
            advance()  # a fit that was cancelled at the last moment must not replace a newer one
            if fit.spec.family != spec.family:  # it was found, so show its settings
                self.draft = draft_of(fit.spec)
            self.current = fit

        self.fitting = Job(run, Message("Fitting"))
        self.fitting.wait()

    def refit(self, fit: Fit, spec: Spec) -> None:
        """Follow a piece of advice: fit the same data with other settings, and show those."""
        self.draft = draft_of(spec)
        self.start_fit(fit.data, spec)

    def start_batch(self, data: Dataset, specs: Sequence[Spec]) -> None:
        """Fit several models in the background. The job gives each one's fit, or its error."""
        if self.batch is not None:
            self.batch.cancel()

        def run() -> dict[Spec, Fit | str]:
            results: dict[Spec, Fit | str] = {}
            for position, spec in enumerate(specs):
                with stage("", position / len(specs), (position + 1) / len(specs)):
                    try:
                        results[spec] = self.fitted(data, spec)
                    except InputError as error:
                        results[spec] = error.message
            return results

        self.batch = Job(run, Message("Fitting"))
        self.batch.wait()

    def start_study(self, request: Callable[[], DesignStudy]) -> None:
        """Run a design study in the background. The request holds its own model and title."""
        if self.studying is not None:
            self.studying.cancel()

        def run() -> None:
            study = request()
            advance()  # one that was cancelled at the last moment must not replace a newer one
            self.study = study

        self.studying = Job(run, Message("Drawing samples"))
        self.studying.wait()

    def job(self, key: Hashable, function: Callable[[], Any], label: str) -> Job:
        """Return the background job with this key, starting it if it is new."""
        job = self.jobs.pop(key, None)
        self.jobs[key] = started = job or Job(function, label)  # last, so it is dropped last
        for old in list(self.jobs)[:-KEPT_JOBS]:
            self.jobs.pop(old).cancel()
        if job is None:
            started.wait(0.3)
        return started

    def forget(self, key: Hashable) -> None:
        """Drop a job, so that asking for it starts it again."""
        self.jobs.pop(key, None)
