"""What every selection method hands back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.base.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """Sets of predictors from the simplest on, each with its score: the lower the better."""

    sets: tuple[tuple[str, ...], ...]
    scores: Floats
    best: int  # the set that the method's rule picks
    chosen: int  # the set that was fitted, which is smaller if there are too few rows for the best
    table: pd.DataFrame  # every model tried, or every penalty
    path: pd.DataFrame | None = None  # standardised slopes, shape (n_penalties, n_predictors)
    notices: tuple[str, ...] = ()

    @property
    def is_penalised(self) -> bool:
        """Whether the sets lie along a path of penalties."""
        return self.path is not None

    @property
    def kept(self) -> tuple[str, ...]:
        """The predictors of the fitted model."""
        return self.sets[self.chosen]

    def preferred(self, most: int) -> list[int]:
        """Return the positions of the sets to try, in order.

        The first is the best set of at most `most` predictors, and each next one is the best that
        is smaller still.
        """
        positions = []
        for position in [self.best, *np.argsort(self.scores[: self.best], kind="stable").tolist()]:
            if len(self.sets[position]) <= most:
                positions.append(position)
                most = len(self.sets[position]) - 1
        return positions
