"""MM-estimation (Yohai 1987) for any regression that is fitted by weighted least squares.

From a global S-estimate, rows are reweighted with Tukey's bisquare, as in equations 33 and 46
of Djalumang and others (2025). Each row has one weight, which multiplies the kernel's.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import advance, once, stage
from engine.core.design import Design, check_estimable, or_fewer
from engine.core.spec import Spec
from engine.estimation.least_squares import LeastSquares, estimate_ols, smoother_of
from engine.estimation.s_estimate import BREAKDOWN_CUTOFF, bisquare, m_scale, s_estimate
from engine.estimation.thin_evidence import is_thin, thin_notices
from engine.spatial.compiled.solver import Solver

ROBUST_FIELDS = "scale steps converged"
CUTOFF = 4.685  # 95% efficiency with normal errors
OUTLIER = 0.1  # the weight below which a row counts as set aside
DOWN_WEIGHTED = 0.5
MOST_STEPS = 300
RESCALED_STEPS = 15  # after these the scale is held, so that the weights settle
MOST_SEARCHES = 4
TOLERANCE = 1e-7
DENSE_ROWS = 500  # up to which the kernel's n x n weights are kept from step to step
MIN_CURVATURE = 0.05  # a floor on the loss's curvature, relative to that of least squares


@dataclass(frozen=True, eq=False, kw_only=True)
class Robust(LeastSquares):
    """An MM-estimate, whose design carries the final robustness weights."""

    scale: float
    steps: int
    converged: bool

    @property
    def sigma2(self) -> float:
        """The variance that makes σ²CC' Huber's sandwich, though C holds the weights.

        That is (mean w / mean psi')² sum(w²e²) / sum(w²), corrected for the parameters.
        """
        weights = self.design.weights
        root = np.sqrt(weights)  # 1 - u², so that psi' = (1 - u²)(1 - 5u²)
        slope = max(float(np.mean(root * (5 * root - 4))), 0.1)
        variance = np.sum((weights * self.residuals) ** 2) / np.sum(weights**2)
        return float(
            (weights.mean() / slope) ** 2 * variance * self.design.counted / self.residual_df
        )

    @once
    def standard_errors(self) -> Floats:
        """The standard errors: homoscedastic for local terms, and a sandwich for global ones.

        A global term that rests on a few rows gets the larger of the two.
        """
        variances, is_global = self.sigma2 * self.local.variance, self.global_flags
        if self.global_terms:
            least = (variances[0] * self.thin)[is_global]
            variances[:, is_global] = np.maximum(self._global_covariance().diagonal(), least)
        return np.sqrt(variances)

    @once
    def thin(self) -> Flags:
        """Whether each term is global and rests on too few rows for a sandwich estimate."""
        thin = self.global_flags
        if self.global_terms:
            thin[self.global_flags] = is_thin(self._global_operator.T**2)
        return thin

    @once
    def _global_operator(self) -> Floats:
        """The linear map from the response to the global coefficients."""
        _, operators = next(self.smoother().operators(self.design.places.take(slice(1))))
        return operators[0, self.global_flags]

    def _global_covariance(self) -> Floats:
        """Return the sandwich of Croux, Dhaene and Hoorelbeke (2003), row by row.

        A row on the falling side of the bisquare makes the estimate less stable, the more so the
        higher its leverage, and a mean slope over all rows hides that.
        """
        design, is_global, weights = self.design, self.global_flags, self.design.weights
        x, residuals = design.x[:, is_global], self.residuals
        if not self.is_global:
            local = smoother_of(replace(design, x=design.x[:, ~is_global]), self.kernel)
            fits = [np.vecdot(design.x[:, ~is_global], local.fit(v).coefficients) for v in x.T]
            x, residuals = x - np.column_stack(fits), self.adjusted_residuals
        slopes = np.sqrt(weights) * (5 * np.sqrt(weights) - 4)
        values, vectors = eigh((x.T * slopes) @ x, (x.T * weights) @ x)
        inverse = vectors / np.maximum(values, MIN_CURVATURE) @ vectors.T
        influence = inverse @ (x.T * weights) @ x @ self._global_operator * residuals
        covariance = influence @ influence.T
        if self.is_global:  # the scale was estimated too, from the S-estimate's residuals
            start, _ = s_estimate(Solver(design.x).z, design.y, 0)
            inside = np.sqrt(bisquare(start / (BREAKDOWN_CUTOFF * self.scale)))
            loss, rows = 1 - inside**3, len(design)
            shift = inverse @ (x.T @ (slopes * residuals)) / np.sum(6 * inside**2 * (1 - inside))
            shared = np.outer(shift, influence @ loss)
            covariance += (loss @ loss - rows / 4) * np.outer(shift, shift) - shared - shared.T
        return covariance

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of a least-squares fit, and each row's robustness weight."""
        return super().columns() | {"weight": self.design.weights}

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit, weighted. There is no likelihood, so no AIC."""
        absent = dict.fromkeys(["log_likelihood", "aic", "aicc", "bic", "cv"])
        robust = {"scale": self.scale, "iterations": self.steps, "converged": self.converged}
        return super().measures() | absent | robust


def retained_rows(design: Design) -> Design:
    """Return the rows that are not set aside, each at full weight."""
    if design.row_weights is None:
        return design
    return replace(design.take(design.row_weights > OUTLIER), row_weights=None)


def estimate_robust(
    estimator: Callable[[Design, Spec], LeastSquares],
    design: Design,
    spec: Spec,
    kind: type[Robust] = Robust,
) -> Robust:
    """Alternate between reweighting and the choices of `estimator`, made under those weights."""
    check_estimable(design)
    with stage(Message("Finding a robust start"), 0.0, 0.2):
        residuals, scale = s_estimate(Solver(design.x).z, design.y, spec.seed)
        _require_scale(design, scale)
        fitted = estimate_ols(replace(design, row_weights=bisquare(residuals / (CUTOFF * scale))))
        design, scale, steps, converged = _reweight(fitted, scale, rescale=False)
    for number in range(MOST_SEARCHES):
        with stage(Message("Reweighting"), 0.2 + 0.2 * number, 0.4 + 0.2 * number):
            chosen = estimator(design, spec)
            if _fixed_settings(chosen, spec) == _fixed_settings(fitted, spec):
                break
            fitted = chosen
            design, scale, steps, converged = _reweight(fitted, scale, not fitted.is_global)
    final = estimator(design, _fixed_settings(chosen, spec))
    notices = (*chosen.notices, *_notices(final.design, steps, converged))
    final = replace(
        final, bandwidth_curves=chosen.bandwidth_curves, tables=chosen.tables, notices=notices
    )
    robust = kind(**vars(final), scale=scale, steps=steps, converged=converged)
    return replace(robust, notices=(*notices, *thin_notices(design.predictors, robust.thin[1:])))


def _fixed_settings(estimate: LeastSquares, spec: Spec) -> Spec:
    """Return the settings that repeat an estimate's choices with no search."""
    return estimate.fixing_bandwidths(replace(spec, global_predictors=estimate.global_predictors))


def _refitter(estimate: LeastSquares) -> Callable[[Floats], tuple[Floats, Floats, float]]:
    """Return a function from row weights to residuals, their variances over σ², and rounding."""
    design, centred = estimate.design, estimate.design.y - estimate.design.y.mean()
    makers = estimate.residual_makers() if len(design) <= DENSE_ROWS else None

    def refit(weights: Floats) -> tuple[Floats, Floats, float]:
        if makers is not None:
            with suppress(np.linalg.LinAlgError):
                maker = makers(weights)
                return maker @ centred, np.vecdot(maker, maker), 0.0
        smoother = replace(estimate, design=replace(design, row_weights=weights)).smoother()
        local = smoother.fit(design.y)
        residuals = design.y - np.vecdot(design.x, local.coefficients)
        return residuals, 1 - 2 * local.hat + local.hat_squares, smoother.rounding

    return refit


def _reweight(
    estimate: LeastSquares, scale: float, rescale: bool
) -> tuple[Design, float, int, bool]:
    """Iterate the weights at a held bandwidth. Return the rows, scale, steps and success."""
    design, refit, tolerance = estimate.design, _refitter(estimate), TOLERANCE
    weights, residuals, adjusted = design.weights, estimate.residuals, estimate.adjusted_residuals
    for step in range(1, MOST_STEPS + 1):
        advance()
        if rescale and step <= RESCALED_STEPS:
            # Raw residuals shrink with leverage, and a scale taken from them collapses.
            scale = float(m_scale(adjusted, len(design))[0])
            _require_scale(design, scale)
        proposed = bisquare(residuals / (CUTOFF * scale))
        if converged := bool(np.abs(proposed - weights).max() < tolerance):
            break
        residuals, variances, rounding = refit(proposed)
        if np.isnan(variances).any():
            break
        weights, tolerance = proposed, max(TOLERANCE, rounding)
        adjusted = residuals / np.sqrt(np.maximum(variances, 1e-12))
    return replace(design, row_weights=weights), scale, step, converged


def _require_scale(design: Design, scale: float) -> None:
    """Refuse a robust scale of zero, under which every inexact row would be an outlier."""
    if not scale > 1e-8 * design.y.std():
        raise InputError(
            "More than half of the rows fit exactly, as happens when `{name}` has one value in "
            "most districts, so every other row would count as an outlier. Fit by least squares "
            "instead.",
            name=design.responses[0],
        )


def _notices(design: Design, steps: int, converged: bool) -> list[str]:
    """Return the notices on convergence, on down-weighted rows and on too few rows per term."""
    low = np.argsort(design.weights)[: int((design.weights < DOWN_WEIGHTED).sum())]
    down_weighted = Message(
        "Under half weight went to {names:districts 8}.", names=design.names[low]
    )
    down_weighted = down_weighted if len(low) else Message("No row got under half weight.")
    notices: list[str] = [
        sentences(Message("MM-estimation converged at step {n}.", n=steps), down_weighted)
    ]
    if not converged:
        failed = Message(
            "MM-estimation had not converged at step {n}, so treat it as approximate. Try a wider "
            "bandwidth.",
            n=steps,
        )
        notices = [Caution(sentences(failed, or_fewer(design), down_weighted))]
    too_few_rows = Caution(
        "With {rows} rows for {terms} terms, a robust fit can mistake ordinary districts for "
        "outliers, and its standard errors are too small.",
        rows=len(design),
        terms=len(design.terms),
    )
    return [*notices, too_few_rows] if len(design) < 5 * len(design.terms) else notices
