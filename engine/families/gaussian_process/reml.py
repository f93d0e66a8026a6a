"""Choose the variance of each term's field by restricted likelihood (Harville 1974).

The model is y = Xb + Σ W_j u_j + e. The weights in u_j are independent, and a shape shares out
their total variance, which is σ² times a ratio. With the others held, one eigendecomposition gives
the likelihood at every ratio (Crainiceanu and Ruppert 2004), so each field is set in turn.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from engine.base.arrays import Floats, Integers
from engine.base.work import advance

RATIOS = np.append(0.0, 10 ** np.arange(-5, 6.01, 0.05))  # a field's variance over the noise's
MOST_SWEEPS = 50
TOLERANCE = 0.01  # in twice the log-likelihood


@dataclass(frozen=True, eq=False)
class Field:
    """Some random weights, by their columns in W, with the shapes that they may take."""

    columns: Integers
    shapes: Floats  # each row sums to 1
    hurdle: float = 0.0  # the likelihood ratio that it needs to enter the model


@dataclass(frozen=True, eq=False)
class Profile:
    """One field at every shape and ratio, with the others held."""

    likelihoods: Floats  # twice the log of the ratio to a model without it: shapes by ratios
    noise: Floats  # σ², likewise
    axes: Floats  # along which the weights are independent: shapes by weights by axes
    means: Floats  # along them: shapes by ratios by axes
    variances: Floats  # likewise, over σ²
    others: Integers  # the weights of the other fields
    response: Floats  # how those move with this field's

    def moments(self, chances: Floats) -> tuple[Floats, Floats]:
        """Return the weights' mean and second moment, given the chance of each shape and ratio."""
        inner = (self.means.mT * chances[:, None]) @ self.means
        spread = np.einsum("pr,pra->pa", chances * self.noise, self.variances)
        second = (self.axes @ inner + self.axes * spread[:, None]) @ self.axes.mT
        means = np.einsum("pr,pra->pa", chances, self.means)
        return np.einsum("pwa,pa->w", self.axes, means), second.sum(axis=0)


class Fields:
    """The fields of all terms. `gram` is that of [W y], with X projected out."""

    def __init__(self, gram: Floats, spare_rows: int, fields: list[Field]) -> None:
        self.gram, self.spare_rows, self.fields = gram, spare_rows, fields
        self.choices = [(0, 0)] * len(fields)  # the positions of a shape and a ratio
        self.profiles: dict[int, Profile] = {}

    @property
    def variances(self) -> Floats:
        """The variance of every weight, over σ²."""
        pairs = zip(self.fields, self.choices, strict=True)
        return np.concatenate([one.shapes[shape] * RATIOS[ratio] for one, (shape, ratio) in pairs])

    @property
    def noise(self) -> float:
        """σ², at the chosen variances."""
        last = len(self.fields) - 1
        return float(self.profiles[last].noise[self.choices[last]])

    @property
    def likelihood_ratios(self) -> list[float]:
        """Twice the log of each field's, against none with the other fields held."""
        return [
            max(0.0, self.profiles[n].likelihoods[at].item()) for n, at in enumerate(self.choices)
        ]

    def profile(self, term: int) -> Profile:
        """Return what the data say of one field."""
        own, deviations = np.append(self.fields[term].columns, -1), np.sqrt(self.variances)
        deviations[own[:-1]] = 0.0
        others = np.flatnonzero(deviations)
        scale = deviations[others, None]
        system = scale * self.gram[others][:, others] * scale.T + np.eye(len(others))
        root = cholesky(system, lower=True, check_finite=False)
        shared = scale * self.gram[others][:, own]
        half = solve_triangular(root, shared, lower=True, check_finite=False)
        left = self.gram[own][:, own] - half.T @ half
        roots = np.sqrt(self.fields[term].shapes)[:, :, None]
        values, vectors = np.linalg.eigh(roots * left[:-1, :-1] * roots.mT)
        axes, signal = roots * vectors, RATIOS[:, None] * np.maximum(values, 0)[:, None]
        scores, variances = (left[-1, :-1] @ axes)[:, None], RATIOS[:, None] / (1 + signal)
        squares = np.maximum(left[-1, -1] - np.sum(variances * scores**2, axis=2), 1e-14)
        likelihoods = -self.spare_rows * np.log(squares / squares[0, 0])
        likelihoods -= np.log1p(signal).sum(axis=2)
        response = -scale * solve_triangular(root.T, half[:, :-1], check_finite=False)
        noise = squares / self.spare_rows
        return Profile(likelihoods, noise, axes, variances * scores, variances, others, response)

    def maximise(self, ceiling: float) -> bool:
        """Set each field in turn, with ratios up to `ceiling`, and say whether they settled."""
        allowed, terms, steady = int(np.sum(ceiling >= RATIOS)), len(self.choices), 0
        self.choices = [(shape, min(ratio, allowed - 1)) for shape, ratio in self.choices]
        for step in range(MOST_SWEEPS * terms):
            advance(step / (step + 3 * terms))
            term = step % terms
            self.profiles[term] = profile = self.profile(term)
            likelihoods = profile.likelihoods[:, :allowed]
            before = choice = self.choices[term]
            if likelihoods.max() <= self.fields[term].hurdle + TOLERANCE:
                choice = 0, 0
            elif likelihoods.max() > likelihoods[choice] + TOLERANCE:
                choice = divmod(int(likelihoods.argmax()), allowed)
            self.choices[term], steady = choice, steady + 1 if choice == before else 1
            if steady == terms:
                return True
        return False

    def doubt(self, ceiling: float) -> Floats:
        """Return what not knowing the fields' variances adds to the weights' squared error.

        Each field in turn is averaged over its shapes and ratios, by their likelihood and a
        half-Cauchy prior on its standard deviation (Gelman 2006).
        """
        total = np.zeros((len(self.gram) - 1,) * 2)
        prior = np.sqrt(RATIOS) / (1 + RATIOS) * (ceiling >= RATIOS)
        for term, profile in self.profiles.items():
            if self.fields[term].hurdle:
                continue
            likelihoods = np.where(prior > 0, profile.likelihoods, -np.inf)
            chances = prior * np.exp((likelihoods - likelihoods.max()) / 2)
            certain = np.zeros_like(chances)
            certain[self.choices[term]] = 1.0
            mean, second = profile.moments(chances / chances.sum())
            chosen, plugged = profile.moments(certain)
            shift = np.outer(mean - chosen, chosen)
            values, vectors = np.linalg.eigh(second - plugged - shift - shift.T)
            added = vectors[:, values > 0] * np.sqrt(values[values > 0])
            moved = np.zeros((len(total), added.shape[1]))
            moved[self.fields[term].columns] = added
            moved[profile.others] = profile.response @ added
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
