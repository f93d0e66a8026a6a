"""What can be concluded from a `Fit`, written once for every family."""
