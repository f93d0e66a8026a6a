"""The title of each table and chart, and the sentence that explains it."""

from engine.base.messages import Message

CAPTIONS = {
    "descriptives": (
        "Descriptive statistics",
        "On the rows that the model uses. Skewness beyond 1 either way means a long tail.",
    ),
    "correlations": (
        "Correlations",
        "Pearson's r. Predictors correlated beyond 0.8 either way are hard to tell apart.",
    ),
    "moran": (
        "Spatial pattern of each variable",
        "Moran's I above its expected value means that neighbours are alike.",
    ),
    "variogram_model": (
        "Exponential variogram of the response",
        "Likeness between districts fades out at about three times the range.",
    ),
    "response_distributions": (
        "Distributions of the responses",
        "A small p rejects the distribution. The test is lenient, as each was fitted here.",
    ),
    "response_correlations": (
        "Correlations of the responses",
        "A model of several responses gains if they correlate.",
    ),
    "selected_predictors": (
        "Selected predictors",
        "A VIF above 10 means that a predictor largely repeats the others.",
    ),
    "steps": ("Every model tried", "Each step adds the predictor that lowers the criterion most."),
    "baseline_steps": (
        "Every model tried by the global regression",
        "The same selection, with each step judged by a global model.",
    ),
    "penalty_path": (
        "Every penalty",
        "The cross-validated error, and the standardised coefficients, at each penalty.",
    ),
    "selection_frequency": (
        "How often each predictor is chosen",
        "The selection repeated on random four fifths of the rows.",
    ),
    "baseline_coefficients": (
        "Coefficients of the global model",
        "The intervals and p take errors as independent.",
    ),
    "baseline_tests": (
        "Test of the global model",
        "Whether the predictors, taken together, explain anything.",
    ),
    "assumptions": (
        "Checks of the global regression",
        "A p of 0.05 or less speaks against the assumption.",
    ),
    "spatial_dependence": (
        Message("Spatial lag or spatial error?"),
        Message(
            "Lagrange multiplier tests of the ordinary regression. If both plain tests are "
            "significant, go by the robust ones."
        ),
    ),
    "vif": (
        "Variance inflation",
        "How much the other predictors inflate each one's variance. Above 10 is high.",
    ),
    "influence": (
        "Influential districts",
        "Flagged are leverage above 2p/n, DFFITS above 2√(p/n) and Cook's above 4/n.",
    ),
    "leverage": (
        "Leverage and DFFITS of every district",
        "Leverage marks unusual predictors, and DFFITS a district that moves its own fit.",
    ),
    "measures": (
        "Fit",
        "Lower AICc is better, and a gap under 3 is slight. R² is the share explained.",
    ),
    "bandwidths": (
        "Bandwidths",
        "The interval holds the bandwidths whose score is within 3.84 of the best.",
    ),
    "bandwidth_curve": (
        "Every bandwidth tried",
        "The lowest score wins. Bandwidths too narrow to fit are left out.",
    ),
    "local_coefficients": (
        "Local coefficients",
        "How each effect ranges over the districts, in the data's own units.",
    ),
    "global_coefficients": (
        "Global coefficients",
        "The same in every district. The intervals take errors as independent.",
    ),
    "curves": (
        "Does the effect bend?",
        "Tests a curve's two bends, marked ′ and ″, together. Its own term is its average slope.",
    ),
    "curve_effects": (
        "Curves",
        "The effect against its mean, with its interval. Each point adds a district's residual.",
    ),
    "significance": (
        "Significance in tiers",
        "Each row of data counts once, at the strictest level that its adjusted p meets.",
    ),
    "local_tests": (
        "Every district's tests",
        "The adjusted p allows for the many tests, and decides what the maps show.",
    ),
    "equations": ("Every district's equation", "The coefficients are rounded to four digits."),
    "weights": (
        "Matrix of weights",
        "Each row shows how much every district counts in that district's regression.",
    ),
    "clusters": (
        "Clusters",
        "Districts that share the same significant predictors, numbered by size.",
    ),
    "group_clusters": (
        "Clusters by group",
        "Districts that share the same groups with at least one significant predictor.",
    ),
    "variation": (
        "Which effects vary",
        "The verdict rests on this test: it allows for clustered or uneven errors and curves.",
    ),
    "bootstrap": (
        "Bootstrap under independent errors",
        "Data with no variation are simulated many times, each with its own search.",
    ),
    "tests": (
        "Classical tests",
        "These take the bandwidth as given, and leave out a robust fit's outliers.",
    ),
    "held_out": (
        "Held-out error",
        "The error on unseen districts. An R² below zero is worse than the mean.",
    ),
    "residual_moran": (
        "Spatial pattern of the residuals",
        "A pattern that is left suggests a missing predictor.",
    ),
    "collinearity": (
        "Local collinearity",
        "High values mean that predictors repeat one another around a district.",
    ),
    "local_collinearity": (
        "Every district's collinearity",
        "A condition number above 30, or a VIF above 10, is a warning.",
    ),
    "down_weighted": (
        "Down-weighted districts",
        "Districts that got under half of the full weight.",
    ),
    "robust_changes": (
        "Robust against least squares",
        "A conclusion changes where an effect gains or loses significance, or flips.",
    ),
    "comparison": (
        "This model against the global one",
        "Lower AICc and held-out error are better.",
    ),
    "kernels": (
        "Kernels compared",
        "Each has its own best bandwidth, for the fitted predictors and with no robust weights.",
    ),
    "selection_by_kernel": (
        "Selection method by kernel",
        "R² and AIC reward fitting noise. Only the held-out R² shows what a model is worth.",
    ),
    "predictions": ("Predictions", "For the districts whose response is blank."),
    "totals": (
        "Total",
        "Model and stepwise OLS add predictions to the observed values. "
        "Expansion scales up the sample mean.",
    ),
    "totals_by_region": ("Totals by region", "The intervals ignore smoothing bias."),
    "design_study": (
        "Design study",
        "All figures are percentages. An efficiency above 100 beats stepwise OLS.",
    ),
    "histograms": ("Histograms", "On the rows that the model uses."),
    "correlation_matrix": ("Correlation matrix", "Pearson's r, from −1 to 1."),
    "moran_scatter": ("Moran scatter plot", "The line's slope is Moran's I."),
    "variogram": (
        "Variogram of the response",
        "A rising curve means that near districts are more alike than far ones.",
    ),
    "response_histograms": (
        "The responses and their fitted distributions",
        "The closer curve describes the response better.",
    ),
    "selection": (
        "How the predictors were chosen",
        "The dashed line marks the model that was fitted.",
    ),
    "selection_stability": (
        "How often each is chosen",
        "The selection repeated on random four fifths of the rows. Kept ones are dark.",
    ),
    "baseline_residuals": (
        "Residuals of the global regression",
        "A good fit leaves an even band, a straight line and no far point of leverage.",
    ),
    "bandwidth_search": (
        "Bandwidth search",
        "A flat curve or a long interval means a loose choice. The widest is global.",
    ),
    "coefficient_boxes": (
        "Local against global coefficients",
        "The box holds the middle half of the districts, and the red line is the global value.",
    ),
    "fitted": ("Observed against fitted", "Points on the line are fitted exactly."),
    "residual_boxes": (
        "Global against local residuals",
        "A local model always fits its own rows closer; the held-out error is the fairer test.",
    ),
    "design_study_errors": (
        "Errors of the total by sample size",
        "Each point sums up many random samples of that size.",
    ),
}
