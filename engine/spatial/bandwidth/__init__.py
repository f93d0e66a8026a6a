"""The search for a bandwidth."""
