"""The methods paragraph and its references, written from the settings that were used."""

from engine.base.messages import count, listing
from engine.core.spec import CORRECTIONS
from engine.families.gamma.estimate import VARIANTS, GammaEstimate, variant_of
from engine.fitting.fit import Fit
from engine.selection.stepwise import is_under_gwr
from engine.spatial.kernels import describe_bandwidth

REFERENCES = {
    "Brunsdon and others 1996": "Brunsdon, C., Fotheringham, A. S. and Charlton, M. E. (1996). "
    "Geographically weighted regression: a method for exploring spatial nonstationarity. "
    "Geographical Analysis 28, 281–298.",
    "Djalumang and others 2025": "Djalumang, A. M., Raupong, R. and Siswanto, S. (2025). Mixed "
    "geographically weighted regression modeling using the MM-estimator method on data of poverty.",
    "Fotheringham and others 2017": "Fotheringham, A. S., Yang, W. and Kang, W. (2017). Multiscale "
    "geographically weighted regression (MGWR). Annals of the American Association of Geographers "
    "107, 1247–1265.",
    "Hastie and others 2015": "Hastie, T., Tibshirani, R. and Wainwright, M. (2015). Statistical "
    "Learning with Sparsity. Chapman and Hall/CRC.",
    "Leung and others 2000": "Leung, Y., Mei, C. L. and Zhang, W. X. (2000). Statistical tests for "
    "spatial nonstationarity based on the geographically weighted regression model. Environment "
    "and Planning A 32, 9–32.",
    "Paul and others 2025": "Paul, N. C., Rai, A., Ahmad, T., Biswas, A. and Sahoo, P. M. (2025). "
    "Spatial estimation of finite population total under geographically weighted regression using "
    "forward stepwise variable selection.",
    "Yasin and others": "Yasin, H., Purhadi and Choiruddin, A. Geographically and temporally "
    "weighted multivariate generalised gamma regression for modelling three educational "
    "indicators in Central Java, Indonesia.",
    "da Silva and Fotheringham 2016": "da Silva, A. R. and Fotheringham, A. S. (2016). The "
    "multiple testing issue in geographically weighted regression. Geographical Analysis 48, "
    "233–247.",
}
MODELS = {
    "ols": "global linear regression",
    "gwr": "geographically weighted regression (Brunsdon and others 1996)",
    "multiscale": "multiscale geographically weighted regression (Fotheringham and others 2017), "
    "fitted by backfitting on standard scores and reported in the original units",
    "mixed": "mixed geographically weighted regression (Djalumang and others 2025)",
    "gtwr": "geographically and temporally weighted regression, with a spatial kernel multiplied "
    "by a temporal one (Yasin and others)",
    "gamma": "generalised gamma regression with a log link, by weighted maximum likelihood (Yasin "
    "and others)",
}


def methods_text(fit: Fit) -> tuple[str, list[str]]:
    """Return a paragraph for a paper, and the references that it cites."""
    design = fit.design
    districts = count(design.index.get_level_values(0).nunique(), "district")
    periods = f" over {len(design.periods)} periods" * (len(design.periods) > 1)
    sentences = [
        f"We modelled {listing(fit.spec.responses, 99)} on "
        f"{listing(design.predictors, 99) or 'an intercept alone'} in {districts}{periods}, using "
        f"{MODELS[fit.spec.family]}.",
        *_selection(fit),
        *_weights(fit),
        *_estimation(fit),
        _inference(fit),
    ]
    text = " ".join(sentences)
    return text, sorted(
        (full for short, full in REFERENCES.items() if short in text), key=str.lower
    )


def _selection(fit: Fit) -> list[str]:
    spec, selection = fit.spec, fit.selection
    if selection is None:
        return []
    opening = f"The predictors were chosen from {len(spec.predictors)} candidates by"
    if selection.is_penalised:
        rule = "lowest-error" if spec.penalty_rule == "min" else "one-standard-error"
        method = (
            f"{'group ' * (spec.selection == 'group_lasso')}LASSO (Hastie and others 2015), "
            f"with the penalty set by {spec.folds}-fold cross-validation (seed {spec.seed}) and "
            f"the {rule} rule"
        )
    else:
        method = (
            f"forward stepwise selection under {'GWR' if is_under_gwr(spec) else 'OLS'}, by "
            f"{'AICc' if spec.stepwise_criterion == 'aicc' else 'AIC'} (Paul and others 2025)"
        )
    limit = ", restricted to a smaller set than that would keep" * (
        selection.chosen != selection.best
    )
    return [f"{opening} {method}{limit}; p-values are not adjusted for this choice."]


def _weights(fit: Fit) -> list[str]:
    spec, estimate, sentences = fit.spec, fit.estimate, []
    criterion = {"aicc": "AICc", "cv": "leave-one-out error", "deviance": "leave-one-out deviance"}
    searched = [criterion[curve.criterion] for curve in estimate.curves.values()]
    how = f"chosen to minimise {searched[0]}" if searched else "set in advance"
    if (bandwidth := estimate.bandwidth) is not None:
        if isinstance(bandwidth, dict):
            parts = [
                f"{describe_bandwidth(v, fit.bandwidth_unit)} for {k}" for k, v in bandwidth.items()
            ]
            size = f"bandwidths of {listing(parts, 99)}"
        else:
            size = f"a bandwidth of {describe_bandwidth(bandwidth, fit.bandwidth_unit)}"
        distance = "great-circle" if fit.design.places.spherical else "Euclidean"
        sentences.append(
            f"Weights came from {'an adaptive' if spec.adaptive else 'a fixed'} {spec.kernel} "
            f"kernel on {distance} distances, with {size}, "
            f"{how if spec.criterion else 'set in advance'}."
        )
    if estimate.time_bandwidth is not None:
        lag = describe_bandwidth(estimate.time_bandwidth, "periods")
        how = "set in advance" if spec.time_bandwidth else how
        sentences.append(f"The temporal {spec.kernel} kernel had a bandwidth of {lag}, {how}.")
    return sentences


def _estimation(fit: Fit) -> list[str]:
    spec, estimate, sentences = fit.spec, fit.estimate, []
    if spec.family == "mixed":
        how = "the analyst's choice"
        if spec.global_predictors == "auto":
            how = "the F3 test of variability at the 5% level (Leung and others 2000)"
        sentences.append(
            f"By {how}, {listing(estimate.global_terms, 99) or 'no term'} was held global."
        )
    if spec.robust:
        sentences.append(
            "Outliers were down-weighted by MM-estimation, from an S-estimate and with Tukey's "
            "bisquare at 4.685 (Djalumang and others 2025)."
        )
    if spec.condition_limit:
        sentences.append(f"A local ridge held the condition number at {spec.condition_limit:g}.")
    if isinstance(estimate, GammaEstimate):
        shapes = "global" if estimate.hold_shape or estimate.is_global else "local"
        sentences.append(
            f"The variant was {VARIANTS[variant_of(estimate.kernel)]}, with {shapes} shape "
            "parameters and sandwich standard errors."
        )
    return sentences


def _inference(fit: Fit) -> str:
    spec, test = fit.spec, "t" if fit.checks else "Wald"
    rule = CORRECTIONS[spec.correction]
    rule = rule if spec.correction == "none" else f"the {rule}"
    rule += " (da Silva and Fotheringham 2016)" * (spec.correction == "da_silva_fotheringham")
    rule = (
        ""
        if fit.estimate.is_global and spec.correction == "da_silva_fotheringham"
        else f", with {rule}"
    )
    return (
        "Variation in each effect was tested by a restricted likelihood ratio with sign flips, "
        "allowing for spatially correlated errors, uneven variance, curves and interactions. "
        f"Coefficients were tested by two-sided {test} tests at the {spec.alpha * 100:g}% "
        f"level{rule}. The analysis was done in GW Atlas."
    )
