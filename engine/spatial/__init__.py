"""Distances, kernels, the one local solver and the bandwidth search."""
