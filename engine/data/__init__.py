"""Read tables and boundaries, join them and check them, into a `Dataset`."""
