"""Everything that one visitor has loaded, chosen and fitted."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from engine.base.messages import InputError, Message
from engine.base.work import advance, stage
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.data.files.uploads import Upload
from engine.data.sources import Sources
from engine.examples import Example
from engine.export.project import Project, is_project, read_project
from engine.families.registry import FAMILIES
from engine.fitting.fit import Fit, fit_model
from ui.state.drafts import draft_of
from ui.state.jobs import Job

KEPT_FITS = 60
KEPT_JOBS = 60


@dataclass
class Workspace:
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
    _viewed: Fit | None = None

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
        if self._viewed is None or self._viewed.estimate is not current.estimate:
            self._viewed = current
        self._viewed = self._viewed.with_rule(alpha, correction)
        return self._viewed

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
        self.sources = example.sources()
        self.draft = dict(example.model)

    def add_files(self, uploads: list[Upload]) -> None:
        """Add the analyst's files, which take the place of an example, or open her project."""
        for project in filter(is_project, uploads):
            self.open_project(read_project(project))
            uploads = [upload for upload in uploads if upload is not project]
        if not uploads:
            return
        sources = Sources() if self.sources.credit else self.sources
        sources.add(uploads)
        self.sources = sources

    def project(self) -> Project:
        """Return the work as it stands, with the current model last."""
        current = self.fit
        others = [fit for fit in list(self.fits.values()) if not current or fit.key != current.key]
        return Project([*others, *filter(None, [current])], self.sources.origin())

    def open_project(self, project: Project) -> None:
        """Take up saved work. Models fitted so far stay on the Compare page."""
        assert project.origin is not None
        self.sources = Sources.of(project.origin)
        self.fits |= {fit.key: fit for fit in project.fits}
        if project.fits:
            current = project.fits[-1]
            self.use(current)
            self.view |= {"alpha": current.spec.alpha, "correction": current.spec.correction}

    def use(self, fit: Fit) -> None:
        """Make a model the current one, and show its settings on the Model page."""
        if self.fitting is not None:
            self.fitting.cancel()
        self.current, self.draft, self.fitting = fit, draft_of(fit.spec), None

    def fitted(self, data: Dataset, spec: Spec) -> Fit:
        """Return a model, fitting it only if these data and settings are new."""
        key = (data.fingerprint, spec.without_rule())
        if key not in self.fits:
            self.fits[key] = fit_model(data, spec)
            for old in list(self.fits)[:-KEPT_FITS]:
                self.fits.pop(old, None)
        return self.fits[key]

    def start_fit(self, data: Dataset, spec: Spec) -> None:
        """Fit in the background, and make the result the current model."""
        if self.fitting is not None:
            self.fitting.cancel()

        def run() -> None:
            fit = self.fitted(data, spec)
            advance()  # a fit that was cancelled at the last moment must not replace a newer one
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
