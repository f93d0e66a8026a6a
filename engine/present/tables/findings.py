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
    findings, level = fit.findings, 100 * (1 - fit.spec.alpha)
    is_untested = findings["p"].isna() & (findings["finding"] == NOT_SHOWN)
    words = [
        Message("Not tested") if untested else FINDINGS[finding]
        for finding, untested in zip(findings["finding"], is_untested, strict=True)
    ]
    columns = {
        Message("Finding"): words,
        Message("Overall effect"): findings["effect"],
        Message("Lower {level:g}%", level=level): findings["lower"],
        Message("Upper {level:g}%", level=level): findings["upper"],
        "p": findings["p"],
        Message("Variation p"): findings["p_varies"],
    }
    return table_of(columns, findings.index.rename(Message("Predictor")))
