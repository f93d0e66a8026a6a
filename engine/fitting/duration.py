"""Tell how long a fit will take, from trial fits on a few of its districts."""

import time
from contextlib import suppress

import numpy as np
import pandas as pd
from numba.core.event import install_timer

from engine.base.messages import InputError, Message
from engine.base.work import notify, stage
from engine.core.design import Design
from engine.core.spec import AUTO, Spec
from engine.data.dataset import Dataset
from engine.families.registry import family_of
from engine.fitting.pipeline import estimate_model

LONG_SECONDS = 45.0  # short of a minute, since the estimate is rough
TRIAL_SECONDS = 1.0  # a trial this long is enough to go by
SMALLEST_TRIAL = 60  # rows


def _timed(design: Design, spec: Spec) -> float:
    """Return the seconds that one fit takes, without the time spent compiling."""
    start, compiling = time.perf_counter(), [0.0]
    with install_timer("numba:compiler_lock", compiling.append):
        estimate_model(design, spec)
    return time.perf_counter() - start - sum(compiling)


def expected_seconds(data: Dataset, spec: Spec) -> float:
    """Return roughly how long the fit takes here, or zero if it is plainly quick."""
    family = family_of(spec)
    design, _ = family.design(data, spec)
    district, ids = pd.factorize(design.index.get_level_values(0))
    rank = np.random.default_rng(0).permutation(len(ids))[district] / len(ids)
    shares = [0.5**i for i in range(20, 1, -1) if 0.5**i * len(design) >= SMALLEST_TRIAL]
    full_cost, trials = family.cost(len(design), spec), []
    for share in shares[:1] + shares if len(shares) > 1 else []:  # the first only warms up
        trial = design.take(rank < share)
        with suppress(InputError):  # too few rows for these settings
            seconds = _timed(trial, spec.for_share(share))
            cost = family.cost(len(trial), spec)
            if seconds * full_cost / cost < LONG_SECONDS / 3:
                return 0.0
            trials.append((cost, seconds))
            if seconds > TRIAL_SECONDS and len(trials) > 2:
                break
    if len(trials) < 2 or trials[-2][0] == trials[-1][0]:
        return 0.0
    # The line through the last two leaves out the costs that do not grow with the rows.
    (smaller_cost, smaller_seconds), (larger_cost, larger_seconds) = trials[-2:]
    return larger_seconds + (larger_seconds - smaller_seconds) * (full_cost - larger_cost) / (
        larger_cost - smaller_cost
    )


def announce_duration(data: Dataset, spec: Spec) -> None:
    """Tell whoever watches the progress how long a long fit will take."""
    if spec.family == AUTO:  # which models it fits depends on what the first ones show
        return
    with stage(Message("Timing a trial fit"), 0.0, 0.0):
        seconds = expected_seconds(data, spec)
    minutes = round(float(f"{seconds / 60:.1g}"))
    if minutes >= 100:
        notify(Message("This fit will take roughly {hours} hours.", hours=round(minutes / 60)))
    elif seconds >= LONG_SECONDS:
        notify(
            Message(
                "This fit will take roughly a minute.",
                "This fit will take roughly {count} minutes.",
                count=minutes,
            )
        )
