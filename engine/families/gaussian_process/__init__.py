"""Coefficients that vary as Gaussian processes, with their variances chosen by REML."""
