"""Find the keys, and match rows to districts and periods."""
