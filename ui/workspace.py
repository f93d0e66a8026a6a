"""Everything that one visitor has loaded, chosen and fitted."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from engine.data.dataset import Dataset
from engine.data.files import Upload
from engine.data.sources import Sources
from engine.examples import Example
from engine.models.fit import Fit, fit_model
from engine.models.spec import Spec
from engine.work import advance
from ui.jobs import Job

KEPT_FITS = 40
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
    jobs: dict[Hashable, Job] = field(default_factory=dict)

    @property
    def data(self) -> Dataset | None:
        """The data as the Data page shows it."""
        return self.sources.read().data

    @property
    def fit(self) -> Fit | None:
        """The current model, under the significance rule chosen for viewing."""
        if self.current is None:
            return None
        spec = self.current.spec
        self.current = self.current.with_rule(
            self.view.get("alpha", spec.alpha), self.view.get("correction", spec.correction)
        )
        return self.current

    @property
    def is_stale(self) -> bool:
        """Whether the current model was fitted to other data than is loaded now."""
        if self.current is None:
            return False
        return self.data is None or self.current.data.fingerprint != self.data.fingerprint

    def open_example(self, example: Example) -> None:
        """Load an example, with its model ready to fit."""
        self.sources = example.sources()
        self.draft = dict(example.model)

    def add_files(self, uploads: list[Upload]) -> None:
        """Add the analyst's files, which take the place of an example."""
        sources = Sources() if self.sources.credit else self.sources
        sources.add(uploads)
        self.sources = sources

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

        self.fitting = Job(run, "Fitting")
        self.fitting.wait()

    def job(self, key: Hashable, function: Callable[[], Any], label: str) -> Job:
        """Return the background job with this key, starting it if it is new."""
        if key not in self.jobs:
            self.jobs[key] = Job(function, label)
            for old in list(self.jobs)[:-KEPT_JOBS]:
                self.jobs.pop(old).cancel()
            self.jobs[key].wait()
        return self.jobs[key]


def workspace() -> Workspace:
    """Return this visitor's work."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    return st.session_state["workspace"]
