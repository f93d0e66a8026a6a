"""Checks of a model's assumptions, and of its error on unseen rows."""
