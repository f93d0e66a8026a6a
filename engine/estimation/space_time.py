"""The bandwidths that a search in space and time starts from."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.messages import Message
from engine.core.design import Design
from engine.core.spec import Spec
from engine.estimation.bandwidth import given_kernel
from engine.spatial.bandwidth.search import SearchPlan, first_grid
from engine.spatial.distance import Places
from engine.spatial.kernels import SpaceTimeKernel

SPACE, TIME = Message("Space"), Message("Time")
COARSE = SearchPlan(every_up_to=0, grid=8, dips=0, zoom=0)


def time_grid(places: Places, size: int) -> Floats:
    """Return temporal bandwidths, from each period by itself to all periods alike."""
    assert places.times is not None
    times = np.unique(places.times)
    return np.geomspace(0.3 * np.diff(times).min(), 10 * np.ptp(times), size)


def coarse_kernels(design: Design, spec: Spec, plan: SearchPlan = COARSE) -> list[SpaceTimeKernel]:
    """Return a grid over whichever of the two bandwidths is not given."""
    spatial = first_grid(design.places, spec.kernel, spec.adaptive, plan).tolist()
    if spec.criterion is None:
        spatial = [given_kernel(design, spec, spec.bandwidth).bandwidth]
    temporal = (
        [spec.time_bandwidth] if spec.time_bandwidth else time_grid(design.places, 6).tolist()
    )
    return [SpaceTimeKernel(spec.kernel, spec.adaptive, s, t) for s in spatial for t in temporal]
