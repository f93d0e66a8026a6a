"""Split a panel into what differs between districts and what changes within each."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.core.design import MIN_RESIDUAL_DF, Design, check_estimable, or_fewer
from engine.estimation.thin_evidence import is_thin
from engine.spatial.distance import Places

FEWEST_DISTRICTS = 5
FEW_DISTRICTS = 20  # below which clustered standard errors are clearly too small


class Districts:
    """The rows of each district, which are numbered in the order of `Places.sites`."""

    def __init__(self, places: Places) -> None:
        assert places.districts is not None
        _, self.of_row, self.sizes = np.unique(
            places.districts, return_inverse=True, return_counts=True
        )
        rows = np.arange(len(places))
        self._members = sparse.csr_array((np.ones(len(rows)), (self.of_row, rows)))
        self._times = places.times
        self.places = Places(places.xy[places.sites], places.spherical, places.unit)

    def __len__(self) -> int:
        return len(self.sizes)

    def sums(self, values: Floats) -> Floats:
        """Return each district's sum of a vector, or of each column."""
        return self._members @ values

    def means(self, values: Floats) -> Floats:
        """Return each district's mean."""
        return (self.sums(values).T / self.sizes).T

    def changes(self, values: Floats) -> Floats:
        """Return each row less its district's mean (the within transformation).

        A difference that is only rounding error becomes zero.
        """
        changes = values - self.means(values)[self.of_row]
        return changes * (np.abs(changes) > 1e-12 * np.abs(values).max(axis=0, initial=0))

    def changing(self, values: Floats) -> Flags:
        """Tell for each district, and each column, whether it ever changes."""
        return self.sums(np.abs(self.changes(values))) > 0

    def pooled_products(self, x: Floats, residuals: Floats) -> Floats:
        """Return each district's X'ΩX, shape (n_districts, n_columns, n_columns).

        Ω is the covariance between periods, estimated from all districts alike (Kiefer 1980).
        """
        assert self._times is not None
        period = np.unique(self._times, return_inverse=True)[1]
        grid = np.zeros((len(self), period.max() + 1, x.shape[1] + 2))
        grid[self.of_row, period] = np.column_stack([np.ones(len(x)), residuals, x])
        seen, errors, columns = grid[..., 0], grid[..., 1], grid[..., 2:]
        values, vectors = np.linalg.eigh(errors.T @ errors / np.maximum(seen.T @ seen, 1))
        whitened = (vectors * np.sqrt(np.maximum(values, 0.0))).T @ columns  # gaps can give < 0
        return whitened.mT @ whitened

    def thin(self, x: Floats) -> Flags:
        """Say which coefficients of a regression on some columns rest on a few districts."""
        return is_thin(self.sums(np.linalg.pinv(x, 1e-10).T ** 2))


def within(design: Design) -> Design:
    """Return the rows as departures from their districts' means, with the intercept kept."""
    districts = Districts(design.places)
    x = np.column_stack([design.x[:, 0], districts.changes(design.x[:, 1:])])
    return replace(design, x=x, y=districts.changes(design.y))


def unchanging(design: Design) -> list[str]:
    """Return the predictors that never change within any district."""
    changes = Districts(design.places).changing(design.x).sum(axis=0)
    return [name for name, count in zip(design.predictors, changes[1:], strict=True) if not count]


def check_panel(design: Design) -> None:
    """Refuse rows that no panel model can be fitted to."""
    districts = Districts(design.places)
    if not design.is_panel:
        raise InputError(
            "A panel model needs districts that are seen in at least two periods, and each of "
            "these has one. Load all periods, with their column as `time` and no `period`, or "
            "choose a model of one period."
        )
    check_estimable(design)
    if not districts.changing(design.y).any():
        raise InputError(
            "`{name}` never changes over time in any district, so the periods add nothing. Choose "
            "one `period`, and a model of one period.",
            name=design.responses[0],
        )
    repeated, slopes = int(np.sum(districts.sizes > 1)), len(design.predictors)
    if repeated < max(FEWEST_DISTRICTS, slopes + MIN_RESIDUAL_DF):
        cause = Message(
            "Only {count} districts are seen in several periods, and standard errors clustered by "
            "district need at least {least} here.",
            count=repeated,
            least=max(FEWEST_DISTRICTS, slopes + MIN_RESIDUAL_DF),
        )
        fewer = or_fewer(design) if repeated >= FEWEST_DISTRICTS else ""
        raise InputError(sentences(cause, Message("Add more districts."), fewer))


def check_within(design: Design) -> None:
    """Refuse predictors that are collinear with the district fixed effects."""
    if names := unchanging(design):
        cause = Message(
            "{names:names} never changes over time in any district, so its effect cannot be told "
            "from the districts' own levels.",
            "{names:names} never change over time in any district, so their effects cannot be "
            "told from the districts' own levels.",
            names=names,
            count=len(names),
        )
        cure = Message(
            "Those levels allow for it already, so leave it out, or fit the global variant with "
            "random effects.",
            "Those levels allow for them already, so leave them out, or fit the global variant "
            "with random effects.",
            count=len(names),
        )
        raise InputError(sentences(cause, cure))
    try:
        check_estimable(within(design))
    except InputError as error:
        cause = Message("This model uses only the changes within each district.")
        raise InputError(sentences(cause, error.message)) from None


def panel_notices(design: Design, is_within: bool) -> list[str]:
    """Return notices of an unbalanced panel, of districts seen once, and of few districts."""
    districts, periods = Districts(design.places), len(design.periods)
    names, notices = design.names[design.places.sites], list[str]()
    if (partial := districts.sizes < periods).any():
        unbalanced = Message(
            "The panel is unbalanced: some of the {periods} periods are missing for "
            "{names:districts 3}. Each district counts with the periods that it has.",
            periods=periods,
            names=names[partial],
        )
        notices.append(unbalanced)
    if is_within and (single := districts.sizes == 1).any():
        alone = Message(
            "A single period shows no change, so the effects take nothing from "
            "{names:districts 3}.",
            names=names[single],
        )
        notices.append(alone)
    if len(districts) < FEW_DISTRICTS:
        few = Caution(
            "With only {count} districts, standard errors that are clustered by district tend to "
            "be too small. Distrust p-values near the limit.",
            count=len(districts),
        )
        notices.append(few)
    return notices
