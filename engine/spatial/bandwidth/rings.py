"""Approximate the thousands of rows that a Gaussian or exponential kernel reaches by hundreds.

Across a thin ring around a place, such a kernel is a polynomial in the squared distance, whatever
its bandwidth, to about 1e-11 of its peak. So the ring's rows can be replaced by one synthetic row
at each Chebyshev node (Trefethen 2013, chapter 8). The nearest rows stay as they are.
"""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Ranks
from engine.spatial.compiled.vectors import WIDTH, compiled, load, store
from engine.spatial.kernels import weigh

NODES = 8
NEAREST = 48
WIDEST_RING = 1.22  # the ratio of its edges' squared distances
LEAST_COMPRESSION = 3  # real rows for each synthetic one
_NODES = np.cos(np.pi * (np.arange(NODES) + 0.5) / NODES)
_FROM_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T


@compiled
def _sum_powers(ranked: Floats, order: Ranks, products: Floats, edges: Floats, out: Floats) -> None:
    """Sum the products in each ring, times each power of the position across it, from -1 to 1."""
    rings, entries = edges.shape[1] - 1, products.shape[1]
    for i in range(len(ranked)):
        sorted_distances, neighbours, end = ranked[i], order[i], NEAREST
        for ring in range(rings):
            start, inner, outer = end, edges[i, ring], edges[i, ring + 1]
            middle, scale, beyond = (outer + inner) / 2, 2 / (outer - inner), len(sorted_distances)
            while end < beyond:  # binary search for the first row outside the ring
                half = (end + beyond) // 2
                end, beyond = (
                    (half + 1, beyond) if sorted_distances[half] ** 2 <= outer else (end, half)
                )
            for entry in range(0, entries, WIDTH):
                for power in range(0, NODES, 4):
                    s0 = s1 = s2 = s3 = 0.0 * load(products, 0)
                    for rank in range(np.uint64(start), np.uint64(end)):
                        t = (sorted_distances[rank] * sorted_distances[rank] - middle) * scale
                        product, square = load(products, neighbours[rank] * entries + entry), t * t
                        if power:
                            product = square * square * product
                        s0, s1 = s0 + product, s1 + t * product
                        s2, s3 = s2 + square * product, s3 + square * t * product
                    at = ((i * rings + ring) * NODES + power) * entries + entry
                    store(out, at, s0)
                    store(out, at + entries, s1)
                    store(out, at + 2 * entries, s2)
                    store(out, at + 3 * entries, s3)


@dataclass(frozen=True, eq=False)
class Rings:
    """The nearest rows and the synthetic ring rows around each place of a block."""

    distances: Floats  # shape (n_places, n_rows)
    products: Floats  # shape (n_places, n_rows, n_products)

    @classmethod
    def of(cls, ranked: Floats, order: Ranks, products: Floats) -> "Rings | None":
        """Return the rings, or None if the distances span so much that nothing would be gained."""
        inner, outer = ranked[:, NEAREST] ** 2, ranked[:, -1] ** 2 * (1 + 1e-6)
        if not (inner > 1e-30 * outer).all():
            return None
        rings = int(np.log(outer / inner).max() / np.log(WIDEST_RING)) + 1
        if LEAST_COMPRESSION * (NEAREST + rings * NODES) > ranked.shape[1]:
            return None
        edges = inner[:, None] * (outer / inner)[:, None] ** (np.arange(rings + 1) / rings)
        powers = np.empty((len(ranked), rings, NODES, products.shape[1]))
        _sum_powers(ranked, order, products, edges, powers)
        squares = edges[:, :-1, None] + np.diff(edges)[:, :, None] * (1 + _NODES) / 2
        rows = np.empty((len(ranked), NEAREST + rings * NODES, products.shape[1]))
        rows[:, :NEAREST] = products[order[:, :NEAREST]]
        np.matmul(_FROM_POWERS, powers, out=rows[:, NEAREST:].reshape(powers.shape, copy=False))
        nodes = np.sqrt(squares).reshape(len(ranked), -1)
        return cls(np.hstack([ranked[:, :NEAREST], nodes]), rows)

    def sums(self, kernel: str, radii: Floats) -> Floats:
        """Return the kernel-weighted sums of products, shape (n_places, n_bandwidths, n_products).

        `radii` has shape (n_places, n_bandwidths).
        """
        weights = weigh(self.distances.repeat(radii.shape[1], axis=0), radii.ravel(), kernel)
        return weights.reshape(*radii.shape, -1) @ self.products
