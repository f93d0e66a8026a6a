"""One module per model family; each turns a `Design` and a `Spec` into an `Estimate`."""
