"""The estimate of a fit's time, with a made-up clock so that the tests stay untimed."""

import pytest

from engine.base.work import Progress, watched
from engine.core.spec import Spec
from engine.fitting import duration
from tests.support import load_points, synthetic

SPEC = Spec.of(response="outcome", predictors=["a", "b"])


@pytest.mark.parametrize(
    ("seconds", "words"), [(5, None), (70, "a minute"), (610, "10 minutes"), (11_000, "3 hours")]
)
def test_a_long_fit_is_announced_after_short_trials(seconds, words, monkeypatch):
    trials = []

    def timed(design, _):
        trials.append(0.05 + seconds * (len(design) / 8000) ** 2)
        return trials[-1]

    monkeypatch.setattr(duration, "_timed", timed)
    with watched(progress := Progress()):
        duration.announce_duration(load_points(synthetic(8000, seed=0)), SPEC)
    assert progress.notices == [f"This fit will take roughly {words}."] * bool(words)
    assert sum(trials) < 0.5 + 0.1 * seconds


def test_real_trials_leave_the_progress_at_the_start_and_survive_a_narrow_kernel(monkeypatch):
    monkeypatch.setattr(duration, "LONG_SECONDS", 0.0)
    spec = Spec.of(**SPEC.keywords() | {"adaptive": False, "bandwidth": 0.2})
    data, timed, sizes = load_points(synthetic(2000, seed=0)), duration._timed, []
    monkeypatch.setattr(
        duration, "_timed", lambda *given: (timed(*given), sizes.append(len(given[0])))[0]
    )
    with watched(progress := Progress()):
        duration.announce_duration(data, spec)
    assert (progress.fraction, sizes[-1]) == (0, 500)
    assert min(sizes) > duration.SMALLEST_TRIAL + 10
