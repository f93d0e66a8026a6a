"""What every model is made of: its settings, its rows and the records of its results."""
