"""Poisson, negative binomial and logistic regression, global and geographically weighted."""
