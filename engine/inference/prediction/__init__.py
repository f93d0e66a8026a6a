"""Predictions at new places, and totals over a population."""
