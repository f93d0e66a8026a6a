"""Tables, with headings fit to publish."""
