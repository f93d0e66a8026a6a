"""Panel regression: pooled, with fixed or random effects, or local within districts."""
