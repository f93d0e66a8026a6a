"""The title of each table and chart, and the sentence that explains it."""

from engine.base.messages import Message

CAPTIONS = {
    "findings": (
        Message("Findings"),
        Message(
            "The overall effect is the average slope, on the scale of the model's coefficients. It "
            "and both tests allow for spatially autocorrelated errors, so it can differ from the "
            "model's own coefficient. A predictor that matters is not shown to vary."
        ),
    ),
    "finding_intervals": (
        Message("Overall effects"),
        Message("Each is for a rise of one standard deviation, so that they can be compared."),
    ),
    "descriptives": (
        Message("Descriptive statistics"),
        Message("On the rows that the model uses. Skewness beyond 1 either way means a long tail."),
    ),
    "correlations": (
        Message("Correlations"),
        Message("Pearson's r. Predictors correlated beyond 0.8 either way are hard to tell apart."),
    ),
    "moran": (
        Message("Spatial pattern of each variable"),
        Message("Moran's I above its expected value means that neighbours are alike."),
    ),
    "variogram_model": (
        Message("Exponential variogram of the response"),
        Message("Likeness between districts fades out at about three times the range."),
    ),
    "response_distributions": (
        Message("Distributions of the responses"),
        Message(
            "A small p rejects the distribution. The test is lenient, as each was fitted here."
        ),
    ),
    "response_correlations": (
        Message("Correlations of the responses"),
        Message("A model of several responses gains if they correlate."),
    ),
    "selected_predictors": (
        Message("Selected predictors"),
        Message("A VIF above 10 means that a predictor largely repeats the others."),
    ),
    "steps": (
        Message("Every model tried"),
        Message("Each step adds the predictor that lowers the criterion most."),
    ),
    "baseline_steps": (
        Message("Every model tried by the global regression"),
        Message("The same selection, with each step judged by a global model."),
    ),
    "penalty_path": (
        Message("Every penalty"),
        Message("The cross-validated error, and the standardised coefficients, at each penalty."),
    ),
    "selection_frequency": (
        Message("How often each predictor is chosen"),
        Message("The selection repeated on random four fifths of the rows."),
    ),
    "baseline_coefficients": (
        Message("Coefficients of the global model"),
        Message("The intervals and p take errors as independent."),
    ),
    "baseline_tests": (
        Message("Test of the global model"),
        Message("Whether the predictors, taken together, explain anything."),
    ),
    "assumptions": (
        Message("Checks of the global regression"),
        Message("A p of 0.05 or less speaks against the assumption."),
    ),
    "spatial_dependence": (
        Message("Spatial lag or spatial error?"),
        Message(
            "Lagrange multiplier tests of the ordinary regression. If both plain tests are "
            "significant, go by the robust ones."
        ),
    ),
    "vif": (
        Message("Variance inflation"),
        Message("How much the other predictors inflate each one's variance. Above 10 is high."),
    ),
    "influence": (
        Message("Influential districts"),
        Message("Flagged are leverage above 2p/n, DFFITS above 2√(p/n) and Cook's above 4/n."),
    ),
    "leverage": (
        Message("Leverage and DFFITS of every district"),
        Message("Leverage marks unusual predictors, and DFFITS a district that moves its own fit."),
    ),
    "measures": (
        Message("Fit"),
        Message("Lower AICc is better, and a gap under 4 is slight. R² is the share explained."),
    ),
    "bandwidths": (
        Message("Bandwidths"),
        Message("The interval holds the bandwidths whose score is within 3.84 of the best."),
    ),
    "bandwidth_curve": (
        Message("Every bandwidth tried"),
        Message("The lowest score wins. Bandwidths too narrow to fit are left out."),
    ),
    "local_coefficients": (
        Message("Local coefficients"),
        Message("How each effect ranges over the districts, in the data's own units."),
    ),
    "global_coefficients": (
        Message("Global coefficients"),
        Message("The same in every district. The intervals take errors as independent."),
    ),
    "curves": (
        Message("Is the effect nonlinear?"),
        Message(
            "Tests a curve's two spline terms, marked ′ and ″, together. Its own term is its "
            "average slope."
        ),
    ),
    "curve_effects": (
        Message("Curves"),
        Message(
            "The effect against its mean, with its interval. Each point adds a district's residual."
        ),
    ),
    "significance": (
        Message("Significance in tiers"),
        Message("Each row of data counts once, at the strictest level that its adjusted p meets."),
    ),
    "local_tests": (
        Message("Every district's tests"),
        Message("The adjusted p allows for the many tests, and decides what the maps show."),
    ),
    "equations": (
        Message("Every district's equation"),
        Message("The coefficients are rounded to four digits."),
    ),
    "weights": (
        Message("Matrix of weights"),
        Message("Each row shows how much every district counts in that district's regression."),
    ),
    "clusters": (
        Message("Clusters"),
        Message("Districts that share the same significant predictors, numbered by size."),
    ),
    "group_clusters": (
        Message("Clusters by group"),
        Message("Districts that share the same groups with at least one significant predictor."),
    ),
    "variation": (
        Message("Which effects vary"),
        Message(
            "The verdict rests on this test: it allows for spatial autocorrelation, "
            "heteroscedasticity and curves."
        ),
    ),
    "bootstrap": (
        Message("Bootstrap under independent errors"),
        Message("Data with no variation are simulated many times, each with its own search."),
    ),
    "tests": (
        Message("Classical tests"),
        Message("These take the bandwidth as given, and leave out a robust fit's outliers."),
    ),
    "held_out": (
        Message("Held-out error"),
        Message("The error on unseen districts. An R² below zero is worse than the mean."),
    ),
    "residual_moran": (
        Message("Spatial pattern of the residuals"),
        Message("A pattern that is left suggests a missing predictor."),
    ),
    "collinearity": (
        Message("Local collinearity"),
        Message("High values mean that predictors repeat one another around a district."),
    ),
    "local_collinearity": (
        Message("Every district's collinearity"),
        Message("A condition number above 30, or a VIF above 10, is a warning."),
    ),
    "down_weighted": (
        Message("Down-weighted districts"),
        Message("Districts that got under half of the full weight."),
    ),
    "robust_changes": (
        Message("Robust against least squares"),
        Message("A conclusion changes where an effect gains or loses significance, or flips."),
    ),
    "comparison": (
        Message("The models compared"),
        Message("All on the same rows and folds. Lower AICc and held-out error are better."),
    ),
    "kernels": (
        Message("Kernels compared"),
        Message(
            "Each has its own best bandwidth, for the fitted predictors and with no robust weights."
        ),
    ),
    "selection_by_kernel": (
        Message("Selection method by kernel"),
        Message(
            "R² and AIC reward fitting noise. Only the held-out R² shows what a model is worth."
        ),
    ),
    "predictions": (Message("Predictions"), Message("For the districts whose response is blank.")),
    "totals": (
        Message("Total"),
        Message(
            "Model and stepwise OLS add predictions to the observed values. "
            "Expansion scales up the sample mean."
        ),
    ),
    "totals_by_region": (
        Message("Totals by region"),
        Message("The intervals ignore smoothing bias."),
    ),
    "design_study": (
        Message("Design study"),
        Message("All figures are percentages. An efficiency above 100 beats stepwise OLS."),
    ),
    "histograms": (Message("Histograms"), Message("On the rows that the model uses.")),
    "correlation_matrix": (Message("Correlation matrix"), Message("Pearson's r, from −1 to 1.")),
    "moran_scatter": (Message("Moran scatter plot"), Message("The line's slope is Moran's I.")),
    "variogram": (
        Message("Variogram of the response"),
        Message("A rising curve means that near districts are more alike than far ones."),
    ),
    "response_histograms": (
        Message("The responses and their fitted distributions"),
        Message("The closer curve describes the response better."),
    ),
    "selection": (
        Message("How the predictors were chosen"),
        Message("The dashed line marks the model that was fitted."),
    ),
    "selection_stability": (
        Message("How often each is chosen"),
        Message("The selection repeated on random four fifths of the rows. Kept ones are dark."),
    ),
    "baseline_residuals": (
        Message("Residuals of the global regression"),
        Message("A good fit leaves an even band, a straight line and no far point of leverage."),
    ),
    "bandwidth_search": (
        Message("Bandwidth search"),
        Message("A flat curve or a long interval means a loose choice. The widest is global."),
    ),
    "coefficient_boxes": (
        Message("Local against global coefficients"),
        Message(
            "The box holds the middle half of the districts, and the red line is the global value."
        ),
    ),
    "fitted": (
        Message("Observed against fitted"),
        Message("Points on the line are fitted exactly."),
    ),
    "residual_boxes": (
        Message("Global against local residuals"),
        Message(
            "A local model always fits its own rows closer; the held-out error is the fairer test."
        ),
    ),
    "design_study_errors": (
        Message("Errors of the total by sample size"),
        Message("Each point sums up many random samples of that size."),
    ),
}
