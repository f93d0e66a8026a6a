"""Notices as earlier releases worded them, which their projects still hold.

No code issues them now. They are listed so that they stay in the translation catalogues, in which a
saved notice is looked up.
"""

from engine.base.messages import Message

FORMER = (
    Message("The best temporal bandwidth is the widest tried ({best}): the effects are steady."),
    Message(
        "The best bandwidth is the widest tried ({best}), so the model is close to global: the "
        "data show little sign that the effects vary."
    ),
    Message(
        "The best temporal bandwidth is the narrowest tried ({best}), so each period is fitted "
        "almost by itself."
    ),
    Message(
        "The best bandwidth is the narrowest that can be fitted ({best}), so the local estimates "
        "rest on very few districts. Try fewer predictors or another kernel."
    ),
    Message(
        "The shapes λ, τ and δ were held at their global values, which predicted held-out rows "
        "better."
    ),
    Message(
        "The shapes λ, τ and δ vary from place to place, which predicted held-out rows better."
    ),
    Message("Bandwidths were scored on {n} rows spread over the data."),
    Message(
        "The fit did not converge in {rows} ({names:districts}), which show no results. Widen the "
        "bandwidth, or hold the shape at its global value."
    ),
    Message(
        "The variability test made no predictor global, and the intercept stays local. The "
        "p-values that follow do not allow for this choice."
    ),
    Message(
        "The variability test made {names:names} global, and the intercept stays local. The "
        "p-values that follow do not allow for this choice."
    ),
    Message("1 predictor"),
    Message("{method} would keep {predictors}."),
    Message(
        "{method} would keep {predictors}, more than this model can carry on {rows} rows, so the "
        "best set that fits was used."
    ),
    Message("For a leaner model, set the most predictors to keep (`most_predictors`)."),
    Message(
        "For a leaner model, use the one-standard-error rule, or set the most predictors to keep "
        "(`most_predictors`)."
    ),
    Message("{method} kept no predictor, so the model has only an intercept."),
    Message("Try another selection method, or a few predictors chosen from theory."),
    Message(
        "Try the lowest-error rule, another selection method, or a few predictors chosen from "
        "theory."
    ),
    Message(
        "{method} kept {kept} of {predictors}. They were chosen on these same rows, so R² and the "
        "p-values are optimistic: trust the held-out R²."
    ),
    Message("The predictors were chosen by least squares, which outliers can sway."),
    Message("{rows} got under half weight: {names:districts}."),
    Message("MM-estimation converged in 1 step."),
    Message("MM-estimation converged in {n:,} steps."),
    Message(
        "MM-estimation had not converged after {n:,} steps, so treat it as approximate. Try a "
        "wider bandwidth or fewer predictors."
    ),
    Message(
        "MM-estimation had not converged at step {n}, so treat it as approximate. Try a wider "
        "bandwidth or fewer predictors."
    ),
    Message(
        "The best bandwidth is the narrowest that can be fitted, so the local estimates rest on "
        "very few districts. Try fewer predictors or another kernel."
    ),
    Message(
        "The events of `{name}` (for a yes or no, the rarer answers) number only {events:.0f}, and "
        "each predictor needs about {least}. The ratios are rough, and only a very large effect "
        "can be shown. Use fewer predictors, or add the events of more years."
    ),
    Message(
        "Left free, the surfaces would pass through nearly every district, so their variances "
        "were held down. Use fewer predictors, or the global model."
    ),
    Message(
        "The variances of the surfaces did not settle, as when predictors overlap. Use fewer "
        "predictors."
    ),
    Message(
        "The bandwidths had not settled after {rounds} rounds. The best recent set was used. "
        "Strongly correlated predictors are the usual cause: try fewer."
    ),
    Message(
        "The backfitting did not converge at these bandwidths, so the coefficients are not "
        "reliable. Widen the narrowest bandwidth, or use fewer predictors."
    ),
)
