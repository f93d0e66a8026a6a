"""Significance in tiers of 1, 5 and 10%."""

import numpy as np
import pandas as pd

from engine.base.messages import Message
from engine.fitting.fit import Fit

TIERS: list[str] = [Message("At 1%"), Message("At 5%"), Message("At 10%"), Message("Not at 10%")]


def tiers(fit: Fit) -> pd.DataFrame:
    """Return the strictest of the usual levels that each adjusted p-value meets: rows by terms."""
    adjusted = fit.results.adjusted
    names = np.array(TIERS, dtype=object)[np.searchsorted([0.01, 0.05, 0.1], adjusted)]
    return pd.DataFrame(names, fit.design.index, fit.estimate.terms).mask(np.isnan(adjusted))
