"""The limit of backfitting, for a small model that is solved many times.

Let B be a term's smoother, V its column x scaled to length one, and G = (I - diag(x)B + VV')^-1.
The residual e and a level t for each term solve one linear system, in which the terms' parts G(e +
Vt) - e add up to y - e. Only the map from the response to the residuals is found, which is all that
AICc and robust weights need.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from engine.base.arrays import Floats
from engine.base.work import parallel_map
from engine.core.design import Design
from engine.estimation.least_squares import columns_by_choice
from engine.families.multiscale.banded import TOLERANCE, invert
from engine.families.multiscale.smoother import MultiscaleSmoother
from engine.families.multiscale.terms import add_to_diagonal
from engine.spatial.bandwidth.scores import aicc
from engine.spatial.compiled.solver import RANK_TOLERANCE, Solver
from engine.spatial.distance import Distances
from engine.spatial.kernels import Kernel
from engine.spatial.smoother import stacked

KEPT_BYTES = 1e8  # of the inverses that several responses share
UNPIVOTED_ERROR = 1e-10  # an inverse with a larger one is made again by LAPACK


def _inverse(matrix: Floats) -> Floats:
    """Return the inverse, from LAPACK if the quicker unpivoted one is inaccurate."""
    inverse, probe = matrix.copy(), np.cos(np.arange(len(matrix)) ** 2)
    image = matrix @ probe
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        invert(inverse)
        if np.abs(inverse @ image - probe).max() < UNPIVOTED_ERROR:
            return inverse
    inverse = np.asarray(np.linalg.inv(matrix), dtype=float)
    if not np.abs(inverse @ image - probe).max() < TOLERANCE[matrix.itemsize]:
        raise np.linalg.LinAlgError
    return inverse


class DenseLimit:
    """The converged backfitting of one design, at any kernels and row weights."""

    def __init__(self, design: Design) -> None:
        self.design, self.z = design, Solver(design.x).z
        self.patches = self.z / np.linalg.norm(self.z, axis=0)
        self.distances = Distances(design.places).remembering()

    def weights(self, kernel: Kernel) -> Floats:
        """Return a kernel's weights, shape (n_places, n_rows)."""
        return kernel.weights(self.distances, slice(0, len(self.z)))

    def term_inverse(self, term: int, weights: Floats, row_weights: Floats) -> Floats:
        """Return one term's G = (I - diag(x)B + VV')^-1, or raise `LinAlgError` if singular."""
        x, patch = self.z[:, term], self.patches[:, term]
        squares, mass = weights @ (x * x * row_weights), weights @ row_weights
        if not (squares > RANK_TOLERANCE * (squares + mass)).all():
            raise np.linalg.LinAlgError
        matrix = np.multiply.outer(-x / squares, x * row_weights)
        matrix *= weights
        matrix += np.multiply.outer(patch, patch)
        add_to_diagonal(matrix, 1.0)
        return _inverse(matrix)

    def residual_maker(self, inverses: Sequence[Floats]) -> Floats:
        """Return I - S from every term's G, or raise `LinAlgError`."""
        rows, size = self.z.shape
        system = np.zeros((rows + size, rows + size))
        for term, inverse in enumerate(inverses):
            system[:rows, :rows] += inverse
            system[rows + term, :rows] = self.patches[:, term] @ inverse
        add_to_diagonal(system[:rows, :rows], 1.0 - size)
        system[:rows, rows:] = self.patches
        return _inverse(system)[:rows, :rows]

    def criteria(self, choices: Sequence[tuple[Kernel, ...]], responses: Floats) -> Floats:
        """Return the AICc of each column of responses, at its own choice of kernels."""
        design, distinct = self.design, columns_by_choice(choices)
        uses = Counter(pair for kernels in distinct for pair in enumerate(kernels))
        most = int(KEPT_BYTES / 8 / len(design) ** 2)
        shared = {pair for pair, count in uses.most_common(most) if count > 1}

        def inverse_of(term: int, kernel: Kernel) -> Floats:
            return self.term_inverse(term, self.weights(kernel), design.weights)

        def residual_maker_of(kernels: tuple[Kernel, ...]) -> Floats:
            with suppress(np.linalg.LinAlgError):
                return self.residual_maker(
                    [
                        (cached_inverse if pair in shared else inverse_of)(*pair)
                        for pair in enumerate(kernels)
                    ]
                )
            hat = stacked(MultiscaleSmoother(design, kernels), design.places, design.x)
            return np.eye(len(design)) - hat

        def aicc_of(kernels: tuple[Kernel, ...]) -> tuple[list[int], Floats]:
            columns, matrix = distinct[kernels], residual_maker_of(kernels)
            rss = np.sum((matrix @ responses[:, columns]) ** 2, axis=0)
            return columns, aicc(rss, len(design) - np.trace(matrix), len(design))

        cached_inverse, values = cache(inverse_of), np.empty(len(choices))
        for columns, criterion in parallel_map(aicc_of, list(distinct)):
            values[columns] = criterion
        return values
