"""The spatial weights of a spatial model, among the fitted rows and for new ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from engine.base.arrays import Floats, Integers, residuals_on
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import once
from engine.core import neighbours
from engine.core.design import Design
from engine.core.spec import Spec
from engine.data.dataset import Dataset
from engine.spatial.distance import nearest_pairs

CONTIGUITIES = ("queen", "rook")
LEAST_NEW_SHARE = 1e-12  # of a sum of squares: what is left below this is rounding
MANY_ISLANDS = 0.25  # the share of them from which the weights get a caution


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The borders of all districts, fitted or not, from which any subset's weights are built."""

    rule: str | int  # a contiguity, or a number of nearest neighbours
    ids: pd.Index
    xy: Floats
    borders: Integers  # pairs of positions in `ids`

    def positions(self, rows: Design) -> Integers:
        """Return where each row stands in `ids`, or -1: another file may reuse an id elsewhere."""
        positions = self.ids.get_indexer(rows.index)
        return np.where(
            np.isclose(self.xy[positions], rows.places.xy, 1e-9, 0).all(axis=1), positions, -1
        )

    def between(self, rows: Design, others: Design) -> Integers:
        """Return the pairs of one of `rows` and one of `others` that share a border."""
        ends = []
        for side, design in zip(self.borders.reshape(2, -1), (rows, others), strict=True):
            row_of = np.full(len(self.ids) + 1, -1)
            row_of[self.positions(design)] = np.arange(len(design))
            ends.append(row_of[side])
        return np.array(ends)[:, (np.array(ends) >= 0).all(axis=0)]


@dataclass(frozen=True, eq=False, kw_only=True)
class SpatialDesign(Design):
    """A design with the adjacency that defines its spatial weights."""

    adjacency: Adjacency

    @once
    def neighbours(self) -> neighbours.Neighbours:
        """The row-standardised weights W among these rows."""
        if isinstance(rule := self.adjacency.rule, int):
            return neighbours.nearest_neighbours(self.places, self.index, rule)
        borders = self.adjacency.between(self, self)
        return neighbours.contiguous_neighbours(
            borders, self.places, self.index, self.names, rule == "rook"
        )

    @once
    def lagged_columns(self) -> list[int]:
        """The columns of x whose neighbours' mean is no combination of x and the earlier means.

        That of a dummy for an island is the dummy itself, and has no effect of its own.
        """
        basis, kept = np.linalg.qr(self.x).Q, []
        for column in range(1, len(self.terms)):
            centred = self.x[:, column] - self.x[:, column].mean()
            rest = residuals_on(basis, self.neighbours.weights @ centred)
            if rest @ rest > LEAST_NEW_SHARE * (centred @ centred):
                basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
                kept.append(column)
        return kept

    def weights_for(self, rows: Design) -> sparse.csr_array:
        """Return the weights of any rows on the fitted ones, shape (len(rows), n_rows).

        A new row that borders no fitted row takes its nearest neighbours.
        """
        adjacency, row_of = self.adjacency, np.full(len(self.adjacency.ids) + 1, -1)
        row_of[adjacency.positions(self)] = np.arange(len(self))
        fitted_row = row_of[adjacency.positions(rows)]
        borders = adjacency.between(rows, self)
        borders = borders[:, fitted_row[borders[0]] < 0]
        first, second = self.neighbours.weights[fitted_row[fitted_row >= 0]].nonzero()
        fitted = np.array([np.flatnonzero(fitted_row >= 0)[first], second])
        isolated = np.setdiff1d(np.flatnonzero(fitted_row < 0), borders[0])
        number = adjacency.rule if isinstance(adjacency.rule, int) else neighbours.NEAREST
        nearest = nearest_pairs(self.places, self.index, rows.places.cartesian[isolated], number)
        pairs = np.hstack([fitted, borders, [isolated[nearest[0]], nearest[1]]])
        return neighbours.row_standardised(pairs, (len(rows), len(self)))


def _island_notices(share: float) -> list[str]:
    """Return a caution if so large a share of the districts touch no other that ρ is in doubt."""
    if share <= MANY_ISLANDS:
        return []
    cause = Message(
        "{share:.0%} of the districts share no border with another, as when the boundaries are "
        "drawn with gaps.",
        share=share,
    )
    effect = Message("Each is joined only to its nearest district.")
    if share > neighbours.MOST_ISLANDS:
        effect = Message("So the nearest districts stand in for those that share a border.")
    cure = Message("Check the result with another number of nearest neighbours as `weights`.")
    return [Caution(sentences(cause, effect, cure))]


def with_neighbours(design: Design, data: Dataset, spec: Spec) -> tuple[SpatialDesign, list[str]]:
    """Attach the weights that the settings ask for."""
    rule, notices = spec.setting("weights", CONTIGUITIES[0]), list[str]()
    if not (rule in CONTIGUITIES or (type(rule) is int and 0 < rule < len(design) - 1)):
        raise InputError(
            "`weights` cannot be {value!r}. Use `queen`, `rook`, or a number of nearest "
            "neighbours from 1 to {most:,}.",
            value=rule,
            most=len(design) - 2,
        )
    ids, borders = data.frame.index, np.empty((2, 0), dtype=np.intp)
    shapes = data.districts.geometry[design.index].to_numpy()
    nearest = max(1, min(neighbours.NEAREST, len(design) // 3))
    if rule in CONTIGUITIES and not shapely.area(shapes).all():
        rule = nearest
        notices.append(Message("Points have no borders, so the nearest places stand in for those."))
    if rule in CONTIGUITIES:
        fitted = neighbours.borders_among(data, design.index, rule == "rook")
        share = neighbours.island_share(fitted, len(design))
        notices += _island_notices(share)
        rule = nearest if share > neighbours.MOST_ISLANDS else rule
    if rule in CONTIGUITIES:
        borders = neighbours.borders_among(data, ids, rule == "rook")
    adjacency = Adjacency(rule, ids, data.places.xy, borders)
    spatial = SpatialDesign(**vars(design), adjacency=adjacency)
    notation = Message("In the tables, W·x is the mean of x over them, and u is the error.")
    return spatial, [*notices, sentences(spatial.neighbours.description, notation)]
