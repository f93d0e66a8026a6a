"""One visitor's analyses: the one that is open, and the saving, opening and closing of all."""

import gc
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

from engine.base.memory import forget_remembered
from engine.base.messages import Caution, InputError, Message
from engine.base.paths import disk_errors
from engine.data.files.dropped import readable_files
from engine.data.files.uploads import Upload
from engine.data.sources import Sources
from engine.examples import Example
from engine.export.project import Project
from engine.export.project_reading import is_project, open_file, read_project
from engine.export.project_writing import project_bytes
from engine.export.splitting import split_by_data
from ui.state.analysis import Analysis, SaveStatus
from ui.state.shelf import Shelf

RETRY_SECONDS = 15  # after a save has failed


@dataclass
class Workspace:
    """Exactly one analysis is open. A closed one is on the shelf or, failing that, in `unsaved`."""

    shelf: Shelf | None = None
    analysis: Analysis = field(default_factory=Analysis)
    unsaved: list[Analysis] = field(default_factory=list)
    _before_removals: tuple[tuple, Sources] | None = None  # the state after them, and that before
    _lock: threading.RLock = field(default_factory=threading.RLock)

    def size(self) -> int:
        """Estimate the bytes held in memory."""
        return sum(analysis.size() for analysis in [self.analysis, *self.unsaved])

    def save(self) -> None:
        """Put on the shelf whatever has changed, except where saving failed a moment ago."""
        with self._lock:
            if time.monotonic() >= self.analysis.saved.retry_time:
                self._save(self.analysis)
            for closed in list(self.unsaved):
                if time.monotonic() >= closed.saved.retry_time and self._save(closed):
                    self.unsaved.remove(closed)

    def _save(self, analysis: Analysis) -> bool:
        """Save one analysis if it has changed, and say whether closing it would lose nothing."""
        if self.shelf is None or not analysis.is_work:
            return not analysis.is_work
        project, status = analysis.project(), analysis.saved
        if (signature := project.signature()) == status.signature:
            status.failure = None
            return True
        try:
            path = self.shelf.put(project_bytes(project, False), status.path)
        except InputError as error:
            status.retry_time = time.monotonic() + RETRY_SECONDS
            status.failure = Caution(
                "Your latest work is not saved. {reason} Until then, keep it by downloading "
                "the project from the Export page.",
                reason=error.message,
            )
            return False
        analysis.saved = SaveStatus(path, signature)
        return True

    def switch_to(self, analysis: Analysis) -> None:
        """Close the open analysis, which stays as it is, and open another."""
        with self._lock:
            closed = self.analysis
            closed.stop()
            if not self._save(closed):
                closed.jobs, closed.waiting = {}, []
                self.unsaved.append(closed)
            self.unsaved = [one for one in self.unsaved if one is not analysis]
            self.analysis, self._before_removals = analysis, None

    def new(self) -> None:
        """Start an empty analysis."""
        self.switch_to(Analysis())

    def duplicate(self) -> None:
        """Carry on in a copy of the open analysis."""
        copy = Analysis.of(self.analysis.project(), is_trusted=True)
        copy.given_name = Message("{name} (copy)", name=self.analysis.name)
        self.switch_to(copy)

    def open_example(self, example: Example) -> None:
        """Start an analysis of an example, with its model ready to fit."""
        self.switch_to(Analysis(example.title, example.sources(), dict(example.model)))

    def reopen(self, path: Path) -> None:
        """Carry on with an analysis from the shelf."""
        with self._lock, disk_errors():
            if len(opened := self._open(open_file(path), is_trusted=True)) == 1:
                path.touch()  # its time on the shelf starts again
                opened[0].saved = SaveStatus(path, opened[0].project().signature())
            elif self._save(self.analysis) and not set(opened) & set(self.unsaved):
                path.unlink()  # each of its data sets now has a file of its own

    def _open(self, project: Project, is_trusted: bool) -> list[Analysis]:
        """Open a project as one analysis for each of its data sets, the last of them on screen."""
        opened = [Analysis.of(part, is_trusted) for part in split_by_data(project)]
        for analysis in opened:
            self.switch_to(analysis)
        if len(opened) > 1:
            notice = Message(
                "That project held {count} data sets, and each is now an analysis of its own: "
                "{names:names}. The others are under Recent analyses.",
                count=len(opened),
                names=[analysis.name for analysis in opened],
            )
            self.analysis.news.append(notice)
        return opened

    def delete(self, doomed: Analysis | Path) -> None:
        """Remove an analysis from the disk and from memory: one that is held, or a file."""
        with self._lock, disk_errors():
            if path := doomed if isinstance(doomed, Path) else doomed.saved.path:
                path.unlink(missing_ok=True)
            self.unsaved = [one for one in self.unsaved if one is not doomed]
            if doomed is self.analysis:
                self.analysis.stop()
                self.analysis, self._before_removals = Analysis(), None
            if isinstance(doomed, Analysis):  # emptied, as a page's buttons may still point to it
                vars(doomed).update(vars(Analysis()))
            for analysis in [self.analysis, *self.unsaved]:  # there may be room again
                analysis.saved.retry_time = 0.0
        forget_remembered()
        gc.collect()

    def add_files(self, uploads: list[Upload]) -> None:
        """Open any projects, and add the other files, unless they may be of another study."""
        news: list[str] = []
        for project in (projects := list(filter(is_project, uploads))):
            try:
                with self._lock, disk_errors():
                    self._open(read_project(project), is_trusted=False)
            except InputError as error:
                news.append(Caution("Not added: {cause}", cause=error.message))
        if files := readable_files([one for one in uploads if one not in projects], news):
            if self.analysis.sources.credit:  # her own files take the place of an example
                self.new()
            if self.analysis.sources.would_replace_map(files) or self._is_other_study(files):
                self.analysis.waiting = files
            else:
                self._add(files)
        self.analysis.news += news

    def _is_other_study(self, files: list[Upload]) -> bool:
        """Say whether some files would leave an analysis that has models with no data."""
        analysis = self.analysis
        if not analysis.models.all() or analysis.data is None:
            return False
        trial = analysis.sources.copy().reusing(analysis.sources)
        trial.add(files)
        return trial.read().data is None

    def _add(self, files: list[Upload], extend_map: bool = False) -> None:
        self.analysis.note_change()
        self.analysis.news += self.analysis.sources.add(files, extend_map)
        self.analysis.note_change()

    def place_waiting_files(self, in_new_analysis: bool) -> None:
        """Add the files that may be of another study: to a new analysis, or to the open one."""
        files, self.analysis.waiting = self.analysis.waiting, []
        if files and in_new_analysis:
            self.new()
        self._add(files)

    def extend_map(self) -> None:
        """Add the waiting files to the open analysis, their map beside the one that it has."""
        files, self.analysis.waiting = self.analysis.waiting, []
        self._add(files, extend_map=True)

    def remove_files(self, names: list[str]) -> None:
        """Take files away. What is saved stays readable, and removing the last file closes it."""
        with self._lock:
            analysis, earlier = self.analysis, self._before_removals
            analysis.note_change()
            is_in_a_row = earlier is not None and earlier[0] == analysis.sources.signature
            whole = earlier[1] if earlier and is_in_a_row else analysis.sources.copy()
            analysis.intact = analysis.intact or whole
            for name in names:
                analysis.sources.remove(name)
            self._before_removals = analysis.sources.signature, whole
            if analysis.sources.files:
                analysis.note_change()
                return
            analysis.sources, analysis.intact = analysis.intact, None
            if analysis.models.all() or analysis.data is not None:
                self.new()
            else:  # files that could never be read are no work
                self.delete(analysis)
