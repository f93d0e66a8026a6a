"""Maps: their layers, and how they are drawn on the web and on paper."""
