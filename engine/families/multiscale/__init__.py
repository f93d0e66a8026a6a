"""Multiscale GWR: one bandwidth for each term."""
