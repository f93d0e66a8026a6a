"""The spatial lag, error and Durbin models of spatial autocorrelation."""
