"""Charts, defined once in Plotly and drawn again for paper."""
