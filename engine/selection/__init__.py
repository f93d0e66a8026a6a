"""Ways to choose predictors: forward stepwise, LASSO and group LASSO."""
