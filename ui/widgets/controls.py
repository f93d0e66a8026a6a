"""The label of the control, or of the option, that stands on a page for each keyword."""

from engine.base.messages import Message
from engine.core.responses import BINARY, CONTINUOUS, COUNT
from engine.core.spec import CORRECTIONS, SPATIAL_BOOTSTRAP
from engine.families.registry import FAMILIES

RESPONSE_KINDS = {
    CONTINUOUS: Message("A measurement"),
    COUNT: Message("A count"),
    BINARY: Message("Yes or no"),
}
_DATA_PAGE = {
    "boundaries": Message("Boundaries and tables"),
    "tables": Message("Boundaries and tables"),
    "boundary_key": Message("Key in the boundaries"),
    "table_key": Message("Key in the table"),
    "label": Message("District names"),
    "x": Message("Longitude or x"),
    "y": Message("Latitude or y"),
    "crs": Message("Coordinate system"),
    "time": Message("Period column"),
    "period": Message("Periods"),
    "stack": Message("Stack the years into a panel"),
    "matches": Message("Near misses to confirm"),
    "layer": Message("Boundary layer"),
    "sheet": Message("Sheet"),
    "encoding": Message("Encoding"),
    "separator": Message("Separator"),
    "header_rows": Message("Heading rows"),
    "decimal": Message("Decimal mark of the column"),
    "dash": Message("A dash means"),
    "rename": Message("Rename columns"),
    "filter": Message("Keep some rows"),
    "log": Message("Take the logarithm"),
    "standardise": Message("Standardise"),
    "dummies": Message("Turn categories into dummies"),
    "compute": Message("Compute a column"),
    "dissolve": Message("Merge the boundaries"),
    "exclude": Message("Leave out districts"),
}
_MODEL_PAGES = {
    "response": Message("Response"),
    "predictors": Message("Predictors"),
    "reference": Message("Reference category"),
    "response_kind": Message("The response is"),
    "family": Message("Model"),
    "kernel": Message("Kernel"),
    "adaptive": Message("Reach"),
    "bandwidth": Message("Bandwidth"),
    "groups": Message("Groups of predictors"),
    "folds": Message("Folds"),
    "penalty_rule": Message("Penalty"),
    "most_predictors": Message("Most predictors to keep"),
    "stepwise_model": Message("Steps under"),
    "stepwise_criterion": Message("Criterion"),
    "provinces": Message("Provinces"),
    "seed": Message("Seed"),
    "alpha": Message("Significance level"),
    "correction": Message("Correction"),
    "replicates": Message("Replicates"),
    "sizes": Message("Sample sizes"),
    "auto": Message("Automatic"),
    "none": Message("None"),
    "aicc": Message("Lowest AICc"),
    "cv": Message("Lowest cross-validation error"),
    SPATIAL_BOOTSTRAP: CORRECTIONS[SPATIAL_BOOTSTRAP],
}
_SETTINGS = [setting for family in FAMILIES.values() for setting in family.settings]
CONTROLS: dict[str, str] = {
    **{str(key): label for one in reversed(_SETTINGS) for key, label in one.options.items()},
    **{setting.name: setting.label for setting in _SETTINGS},
    **{name: family.title for name, family in FAMILIES.items()},
    **RESPONSE_KINDS,
    **_DATA_PAGE,
    **_MODEL_PAGES,
}
