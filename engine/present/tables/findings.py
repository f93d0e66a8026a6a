"""A fit's findings as a small table."""

import pandas as pd

from engine.base.labels import table_of
from engine.base.messages import Message
from engine.fitting.fit import Fit
from engine.inference.findings import CONSTANT, NOT_SHOWN, VARIES

FINDINGS = {
    VARIES: Message("Varies"),
    CONSTANT: Message("Matters"),
    NOT_SHOWN: Message("Not shown"),
}


def findings_table(fit: Fit) -> pd.DataFrame:
    """Return each predictor's finding, its overall effect with an interval, and both tests."""
    found, level = fit.findings, 100 * (1 - fit.spec.alpha)
    is_untested = found["p"].isna() & (found["finding"] == NOT_SHOWN)
    words = [
        Message("Not tested") if untested else FINDINGS[finding]
        for finding, untested in zip(found["finding"], is_untested, strict=True)
    ]
    columns = {
        Message("Finding"): words,
        Message("Overall effect"): found["effect"],
        Message("Lower {level:g}%", level=level): found["lower"],
        Message("Upper {level:g}%", level=level): found["upper"],
        "p": found["p"],
        Message("Variation p"): found["p_varies"],
    }
    return table_of(columns, found.index.rename(Message("Predictor")))
