"""Tests of hypotheses, and the rules that call a coefficient significant."""
