"""Filter, extend and check the joined rows, into a `Dataset`."""
