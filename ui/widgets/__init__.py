"""Controls and displays that several views share."""
