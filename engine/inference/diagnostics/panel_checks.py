"""Whether a panel's rows are as independent as the tests assume."""

import numpy as np

from engine.base.messages import Caution
from engine.core.estimate import Estimate

PERSISTENT = 0.5
FEWEST_PAIRS = 20


def persistence_notices(estimate: Estimate) -> list[str]:
    """Warn when a district's residual in one period foretells its next."""
    places = estimate.design.places
    if places.times is None or places.owners is None:
        return []
    order = np.lexsort((places.times, places.owners))
    residuals = estimate.residuals.reshape(len(order), -1)[order]
    usable = (np.diff(places.owners[order]) == 0) & ~np.isnan(np.diff(residuals, axis=0)[:, 0])
    if usable.sum() < FEWEST_PAIRS:
        return []
    pairs = zip(residuals[:-1][usable].T, residuals[1:][usable].T, strict=True)
    correlation = max(np.corrcoef(earlier, later)[0, 1] for earlier, later in pairs)
    if not correlation > PERSISTENT:
        return []
    return [
        Caution(
            f"A district's residuals are alike from one period to the next (correlation "
            f"{correlation:.2f}), so the periods partly repeat one another. The p-values, the "
            "held-out error and the verdict take rows as independent, and overstate the evidence. "
            "Check the conclusions on a single period."
        )
    ]
