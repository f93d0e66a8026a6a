"""Multivariate generalised gamma regression: global, and weighted in space, time or both."""
