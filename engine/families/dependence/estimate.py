"""Maximum likelihood for the spatial lag, error and Durbin models (Anselin 1988, chapter 6).

lag:     y = ρWy + Xβ + ε
error:   y = Xβ + u, with u = ρWu + ε
durbin:  y = ρWy + Xβ + WXθ + ε
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu
from scipy.special import chdtrc

from engine.base.arrays import Floats, residuals_on
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import advance
from engine.core.design import Design, check_estimable, or_fewer
from engine.core.estimate import Estimate
from engine.families.dependence.weights import SpatialDesign
from engine.spatial.bandwidth.scores import aicc

LAG, ERROR, DURBIN = "lag", "error", "durbin"
BOUND = 0.9999  # on ρ: at 1 the model has no solution
AT_LIMIT = 0.999
EXACT_ROWS, PROBES = 2000, 64  # above so many rows, traces are estimated from random vectors


def lagged(name: str) -> str:
    """Return the name of the neighbours' mean of something."""
    return f"W·{name}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Dependence(Estimate):
    """A fitted spatial lag, error or Durbin model.

    Its residuals are ε, and its fitted values use the neighbours' observed responses.
    """

    design: SpatialDesign
    kind: str
    values: Floats  # β, then a Durbin model's θ, then ρ
    covariance: Floats
    log_likelihood: float

    @property
    def rho(self) -> float:
        """The spatial parameter."""
        return float(self.values[-1])

    @property
    def is_at_limit(self) -> bool:
        """Whether ρ ended at a limit of its search, and not at a maximum of the likelihood."""
        return abs(self.rho) > AT_LIMIT

    @property
    def lagged_columns(self) -> list[int]:
        """The columns of x that have a θ."""
        return self.design.lagged_columns if self.kind == DURBIN else []

    @property
    def rho_p(self) -> float:
        """The p-value of ρ, by the likelihood ratio against the same model with ρ = 0."""
        y, basis = self.design.y, np.linalg.qr(_regressors(self.design, self.kind)).Q
        variance = np.mean(residuals_on(basis, y) ** 2)
        restricted = -len(y) / 2 * np.log(math.tau * math.e * variance)
        return float(chdtrc(1, max(0.0, 2 * (self.log_likelihood - restricted))))

    def gradient(self, rows: Design) -> Floats:
        """Return the derivatives of each row's prediction by the parameters."""
        design, x = self.design, rows.x
        weights = design.neighbours.weights if rows is design else design.weights_for(rows)
        if self.kind == ERROR:
            errors = design.y - design.x @ self.values[:-1]
            return np.column_stack([x - self.rho * (weights @ design.x), weights @ errors])
        others = design.x[:, self.lagged_columns]
        return np.column_stack([x, weights @ others, weights @ design.y])

    def predictions(self, rows: Design) -> Floats:
        """Predict from the rows' own predictors and their fitted neighbours' figures.

        This is the trend-and-signal predictor of Goulard, Laurent and Thomas-Agnan (2017).
        """
        gradient = self.gradient(rows)
        if self.kind == ERROR:
            return rows.x @ self.values[:-1] + self.rho * gradient[:, -1]
        return gradient @ self.values

    @property
    def leverages(self) -> Floats:
        """The leverages of the model linearised in its parameters; no row is its own neighbour."""
        return np.sum(np.linalg.qr(self.gradient(self.design)).Q ** 2, axis=1)

    def _repeated(self, values: Floats) -> Floats:
        """Return the entries that belong to β, repeated to shape (n_rows, n_terms)."""
        return np.tile(values[: len(self.terms)], (len(self.design), 1))

    @property
    def coefficients(self) -> Floats:
        """β, repeated for every row."""
        return self._repeated(self.values)

    @property
    def standard_errors(self) -> Floats:
        """The asymptotic standard errors of β."""
        return self._repeated(np.sqrt(self.covariance.diagonal()))

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the estimated parameters."""
        errors = np.sqrt(self.covariance.diagonal())
        return self.covariance / np.outer(errors, errors)

    @property
    def further_terms(self) -> dict[str, tuple[float, float]]:
        """The estimate and standard error of each θ and of ρ, by the name of its lagged term."""
        design, size = self.design, len(self.terms)
        names = [lagged(design.terms[column]) for column in self.lagged_columns]
        names.append(lagged("u" if self.kind == ERROR else design.responses[0]) + " (ρ)")
        pairs = zip(self.values[size:], np.sqrt(self.covariance.diagonal()[size:]), strict=True)
        return dict(zip(names, pairs, strict=True))

    @property
    def further_p_values(self) -> dict[str, float]:
        """The likelihood-ratio p-value of ρ, by the name of its term."""
        return {list(self.further_terms)[-1]: self.rho_p}

    @property
    def fitted(self) -> Floats:
        """The response less ε."""
        return self.predictions(self.design)

    @property
    def sigma2(self) -> float:
        """The variance of ε, by maximum likelihood."""
        return float(np.mean(self.residuals**2))

    @property
    def studentised(self) -> Floats:
        """The residuals in units of their standard deviation."""
        return self.residuals / np.sqrt(self.sigma2)

    @property
    def parameters(self) -> float:
        """The number of coefficients, ρ included."""
        return float(len(self.values))

    @property
    def residual_df(self) -> float:
        """Infinite degrees of freedom, since the tests are asymptotic."""
        return np.inf

    def columns(self) -> dict[str, np.ndarray]:
        """Return the fit, the residual and the spillover from the neighbours, less its mean."""
        fitted = self.fitted
        spillover = fitted - self.design.x @ self.coefficients[0]
        return {
            "fitted": fitted,
            "residual": self.design.y - fitted,
            "spillover": spillover - spillover.mean(),
        }

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit. The criteria count ρ and the error variance."""
        rows = len(self.design)
        n_parameters = self.parameters + 1
        deviance = -2 * self.log_likelihood
        # The penalty of least squares with as many coefficients, so that the two compare.
        penalty = aicc(rows / (math.tau * math.e), self.parameters, rows)
        return {
            "rho": self.rho,
            "rss": rows * self.sigma2,
            "sigma2": self.sigma2,
            "effective_parameters": self.parameters,
            "trace_s": self.parameters,
            "log_likelihood": self.log_likelihood,
            "aic": deviance + 2 * n_parameters,
            "aicc": deviance + float(penalty),
            "bic": deviance + n_parameters * float(np.log(rows)),
            "r2": 1 - self.sigma2 / float(self.design.y.var()),
        }


def _factorised(weights: sparse.csr_array, rho: float) -> SuperLU:
    """Factorise I - ρW. Its diagonal dominates, so it needs no pivoting."""
    matrix = sparse.csc_array(sparse.eye_array(weights.shape[0]) - rho * weights)
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def traces(design: SpatialDesign, rho: float, seed: int) -> Floats:
    """Return the traces of G = W(I - ρW)⁻¹, G² and G′G.

    With many rows they are estimated from random vectors, as in Hutchinson (1989).
    """
    advance()
    factors = _factorised(weights := design.neighbours.weights, rho)
    if (rows := weights.shape[0]) <= EXACT_ROWS:
        probes = np.eye(rows)
    else:
        probes = np.random.default_rng(seed).choice([-1.0, 1.0], (rows, PROBES)) / PROBES**0.5
        probes = probes[np.argsort(design.order_by_place())]
    g_probes = weights @ factors.solve(probes)
    g2_probes = weights @ factors.solve(g_probes)
    # W has no diagonal, and leaving out its term takes most of the noise from the first trace.
    first = np.vdot(probes, g_probes - weights @ probes)
    return np.array([first, np.vdot(probes, g2_probes), np.vdot(g_probes, g_probes)])


def _regressors(design: SpatialDesign, kind: str) -> Floats:
    """Return X, with WX for a Durbin model; refuse columns that cannot be estimated."""
    x, terms = design.x, design.terms
    if kind == DURBIN:
        x = np.hstack([x, design.neighbours.weights @ x[:, design.lagged_columns]])
        terms = (*terms, *(lagged(terms[column]) for column in design.lagged_columns))
    check_estimable(replace(design, x=x, terms=terms))
    if len(design) < len(terms) + 5:
        cause = Message(
            "{rows} rows are too few for this model's {count} coefficients.",
            rows=len(design),
            count=len(terms) + 1,
        )
        raise InputError(sentences(cause, Message("Add more districts."), or_fewer(design)))
    return x


def estimate_dependence(design: SpatialDesign, kind: str, seed: int = 0) -> Dependence:
    """Maximise the likelihood over ρ, with the rest concentrated out."""
    from scipy.optimize import minimize_scalar

    weights, y, rows = design.neighbours.weights, design.y, len(design)
    basis, triangle = np.linalg.qr(_regressors(design, kind))  # so that units do not matter
    lagged_y, lagged_basis = weights @ y, (weights @ basis) * (kind == ERROR)

    def profile(rho: float) -> tuple[float, Floats, float, SuperLU]:
        """Return the profile log-likelihood at ρ, the slopes, σ² and the factors of I - ρW."""
        advance()
        z, filtered = basis - rho * lagged_basis, y - rho * lagged_y
        slopes, factors = np.linalg.solve(z.T @ z, z.T @ filtered), _factorised(weights, rho)
        variance = np.mean((filtered - z @ slopes) ** 2)
        jacobian = np.log(np.abs(factors.U.diagonal())).sum()
        return jacobian - rows / 2 * np.log(math.tau * math.e * variance), slopes, variance, factors

    search = {"bounds": (-BOUND, BOUND), "options": {"xatol": 1e-8}}
    rho = float(minimize_scalar(lambda value: -profile(value)[0], **search).x)
    log_likelihood, slopes, variance, factors = profile(rho)

    # The information matrix, inverted in blocks. ρ moves the mean too, except in the error model.
    (trace_g, trace_gg, trace_gtg), z = traces(design, rho, seed), basis - rho * lagged_basis
    shift = weights @ factors.solve(basis @ slopes) * (kind != ERROR)
    inverse = np.linalg.inv(z.T @ z)
    overlap = inverse @ (z.T @ shift)
    information = trace_gg + trace_gtg - 2 * trace_g**2 / rows
    information += np.sum((shift - z @ overlap) ** 2) / variance
    to_units = np.linalg.inv(triangle)
    rho_direction = np.append(-to_units @ overlap, 1.0)
    covariance = np.outer(rho_direction, rho_direction) / information
    covariance[:-1, :-1] += variance * to_units @ inverse @ to_units.T
    return Dependence(
        design=design,
        global_terms=design.terms,
        notices=_notices(design, kind, rho),
        kind=kind,
        values=np.append(to_units @ slopes, rho),
        covariance=covariance,
        log_likelihood=float(log_likelihood),
    )


def _notices(design: SpatialDesign, kind: str, rho: float) -> tuple[str, ...]:
    """Return the notices on a ρ at its limit, on lags that were left out and on sampled traces."""
    on_bound = Caution(
        "The spatial parameter ρ ended at its limit of {rho:.0f}, so its test and the impacts "
        "cannot be trusted. Try fewer neighbours, or a predictor for the trend across the map.",
        rho=rho,
    )
    if rho < 0:  # a trend makes neighbours alike, so a predictor for it would not help
        on_bound = Caution(
            "The spatial parameter ρ ended at its limit of −1, so its test and the impacts cannot "
            "be trusted. Neighbours differ more than this model allows: try fewer of them as "
            "`weights`."
        )
    sampled = Message(
        "Above {most:,} rows, the standard errors and the impacts rest on traces that are "
        "estimated from {probes} random vectors.",
        most=EXACT_ROWS,
        probes=PROBES,
    )
    notices: list[str] = []
    if abs(rho) > AT_LIMIT:
        notices.append(on_bound)
    if kind == DURBIN and len(design.lagged_columns) < len(design.predictors):
        with_lag = [design.terms[column] for column in design.lagged_columns]
        left_out = Message(
            "The neighbours' mean of {names:names} repeats other terms, as that of a dummy for an "
            "island does, so it was left out.",
            names=[name for name in design.predictors if name not in with_lag],
        )
        notices.append(left_out)
    if len(design) > EXACT_ROWS:
        notices.append(sampled)
    return tuple(notices)
