"""Choose the variance of each term's random field by restricted likelihood (Harville 1974).

The model is y = Xb + Σ W_j u_j + e. The weights in u_j are independent. Their total variance is σ²
times a "ratio", and a "shape" gives each weight's share of it. With the other fields' variances
fixed, one eigendecomposition gives the likelihood at every ratio (Crainiceanu and Ruppert 2004), so
the fields are optimised one at a time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from engine.base.arrays import Floats, Integers
from engine.base.work import advance

RATIOS = np.append(0.0, 10 ** np.arange(-5, 6.01, 0.05))  # a field's variance divided by σ²
MOST_SWEEPS = 50
TOLERANCE = 0.01  # in twice the log-likelihood


@dataclass(frozen=True, eq=False)
class Field:
    """One group of random weights, with the ways in which they may share its variance."""

    columns: Integers  # the weights' positions in W
    shapes: Floats  # shares of the variance, shape (n_shapes, n_weights); each row sums to 1
    entry_threshold: float = 0.0  # the likelihood-ratio statistic needed to enter the model


@dataclass(frozen=True, eq=False)
class Profile:
    """One field's restricted likelihood and posterior on a grid of shapes and ratios.

    The other fields' variances are fixed.
    """

    likelihoods: Floats  # likelihood-ratio statistics against no field, shape (n_shapes, n_ratios)
    error_variance: Floats  # σ², shape (n_shapes, n_ratios)
    axes: Floats  # directions of posterior independence, shape (n_shapes, n_weights, n_axes)
    means: Floats  # posterior means, shape (n_shapes, n_ratios, n_axes)
    variances: Floats  # posterior variances divided by σ², shape (n_shapes, n_ratios, n_axes)
    others: Integers  # the positions in W of the other fields' weights
    others_slope: Floats  # the regression of the other fields' weights on this field's

    def moments(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """Return the weights' mean and second moment, averaged over shapes and ratios."""
        inner = (self.means.mT * probabilities[:, None]) @ self.means
        mean_variances = np.einsum(
            "pr,pra->pa", probabilities * self.error_variance, self.variances
        )
        second_moments = (self.axes @ inner + self.axes * mean_variances[:, None]) @ self.axes.mT
        means = np.einsum("pr,pra->pa", probabilities, self.means)
        return np.einsum("pwa,pa->w", self.axes, means), second_moments.sum(axis=0)


class Fields:
    """The random fields of all terms, with the shape and ratio now chosen for each.

    `gram` is the cross-product matrix of [W y] after residualising on X.
    """

    def __init__(self, gram: Floats, residual_df: int, fields: list[Field]) -> None:
        self.gram, self.residual_df, self.fields = gram, residual_df, fields
        self.choices = [(0, 0)] * len(fields)  # the positions of a shape and a ratio
        self.profiles: dict[int, Profile] = {}

    @property
    def variances(self) -> Floats:
        """The variance of every weight, over σ²."""
        pairs = zip(self.fields, self.choices, strict=True)
        return np.concatenate(
            [field.shapes[shape] * RATIOS[ratio] for field, (shape, ratio) in pairs]
        )

    @property
    def error_variance(self) -> float:
        """The estimate of σ² at the chosen variances."""
        last = len(self.fields) - 1
        return float(self.profiles[last].error_variance[self.choices[last]])

    @property
    def likelihood_ratios(self) -> list[float]:
        """Each field's likelihood-ratio statistic against its absence, with the others fixed."""
        return [
            max(0.0, self.profiles[n].likelihoods[at].item()) for n, at in enumerate(self.choices)
        ]

    def profile(self, term: int) -> Profile:
        """Return one field's likelihood and posterior on the grid, with the others fixed."""
        columns, deviations = np.append(self.fields[term].columns, -1), np.sqrt(self.variances)
        deviations[columns[:-1]] = 0.0
        others = np.flatnonzero(deviations)
        scale = deviations[others, None]
        system = scale * self.gram[others][:, others] * scale.T + np.eye(len(others))
        root = cholesky(system, lower=True, check_finite=False)
        cross_products = scale * self.gram[others][:, columns]
        whitened = solve_triangular(root, cross_products, lower=True, check_finite=False)
        residual_gram = self.gram[columns][:, columns] - whitened.T @ whitened
        roots = np.sqrt(self.fields[term].shapes)[:, :, None]
        values, vectors = np.linalg.eigh(roots * residual_gram[:-1, :-1] * roots.mT)
        axes, signal = roots * vectors, RATIOS[:, None] * np.maximum(values, 0)[:, None]
        scores, variances = (residual_gram[-1, :-1] @ axes)[:, None], RATIOS[:, None] / (1 + signal)
        rss = np.maximum(residual_gram[-1, -1] - np.sum(variances * scores**2, axis=2), 1e-14)
        likelihoods = -self.residual_df * np.log(rss / rss[0, 0])
        likelihoods -= np.log1p(signal).sum(axis=2)
        others_slope = -scale * solve_triangular(root.T, whitened[:, :-1], check_finite=False)
        error_variance = rss / self.residual_df
        return Profile(
            likelihoods, error_variance, axes, variances * scores, variances, others, others_slope
        )

    def maximise(self, ceiling: float) -> bool:
        """Optimise each field in turn, with ratios up to `ceiling`.

        Return whether they converged.
        """
        allowed, terms, unchanged = int(np.sum(ceiling >= RATIOS)), len(self.choices), 0
        self.choices = [(shape, min(ratio, allowed - 1)) for shape, ratio in self.choices]
        for step in range(MOST_SWEEPS * terms):
            advance(step / (step + 3 * terms))
            term = step % terms
            self.profiles[term] = profile = self.profile(term)
            likelihoods = profile.likelihoods[:, :allowed]
            before = choice = self.choices[term]
            if likelihoods.max() <= self.fields[term].entry_threshold + TOLERANCE:
                choice = 0, 0
            elif likelihoods.max() > likelihoods[choice] + TOLERANCE:
                choice = divmod(int(likelihoods.argmax()), allowed)
            self.choices[term], unchanged = choice, unchanged + 1 if choice == before else 1
            if unchanged == terms:
                return True
        return False

    def variance_uncertainty(self, ceiling: float) -> Floats:
        """Return what not knowing the fields' variances adds to the weights' squared error.

        Each field in turn is averaged over its shapes and ratios, by their likelihood and a
        half-Cauchy prior on its standard deviation (Gelman 2006).
        """
        total = np.zeros((len(self.gram) - 1,) * 2)
        prior = np.sqrt(RATIOS) / (1 + RATIOS) * (ceiling >= RATIOS)
        for term, profile in self.profiles.items():
            if self.fields[term].entry_threshold:
                continue
            likelihoods = np.where(prior > 0, profile.likelihoods, -np.inf)
            probabilities = prior * np.exp((likelihoods - likelihoods.max()) / 2)
            point_mass = np.zeros_like(probabilities)
            point_mass[self.choices[term]] = 1.0
            mean, second_moment = profile.moments(probabilities / probabilities.sum())
            plug_in_mean, plug_in_moment = profile.moments(point_mass)
            shift = np.outer(mean - plug_in_mean, plug_in_mean)
            values, vectors = np.linalg.eigh(second_moment - plug_in_moment - shift - shift.T)
            added = vectors[:, values > 0] * np.sqrt(values[values > 0])
            moved = np.zeros((len(total), added.shape[1]))
            moved[self.fields[term].columns] = added
            moved[profile.others] = profile.others_slope @ added
            total += moved @ moved.T
        return total


def posterior(gram: Floats, variances: Floats) -> Floats:
    """Return (W'W + D^-1)^-1, the covariance of the weights over σ², where D may hold zeros."""
    free, covariance = np.flatnonzero(variances), np.zeros_like(gram)
    scale = np.sqrt(variances[free, None])
    system = scale * gram[free][:, free] * scale.T + np.eye(len(free))
    inverse = cho_solve((cholesky(system), False), np.eye(len(free)))
    covariance[np.ix_(free, free)] = scale * inverse * scale.T
    return covariance
