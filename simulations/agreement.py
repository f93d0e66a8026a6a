"""Whether GWR, multiscale GWR, `auto` and the Compare page agree on the twelve real studies.

Run: python -m simulations.agreement [STUDY ...]
"""

import sys
import time
from typing import Any

from engine.core.spec import AUTO, Spec
from engine.fitting.comparison import compare_fits
from engine.fitting.fit import Fit
from engine.inference.findings import VARIES
from engine.present.tables.comparison import comparison_table
from simulations.common import show
from simulations.studies import MODELS, fit_study, load_study
from ui.state.analysis import Analysis


def varying(fit: Fit) -> list[str]:
    """Return the predictors that a fit's findings say vary."""
    findings = fit.findings
    return list(findings.index[findings["finding"] == VARIES])


def agreement(name: str) -> dict[str, Any]:
    """Find a study's best model as the dashboard does, and fit both kinds of GWR beside it."""
    response, *predictors = MODELS[name]
    data, work, start = load_study(name), Analysis(), time.perf_counter()
    chosen = work.fitted(data, Spec(response, tuple(predictors), AUTO))
    seconds = time.perf_counter() - start
    tried = {model.number: model.fit for model in work.models.all()}
    marked = [tried[number] for number, mark in comparison_table(tried)["Best"].items() if mark]
    others = [fit_study(name, family=family) for family in ("gwr", "multiscale")]
    print(name, chosen.notices[0], chosen.summary["verdict"], sep="\n", end="\n\n", flush=True)
    return {
        "rows": len(chosen.design),
        "seconds": seconds,
        "chosen": chosen.spec.family,
        "predicts best": tried[compare_fits(tried).best_predictor].spec.family,
        "marked on Compare": marked == [chosen],
        "varies": ", ".join(varying(chosen)),
        "all three agree": all(varying(fit) == varying(chosen) for fit in others),
    }


if __name__ == "__main__":
    show({name: agreement(name) for name in sys.argv[1:] or MODELS})
