"""The spatial lag, error and Durbin models, in which neighbours are alike."""
