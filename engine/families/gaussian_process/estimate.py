"""Estimate coefficients that are a constant plus a low-rank Gaussian process."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from engine.base.arrays import Floats
from engine.base.messages import Caution, Message, sentences
from engine.base.work import single_threaded_blas, stage
from engine.core.design import Design, check_estimable, or_fewer
from engine.core.spec import Spec
from engine.estimation.bandwidth import check_extent
from engine.estimation.least_squares import LeastSquares
from engine.families.gaussian_process.basis import Basis
from engine.families.gaussian_process.model import Expansion, FieldSmoother, blocks, quadratic
from engine.families.gaussian_process.reml import RATIOS, Field, Fields
from engine.inference.prediction.new_places import Projection
from engine.spatial.distance import Places

FEWEST_PATTERNS, MOST_PATTERNS = 25, 150
MOST_COLUMNS = 600  # of all slopes together; the time grows with their cube
# A pattern's variance follows its eigenvalue to one of these powers. Above 1 is smoother.
SLOPE_POWERS, INTERCEPT_POWERS = (3.0, 2.0, 1.0), (1.0, 0.5)
# The likelihood-ratio statistic at which the predictors' squares and products enter the model.
# It exceeds the 5% point, 2.71, because several shapes of their variance are tried.
PRODUCTS_ENTRY_THRESHOLD = 4.0
MOST_DF_SHARE = 0.75  # of the global model's residual degrees of freedom, for all the fields


@dataclass(frozen=True, eq=False, kw_only=True)
class GaussianProcess(LeastSquares):
    """A fit whose standard errors also allow for smoothing, and for the unknown variances."""

    basis: Basis
    counts: tuple[int, ...]  # the number of basis functions of each term
    variances: Floats  # of the random weights, over σ²
    surfaces: Floats  # weights of a constant and the basis, shape (1 + n_patterns, n_terms)
    errors: Floats  # standard errors, shape (n_rows, n_terms)
    effective_parameters: Floats  # shape (n_terms,)
    ratios: dict[str, float]  # the likelihood ratio of each term's surface against a constant

    def smoother(self) -> FieldSmoother:
        """Build the linear map from the response to the coefficients, at the fitted variances."""
        return FieldSmoother(Expansion(self.design, self.basis, self.counts), self.variances)

    def coefficients_at(self, places: Places) -> Floats:
        """Return the coefficients at any places."""
        patterns = self.basis.patterns(places.cartesian, len(self.surfaces) - 1)
        return self.surfaces[0] + patterns @ self.surfaces[1:]

    @property
    def standard_errors(self) -> Floats:
        """The root of each coefficient's expected squared error, given the data."""
        return self.errors

    @property
    def term_parameters(self) -> Floats:
        """The effective number of parameters that each term takes."""
        return self.effective_parameters

    def columns(self) -> dict[str, np.ndarray]:
        """Return the fitted values and residuals. With no kernel there is no local R²."""
        return {"fitted": self.fitted, "residual": self.residuals}


def pattern_counts(design: Design, available: int) -> tuple[int, ...]:
    """Return each term's number of basis functions, which grows with the number of rows.

    The intercept gets the most: its field absorbs spatially autocorrelated errors and omitted
    predictors, which would otherwise bias the slopes.
    """
    rows, slopes = len(design), len(design.predictors) - len(design.shaped)
    most = min(available, MOST_PATTERNS, rows // 2)
    wanted = min(max(FEWEST_PATTERNS, int(2 * rows**0.5)), max(10, MOST_COLUMNS // max(1, slopes)))
    return (
        most,
        *(0 if name in design.shaped else min(most, wanted) for name in design.predictors),
    )


def _fields(expansion: Expansion) -> Fields:
    """Return a random field for each term that may vary, and one for squares and products."""
    (rows, size), fields, start = expansion.design.x.shape, [], 0
    for term, count in enumerate(expansion.counts):
        powers = np.array(SLOPE_POWERS if term else INTERCEPT_POWERS)
        shapes = expansion.basis.spectrum[0][:count] ** powers[:, None]
        fields.append(Field(start + np.arange(count), shapes / shapes.sum(axis=1, keepdims=True)))
        start += count
    if count := len(expansion.pairs):
        # The products share the variance equally, or a single one takes most of it.
        shapes = np.vstack([np.full(count, 1 / count), 0.9 * np.eye(count) + 0.1 / count])
        fields.append(Field(start + np.arange(count), shapes, PRODUCTS_ENTRY_THRESHOLD))
    return Fields(expansion.residual_gram, rows - size, [f for f in fields if len(f.columns)])


def _choose(expansion: Expansion, fields: Fields) -> tuple[FieldSmoother, float, list[str]]:
    """Return the smoother at the REML variances, the cap on their ratios to σ², and notices.

    The cap is lowered until the fields no longer come close to interpolating the data.
    """
    (rows, size), ceiling = expansion.design.x.shape, RATIOS[-1]
    while True:
        converged = fields.maximise(ceiling)
        smoother = FieldSmoother(expansion, fields.variances)
        if smoother.column_parameters[size:].sum() <= MOST_DF_SHARE * (rows - size - 2):
            break
        ceiling = max(RATIOS[ratio] for _, ratio in fields.choices) / 2
    capped = Message(
        "Left free, the surfaces would pass through nearly every district, so their variances "
        "were held down. Use the global model."
    )
    not_converged = Message("The variances of the surfaces did not settle. Try another model.")
    faults = [capped] if ceiling < RATIOS[-1] else []
    if not converged:
        faults.append(not_converged)
    fewer = or_fewer(expansion.design)
    return smoother, ceiling, [Caution(sentences(fault, fewer)) for fault in faults]


def _product_notices(expansion: Expansion, weights: Floats) -> list[str]:
    """Name the strongest of the squares and products, if they entered the model."""
    sizes = np.abs(weights[expansion.n_fitted_columns :]) * expansion.products.std(axis=0)
    if not sizes.any():
        return []
    first, second = (expansion.design.terms[term] for term in expansion.pairs[sizes.argmax()])
    curve = Caution(
        "The effect of `{name}` looks curved. The surfaces allow for that, but the fitted values "
        "leave it out, so the model fits less well than it could. Let it enter as a curve "
        "(`curves`).",
        name=first,
    )
    interaction = Caution(
        "{names:names} seem to interact. The surfaces allow for that, but the fitted values leave "
        "it out, so the model fits less well than it could. Add their product (`interactions`).",
        names=[first, second],
    )
    return [curve if first == second else interaction]


def _flat_notices(names: list[str]) -> list[str]:
    """Return a notice that names the terms whose surfaces shrank to a constant, if any did."""
    notice = Message(
        "The effect of {names:names} shrank to a constant. Its standard error still allows for "
        "variation that the data cannot rule out.",
        "The effects of {names:names} shrank to constants. Their standard errors still allow for "
        "variation that the data cannot rule out.",
        names=names,
        count=len(names),
    )
    return [notice] if names else []


def estimate_gaussian_process(design: Design, _: Spec) -> GaussianProcess:
    """Fit the model of Gelfand and others (2003), at low rank as in Murakami and others (2017)."""
    check_estimable(design)
    check_extent(design)
    with single_threaded_blas:
        basis = Basis.covering(design.places)
        expansion = Expansion(design, basis, pattern_counts(design, len(basis.spectrum[0])))
        with stage(Message("Choosing how much each effect varies"), 0.0, 0.5):
            smoother, ceiling, notices = _choose(expansion, fields := _fields(expansion))
        with stage(Message("Fitting each district"), 0.5, 1.0):
            local, weights = smoother.fit(design.y), smoother.weights(design.y)
            squared_errors = fields.error_variance * smoother.covariance
            squared_errors += expansion.with_constants(fields.variance_uncertainty(ceiling))
            squared_errors = smoother.coefficient_variances(squared_errors * design.y.var())
    size = len(design.terms)
    term = np.repeat(np.arange(size), expansion.counts)
    effective_parameters = np.ones(size) + np.bincount(
        term, smoother.column_parameters[size : expansion.n_fitted_columns], size
    )
    is_flat = np.bincount(term, smoother.variances[: len(term)], size) == 0
    is_flat[0] = is_flat.all()  # in the data's own units, the intercept moves with every slope
    squared_errors[:, is_flat] = squared_errors[:, is_flat].mean(axis=0)
    flat = tuple(name for name, flag in zip(design.terms, is_flat, strict=True) if flag)
    free = [name for name in design.terms if name not in design.shaped]
    notices += _flat_notices([name for name in free[1:] if name in flat])
    return GaussianProcess(
        design=design,
        local=local,
        local_r2=np.empty(0),
        simple_variance=True,  # n - tr S gives REML's σ²
        global_terms=flat,
        notices=(*notices, *_product_notices(expansion, weights)),
        basis=basis,
        counts=expansion.counts,
        variances=smoother.variances,
        surfaces=(expansion.to_surface_weights @ weights).T,
        errors=np.sqrt(squared_errors),
        effective_parameters=effective_parameters,
        ratios=dict(zip(free, fields.likelihood_ratios, strict=False)),
    )


def project_surfaces(
    estimate: GaussianProcess, rows: Design, groups: Floats, alpha: float
) -> Projection:
    """Return x'b(place), with a variance that includes what is unknown about the surfaces."""
    smoother, points = estimate.smoother(), rows.places.cartesian
    weights, covariance = smoother.weights(estimate.design.y), smoother.covariance
    (values, leverage), sums = np.empty((2, len(rows))), np.zeros((len(groups), len(weights)))
    for block in blocks(len(rows)):
        columns = smoother.expansion.columns(points[block], rows.x[block])
        values[block], leverage[block] = columns @ weights, quadratic(columns, covariance)
        sums += groups[:, block] @ np.nan_to_num(columns)
    variances = estimate.sigma2 * (1 + leverage)
    margin = stdtrit(estimate.residual_df, 1 - alpha / 2) * np.sqrt(variances)
    total_variances = estimate.sigma2 * (quadratic(sums, covariance) + groups.sum(axis=1))
    return Projection(values, variances, values - margin, values + margin, total_variances)
