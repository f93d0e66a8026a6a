"""Turn a file or a DataFrame into a `Table` of text and numbers."""
