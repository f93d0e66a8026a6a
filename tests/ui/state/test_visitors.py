import threading

from engine.base.work import advance
from engine.data.files.uploads import Upload
from ui.state import visitors as module
from ui.state.jobs import Job
from ui.state.visitors import KEPT_MINUTES, Visitors


class World:
    def __init__(self):
        self.now, self.open = 0.0, set()
        self.visitors = Visitors(self.open.__contains__, lambda: self.now)

    def wait(self, seconds):
        self.now += seconds
        self.visitors.sweep()

    def keeps(self, token, work):
        return self.visitors.enter(token, "later")[1] is work


def test_only_a_token_made_here_opens_work():
    world = World()
    token, work = world.visitors.enter(None, "first")
    assert world.keeps(token, work)
    for guess in (None, "", token[:-1], "chosen by someone else"):
        other, own = world.visitors.enter(guess, "second")
        assert other not in (token, guess)
        assert own is not work


def test_work_is_kept_for_the_stated_time_after_leaving_and_then_stopped():
    world = World()
    world.open.add("session")
    token, work = world.visitors.enter(None, "session")
    work.analysis.fitting = Job(
        lambda: [(advance(), threading.Event().wait(0.01)) for _ in range(9999)], ""
    )
    world.wait(600 * KEPT_MINUTES)
    world.open.clear()
    world.wait(60 * KEPT_MINUTES - 1)
    assert world.keeps(token, work)
    world.wait(60 * KEPT_MINUTES + 1)
    assert not world.keeps(token, work)
    assert work.analysis.fitting.wait(30)
    assert work.analysis.fitting.cancelled


def test_the_longest_absent_go_first_when_memory_is_short(monkeypatch):
    world, visits = World(), []
    world.open.add("0")
    for number in range(5):
        visits.append(world.visitors.enter(None, str(number)))
        visits[-1][1].analysis.sources.tables = [Upload("table.csv", bytes(1000))]
        world.now += 1
    monkeypatch.setattr(module, "ABSENT_BYTES", 2.5 * visits[0][1].size())
    world.wait(60)
    assert [world.keeps(*visit) for visit in visits] == [True, False, False, True, True]
