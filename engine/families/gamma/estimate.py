"""The gamma family's estimate, in its four variants."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.messages import Caution, InputError, Message, sentences
from engine.base.work import advance, stage
from engine.core.design import Design, check_estimable, or_fewer
from engine.core.estimate import Estimate
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_extent, end_notices, require_admissible
from engine.estimation.least_squares import smoother_of
from engine.estimation.thin_evidence import thin_notices
from engine.families.gamma.likelihood import Likelihood
from engine.families.gamma.local import (
    SEARCHED_ROWS,
    LocalLikelihood,
    choose_in_space,
    choose_in_time,
)
from engine.spatial.bandwidth.search import Curve
from engine.spatial.distance import Distances
from engine.spatial.kernels import SpaceTimeKernel
from engine.spatial.smoother import local_r2

LARGEST_LOG_MEAN = 100.0  # so that a wild prediction can still be squared twice


def variant_of(kernel: object) -> str:
    """Return the variant that a kernel makes."""
    if not isinstance(kernel, SpaceTimeKernel):
        return "global"
    if kernel.time_bandwidth is None:
        return "spatial"
    return "temporal" if kernel.bandwidth is None else "space_time"


@dataclass(frozen=True, eq=False, kw_only=True)
class GammaEstimate(Estimate):
    """A fitted gamma model, with parameters for each row. Unconverged ones are never shown."""

    link = "log"

    thetas: Floats  # the coefficients, q, r and each η, shape (n_rows, n_parameters)
    start: Floats  # the global fit
    converged: Flags
    variances: Floats  # of the coefficients
    densities: Floats  # each row's log-density under its own parameters
    local_r2: Floats
    trace: float  # of the least-squares hat matrix with the same weights (the paper's equation 26)
    hold_shape: bool  # whether λ, τ and δ are fixed at their global values

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the fitted rows."""
        return Likelihood(self.design.x, self.design.y)

    def _where_converged(self, values: Floats) -> Floats:
        """Return values by row, with not-a-number in the rows whose fit did not converge."""
        return np.where(self.converged[:, None], values, np.nan)

    @property
    def coefficients(self) -> Floats:
        """The coefficients on the log link, shape (n_rows, n_terms)."""
        return self._where_converged(self.likelihood.coefficients(self.thetas))

    @property
    def standard_errors(self) -> Floats:
        """The sandwich standard errors."""
        return np.sqrt(self._where_converged(self.variances))

    @property
    def fitted(self) -> Floats:
        """The expected responses."""
        return self._where_converged(self.likelihood.means(self.thetas)).reshape(
            self.design.y.shape
        )

    def parameters_under(self, weights: Floats) -> Floats:
        """Return the parameters fitted with one place's weights; not-a-number if that fails."""
        if not np.isnan(self.likelihood.scaling.inverse(weights[None])).any():
            theta, converged = self.likelihood.fit(self.start, weights, self.hold_shape)
            if converged:
                return theta
        return np.full(len(self.start), np.nan)

    def predictions(self, rows: Design) -> Floats:
        """Return the means at rows that were not fitted; not-a-number where no fit converges."""
        likelihood, thetas = self.likelihood, np.tile(self.start, (len(rows), 1))
        if self.kernel is not None:
            distances = Distances(self.design.places, rows.places)
            for row in range(len(rows)):
                advance()
                weights = self.kernel.weights(distances, slice(row, row + 1))
                thetas[row] = self.parameters_under(weights[0])
        coefficients = likelihood.coefficients(thetas).reshape(len(rows), -1, rows.x.shape[1])
        log_means = np.minimum(np.vecdot(coefficients, rows.x[:, None]), LARGEST_LOG_MEAN)
        return np.exp(log_means).reshape(rows.y.shape)

    @property
    def parameters(self) -> float:
        """The effective number of coefficients, K tr S."""
        return len(self.design.responses) * self.trace

    @property
    def residual_df(self) -> float:
        """Infinite degrees of freedom, since the Wald tests use the normal distribution."""
        return np.inf

    @property
    def deviance(self) -> float:
        """Minus twice the log-likelihood, each row under its own parameters."""
        return float(-2 * self.densities.sum())

    @property
    def on_bound(self) -> Flags:
        """The rows whose λ, τ or δ ended on a bound."""
        return np.asarray(self.likelihood.on_bound(self.thetas).any(axis=1))

    def columns(self) -> dict[str, np.ndarray]:
        """Return the percent changes, each response's fit, the shapes and the convergence."""
        responses, rows = self.design.responses, len(self.design)
        percent = dict(
            zip(self.terms, 100 * np.expm1(np.minimum(self.coefficients, 700)).T, strict=True)
        )
        slopes = [term for terms in self.terms_by_response.values() for term in terms[1:]]
        columns = {f"percent_{term}": percent[term] for term in slopes}
        shapes = self._where_converged(self.likelihood.shapes(self.thetas))
        by_response = {
            "fitted": self.fitted.reshape(rows, -1),
            "residual": self.residuals.reshape(rows, -1),
            "local_r2": self._where_converged(self.local_r2),
            "delta": shapes[:, 2:],
        }
        for prefix, values in by_response.items():
            for name, column in zip(responses, values.T, strict=True):
                columns[f"{prefix}_{name}" if len(responses) > 1 else prefix] = column
        shape = {"lambda": shapes[:, 0], "tau": shapes[:, 1]}
        return columns | shape | {"converged": self.converged, "on_bound": self.on_bound}

    def measures(self) -> dict[str, float | None]:
        """Return the measures of fit. Local shapes count as much as one local coefficient each."""
        responses = len(self.design.responses)
        per_shape = 1.0 if self.hold_shape else self.trace / len(self.design.terms)
        effective_parameters = self.parameters + (2 + responses) * per_shape
        denominator = responses * len(self.design) - effective_parameters - 1
        aic = self.deviance + 2 * effective_parameters
        return {
            "log_likelihood": -self.deviance / 2,
            "deviance": self.deviance,
            "trace_s": self.trace,
            "effective_parameters": self.parameters,
            "aic": aic,
            "aicc": aic + 2 * effective_parameters * (effective_parameters + 1) / denominator
            if denominator > 0
            else None,
            "not_converged": int((~self.converged).sum()),
            "on_bound": int(self.on_bound.sum()),
        }


def log_rows(design: Design) -> Design:
    """Return the rows on the scale of the link, where least squares can select the predictors."""
    if len(design.responses) > 1:
        raise InputError(
            "Predictors cannot be selected for several responses at once: the responses share one "
            "set, and a predictor that is of no use to one may matter to another. Select for each "
            "response by itself, then fit them together with all that were kept."
        )
    check_responses(design.using([]))
    return replace(design, y=np.log(design.y))


def check_responses(design: Design) -> None:
    """Refuse responses that the gamma family cannot describe."""
    for name, values in zip(design.responses, design.y.reshape(len(design), -1).T, strict=True):
        if (impossible := values <= 0).any():
            raise InputError(
                "`{name}` is zero or negative in {count} row ({where:districts 3}). {cure}",
                "`{name}` is zero or negative in {count:,} rows ({where:districts 3}). {cure}",
                count=int(impossible.sum()),
                cure=Message("This family needs positive responses. Filter, or use least squares."),
                name=name,
                where=design.names[impossible],
            )
    check_estimable(design)


def start_globally(design: Design, hold_shape: bool) -> LocalLikelihood:
    """Fit the global model, from which every local fit starts."""
    likelihood = Likelihood(design.x, design.y)
    start, converged = likelihood.fit_global()
    if not converged:
        cause = Message(
            "The global gamma model did not converge, so no local one can start. If there are "
            "several responses, use fewer or put them in the suggested order."
        )
        raise InputError(sentences(cause, or_fewer(design)))
    return LocalLikelihood(design, likelihood, start, hold_shape)


def estimate_with(local: LocalLikelihood, kernel: SpaceTimeKernel | None) -> GammaEstimate:
    """Fit at every row with one kernel; with none, the global model."""
    design, likelihood = local.design, local.likelihood
    hat = smoother_of(design, kernel).fit(likelihood.y[:, 0]).hat
    require_admissible(design, hat)
    local = replace(local, hold_shape=local.hold_shape and kernel is not None)
    thetas, converged, variances = local.fit(kernel)
    residuals = likelihood.y - likelihood.means(thetas)
    everywhere = kernel or SpaceTimeKernel("boxcar", False, None, None)
    pairs = zip(likelihood.y.T, residuals.T, strict=True)
    r2 = [local_r2(y, errors, everywhere, Distances(design.places)) for y, errors in pairs]
    estimate = GammaEstimate(
        design=design,
        kernel=kernel,
        thetas=thetas,
        start=local.start,
        converged=converged,
        variances=variances,
        densities=likelihood.row_by_row(thetas, np.arange(len(design)))[0],
        local_r2=np.column_stack(r2),
        trace=float(hat.sum()),
        hold_shape=local.hold_shape,
    )
    return replace(estimate, global_terms=estimate.terms if kernel is None else ())


def estimate_gamma(design: Design, spec: Spec) -> GammaEstimate:
    """Maximise the weighted likelihood at each place (Yasin and others, equations 16 to 20)."""
    check_responses(design)
    is_panel, variant = len(design.periods) > 1, spec.variant
    if variant == "auto":
        variant = "space_time" if is_panel else "spatial"
    in_space, in_time = variant in ("spatial", "space_time"), variant in ("temporal", "space_time")
    if in_time and not is_panel:
        raise InputError(
            "The variant `{name}` needs several periods, and the data have one. Load a panel, or "
            "choose `spatial` or `global`.",
            name=variant,
        )
    if in_space:
        check_extent(design)
    with stage(Message("Fitting the global model"), 0.0, 0.05):
        local = start_globally(design, hold_shape=False)
    hold_options = {"auto": [True, False], "global": [True], "local": [False]}[spec.shape]
    options: list[tuple] = []
    for number, hold_shape in enumerate(hold_options if variant != "global" else []):
        with stage(
            "",
            0.05 + 0.85 * number / len(hold_options),
            0.05 + 0.85 * (number + 1) / len(hold_options),
        ):
            candidate = replace(local, hold_shape=hold_shape)
            options.append((candidate, *_choose_kernel(candidate, spec, in_space, in_time)))
    if len(options) > 1:
        options.sort(key=lambda option: option[0].held_out_deviance(option[1]))
    local, kernel, curves = options[0] if options else (local, None, {})
    with stage(Message("Fitting each district"), 0.9, 1.0):
        estimate = estimate_with(local, kernel)
    if not estimate.converged.any():
        raise InputError("No local fit converged. Widen the bandwidth, or hold the shape global.")
    estimate = replace(estimate, bandwidth_curves=curves)
    notices = _notices(estimate)
    if len(options) > 1:
        held = Message("The shapes λ, τ and δ were held global, which predicted better.")
        free = Message("The shapes λ, τ and δ are local, which predicted held-out rows better.")
        notices.append(held if local.hold_shape else free)
    return replace(estimate, notices=tuple(notices))


def _choose_kernel(
    local: LocalLikelihood, spec: Spec, in_space: bool, in_time: bool
) -> tuple[SpaceTimeKernel, dict[str, Curve]]:
    """Return the kernel and its search curves, choosing in space first and then in time."""
    kernel = SpaceTimeKernel(spec.kernel, spec.adaptive, None, None)
    curves: dict[str, Curve] = {}
    if in_space:
        with stage("", 0.0, 0.4 if in_time else 1.0):
            kernel, curves = choose_in_space(local, spec)
    if in_time:
        with stage("", 0.4, 1.0):
            kernel, time_curves = choose_in_time(local, spec, kernel)
        curves |= time_curves
    return kernel, curves


def _notices(estimate: GammaEstimate) -> list[str]:
    """Return the notices on the bandwidth search, thin evidence, convergence and bounds."""
    design, curves = estimate.design, estimate.bandwidth_curves
    # A note for every period's search would bury the others.
    notices = [
        n for name, curve in curves.items() if "," not in name for n in end_notices(design, curve)
    ]
    notices += thin_notices(design.predictors, estimate.likelihood.thin[1:])
    failed = Caution(
        "The fit did not converge in {where:districts}, where there are no results. Widen the "
        "bandwidth, or hold the shape at its global value.",
        where=design.names[~estimate.converged],
    )
    bounded = Message(
        "In {count:,} of {rows:,} rows, λ, τ or δ ended on a bound, as happens when the data "
        "barely tell them apart. The coefficients stand; do not interpret those three.",
        count=int(estimate.on_bound.sum()),
        rows=len(design),
    )
    sampled = Message("Bandwidths were scored on {n} rows from all over the data.", n=SEARCHED_ROWS)
    applies = [not estimate.converged.all(), estimate.on_bound.any()]
    applies.append(bool(curves) and len(design) > SEARCHED_ROWS)
    return [*notices, *compress([failed, bounded, sampled], applies)]
