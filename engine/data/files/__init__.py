"""Files as they arrive: their bytes, zips, encodings and limits."""
