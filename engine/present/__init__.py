"""Turn a `Fit` into layers, maps, charts, tables and files."""
