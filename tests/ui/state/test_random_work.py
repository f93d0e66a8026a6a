"""Random sequences of an analyst's actions over three data sets keep the analyses apart."""

import random

import pytest

from engine.base.messages import InputError
from engine.data.steps import steps_of
from tests.ui.studies import PROVINCES, dashboard, downloaded, files_of, fit, press
from ui.navigation import PAGES
from ui.state.shelf import Shelf
from ui.state.workspace import Workspace
from ui.views.data_steps import remove_step

STEPS = 30
OTHER_PAGES = [page for page in PAGES if page != "data"]


def province_of(analysis):
    """The province whose files these are; every one of its names holds this word."""
    return next((one for one in PROVINCES if one in analysis.sources.files[0].name), None)


class Analyst:
    """Does one thing at a time. She starts a new analysis whenever she is asked."""

    def __init__(self, work, seed):
        self.work, self.random = work, random.Random(seed)

    def act(self):
        always = [self.drop_a_study, self.open_another, self.delete_another]
        with_files = [
            self.remove_a_file,
            self.undo,
            self.rename,
            self.give_a_title,
            self.break_keys,
        ]
        with_files += [self.work.duplicate, self.work.new, self.delete, self.remove_a_step]
        with_data = [
            self.fit,
            self.fit,
            self.fit,
            self.add_steps,
            self.add_steps,
            self.edit_a_model,
        ]
        analysis, actions = self.work.analysis, always
        if analysis.sources.files:
            actions = always + with_files + (with_data if analysis.data else [])
        (action := self.random.choice(actions))()
        return action.__name__

    def drop_a_study(self):
        if not self.work.analysis.sources.boundaries:
            self.work.new()
        self.work.add_files([*files_of(self.random.choice(PROVINCES))])
        self.work.place_waiting_files(in_new_analysis=True)

    def _another(self):
        paths = sorted(self.work.shelf.files(), key=lambda path: path.stat().st_mtime_ns)
        others = [path for path in paths if path != self.work.analysis.saved.path]
        return self.random.sample(others, min(1, len(others)))

    def open_another(self):
        for path in self._another():
            self.work.reopen(path)

    def delete_another(self):
        for path in self._another():
            self.work.delete(path)

    def delete(self):
        self.work.delete(self.work.analysis)

    def remove_a_file(self):
        self.work.remove_files([self.random.choice(self.work.analysis.sources.files).name])

    def undo(self):
        self.work.analysis.undo()

    def rename(self):
        self.work.analysis.given_name = f"{province_of(self.work.analysis)} {self.random.random()}"

    def give_a_title(self):
        self.work.analysis.view["titles"] = (("Residual", province_of(self.work.analysis)),)
        self.work.analysis.view["alpha"] = self.random.choice([0.1, 0.01])

    def break_keys(self):
        self.work.analysis.sources.settings["crs"] = "nonsense"

    def add_steps(self):
        analysis = self.work.analysis
        for column in self.random.sample(
            analysis.data.variables, min(1, len(analysis.data.variables))
        ):
            steps = [
                {"log": [column], "standardise": [f"log_{column}"]},
                {"rename": {column: f"{column}2"}},
                {"filter": {column: {"min": self.random.choice([0.2, 99])}}},
            ]
            analysis.sources.settings |= self.random.choice(steps)

    def remove_a_step(self):
        steps = steps_of(self.work.analysis.sources.settings)
        for step in self.random.sample(steps, min(1, len(steps))):
            remove_step(self.work.analysis, step)

    def fit(self):
        try:
            fit(self.work.analysis, predictors=slice(1, self.random.choice([2, 3])))
        except (InputError, IndexError):  # too few rows or columns are left
            return

    def edit_a_model(self):
        for model in self.work.analysis.models.all()[:1]:
            if self.random.random() < 0.5:
                self.work.analysis.remove_model(model.fit)
            else:
                model.given_name = f"best of {province_of(self.work.analysis)}"


def state_of(analysis):
    models = [(one.label, one.fit.key) for one in analysis.models.all()]
    data, current = analysis.data, analysis.fit
    looks = analysis.name, analysis.options, analysis.draft
    files = analysis.sources.files, steps_of(analysis.sources.settings), data and data.fingerprint
    return looks, files, models, current and current.local.to_csv()


@pytest.mark.parametrize("seed", range(2))
def test_nothing_leaks_and_nothing_is_lost(seed, tmp_path, monkeypatch):
    work = Workspace(Shelf(tmp_path))
    analyst, visit, done = Analyst(work, seed), dashboard(work, monkeypatch), []
    for step in range(STEPS):
        open_path = work.analysis.saved.path
        closed = {path: path.read_bytes() for path in work.shelf.files() if path != open_path}
        done.append(analyst.act())
        analysis, data_page = work.analysis, visit("data")
        visit(OTHER_PAGES[(seed + step) % len(OTHER_PAGES)])
        analysis.stop()
        work.save()

        changed = [p for p, old in closed.items() if not p.exists() or p.read_bytes() != old]
        assert len(changed) <= (done[-1] in ("open_another", "delete_another")), done
        if not analysis.sources.files:
            continue
        content = downloaded(analysis)
        assert [one for one in PROVINCES if one in content] == [province_of(analysis)], done

        while analysis.data is None:  # which fails if Undo runs out first
            assert analysis.history.can_undo, done
            press(data_page, "Undo")
        work.save()
        later = Workspace(Shelf(tmp_path))
        later.reopen(analysis.saved.path)
        assert state_of(later.analysis) == state_of(analysis), done
    assert len(set(done)) >= 8
