"""Read boundaries, and give every row a place."""
