"""Everything that one visitor has loaded, chosen and fitted."""

import threading
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from engine.base.messages import Caution, InputError, Message
from engine.base.paths import disk_errors
from engine.base.work import advance, stage
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.uploads import Upload
from engine.data.sources import Sources
from engine.examples import Example
from engine.export.options import ExportOptions
from engine.export.project import (
    DesignStudy,
    Project,
    is_project,
    open_file,
    project_bytes,
    read_project,
)
from engine.families.registry import FAMILIES
from engine.fitting.auto import fit_with_candidates
from engine.fitting.duration import announce_duration
from engine.fitting.fit import Fit
from ui.state.drafts import draft_of
from ui.state.jobs import Job
from ui.state.shelf import Shelf

KEPT_FITS = 60
KEPT_JOBS = 60
LOOKS = ("separator", "decimal", "labels", "breaks", "classes", "palette", "titles", "captions")
RETRY_SECONDS = 15  # after a save has failed


@dataclass
class Analysis:
    """Pages keep nothing themselves, so nothing is lost between them."""

    sources: Sources = field(default_factory=Sources)
    draft: dict[str, Any] = field(default_factory=dict)  # the Model page's settings
    view: dict[str, Any] = field(default_factory=dict)  # choices that never refit
    fits: dict[tuple[str, Spec], Fit] = field(default_factory=dict)
    current: Fit | None = None
    fitting: Job | None = None
    batch: Job | None = None  # several fits at once, for the Compare page
    jobs: dict[Hashable, Job] = field(default_factory=dict)
    new_places: Sources = field(default_factory=Sources)  # for the Estimate page
    study: DesignStudy | None = None
    shelf: Shelf | None = None
    saved_as: Path | None = None
    _viewed: Fit | None = None
    _earlier: set[tuple[str, Spec]] = field(default_factory=set)  # the fits of earlier analyses
    _saved_state: tuple = ()
    _failure: tuple[float, Caution] | None = None  # when the last save failed, and why
    _saving: threading.RLock = field(default_factory=threading.RLock)

    @property
    def has_files(self) -> bool:
        """Whether anything is loaded."""
        return bool(self.sources.boundaries or self.sources.tables)

    @property
    def options(self) -> ExportOptions:
        """The look of the maps and of the CSV files."""
        return ExportOptions(**{name: self.view[name] for name in LOOKS if name in self.view})

    @property
    def notices(self) -> list[str]:
        """What every page should say: that work is not saved, or how the last fit was run."""
        job, failure = self.fitting, self._failure
        told = job.progress.notices if job and job.finished else []
        return [notice for notice in (*told, *(failure or ())) if isinstance(notice, Caution)]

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
        fits = list(self.fits.values())
        frames = {id(fit.data): fit.data.frame.size for fit in fits}
        results = sum(len(fit.design) * (len(fit.estimate.terms) + 4) for fit in fits)
        uploads = [*self.sources.boundaries, *self.sources.tables]
        uploads += [*self.new_places.boundaries, *self.new_places.tables]
        made = [job.result for job in list(self.jobs.values()) if isinstance(job.result, bytes)]
        files = 8 * sum(len(upload.content) for upload in uploads) + sum(map(len, made))
        return files + 8 * sum(frames.values()) + 100 * results

    def stop(self) -> None:
        """Cancel everything that is running."""
        for job in filter(None, [self.fitting, self.batch, *self.jobs.values()]):
            job.cancel()

    def open_example(self, example: Example) -> None:
        """Load an example, with its model ready to fit."""
        self._begin(example.sources())
        self.draft = dict(example.model)

    def add_files(self, uploads: list[Upload]) -> None:
        """Add the analyst's files, which take the place of an example, or open her project."""
        for project in filter(is_project, uploads):
            with self._saving, disk_errors():
                self.open_project(read_project(project))
            uploads = [upload for upload in uploads if upload is not project]
        if not uploads:
            return
        sources = self.sources if self.has_files and not self.sources.credit else Sources()
        sources.add(uploads)
        if sources is not self.sources:
            self._begin(sources)

    def project(self) -> Project:
        """Return the work as it stands, with the current model last."""
        current = self.fit
        others = [fit for fit in list(self.fits.values()) if not current or fit.key != current.key]
        fits = [*others, *filter(None, [current])]
        return Project(fits, self.sources.origin(), self.options, self.study)

    def open_project(self, project: Project) -> None:
        """Take up saved work. Models fitted so far stay on the Compare page."""
        assert project.origin is not None
        self._begin(Sources.of(project.origin))
        self.fits |= {fit.key: fit for fit in project.fits}
        self._earlier -= {fit.key for fit in project.fits}
        self.study = project.study
        if project.options:
            self.view |= {name: getattr(project.options, name) for name in LOOKS}
        if project.fits:
            current = project.fits[-1]
            self.use(current)
            self.view |= {"alpha": current.spec.alpha, "correction": current.spec.correction}

    def _begin(self, sources: Sources) -> None:
        """Start another analysis. The last one stays on the shelf as it is."""
        with self._saving:
            self.save()
            self.sources, self.study, self._earlier = sources, None, set(self.fits)
            self.saved_as, self._saved_state, self._failure = None, (), None
            self.view.pop("study", None)

    def _analysis(self) -> tuple[Project, tuple]:
        """Return what is saved as she goes, and a summary that changes whenever it does."""
        whole = self.project()
        fits = [fit for fit in whole.fits if fit.key not in self._earlier]
        project, origin = replace(whole, fits=fits, draft=dict(self.draft)), whole.origin
        assert origin is not None
        models = [(fit.key, fit.spec) for fit in fits]
        choices = repr((origin.keywords, project.draft))
        return project, (
            origin.boundaries,
            origin.tables,
            choices,
            models,
            self.options,
            self.study,
        )

    def save(self) -> None:
        """Put the analysis on the shelf if it has changed. An untouched example is not work."""
        with self._saving:
            if self.shelf is None or (self._failure and time.monotonic() < self._failure[0]):
                return
            project, state = self._analysis()
            is_work = self.has_files and (project.fits or project.study or not self.sources.credit)
            if state == self._saved_state or not is_work:
                return
            try:
                self.saved_as = self.shelf.put(project_bytes(project, False), self.saved_as)
                self._saved_state, self._failure = state, None
            except InputError as error:
                caution = Caution(
                    "Your latest work is not saved. {reason} Until then, keep it by downloading "
                    "the project from the Export page.",
                    reason=error.message,
                )
                self._failure = time.monotonic() + RETRY_SECONDS, caution

    def reopen(self, path: Path) -> None:
        """Carry on with an analysis from the shelf."""
        with self._saving, disk_errors():
            self.open_project(project := open_file(path))
            path.touch()  # its time on the shelf starts again
            self.draft = project.draft  # trusted here, unlike that of an uploaded project
            self.saved_as, self._saved_state = path, self._analysis()[1]

    def delete(self, path: Path | None = None) -> None:
        """Take an analysis off the shelf. With no path, it is the open one, which is closed."""
        with self._saving, disk_errors():
            if doomed := path or self.saved_as:
                doomed.unlink(missing_ok=True)
            if path is None:
                self.stop()
                self.fits = {key: fit for key, fit in self.fits.items() if key in self._earlier}
                self.sources, self.draft, self.jobs = Sources(), {}, {}
                self.current = self._viewed = self.fitting = self.batch = self.study = None
                self._begin(Sources())
            self._failure = None

    def use(self, fit: Fit) -> None:
        """Make a model the current one, and show its settings on the Model page."""
        if self.fitting is not None:
            self.fitting.cancel()
        self.current, self.draft, self.fitting = fit, draft_of(fit.spec), None
        self._earlier.discard(fit.key)

    def fitted(self, data: Dataset, spec: Spec) -> Fit:
        """Return a model, fitting it only if these data and settings are new.

        The models that `auto` tried are kept too, so that the Compare page marks the same one.
        """
        key = (data.fingerprint, spec.without_rule())
        if (fit := self.fits.get(key)) is None:
            announce_duration(data, spec)
            fit, tried = fit_with_candidates(data, spec)
            for one in tried:
                self.fits[one.key] = self.fits.pop(one.key, one)  # last, so it is dropped last
                self._earlier.discard(one.key)
            self.fits[fit.key] = fit
            for old in list(self.fits)[:-KEPT_FITS]:
                self.fits.pop(old, None)
        self._earlier.discard(fit.key)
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
