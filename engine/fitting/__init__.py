"""From a dataset and settings to a fit: select, estimate and compare."""
