"""Estimators that several families share."""
